//! The one engine under every public type, and the only home of `unsafe`.
//!
//! An [`Engine`] is one or more shards. Each has a table that any number of readers search with no
//! lock, and a writer lock. The engine knows entries and their hashes, not keys or hashers.
//!
//! # Who may touch what
//!
//! - Readers load atomics, and read entries and a table's fixed fields. They store nothing.
//! - Only the holder of a shard's lock stores to it, so a table needs no read-modify-write,
//!   and the writer's loads of its own stores may be `Relaxed`.
//! - The lifetime `'g` stands for a pin and a borrow of the engine. Whatever was reached under it
//!   stays allocated for all of it, because entries, tables and queue nodes leave a shard only by
//!   being unlinked and then retired ([`reclaim`]).
//!
//! # Where an entry is
//!
//! Between writes each entry is in exactly one slot: in a bucket or in the queue, of the table or,
//! during growth, of its successor. That holds whatever `Hash` and `Eq` answer, so clearing the
//! slot unlinks the entry. It also holds at every call of `Hash` or `Eq`, so either may panic.
//!
//! Only an entry just adopted by the shard's arena, or one read from the shard's own slots, is
//! ever put in a slot.
//!
//! # The races
//!
//! | A reader meets | What protects it | Where |
//! |---|---|---|
//! | a slot being filled, emptied or reused | the storage's slot protocol | [`storage`] |
//! | an entry moving within a table | copy, stamp, clear; a miss checks the stamp | [`table`] |
//! | an entry moving to the next table | copy, clear; readers search in the same direction | [`grow`] |
//! | an entry or table being dropped | its pin | [`reclaim`] |

#![allow(unsafe_code)]

mod batch;
mod bucket;
mod bulk;
#[cfg(any(test, nestmap_fuzz, nestmap_loom))]
mod check;
mod config;
mod engine;
mod grow;
#[cfg(feature = "cache")]
mod hurry;
mod lookup;
mod memory;
mod mix;
mod pair;
mod pin;
mod place;
#[cfg(nestmap_loom)]
mod position;
mod reclaim;
#[cfg(all(test, nestmap_asan))]
mod sanitizers;
mod scheme;
mod shard;
mod simd;
mod storage;
mod table;
mod tag;
mod wide;
mod write;

pub(crate) use config::Config;
pub(crate) use engine::{Engine, IntoEntries, Snapshot};
pub(crate) use pin::{Guard, pin};
#[cfg(nestmap_loom)]
pub use position::{Position, Site};
pub use scheme::Scheme;
pub(crate) use simd::prefetch;
pub use simd::simd_backend;
#[cfg(nestmap_fuzz)]
pub use simd::suite::check_backends;
pub(crate) use storage::{Inline, Paged, Storage};
pub(crate) use write::Entry;
#[cfg(feature = "cache")]
pub(crate) use write::{Locked, Occupied};
