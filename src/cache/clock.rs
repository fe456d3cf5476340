//! The cache's time, and an entry's deadline.

use std::time::Duration;

use crate::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Nanoseconds from some fixed moment.
pub(super) type Time = u64;

/// The deadline that does not come. Any that is 292 years away or more becomes this one.
pub(super) const NEVER: Time = Time::MAX;

/// How far the coarse clock is taken to lag at most. The kernel sets it every 1 to 10 ms.
const COARSE_LAG: Time = 1_000_000_000;

/// `duration` in nanoseconds, or [`NEVER`] if there are too many.
pub(super) fn nanoseconds(duration: Duration) -> Time {
    duration.as_nanos().try_into().unwrap_or(NEVER)
}

/// The system's monotonic clock. It is read only for entries that can expire.
#[cfg(not(any(test, nestmap_checked)))]
#[derive(Default)]
pub(super) struct Clock(());

#[cfg(not(any(test, nestmap_checked)))]
impl Clock {
    #[inline]
    pub(super) fn now(&self) -> Time {
        crate::raw::clock::now()
    }

    #[inline]
    fn coarse_now(&self) -> Option<Time> {
        crate::raw::clock::coarse_now()
    }
}

/// A clock that moves only when it is told to.
#[cfg(any(test, nestmap_checked))]
#[derive(Default)]
pub(super) struct Clock {
    time: crate::sync::Mutex<Time>,
    pub(super) readings: crate::sync::unmodelled::AtomicU64,
}

#[cfg(any(test, nestmap_checked))]
impl Clock {
    pub(super) fn now(&self) -> Time {
        self.readings.fetch_add(1, Relaxed);
        *self.time.lock()
    }

    /// It lags by anything up to the most that is allowed.
    fn coarse_now(&self) -> Option<Time> {
        (!crate::sync::LOOM).then(|| self.now() / COARSE_LAG * COARSE_LAG)
    }

    pub(super) fn advance(&self, by: Duration) {
        *self.time.lock() += nanoseconds(by);
    }
}

impl Clock {
    /// Whether `time` has come. Only a time that is near costs a precise reading.
    #[inline]
    pub(super) fn has_reached(&self, time: Time) -> bool {
        let is_far = |coarse: Time| time.saturating_sub(coarse) > COARSE_LAG;
        time != NEVER && !self.coarse_now().is_some_and(is_far) && time <= self.now()
    }
}

/// When an entry expires.
///
/// Hits may postpone it. So whoever acts on its having passed *seals* it first, which fails if it
/// was postponed, and keeps a hit that read the clock earlier from postponing it afterwards.
/// Nothing is published through it, so all accesses are `Relaxed`.
pub(super) struct Deadline(AtomicU64);

/// The bit of a deadline that has been sealed. No process lives to see a time that has it.
const SEALED: u64 = 1 << 63;

/// `duration` after `now`.
#[inline]
pub(super) fn after(now: Time, duration: Time) -> Time {
    let time = now.checked_add(duration);
    time.filter(|&time| time < SEALED).unwrap_or(NEVER)
}

impl Deadline {
    /// `time` comes from [`after`].
    #[inline]
    pub(super) fn new(time: Time) -> Self {
        Self(AtomicU64::new(time))
    }

    #[inline]
    pub(super) fn is_never(&self) -> bool {
        self.0.load(Relaxed) == NEVER
    }

    #[inline]
    pub(super) fn get(&self) -> Time {
        match self.0.load(Relaxed) {
            NEVER => NEVER,
            bits => bits & !SEALED,
        }
    }

    /// Postpones the deadline to `until` and says yes, or seals it if it had passed by `now`.
    #[inline]
    pub(super) fn renew(&self, now: Time, until: Time) -> bool {
        let next = |bits| match bits {
            SEALED.. => None,
            time if time <= now => Some(time | SEALED),
            time => (time < until).then_some(until),
        };
        let (Ok(bits) | Err(bits)) = self.0.fetch_update(Relaxed, Relaxed, next);
        bits == NEVER || (now < bits && bits < SEALED)
    }

    /// Seals the deadline if it `has_passed`, and says whether it had.
    #[inline]
    pub(super) fn expire_if(&self, has_passed: impl Fn(Time) -> bool) -> bool {
        loop {
            let time = self.get();
            if time == NEVER || !has_passed(time) {
                return false;
            }
            if self.seal(time) {
                return true;
            }
        }
    }

    /// Fails if the deadline has been postponed beyond `time`.
    #[cold]
    fn seal(&self, time: Time) -> bool {
        let sealed = time | SEALED;
        let result = self.0.compare_exchange(time, sealed, Relaxed, Relaxed);
        result.is_ok() || result == Err(sealed)
    }
}
