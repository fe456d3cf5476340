//! When no reader can have a thing any more.

use super::{mark, pin};
use crate::sync::atomic::Ordering::SeqCst;
use crate::sync::atomic::fence;
use crate::sync::{Backoff, model, thread, threshold};

/// How often [`Deadline::wait_briefly`] moves the clocks. One try does for an idle process. The
/// others wait out short guards, and pass the records and pins of many threads.
const TRIES: usize = threshold(512, 512, 2);

/// The guards under which a thing can be reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Readers {
    /// Marks alone, so that no long pin holds it up.
    #[cfg_attr(not(any(feature = "cache", feature = "routing")), allow(dead_code))]
    Marked,
    MarkedOrPinned,
}

/// A time on each of the two clocks. The default has passed.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Deadline {
    marks: u64,
    pins: u64,
}

impl Deadline {
    /// The deadline of all that was unlinked before this call.
    pub(crate) fn now(readers: Readers) -> Self {
        if !model::has_marks() {
            let (marks, pins) = (u64::MAX, u64::MAX);
            return Self { marks, pins };
        }
        // With the fence of each guard, and of whoever ends a period.
        fence(SeqCst);
        Self {
            marks: mark::clock().next_end(),
            pins: match readers {
                Readers::Marked => 0,
                Readers::MarkedOrPinned => pin::clock().next_end(),
            },
        }
    }

    /// Whether things that wait for this deadline may take a later one. That ends once their period
    /// of the slower clock has begun, so they cannot be kept for ever.
    pub(super) fn may_become(self, later: Self) -> bool {
        self.pins == later.pins && (self.pins != 0 || self.marks == later.marks)
    }

    #[inline]
    pub(crate) fn has_passed(self) -> bool {
        model::has_marks()
            && mark::clock().has_reached(self.marks)
            && pin::clock().has_reached(self.pins)
    }

    /// Moves the clocks that are behind, with a bounded amount of work. The thread should not be
    /// marked, or it holds up its own period.
    pub(crate) fn hasten(self) {
        if model::has_marks() && mark::clock().now() < self.marks {
            mark::advance();
        }
        if model::has_marks() && pin::clock().now() < self.pins {
            pin::advance();
        }
    }

    /// Moves the clocks until the deadline has passed. The thread must have no guard.
    pub(crate) fn wait(self) {
        let mut backoff = Backoff::default();
        self.hasten();
        while !self.has_passed() {
            backoff.pause();
            self.hasten();
        }
    }

    /// Moves the clocks until the deadline has passed, or a guard proves to be a long one.
    pub(crate) fn wait_briefly(self) {
        for tries in (0..TRIES).take_while(|_| !self.has_passed()) {
            if tries % 16 == 15 {
                thread::yield_now();
            }
            self.hasten();
        }
    }
}
