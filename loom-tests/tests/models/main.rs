//! The models, one module a protocol.

mod cache;
mod compact;
mod harness_itself;
mod reclaim;
mod routing;
