//! Finishing a series of calls into user code, whichever of them panic.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};

/// Keeps the first panic of the calls made through it, and passes that on when it is dropped.
#[derive(Default)]
pub(crate) struct FirstPanic(Option<Box<dyn Any + Send>>);

impl FirstPanic {
    pub(crate) fn catch(&mut self, call: impl FnOnce()) {
        if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(call)) {
            match self.0 {
                None => self.0 = Some(payload),
                Some(_) => discard(payload),
            }
        }
    }
}

/// A payload's destructor is user code too.
fn discard(payload: Box<dyn Any + Send>) {
    _ = panic::catch_unwind(AssertUnwindSafe(|| drop(payload))).map_err(std::mem::forget);
}

impl Drop for FirstPanic {
    #[inline]
    fn drop(&mut self) {
        match self.0.take() {
            None => {}
            // A second panic would abort.
            Some(payload) if std::thread::panicking() => discard(payload),
            Some(payload) => panic::resume_unwind(payload),
        }
    }
}
