//! A bounded cache whose hits take no lock. See [`Cache`].

// From the top down, each of these uses only what follows it:
//
//   api/             the public methods
//   load, visit      loads and updates, which take turns; the entries of one moment
//   write/           locking, making room, and the user code that follows a write
//   lookup           finding an entry with no lock
//   store            the parts of a cache
//   shard/           what a shard's lock guards
//   node             an entry
//   policy/          the order of eviction in a shard
//   the rest         limits, time, settings, counts, hints, and arrays by cell
mod api;
mod clock;
mod column;
mod load;
mod lookup;
mod node;
mod pending;
mod policy;
mod room;
mod settings;
mod shard;
mod stats;
mod store;
#[cfg(test)]
mod tests;
mod visit;
mod write;

pub use api::{Cache, CacheBuilder, Hold, Iter};
pub use settings::RemovalCause;
pub use stats::CacheStats;
