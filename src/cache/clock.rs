//! The cache's time.

use std::time::Duration;

#[cfg(any(test, nestmap_fuzz))]
use crate::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Nanoseconds since the cache was built.
pub(super) type Time = u64;

/// The deadline that does not come. Any that is 584 years away or more becomes this one.
pub(super) const NEVER: Time = Time::MAX;

/// `duration` in nanoseconds, or [`NEVER`] if there are too many.
pub(super) fn nanoseconds(duration: Duration) -> Time {
    duration.as_nanos().try_into().unwrap_or(NEVER)
}

/// The system's monotonic clock.
#[cfg(not(any(test, nestmap_fuzz)))]
pub(super) struct Clock(std::time::Instant);

#[cfg(not(any(test, nestmap_fuzz)))]
impl Clock {
    pub(super) fn new() -> Self {
        Self(std::time::Instant::now())
    }

    #[inline]
    pub(super) fn now(&self) -> Time {
        nanoseconds(self.0.elapsed())
    }
}

/// A clock that moves only when it is told to.
#[cfg(any(test, nestmap_fuzz))]
pub(super) struct Clock(AtomicU64);

#[cfg(any(test, nestmap_fuzz))]
impl Clock {
    pub(super) fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    pub(super) fn now(&self) -> Time {
        self.0.load(Relaxed)
    }

    pub(super) fn advance(&self, by: Duration) {
        self.0.fetch_add(nanoseconds(by), Relaxed);
    }
}
