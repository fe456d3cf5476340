//! What a cache reports about itself.

use crate::sync::atomic::Ordering::Relaxed;
use crate::sync::unmodelled::AtomicU64;

/// A cache's contents, and what has happened since it was built. See
/// [`Cache::stats`](super::Cache::stats).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheStats {
    /// The entries held, expired ones that no write has removed yet included.
    pub len: usize,
    /// Their total weight.
    pub weight: u64,
    /// Calls of `get` and the loading methods that found a value at once.
    pub hits: u64,
    /// Calls that did not, whether they then loaded, waited for a load or gave up.
    pub misses: u64,
    /// Entries evicted to make room.
    pub evictions: u64,
    /// Entries removed after they had expired.
    pub expirations: u64,
}

impl CacheStats {
    /// The share of lookups that hit, from 0 to 1. It is 0 before the first lookup.
    pub fn hit_ratio(&self) -> f64 {
        self.hits as f64 / self.hits.saturating_add(self.misses).max(1) as f64
    }
}

/// The counts of hits and misses, on a cache line for each of the first so many threads.
pub(super) struct Lookups {
    first: [Counts; FIRST_THREADS],
    /// A small cache has none of these.
    more: Box<[Counts]>,
}

const FIRST_THREADS: usize = 16;

/// Each array has the misses, and then the hits.
#[derive(Default)]
#[repr(align(64))]
struct Counts {
    /// Of the thread that has this number. Nobody else stores here, so it takes no locked instruction.
    own: [AtomicU64; 2],
    /// Of threads with higher numbers.
    shared: [AtomicU64; 2],
}

impl Counts {
    #[inline]
    fn count_own(&self, is_hit: bool) {
        let count = &self.own[usize::from(is_hit)];
        count.store(count.load(Relaxed) + 1, Relaxed);
    }
}

impl Lookups {
    pub(super) fn new(shards: usize) -> Self {
        Self {
            first: Default::default(),
            more: (FIRST_THREADS..FIRST_THREADS * shards)
                .map(|_| Counts::default())
                .collect(),
        }
    }

    /// `thread` is a number that no other thread has meanwhile, or `usize::MAX`.
    #[inline]
    pub(super) fn count(&self, thread: usize, is_hit: bool) {
        match self.first.get(thread) {
            Some(counts) => counts.count_own(is_hit),
            None => self.count_later_thread(thread, is_hit),
        }
    }

    #[cold]
    fn count_later_thread(&self, thread: usize, is_hit: bool) {
        match self.more.get(thread - FIRST_THREADS) {
            Some(counts) => counts.count_own(is_hit),
            None => {
                let counts = self.all().nth(thread % (FIRST_THREADS + self.more.len()));
                let counts = counts.expect("there are so many");
                counts.shared[usize::from(is_hit)].fetch_add(1, Relaxed);
            }
        }
    }

    fn all(&self) -> impl Iterator<Item = &Counts> {
        self.first.iter().chain(&self.more)
    }

    pub(super) fn total(&self, is_hit: bool) -> u64 {
        let arrays = self.all().flat_map(|it| [&it.own, &it.shared]);
        arrays.map(|it| it[usize::from(is_hit)].load(Relaxed)).sum()
    }
}
