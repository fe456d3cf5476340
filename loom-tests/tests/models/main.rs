//! The models, one module a protocol.

mod cache;
mod compact;
mod growth;
mod harness_itself;
mod moves;
mod queue;
mod reclaim;
mod routing;
mod schemes;
mod slots;
mod writers;
mod zones;
