//! The cuckoo table, with no locks.
//!
//! It has two halves. [`Tables`] is shared, and under a guard gives the [`Scope`] in which readers look
//! entries up. Each zone has a [`Writer`], which is reached by `&mut`: whoever owns the table puts that
//! under a lock of its own. The table knows entries and their hashes, not keys or hashers.
//!
//! | Files | Job |
//! |---|---|
//! | [`mix`], [`tag`], [`stamp`], [`storage`], [`bucket`] | the words that readers and the writer share |
//! | [`level`], [`grid`], [`queue`], [`layout`], [`tables`] | where those lie |
//! | [`config`], [`scheme`], [`windows`] | settings, what a scheme implements, and the default one |
//! | [`lookup`], [`batch`] | reading |
//! | [`order`], [`place`], [`walk`] | finding an entry a slot |
//! | [`writer`], [`write`](mod@write), [`alone`] | writing one key |
//! | [`migrate`], [`resize`] | changing tables |
//! | [`garbage`], [`collect`], [`entries`] | freeing and listing |
//!
//! # Who may touch what
//!
//! - Readers load atomics, and read entries and a table's fixed fields. They store nothing.
//! - Only a zone's writer stores to that zone, so a table needs no read-modify-write, and the writer's
//!   loads of its own stores may be `Relaxed`. Methods "for the writer" may be called by no one else.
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
//! | a slot being filled, emptied or reused | the slot's protocol | [`bucket`] |
//! | an entry moving within a table | copy, stamp, clear; a miss checks the stamp | [`stamp`] |
//! | an entry moving to the next table | copy, clear; readers search in the same direction | [`migrate`] |
//! | an entry or table being dropped | its guard | [`reclaim`](super::reclaim) |

#[cfg(any(feature = "cache", feature = "routing"))]
mod alone;
mod batch;
mod bucket;
#[cfg(any(test, nestmap_checked))]
mod check;
mod collect;
mod config;
mod entries;
mod garbage;
mod grid;
mod layout;
mod level;
mod lookup;
mod migrate;
mod mix;
mod order;
mod place;
#[cfg(nestmap_checked)]
mod position;
mod queue;
mod resize;
mod scheme;
mod stamp;
mod storage;
mod tables;
mod tag;
mod walk;
mod windows;
mod write;
mod writer;

pub(super) use batch::Batch;
pub(super) use collect::Collected;
pub(crate) use config::{AnyScheme, Config};
pub(crate) use entries::Snapshot;
pub(super) use layout::Table;
pub(super) use migrate::Portion;
#[cfg(nestmap_checked)]
pub use position::{Position, Site};
#[cfg(feature = "cache")]
pub(super) use storage::{Address, External};
pub(crate) use storage::{Held, Inline, Paged, Storage};
pub(super) use tables::{Scope, Tables};
pub(crate) use write::Effort;
#[cfg(feature = "cache")]
pub(super) use write::Write;
pub(super) use write::{Aim, Target};
pub(crate) use writer::HashEntry;
pub(super) use writer::Writer;

/// What the schemes are made of.
pub(super) mod parts {
    pub(in crate::raw) use super::bucket::{Bucket, Slot, Word};
    pub(in crate::raw) use super::config::{FIRST_CAPACITY, deviations};
    pub(in crate::raw) use super::layout::Location;
    pub(in crate::raw) use super::level::{Level, LevelPlan};
    pub(in crate::raw) use super::mix::{Mixed, Rng};
    pub(in crate::raw) use super::place::Placer;
    pub(in crate::raw) use super::queue::QueueSlot;
    pub(in crate::raw) use super::scheme::{Attempt, Placement, Plan, Probe, Rehash, Sizing, Step};
    pub(in crate::raw) use super::stamp::Seen;
    pub(in crate::raw) use super::tag::{Tag, TagInfo, Tags, WIDTH};
}
