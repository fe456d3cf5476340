//! A value whose plain memory loom can see.

use loom::cell::UnsafeCell;

/// A number that fails the model if it is read before it is published, or dropped while it may
/// still be read.
#[derive(Debug)]
pub struct Tracked(UnsafeCell<Option<u64>>);

// SAFETY: only `drop` writes to the cell, and it has the value to itself.
unsafe impl Sync for Tracked {}

impl Tracked {
    /// Counts as a write by this thread.
    pub fn new(number: u64) -> Self {
        Self(UnsafeCell::new(Some(number)))
    }

    /// Counts as a read by this thread.
    pub fn get(&self) -> u64 {
        // SAFETY: loom panics first if a write is concurrent.
        let number = self.0.with(|number| unsafe { *number });
        number.expect("the value was dropped")
    }
}

impl Clone for Tracked {
    fn clone(&self) -> Self {
        Self::new(self.get())
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        // A second panic would abort, and loom's state may be gone after the first.
        if !std::thread::panicking() {
            // SAFETY: loom panics first if another access is concurrent.
            let number = self.0.with_mut(|number| unsafe { (*number).take() });
            assert!(number.is_some(), "the value was dropped twice");
        }
    }
}
