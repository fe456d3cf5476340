//! The models, one module a protocol.

mod harness_itself;
mod reclaim;
