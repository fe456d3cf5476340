//! When entries expire, and finding those that have.
//!
//! An entry that can expire has one timer, set no later than its deadline. A hit may postpone the
//! deadline but leaves the timer alone, so a timer that fires early is set again.

use std::collections::BTreeSet;

use super::clock::{NEVER, Time};
use super::policy::LinkId;
use crate::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The deadlines of one entry. Nothing is published through them, so all accesses are `Relaxed`.
pub(super) struct Expiry {
    /// When the entry expires unless it is hit first. It never decreases.
    deadline: AtomicU64,
    /// The end of its time to live, beyond which no hit moves the deadline.
    latest: Time,
    /// What its timer is set to. Only the holder of the writer lock touches this.
    timer: AtomicU64,
}

impl Expiry {
    /// The deadlines of an entry written at `now`.
    pub(super) fn new(now: Time, time_to_live: Time, time_to_idle: Time) -> Self {
        let latest = now.saturating_add(time_to_live);
        Self {
            deadline: AtomicU64::new(latest.min(now.saturating_add(time_to_idle))),
            latest,
            timer: AtomicU64::new(NEVER),
        }
    }

    #[inline]
    pub(super) fn has_passed(&self, now: Time) -> bool {
        self.deadline.load(Relaxed) <= now
    }

    /// Restarts the time to idle.
    #[inline]
    pub(super) fn postpone(&self, now: Time, time_to_idle: Time) {
        let deadline = self.latest.min(now.saturating_add(time_to_idle));
        if deadline > self.deadline.load(Relaxed) {
            // Not a store: a thread that read the clock long ago must not undo a later hit.
            self.deadline.fetch_max(deadline, Relaxed);
        }
    }
}

/// The timers of all entries, earliest first.
#[derive(Default)]
pub(super) struct Timers(BTreeSet<(Time, LinkId)>);

impl Timers {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Sets the timer of an entry that has none to its deadline.
    pub(super) fn set(&mut self, link: LinkId, expiry: &Expiry) {
        let deadline = expiry.deadline.load(Relaxed);
        expiry.timer.store(deadline, Relaxed);
        self.0.insert((deadline, link));
    }

    pub(super) fn cancel(&mut self, link: LinkId, expiry: &Expiry) {
        let was_set = self.0.remove(&(expiry.timer.load(Relaxed), link));
        debug_assert!(was_set);
    }

    /// The entry with the earliest timer, if that has fired.
    pub(super) fn first_due(&self, now: Time) -> Option<LinkId> {
        let &(time, link) = self.0.first()?;
        (time <= now).then_some(link)
    }

    /// Checks that these entries, and no others, have a timer that is not late.
    #[cfg(any(test, nestmap_fuzz, nestmap_loom))]
    pub(super) fn check<'a>(&self, entries: impl Iterator<Item = (LinkId, &'a Expiry)>) {
        let timers = entries.map(|(link, expiry)| {
            let timer = expiry.timer.load(Relaxed);
            assert!(timer <= expiry.deadline.load(Relaxed));
            (timer, link)
        });
        assert_eq!(self.0, timers.collect());
    }
}
