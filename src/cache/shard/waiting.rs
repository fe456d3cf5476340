//! What a thread needs to wait for another, and to know that it would wait for itself.

use std::sync::Arc;
use std::task::Wake;
use std::time::Duration;

use crate::sync::{Condvar, Mutex, plain_thread_local};

/// A number that no other living thread has, and that is not 0.
pub(super) fn this_thread() -> usize {
    plain_thread_local! {
        static ANCHOR: u8 = 0;
    }
    ANCHOR.with(|anchor| std::ptr::from_ref(anchor).addr())
}

/// Wakes one thread. Its mutex is the innermost lock.
#[derive(Default)]
pub(crate) struct Bell {
    has_rung: Mutex<bool>,
    sleeper: Condvar,
}

impl Bell {
    pub(super) fn ring(&self) {
        *self.has_rung.lock() = true;
        self.sleeper.notify_one();
    }

    /// Blocks until it has rung since the last wait.
    pub(crate) fn wait(&self) {
        let mut has_rung = self.has_rung.lock();
        while !std::mem::take(&mut *has_rung) {
            has_rung = self.sleeper.wait(has_rung);
        }
    }

    /// Blocks until it has rung, or for this long, or now and then for less.
    pub(crate) fn wait_at_most(&self, time: Duration) {
        let has_rung = self.has_rung.lock();
        if !*has_rung {
            self.sleeper.wait_at_most(has_rung, time);
        }
    }
}

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.ring();
    }
}
