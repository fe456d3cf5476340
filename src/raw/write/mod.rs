//! Writes. Each zone has one writer at a time, who holds its lock.
//!
//! An insert passes through three files: [`lock`] finds and locks the key's zone, [`entry`] finds the
//! key and fills a free slot, and [`place`] makes room if there is none.
//!
//! A writer that holds one lock never waits for another, unless it takes all of them in order.

mod bulk;
#[cfg(any(test, nestmap_checked))]
mod check;
mod collect;
mod entry;
mod lock;
mod migrate;
mod place;
mod resize;
mod zone;
mod zones;

pub(crate) use entry::{Entry, Locked};
pub(super) use zones::Zones;
