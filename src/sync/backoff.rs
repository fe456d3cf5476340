//! Waiting for something that wakes nobody.

use std::time::Duration;

use super::{LOOM, thread};

const SPINS: u32 = 6;
const YIELDS: u32 = 16;
const FIRST_SLEEP: Duration = Duration::from_micros(16);
/// So the longest sleep is about a millisecond.
const DOUBLINGS: u32 = 6;

/// Pauses that grow: it spins, then yields, and then sleeps.
#[derive(Default)]
pub(crate) struct Backoff {
    pauses: u32,
}

impl Backoff {
    /// Whether the next pause keeps the core. Under loom none does.
    pub(crate) fn is_spinning(&self) -> bool {
        !LOOM && self.pauses < SPINS
    }

    pub(crate) fn pause(&mut self) {
        if self.is_spinning() {
            (0..4 << self.pauses).for_each(|_| std::hint::spin_loop());
        } else if let (false, Some(sleeps)) = (LOOM, self.pauses.checked_sub(SPINS + YIELDS)) {
            std::thread::sleep(FIRST_SLEEP * (1 << sleeps.min(DOUBLINGS)));
        } else {
            thread::yield_now();
        }
        self.pauses = self.pauses.saturating_add(1);
    }
}
