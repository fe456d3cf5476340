//! User code that misbehaves on cue, and a record of which keys and values are alive.

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};

use arbitrary::Arbitrary;

/// A place where the map runs the user's code.
#[derive(Arbitrary, Clone, Copy, Debug, PartialEq)]
pub enum Site {
    Hash,
    Eq,
    Clone,
    Drop,
    Closure,
}

thread_local! {
    /// The site that is to panic, and the visits to it that come first.
    static FUSE: Cell<Option<(Site, u8)>> = const { Cell::new(None) };
    static ATTEMPTING: Cell<bool> = const { Cell::new(false) };
    /// One answer of `Hash` or `Eq` in this many is wrong. Zero is never.
    static LIE_EVERY: Cell<u32> = const { Cell::new(0) };
    static NOISE: Cell<u64> = const { Cell::new(0) };
    static ALIVE: RefCell<Vec<bool>> = const { RefCell::new(Vec::new()) };
}

/// Starts a run.
pub(crate) fn reset(lie_every: u32) {
    FUSE.set(None);
    LIE_EVERY.set(lie_every);
    NOISE.set(0);
    ALIVE.take();
}

pub(crate) fn arm(site: Site, delay: u8) {
    FUSE.set(Some((site, delay)));
}

/// Runs `work` with the fuse live. `None` means that it blew.
pub(crate) fn attempt<T>(work: impl FnOnce() -> T) -> Option<T> {
    let was_armed = FUSE.get().is_some();
    ATTEMPTING.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    ATTEMPTING.set(false);
    let blew = was_armed && FUSE.get().is_none();
    assert_eq!(result.is_err(), blew, "a panic reaches the caller");
    result.ok()
}

/// Panics if the fuse says so. It goes past the panic hook, in which the fuzzer aborts.
pub fn visit(site: Site) {
    match FUSE.get().filter(|fuse| fuse.0 == site && ATTEMPTING.get()) {
        Some((_, 0)) => {
            FUSE.set(None);
            panic::resume_unwind(Box::new(site));
        }
        Some((_, delay)) => arm(site, delay - 1),
        None => {}
    }
}

/// Now and then, a number with which to spoil an answer.
///
/// The lies keep no rhythm. One that did could show a conditional write two entries in turn, and
/// so have it retry for ever.
pub fn lie() -> Option<u32> {
    let state = NOISE
        .get()
        .wrapping_mul(0x5851_f42d_4c95_7f2d)
        .wrapping_add(1);
    NOISE.set(state);
    let noise = (state >> 32) as u32;
    (noise.checked_rem(LIE_EVERY.get()) == Some(0)).then_some(noise)
}

/// Whether `Hash` and `Eq` never lie in this run.
pub fn is_truthful() -> bool {
    LIE_EVERY.get() == 0
}

/// The number of [`Tracked`] values that have not been dropped.
pub(crate) fn alive() -> usize {
    ALIVE.with_borrow(|alive| alive.iter().filter(|&&alive| alive).count())
}

/// A value that notices being used after its drop, or dropped twice.
#[derive(Debug)]
pub struct Tracked<T: Copy> {
    value: T,
    serial: usize,
}

impl<T: Copy> Tracked<T> {
    pub fn new(value: T) -> Self {
        let serial = ALIVE.with_borrow_mut(|alive| {
            alive.push(true);
            alive.len() - 1
        });
        Self { value, serial }
    }

    pub fn get(&self) -> T {
        assert!(ALIVE.with_borrow(|alive| alive[self.serial]), "dropped");
        self.value
    }
}

impl<T: Copy> Clone for Tracked<T> {
    fn clone(&self) -> Self {
        visit(Site::Clone);
        Self::new(self.get())
    }
}

impl<T: Copy> Drop for Tracked<T> {
    fn drop(&mut self) {
        self.get();
        ALIVE.with_borrow_mut(|alive| alive[self.serial] = false);
        visit(Site::Drop);
    }
}
