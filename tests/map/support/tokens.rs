//! Keys and values that report their calls to the probe.

use std::cell::RefCell;
use std::hash::{Hash, Hasher};

use super::probe::{self, Call};

/// Plain data, which either map can hold.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub(crate) struct Plain(pub(crate) u64);

#[allow(unsafe_code, reason = "spares the tests a derive macro")]
// SAFETY: a transparent wrapper of a `u64` has no padding.
unsafe impl nestmap::inline::NoUninit for Plain {}

impl Plain {
    pub(crate) fn new(number: u64) -> Self {
        Plain(number)
    }

    pub(crate) fn get(&self) -> u64 {
        self.0
    }
}

impl Hash for Plain {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0);
    }
}

impl PartialEq for Plain {
    fn eq(&self, other: &Self) -> bool {
        probe::record(Call::Eq);
        self.0 == other.0
    }
}

impl Eq for Plain {}

thread_local! {
    /// How often each `Tracked` made on this thread has been dropped.
    static DROPS: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

/// Knows whether it has been dropped. For tests on one thread.
#[derive(Debug)]
pub(crate) struct Tracked {
    number: u64,
    serial: usize,
}

impl Tracked {
    pub(crate) fn new(number: u64) -> Self {
        DROPS.with_borrow_mut(|drops| {
            drops.push(0);
            Tracked {
                number,
                serial: drops.len() - 1,
            }
        })
    }

    pub(crate) fn get(&self) -> u64 {
        assert_eq!(
            DROPS.with_borrow(|drops| drops[self.serial]),
            0,
            "used after its drop"
        );
        self.number
    }

    /// Returns how many have been made and not dropped.
    pub(crate) fn alive() -> usize {
        DROPS.with_borrow(|drops| drops.iter().filter(|&&drops| drops == 0).count())
    }

    #[track_caller]
    pub(crate) fn assert_each_dropped_once() {
        assert_eq!(Self::alive(), 0, "leaked");
        let drops = DROPS.take();
        assert!(!drops.is_empty(), "none was made");
        assert!(drops.iter().all(|&drops| drops == 1), "dropped twice");
    }
}

impl Hash for Tracked {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.get());
    }
}

impl PartialEq for Tracked {
    fn eq(&self, other: &Self) -> bool {
        probe::record(Call::Eq);
        self.get() == other.get()
    }
}

impl Eq for Tracked {}

impl Clone for Tracked {
    fn clone(&self) -> Self {
        probe::record(Call::Clone);
        Tracked::new(self.get())
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        DROPS.with_borrow_mut(|drops| drops[self.serial] += 1);
        probe::record(Call::Drop);
    }
}
