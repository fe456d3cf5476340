//! Numbered cells for a cache's entries, guarded by hazard pointers.
//!
//! A pin holds up everything that is retired during it, so one descheduled reader would keep any
//! number of evicted values alive. A hazard holds up one.
//!
//! Each shard of a slab has one [`Allocator`]. Any thread may [protect](Slab::protect) any number at
//! any time. A cell goes round these states:
//!
//! | State | Has a value | A reader gets it | Next |
//! |---|---|---|---|
//! | free | no | no | `allocate` |
//! | filled | yes | yes | `publish` or `retire` |
//! | published | yes | yes | `retire` |
//! | retired | yes | only if it had it before | `sweep`, once no reader has announced it |
//!
//! A reader announces a cell's number before it looks for the cell's segment, so the same hazard
//! keeps the segment allocated. Cells are reused at once: a reader that was given a number some
//! time ago may get a later value, and must check what it got.

mod allocator;
mod cell;
mod hazard;
mod reader;
mod seat;

pub(crate) use allocator::Allocator;
pub(crate) use cell::{Cell, CellId};
pub(crate) use reader::{Protected, Slab};
