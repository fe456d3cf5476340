//! The one word that decides a miss. Each zone of a table has its own.
//!
//! # Moves
//!
//! The writer moves an entry by copying it to its destination, raising the stamp, and clearing its
//! source. A reader may look at the destination too early and at the source too late. But having
//! seen the source cleared it also sees the stamp raised, so it searches again; and a reader that
//! loaded the raised stamp first sees the copy. A move in the direction in which readers search
//! needs no stamp.
//!
//! A stamp has no "move under way" state, so a frozen writer causes no retry.
//!
//! # The flag
//!
//! The lowest bit says that an entry may be elsewhere than in its buckets: in the queue, or in a
//! later table. It is set before an entry goes there. In a table that is not the newest it stays
//! set, so that a reader who is still in that table never takes a miss in it for the answer.

use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};

const ELSEWHERE: u64 = 1;

/// Zeroed memory is a stamp that was never raised.
#[repr(transparent)]
#[derive(Default)]
pub(in crate::raw) struct Stamp(AtomicU64);

impl Stamp {
    /// Begins a search.
    #[inline]
    pub(in crate::raw) fn load(&self) -> Seen<'_> {
        // Acquire, with `update`: the search sees the copies of the moves counted here.
        Seen(self, self.0.load(Acquire))
    }

    #[inline]
    fn update(&self, change: impl FnOnce(u64) -> u64) {
        // Release, with `load`.
        self.0.store(change(self.0.load(Relaxed)), Release);
    }

    /// Makes the searches that are under way start again.
    #[inline]
    pub(in crate::raw) fn raise(&self) {
        self.update(|stamp| stamp + 2);
    }

    /// Sets the flag.
    #[inline]
    pub(in crate::raw) fn send_elsewhere(&self) {
        // A needless store would take the cache line from every reader.
        if self.0.load(Relaxed) & ELSEWHERE == 0 {
            self.update(|stamp| stamp + 1);
        }
    }

    /// Clears the flag, which must be set. The carry keeps any value from coming twice.
    #[inline]
    pub(in crate::raw) fn stop_sending_elsewhere(&self) {
        self.update(|stamp| stamp + 1);
    }
}

/// A stamp, as loaded before a search.
#[derive(Clone, Copy)]
pub(in crate::raw) struct Seen<'g>(&'g Stamp, u64);

impl Seen<'_> {
    #[inline]
    fn now(self) -> u64 {
        // The search's own loads are `Acquire`, which keeps this one behind them.
        self.0.0.load(Relaxed)
    }

    #[inline]
    pub(in crate::raw) fn sends_elsewhere(self) -> bool {
        self.1 & ELSEWHERE != 0
    }

    /// Whether the stamp is as it was.
    #[inline]
    pub(in crate::raw) fn holds(self) -> bool {
        self.now() == self.1
    }

    /// Whether it holds, and sends readers nowhere else. A stamp only rises, so one compare tells.
    #[inline]
    pub(in crate::raw) fn proves_miss(self) -> bool {
        self.now() == self.1 & !ELSEWHERE
    }
}
