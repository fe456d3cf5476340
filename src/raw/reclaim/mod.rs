//! Reclamation: dropping what has left a table, once no reader can have it.
//!
//! Retired things wait in their zone's own list, each with a deadline on one [`clock`], and later
//! writes collect them. The epoch collector gets only the clock's ticks. So a reader's pin never
//! runs a user's destructor, and dropping the map can drop all of its garbage at once, which is why
//! entries need not be `'static`.

mod cells;
pub(super) mod clock;
mod destructors;
mod first_panic;
mod garbage;
mod pin;

pub(super) use cells::Cells;
pub(super) use destructors::{Dropping, drop_entries};
pub(crate) use first_panic::FirstPanic;
pub(super) use garbage::Garbage;
pub(crate) use pin::{Guard, Pin, pin};
