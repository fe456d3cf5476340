//! A small number for each living thread.
//!
//! A thread takes one of the process's seats when it first asks, and keeps it until it ends. A seat
//! is a mutex that nobody waits for, so all that one holder did comes before the next holder.

use std::cell::{Cell, OnceCell};

use crate::sync::LOOM;
use crate::sync::unmodelled::TryLockError::{Poisoned, WouldBlock};
use crate::sync::unmodelled::{Mutex, MutexGuard};

pub(super) const COUNT: usize = 256;
/// Stands for a seat in a thread that has not yet looked for one.
const NEW: usize = COUNT;
/// Stands for a seat in a thread that found none free, or is ending.
const STANDING: usize = COUNT + 1;

static SEATS: [Mutex<()>; COUNT] = [const { Mutex::new(()) }; COUNT];

thread_local! {
    /// Kept apart from `TENANCY`, because a value without a destructor is cheaper to read.
    static SEAT: Cell<usize> = const { Cell::new(NEW) };
    static TENANCY: OnceCell<Tenancy> = const { OnceCell::new() };
}

struct Tenancy {
    _seat: MutexGuard<'static, ()>,
}

impl Drop for Tenancy {
    fn drop(&mut self) {
        SEAT.set(STANDING);
    }
}

/// This thread's seat, or a number from [`COUNT`] up if it has none.
#[inline]
pub(super) fn current() -> usize {
    SEAT.get()
}

/// Like [`current`], but a thread that has never looked for a seat does so first.
pub(super) fn take() -> usize {
    // All of a model's threads run on one real thread, and would share its seat.
    if SEAT.get() == NEW && !LOOM {
        SEAT.set((0..COUNT).find(|&seat| occupy(seat)).unwrap_or(STANDING));
    }
    SEAT.get()
}

fn occupy(seat: usize) -> bool {
    let _seat = match SEATS[seat].try_lock() {
        Ok(seat) => seat,
        Err(Poisoned(seat)) => seat.into_inner(),
        Err(WouldBlock) => return false,
    };
    TENANCY.try_with(|tenancy| tenancy.set(Tenancy { _seat }).is_ok()) == Ok(true)
}
