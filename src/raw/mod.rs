//! The engine under every public type, and the only home of `unsafe`.
//!
//! Each layer imports only those above it:
//!
//! | Layer | Job |
//! |---|---|
//! | [`simd`], [`memory`], [`lock`] | comparing tags; blocks, and cells that never move; a writer's lock |
//! | [`reclaim`] | guards, and when what is retired may be freed |
//! | [`table`] | the cuckoo table, with no locks: lookups, writes, the queue, migration |
//! | [`schemes`] | the papers' tables, which implement the table's [`scheme`](table::parts) |
//! | [`zones`] | a table under its locks, as the maps have it |
//! | `trie` | the routing table's index, over a table that owns the routes |
//!
//! Beside the engine are the cache's cells (`slab`) and its clock (`clock`).

#![allow(unsafe_code)]

#[cfg(feature = "cache")]
pub(crate) mod clock;
mod lock;
mod memory;
mod reclaim;
#[cfg(all(test, nestmap_asan))]
mod sanitizers;
mod schemes;
mod simd;
#[cfg(feature = "cache")]
pub(crate) mod slab;
mod table;
#[cfg(feature = "routing")]
pub(crate) mod trie;
mod zones;

pub(crate) use lock::Lock;
pub(crate) use memory::AtomicWords;
#[cfg(nestmap_loom)]
pub use reclaim::probe as guards;
#[cfg(feature = "cache")]
pub(crate) use reclaim::{FirstPanic, thread_number};
pub(crate) use reclaim::{Guard, Pin, marked, pin};
pub use schemes::Scheme;
pub(crate) use schemes::exact;
pub(crate) use simd::prefetch;
pub use simd::simd_backend;
#[cfg(nestmap_checked)]
pub use simd::suite::check_backends;
pub(crate) use table::{Config, Effort, Inline, Paged, Snapshot, Storage};
#[cfg(nestmap_checked)]
pub use table::{Position, Site};
pub(crate) use zones::{Access, Guarded, IntoEntries, Marked, Stored, Vacancy, Zones};
