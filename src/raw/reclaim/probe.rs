//! The guards, the list and the lock by themselves, so that loom's models of them need no table.

#![allow(missing_debug_implementations)]

use std::ops::DerefMut;

use super::record::{self, Taken};
use super::{Readers, Retired, mark};
pub use crate::sync::locals::end_thread;

/// Runs `call` with this thread's record marked.
pub fn marked<R>(call: impl FnOnce() -> R) -> R {
    mark::marked(|_| call())
}

/// Takes this thread's record, as its first call would. Lookups inline only the path of later calls.
pub fn take_record() {
    record::take_own();
}

/// Does one write's share of a period of the marks.
pub fn advance_marks() {
    mark::advance();
}

/// Does one write's share of a period of the pins.
pub fn advance_pins() {
    super::pin::advance();
}

/// A pin of this thread.
pub struct Pin(super::Pin);

/// Pins this thread.
pub fn pin() -> Pin {
    Pin(super::pin())
}

impl Pin {
    /// Lets go of everything read so far.
    pub fn repin(&mut self) {
        self.0.repin();
    }
}

/// A writer's list of what it has unlinked.
pub struct List<T>(Retired<T>);

impl<T> List<T> {
    /// A list whose items wait for marks alone.
    pub fn for_marks() -> Self {
        Self(Retired::new(Readers::Marked))
    }

    /// A list whose items wait for both guards.
    pub fn for_marks_and_pins() -> Self {
        Self(Retired::new(Readers::MarkedOrPinned))
    }

    /// Takes an item that has been unlinked, and gives it a deadline if the list can.
    pub fn retire(&mut self, item: T) {
        self.0.push(item);
        self.0.update();
    }

    /// Moves the clocks that items are waiting for.
    pub fn hasten(&mut self) {
        if let Some(deadline) = self.0.update() {
            deadline.hasten();
        }
    }

    /// The oldest item, if its deadline has passed. It moves no clock.
    pub fn pop(&mut self) -> Option<T> {
        self.0.update();
        self.0.pop()
    }
}

/// A writer's lock.
pub struct Lock<T>(crate::raw::Lock<T>);

impl<T> Lock<T> {
    /// A lock that is free.
    pub fn new(value: T) -> Self {
        Self(crate::raw::Lock::new(value))
    }

    /// Waits for the lock.
    pub fn lock(&self) -> impl DerefMut<Target = T> {
        self.0.lock()
    }

    /// Takes the lock if it is free.
    pub fn try_lock(&self) -> Option<impl DerefMut<Target = T>> {
        self.0.try_lock()
    }
}

/// Makes sure that the list has two records that no thread has.
pub fn add_two_records() {
    drop([Taken::new(), Taken::new()]);
}
