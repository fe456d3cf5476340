//! The cache's time, and an entry's deadlines.

use std::time::Duration;

use crate::raw::clock as system;
use crate::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Nanoseconds from some fixed moment.
pub(super) type Time = u64;

/// The deadline that does not come. Any that is 292 years away or more becomes this one.
pub(super) const NEVER: Time = Time::MAX;

/// The bit of a deadline that has been sealed.
const SEALED: u64 = 1 << 63;

/// The latest deadline but [`NEVER`]. No clock shows it.
pub(super) const UNREACHED: Time = SEALED - 2;

/// How far the coarse clock is taken to lag at most. The kernel sets it every 1 to 10 ms.
const COARSE_LAG: Time = 1_000_000_000;

/// `duration` in nanoseconds, or [`NEVER`] if there are too many.
#[inline]
pub(super) fn nanoseconds(duration: Duration) -> Time {
    duration.as_nanos().try_into().unwrap_or(NEVER)
}

/// `duration` after `now`.
#[inline]
pub(super) fn after(now: Time, duration: Time) -> Time {
    match duration < SEALED && now + duration < UNREACHED {
        true => now + duration,
        false => NEVER,
    }
}

/// It is read only for entries that can expire, and never under a lock.
pub(super) enum Clock {
    /// The system's monotonic clock.
    System,
    User(Box<dyn Fn() -> Duration + Send + Sync>),
}

impl Clock {
    #[inline]
    pub(super) fn now(&self) -> Time {
        match self {
            Self::System => system::now(),
            Self::User(now) => nanoseconds(now()).min(UNREACHED - 1),
        }
    }

    /// A time that is as good as the present for telling whether `deadline` has come. Only one that
    /// is near costs a precise reading.
    #[inline]
    pub(super) fn now_for(&self, deadline: Time) -> Time {
        let coarse = matches!(self, Self::System).then(system::coarse_now);
        let is_far = |&coarse: &Time| deadline.saturating_sub(coarse) > COARSE_LAG;
        (coarse.flatten().filter(is_far)).unwrap_or_else(|| self.now())
    }
}

/// The end of an entry's time to live, or of its time to idle.
///
/// Other threads may move it. So whoever acts on its having passed *seals* it first, which fails if it
/// was moved, and keeps a thread that read the clock earlier from moving it afterwards. Nothing is
/// published through it, so all accesses are `Relaxed`.
#[derive(Clone, Copy)]
pub(super) struct Deadline<'a>(pub(super) &'a AtomicU64);

impl Deadline<'_> {
    #[inline]
    pub(super) fn is_never(self) -> bool {
        self.0.load(Relaxed) == NEVER
    }

    #[inline]
    pub(super) fn get(self) -> Time {
        match self.0.load(Relaxed) {
            NEVER => NEVER,
            bits => bits & !SEALED,
        }
    }

    /// Says whether it has passed by `now`, or by anybody else's time, and then seals it.
    #[inline]
    pub(super) fn has_passed(self, now: Time) -> bool {
        !self.update(now, |_| None)
    }

    /// Moves it to `until`, unless that is earlier. Fails if it has passed.
    #[inline]
    pub(super) fn postpone(self, now: Time, until: Time) -> bool {
        self.update(now, |time| (time < until).then_some(until))
    }

    /// Moves it to `until`. Fails if it has passed.
    #[inline]
    pub(super) fn set(self, now: Time, until: Time) -> bool {
        self.update(now, |_| Some(until))
    }

    /// Applies `change` and says yes, or seals a deadline that has passed.
    #[inline]
    fn update(self, now: Time, change: impl Fn(Time) -> Option<Time>) -> bool {
        let is_sealed = |bits| (SEALED..NEVER).contains(&bits);
        let next = |bits| match bits {
            _ if is_sealed(bits) => None,
            time if time <= now => Some(time | SEALED),
            time => change(time),
        };
        let (Ok(bits) | Err(bits)) = self.0.fetch_update(Relaxed, Relaxed, next);
        now < bits && !is_sealed(bits)
    }
}

#[test]
fn a_near_deadline_is_judged_by_the_precise_clock() {
    let now = Clock::System.now();
    assert!(Clock::System.now_for(now) >= now);
    assert!(Clock::System.now_for(now + 1000 * COARSE_LAG) < now + 1000 * COARSE_LAG);
}
