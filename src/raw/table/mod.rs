//! A table as readers see it: tags, buckets, their geometry, and each zone's stamp and queue.
//!
//! Nothing here takes a lock or decides where an entry goes. Methods that are "for the writer" may
//! be called only by the one writer of the zone that they touch.

mod bucket;
mod config;
mod level;
mod mix;
mod pair;
mod probe;
mod queue;
mod scheme;
mod stamp;
mod storage;
#[expect(clippy::module_inception)]
mod table;
mod tag;
mod zoning;

pub(super) use bucket::{Bucket, Slot, copy_view};
pub(crate) use config::Config;
pub(super) use level::Bin;
pub(super) use mix::{Mixed, Rng, Seed};
pub(super) use pair::{Attempt, Candidates, Pair};
pub(super) use queue::{Branch, Link, Node, Spot};
pub use scheme::Scheme;
pub(super) use scheme::{Bins, Strategy};
pub(super) use stamp::Stamp;
pub(crate) use storage::{Inline, Paged, Storage};
pub(super) use table::{Cursor, Table};
pub(super) use tag::{Row, Tag, Tags, WIDTH};
pub(super) use zoning::Signal;
