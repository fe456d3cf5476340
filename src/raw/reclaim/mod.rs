//! Reclamation: freeing what has left a table, once no reader can have it.
//!
//! **A call that hands out a reference [pins](pin). A read that ends inside the library
//! [marks](mark) its thread's [`record`].** Either gives a [`Guard`], and a pointer is valid only under
//! a guard that was held when it was loaded.
//!
//! Each kind of guard has a [`clock`] of grace periods. What a writer unlinks waits in the writer's own
//! [list](retired), for a [`deadline`] on those clocks, and later writes free it. So a reader never runs
//! a user's destructor, and dropping a map can drop all of its garbage at once, which is why entries
//! need not be `'static`.

mod ban;
mod clock;
mod deadline;
mod destructors;
mod first_panic;
mod guard;
#[cfg(feature = "cache")]
mod hazard;
mod mark;
mod pin;
#[cfg(nestmap_loom)]
pub mod probe;
mod record;
mod retired;

pub(super) use ban::{DropBan, PutOff};
pub(crate) use deadline::{Deadline, Readers};
pub(super) use destructors::{Dropping, drop_entries};
pub(crate) use first_panic::FirstPanic;
pub(crate) use guard::Guard;
#[cfg(feature = "cache")]
pub(crate) use hazard::thread_number;
#[cfg(feature = "cache")]
pub(super) use hazard::{Hazard, Spare, announced, try_marked};
#[cfg(feature = "routing")]
pub(super) use mark::marked_if_idle;
pub(crate) use mark::{is_marked, marked};
pub(super) use pin::prepare_for_pins;
pub(crate) use pin::{Pin, is_pinned, pin};
pub(super) use retired::Retired;
