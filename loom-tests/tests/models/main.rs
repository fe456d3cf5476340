//! The models, one module a protocol.

mod cache;
mod compact;
mod growth;
mod guards;
mod harness_itself;
mod lock;
mod moves;
mod queue;
mod reclaim;
mod routing;
mod schemes;
mod slots;
mod turns;
mod writers;
mod zones;
