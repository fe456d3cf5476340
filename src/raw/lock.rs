//! The lock of a writer: of a zone, of a routing table, of a cache's shard.
//!
//! It differs from the standard mutex in two ways.
//!
//! **Unlocking is a full fence.** Two threads that each write under a lock of their own, and then
//! look the other's key up, must not both miss. The standard mutex promises only `Release`, and a
//! fence beside it would be one more locked instruction in every write.
//!
//! **Waiters stand back.** A write touches several cache lines. Writers that alternated would pass
//! all of them from core to core each time, so it is faster for all if one makes several writes while
//! the others keep off.

use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::panic::{RefUnwindSafe, UnwindSafe};

use crate::sync::atomic::AtomicU32;
use crate::sync::atomic::Ordering::{Acquire, Relaxed};
use crate::sync::{Condvar, Mutex, swap_and_fence, threshold};

const FREE: u32 = 0;
const TAKEN: u32 = 1;
/// Taken, and a thread may be asleep that the unlock must wake.
const AWAITED: u32 = 2;

/// The attempts of a waiter before it sleeps. The pause before each is twice the last.
const ATTEMPTS: usize = threshold(7, 7, 0);
const FIRST_PAUSE: u32 = 4;

/// A mutex without poisoning: whatever it guards is whole wherever user code can panic.
#[repr(C)] // The state shares a cache line with the start of the value.
pub(crate) struct Lock<T> {
    state: State,
    value: UnsafeCell<T>,
}

#[derive(Default)]
struct State {
    word: AtomicU32,
    /// Held from a waiter's last look at the word until it sleeps, so that no wake-up is lost.
    bedside: Mutex<()>,
    alarm: Condvar,
}

// SAFETY: one thread at a time has the value.
unsafe impl<T: Send> Sync for Lock<T> {}

impl<T> UnwindSafe for Lock<T> {}
impl<T> RefUnwindSafe for Lock<T> {}

impl<T> Lock<T> {
    pub(crate) fn new(value: T) -> Self {
        Self {
            state: State::default(),
            value: UnsafeCell::new(value),
        }
    }

    #[inline]
    pub(crate) fn lock(&self) -> Locked<'_, T> {
        if !self.state.try_take() {
            self.state.wait();
        }
        Locked(self, PhantomData)
    }

    #[inline]
    pub(crate) fn try_lock(&self) -> Option<Locked<'_, T>> {
        self.state.try_take().then(|| Locked(self, PhantomData))
    }
}

impl State {
    #[inline]
    fn try_take(&self) -> bool {
        // Acquire, with the swap that unlocks.
        (self.word.compare_exchange(FREE, TAKEN, Acquire, Relaxed)).is_ok()
    }

    #[cold]
    fn wait(&self) {
        for attempt in 0..ATTEMPTS {
            (0..FIRST_PAUSE << attempt).for_each(|_| std::hint::spin_loop());
            if self.word.load(Relaxed) == FREE && self.try_take() {
                return;
            }
        }
        // Others may sleep too, so a waiter that gets the lock here leaves it marked as awaited.
        let mut bedside = self.bedside.lock();
        // Acquire, with the swap that unlocks.
        while self.word.swap(AWAITED, Acquire) != FREE {
            bedside = self.alarm.wait(bedside);
        }
    }

    #[cold]
    fn wake(&self) {
        drop(self.bedside.lock());
        self.alarm.notify_one();
    }
}

/// A [`Lock`], held.
pub(crate) struct Locked<'l, T>(&'l Lock<T>, PhantomData<&'l mut T>);

#[cfg(feature = "cache")]
impl<T> Locked<'_, T> {
    /// Unlocks, for a thread that locks again and again and would do so before a sleeper had woken.
    pub(crate) fn unlock_fairly(self) {
        /// How often it yields for the sleeper to take the lock, before it goes on regardless.
        const MAX_YIELDS: usize = threshold(64, 64, 0);

        let word = &self.0.state.word;
        let has_sleeper = MAX_YIELDS > 0 && word.load(Relaxed) == AWAITED;
        drop(self);
        let yields = (0..MAX_YIELDS).take_while(|_| has_sleeper && word.load(Relaxed) == FREE);
        yields.for_each(|_| crate::sync::thread::yield_now());
    }
}

impl<T> Deref for Locked<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: this thread holds the lock.
        unsafe { &*self.0.value.get() }
    }
}

impl<T> DerefMut for Locked<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: this thread holds the lock.
        unsafe { &mut *self.0.value.get() }
    }
}

impl<T> Drop for Locked<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if swap_and_fence(&self.0.state.word, FREE) == AWAITED {
            self.0.state.wake();
        }
    }
}
