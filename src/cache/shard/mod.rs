//! One share of a cache's keys, which has one writer at a time: its lock, and what that guards.

mod backoff;
mod handover;
mod holds;
mod loads;
mod notices;
mod registry;
mod state;
mod timers;

pub(super) use handover::{Failure, Handover, Outcome, Wakeups};
pub(super) use holds::Held;
pub(super) use loads::{Flight, Load};
pub(super) use notices::Notice;
pub(super) use registry::Ticket;
pub(super) use state::State;

/// Whoever takes several shards' locks takes them in the order of the shards.
pub(super) type Shard<K, V> = backoff::BackoffMutex<State<K, V>>;
