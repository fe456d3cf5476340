//! The mutex at which writers take turns.

use crossbeam_utils::CachePadded;

use crate::sync::{LOOM, Mutex, MutexGuard};

/// The spins before each further attempt, after which the thread sleeps until the mutex is free.
const PAUSES: [u32; 6] = [32, 64, 128, 256, 512, 1024];

/// A mutex whose waiters stand back.
///
/// A write touches a dozen cache lines. Writers that alternated would pass all of them from core to
/// core each time, so it is faster for all if one makes several writes while the others keep off.
/// The padding keeps those lines apart from what a hit reads.
pub(super) struct Turns<T>(CachePadded<Mutex<T>>);

impl<T> Turns<T> {
    pub(super) fn new(value: T) -> Self {
        Self(CachePadded::new(Mutex::new(value)))
    }

    #[inline]
    pub(super) fn lock(&self) -> MutexGuard<'_, T> {
        if LOOM {
            return self.0.lock();
        }
        self.0.try_lock().unwrap_or_else(|| self.wait())
    }

    #[cold]
    fn wait(&self) -> MutexGuard<'_, T> {
        let attempt = |spins| {
            (0..spins).for_each(|_| std::hint::spin_loop());
            self.0.try_lock()
        };
        let taken = PAUSES.into_iter().find_map(attempt);
        taken.unwrap_or_else(|| self.0.lock())
    }
}
