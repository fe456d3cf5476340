//! The grace clock: one count, for all maps, of the periods that every pin has been waited out.
//!
//! An even time turns odd when a period begins, and the epoch collector makes it even again once
//! every pin that existed then has ended. One period runs at a time, so a long pin piles up nothing
//! in the collector, however many maps and zones have garbage.

use super::pin::pin;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::atomic::{AtomicU64, fence};
use crate::sync::epoch;

#[cfg(not(nestmap_loom))]
static TIME: crossbeam_utils::CachePadded<AtomicU64> =
    crossbeam_utils::CachePadded::new(AtomicU64::new(0));
#[cfg(nestmap_loom)]
loom::lazy_static! {
    // The collector may tick it after loom has dropped its statics.
    static ref TIME: &'static AtomicU64 = Box::leak(Box::default());
}

/// A time at which no reader has some retired things any more.
#[derive(Clone, Copy)]
pub(in crate::raw) struct Deadline(u64);

impl Deadline {
    /// The deadline of all that was unlinked before this call: the end of the next period to begin.
    pub(in crate::raw) fn now() -> Self {
        // That period begins by storing a later time than is loaded here, and the collector has a
        // fence after that. So this fence precedes the collector's, and every pin that the period
        // does not wait for sees the things unlinked.
        if epoch::is_real() {
            fence(SeqCst);
        }
        Self(TIME.load(Relaxed).next_multiple_of(2) + 2)
    }

    #[inline]
    pub(in crate::raw) fn has_passed(self) -> bool {
        // Acquire, with `end_period`: the readers' accesses come before the drop.
        TIME.load(Acquire) >= self.0
    }
}

/// Begins a period unless one is running, and moves the epoch along. A period takes a few calls.
pub(in crate::raw) fn advance() {
    if !epoch::is_real() {
        return;
    }
    let (guard, time) = (pin(), TIME.load(Relaxed));
    if time % 2 == 0
        && TIME
            .compare_exchange(time, time + 1, Relaxed, Relaxed)
            .is_ok()
    {
        let clock: &'static AtomicU64 = &TIME;
        guard.defer(|| end_period(clock));
    }
    guard.flush();
}

fn end_period(clock: &AtomicU64) {
    // Release, with `has_passed`.
    clock.fetch_add(1, Release);
}

/// For a model without the real epoch: lets every deadline so far pass.
#[cfg(nestmap_loom)]
pub(crate) fn skip_period() {
    TIME.fetch_add(1, Relaxed);
    end_period(&TIME);
}
