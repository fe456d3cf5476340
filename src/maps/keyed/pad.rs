//! Making every write of one key take the same time, whatever it finds and does.

use std::time::{Duration, Instant};

/// It is started before a call's first look at the table. Dropping it spins until the time is up.
pub(in crate::maps) struct Pad(Option<Instant>);

impl Pad {
    pub(super) const NONE: Self = Self(None);

    #[cold]
    pub(super) fn start(time: Option<Duration>) -> Self {
        Self(time.map(|time| Instant::now() + time))
    }
}

impl Drop for Pad {
    #[inline]
    fn drop(&mut self) {
        if let Some(end) = self.0 {
            spin_until(end);
        }
    }
}

#[cold]
fn spin_until(end: Instant) {
    while Instant::now() < end {
        std::hint::spin_loop();
    }
}
