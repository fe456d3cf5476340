//! A count of grace periods.
//!
//! An even time turns odd when a period begins, and even again once every guard that existed then has
//! ended. One period runs at a time, however many collections have garbage.
//!
//! Whoever unlinks a thing fences, and then reads the time. Whoever would end a period reads the
//! time, fences, and then looks for guards. For a period that began after the first read, the first
//! fence precedes the second. A guard fences too. If its fence is before both, the period sees the
//! guard and waits. Otherwise the guard's thread sees the thing unlinked.

use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// The time before the first period. No clock ever shows less.
pub(super) const START: u64 = 2;

/// It has cache lines of its own, since every call reads one.
#[repr(align(128))]
pub(super) struct Clock(pub(super) AtomicU64);

impl Clock {
    #[inline]
    pub(super) fn now(&self) -> u64 {
        self.0.load(Relaxed)
    }

    /// The end of the next period to begin.
    pub(super) fn next_end(&self) -> u64 {
        self.now().next_multiple_of(2) + 2
    }

    #[inline]
    pub(super) fn has_reached(&self, time: u64) -> bool {
        // Acquire, with `end`: what the guards' threads read comes before it is freed.
        self.0.load(Acquire) >= time
    }

    /// Begins a period. If one is running, or another thread is quicker, gives the time as an error.
    pub(super) fn begin(&self) -> Result<u64, u64> {
        match self.now() {
            time if time % 2 == 1 => Err(time),
            time => (self.0.compare_exchange(time, time + 1, Relaxed, Relaxed)).map(|_| time + 1),
        }
    }

    /// Ends the period that began at this time, unless another thread has.
    pub(super) fn end(&self, period: u64) {
        // Release, with `has_reached`.
        _ = (self.0).compare_exchange(period, period + 1, Release, Relaxed);
    }
}
