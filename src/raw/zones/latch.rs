//! A lock for short work, which is cheaper than a writer's [lock](crate::raw::lock).
//!
//! Its waiters poll, so it has none to wake, and orders nothing but its own value, so unlocking is one plain store.

use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use crate::sync::Backoff;
use crate::sync::atomic::AtomicBool;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};

#[derive(Default)]
pub(super) struct Latch<T> {
    is_taken: AtomicBool,
    value: UnsafeCell<T>,
}

// SAFETY: one thread at a time has the value.
unsafe impl<T: Send> Sync for Latch<T> {}

impl<T> Latch<T> {
    #[inline]
    pub(super) fn lock(&self) -> Latched<'_, T> {
        if !self.try_take() {
            self.wait();
        }
        Latched(self, PhantomData)
    }

    #[inline]
    fn try_take(&self) -> bool {
        // Acquire, with the store that unlocks.
        (self
            .is_taken
            .compare_exchange(false, true, Acquire, Relaxed))
        .is_ok()
    }

    #[cold]
    fn wait(&self) {
        let mut backoff = Backoff::default();
        backoff.pause();
        while !self.try_take() {
            backoff.pause();
        }
    }
}

/// A [`Latch`], held.
pub(super) struct Latched<'l, T>(&'l Latch<T>, PhantomData<&'l mut T>);

impl<T> Deref for Latched<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: this thread holds the latch.
        unsafe { &*self.0.value.get() }
    }
}

impl<T> DerefMut for Latched<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: this thread holds the latch.
        unsafe { &mut *self.0.value.get() }
    }
}

impl<T> Drop for Latched<'_, T> {
    #[inline]
    fn drop(&mut self) {
        // Release, with `try_take`.
        self.0.is_taken.store(false, Release);
    }
}
