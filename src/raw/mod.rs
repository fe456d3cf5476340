//! The one engine under every public type, and the only home of `unsafe`.
//!
//! An [`Engine`] has one table, which any number of readers search with no lock. The table is divided
//! into zones, each with one writer at a time. The engine knows entries and their hashes, not keys or
//! hashers. Its layers import only downward:
//!
//! | Layer | Job |
//! |---|---|
//! | `trie` | the routing table's index, over an engine that owns the routes |
//! | [`engine`] | what the public types may call |
//! | [`write`] | zones and their locks, placement, growth, collection |
//! | [`read`] | the lookup protocol, the pin's view, batches |
//! | [`reclaim`] | pins, the grace clock, garbage |
//! | [`table`] | tags, buckets, schemes, stamps and queues |
//! | [`memory`], [`simd`] | blocks and the arena; comparing tags |
//!
//! Beside the engine are the cache's cells (`slab`) and its clock (`clock`).
//!
//! # Who may touch what
//!
//! - Readers load atomics, and read entries and a table's fixed fields. They store nothing.
//! - Only the holder of a zone's lock stores to that zone, so a table needs no read-modify-write,
//!   and the writer's loads of its own stores may be `Relaxed`.
//! - The lifetime `'g` stands for a pin and a borrow of the engine. Whatever was reached under it
//!   stays allocated for all of it, because entries, tables and queue nodes leave a map only by
//!   being unlinked and then retired.
//!
//! # Where an entry is
//!
//! Between writes each entry is in exactly one slot: in a bucket or in a queue, of the table or,
//! during a migration, of its successor. That holds whatever `Hash` and `Eq` answer, so clearing the
//! slot unlinks the entry. It also holds at every call of `Hash` or `Eq`, so either may panic.
//!
//! Only an entry that was just given a cell, or one read from the map's own slots, is ever put in a
//! slot.
//!
//! # The races
//!
//! | A reader meets | What protects it | Where |
//! |---|---|---|
//! | a slot being filled, emptied or reused | the slot's protocol | `table/bucket.rs` |
//! | an entry moving within a table | copy, stamp, clear; a miss checks the stamp | `table/stamp.rs` |
//! | an entry moving to the next table | copy, clear; readers search in the same direction | `write/migrate.rs` |
//! | a table that was replaced long ago | its stamps send misses elsewhere for good | `read/view.rs` |
//! | an entry or table being dropped | its pin | `reclaim/clock.rs` |

#![allow(unsafe_code)]

#[cfg(all(feature = "cache", not(any(test, nestmap_checked))))]
pub(crate) mod clock;
mod engine;
mod lock;
mod memory;
#[cfg(nestmap_checked)]
mod position;
mod read;
mod reclaim;
#[cfg(all(test, nestmap_asan))]
mod sanitizers;
mod simd;
#[cfg(feature = "cache")]
pub(crate) mod slab;
mod table;
#[cfg(test)]
mod tests;
#[cfg(feature = "routing")]
pub(crate) mod trie;
mod write;

pub(crate) use engine::{Engine, IntoEntries, Snapshot};
pub(crate) use lock::{Lock, Locked};
#[cfg(nestmap_checked)]
pub use position::{Position, Site};
pub(crate) use read::Reader;
#[cfg(feature = "cache")]
pub(crate) use reclaim::FirstPanic;
pub(crate) use reclaim::{Deadline, Guard, Pin, Readers, is_marked, is_pinned, marked, pin};
pub(crate) use simd::prefetch;
pub use simd::simd_backend;
#[cfg(nestmap_checked)]
pub use simd::suite::check_backends;
pub use table::Scheme;
pub(crate) use table::{Config, Inline, Paged, Storage};
pub(crate) use write::Entry;
