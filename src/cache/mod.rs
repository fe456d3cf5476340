//! A bounded cache whose hits take no lock. See [`Cache`].

// From the top down, each of these uses only what follows it:
//
//   api/             the public methods
//   flight, visit    single-flight loads; the entries of one moment
//   write/           locking, making room, and the user code that follows a write
//   lookup           finding an entry with no lock
//   store            the parts of a cache: its table, its cells and its shards
//   shard/           a lock, and what it guards
//   policy/          the order of eviction in a shard
//   the rest         the table, limits, time, settings, and arrays by cell
mod api;
mod chores;
mod clock;
mod column;
mod flight;
mod lookup;
mod node;
mod policy;
mod room;
mod settings;
mod shard;
mod stats;
mod store;
mod table;
#[cfg(test)]
mod tests;
mod visit;
mod write;

pub use api::{Cache, CacheBuilder, Hold, Iter};
pub use settings::RemovalCause;
pub use stats::CacheStats;
