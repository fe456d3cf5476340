//! The mutex of a shard.

use crossbeam_utils::CachePadded;

use crate::sync::atomic::Ordering::Relaxed;
use crate::sync::unmodelled::AtomicU32;
use crate::sync::{LOOM, Mutex, MutexGuard, thread};

/// The spins before each further attempt, after which the thread sleeps until the mutex is free.
const PAUSES: [u32; 8] = [4, 4, 8, 16, 32, 64, 128, 256];
/// How often a thread yields for others to take the mutex, before it goes on regardless.
const MAX_YIELDS: usize = 64;

/// A mutex whose waiters stand back.
///
/// A write touches a dozen cache lines. Writers that alternated would pass all of them from core to
/// core each time, so it is faster for all if one makes several writes while the others keep off.
/// The padding keeps those lines apart from what a hit reads.
pub(crate) struct BackoffMutex<T> {
    mutex: CachePadded<Mutex<T>>,
    sleepers: AtomicU32,
}

impl<T> BackoffMutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self {
            mutex: CachePadded::new(Mutex::new(value)),
            sleepers: AtomicU32::new(0),
        }
    }

    #[inline]
    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        if LOOM {
            return self.mutex.lock();
        }
        self.mutex.try_lock().unwrap_or_else(|| self.wait())
    }

    #[cold]
    fn wait(&self) -> MutexGuard<'_, T> {
        let attempt = |spins| {
            (0..spins).for_each(|_| std::hint::spin_loop());
            self.mutex.try_lock()
        };
        PAUSES.into_iter().find_map(attempt).unwrap_or_else(|| {
            self.sleepers.fetch_add(1, Relaxed);
            let guard = self.mutex.lock();
            self.sleepers.fetch_sub(1, Relaxed);
            guard
        })
    }

    /// For a thread that locks again and again, and would do so before a sleeper had woken.
    pub(crate) fn give_way(&self) {
        let yields = (0..MAX_YIELDS).take_while(|_| self.sleepers.load(Relaxed) > 0);
        yields.for_each(|_| thread::yield_now());
    }
}
