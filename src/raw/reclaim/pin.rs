//! The guard of a call that hands out a reference: a pin of `crossbeam-epoch`.
//!
//! The collector is given no garbage, only a token that ends a period of the pins' [`CLOCK`].

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::ptr;

use crossbeam_epoch::LocalHandle;

use super::clock::{Clock, START};
use super::guard::Guard;
use crate::sync::atomic::AtomicU64;
use crate::sync::epoch::collector;
use crate::sync::{global, model, plain_thread_local, thread_local};

global! {
    static CLOCK: Clock = Clock(AtomicU64::new(START));
}

plain_thread_local! {
    /// The handle in `UNTIL_EXIT`, which is slower to reach since it has a destructor, or null.
    static HANDLE: Cell<*const LocalHandle> = Cell::new(ptr::null());
    /// Whether a write has left [`advance`] until the thread unpins.
    static IS_PUT_OFF: Cell<bool> = Cell::new(false);
}

thread_local! {
    static UNTIL_EXIT: Registration = Registration(Box::new(collector().register()));
}

struct Registration(Box<LocalHandle>);

impl Drop for Registration {
    fn drop(&mut self) {
        _ = HANDLE.try_with(|handle| handle.set(ptr::null()));
    }
}

pub(super) fn clock() -> &'static Clock {
    &CLOCK
}

/// Makes the collector, so that no reader waits for another to do so.
pub(in crate::raw) fn prepare_for_pins() {
    if model::has_pins() {
        collector();
    }
}

/// Calls `run` with this thread's handle, if it has registered one and is not ending.
#[inline]
fn with_handle<R>(run: impl FnOnce(&LocalHandle) -> R) -> Option<R> {
    // SAFETY: the pointer is cleared before the handle is dropped, and both are this thread's.
    unsafe { HANDLE.try_with(Cell::get).ok()?.as_ref() }.map(run)
}

#[inline]
fn enter() -> crossbeam_epoch::Guard {
    with_handle(LocalHandle::pin).unwrap_or_else(register_and_enter)
}

#[cold]
fn register_and_enter() -> crossbeam_epoch::Guard {
    let registered = UNTIL_EXIT.try_with(|Registration(handle)| {
        HANDLE.with(|quick| quick.set(&raw const **handle));
        handle.pin()
    });
    // A thread-local's destructor may run after the registration's own.
    registered.unwrap_or_else(|_| collector().register().pin())
}

/// Keeps alive all that any map retires while it exists.
pub(crate) struct Pin(ManuallyDrop<crossbeam_epoch::Guard>);

/// Pins this thread.
#[inline]
pub(crate) fn pin() -> Pin {
    Pin(ManuallyDrop::new(if model::has_pins() {
        enter()
    } else {
        no_guard()
    }))
}

#[inline]
fn no_guard() -> crossbeam_epoch::Guard {
    // SAFETY: nothing is loaded or deferred through it.
    let unprotected = unsafe { crossbeam_epoch::unprotected() };
    // SAFETY: that guard belongs to no thread, and dropping it does nothing.
    unsafe { ptr::read(unprotected) }
}

/// Whether this thread has a [`Pin`]. One that is ending may have, and not know: neither safety nor
/// the end of a wait may depend on a `false`.
pub(crate) fn is_pinned() -> bool {
    with_handle(LocalHandle::is_pinned) == Some(true)
}

impl Pin {
    /// Lets go of everything read so far.
    ///
    /// This unpins and pins, since crossbeam's own `repin` has no fence between announcing the new
    /// epoch and the loads that follow.
    #[inline]
    pub(crate) fn repin(&mut self) {
        *self = Self(ManuallyDrop::new(no_guard()));
        *self = pin();
    }
}

impl Deref for Pin {
    type Target = Guard;

    #[inline]
    fn deref(&self) -> &Guard {
        // SAFETY: it is unpinned only behind `&mut self`.
        unsafe { Guard::assume() }
    }
}

impl Drop for Pin {
    /// Unpins, and then does what a write has put off.
    #[inline]
    fn drop(&mut self) {
        // SAFETY: it is not used again.
        unsafe { ManuallyDrop::drop(&mut self.0) };
        if IS_PUT_OFF.try_with(Cell::get).unwrap_or(false) {
            advance();
        }
    }
}

/// Begins a period unless one is running, and ends it unless a pin is in the way. It never waits.
///
/// A pinned thread is in its own way, so it does this when it unpins.
#[cold]
pub(super) fn advance() {
    let is_pinned = is_pinned();
    _ = IS_PUT_OFF.try_with(|is_put_off| is_put_off.set(is_pinned));
    if is_pinned {
        return;
    }
    let (clock, period) = (clock(), CLOCK.begin());
    if !model::has_pins() {
        return period.into_iter().for_each(|period| clock.end(period));
    }
    let guard = enter();
    if let Ok(period) = period {
        // The collector fences before it dates the token.
        guard.defer(move || clock.end(period));
    }
    // A token runs two epochs later, and each step needs a pin of its own.
    guard.flush();
    drop(guard);
    if clock.now() % 2 == 1 {
        enter().flush();
    }
}
