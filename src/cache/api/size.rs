//! A cache's size, its limits and its statistics.

use super::Cache;
use crate::cache::room::Size;
use crate::cache::stats::CacheStats;

impl<K, V, S> Cache<K, V, S> {
    /// The number of entries. An expired one counts until a write or
    /// [`run_pending`](Self::run_pending) removes it.
    pub fn len(&self) -> usize {
        self.store.room.used().entries as usize
    }

    /// Whether [`len`](Self::len) is 0.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The total weight of the entries that [`len`](Self::len) counts. Without a weigher each
    /// weighs 1.
    pub fn weight(&self) -> u64 {
        self.store.room.used().weight
    }

    /// The limit on [`len`](Self::len), or `usize::MAX` if none was set.
    pub fn capacity(&self) -> usize {
        self.store.room.limit().entries as usize
    }

    /// The limit on [`weight`](Self::weight), or `u64::MAX` if none was set.
    pub fn max_weight(&self) -> u64 {
        self.store.room.limit().weight
    }

    /// Changes the limit on [`len`](Self::len), and evicts what no longer fits before it returns.
    /// Their memory goes back too.
    ///
    /// Other threads go on meanwhile, and may see more entries than the new limit, but cannot add
    /// to them. [Held](Self::hold) entries stay until they are let go. How many writers can work
    /// at once follows from the limits that the cache was built with, so build it with the highest.
    ///
    /// ```
    /// let cache = nestmap::Cache::new(100);
    /// (0..100).for_each(|number| cache.insert(number, ()));
    /// cache.set_capacity(10);
    /// assert_eq!((cache.len(), cache.capacity()), (10, 10));
    /// ```
    pub fn set_capacity(&self, capacity: usize) {
        self.change_limit(|limit| limit.entries = capacity as u64);
    }

    /// Like [`set_capacity`](Self::set_capacity), for the limit on [`weight`](Self::weight).
    ///
    /// ```
    /// let cache = nestmap::Cache::builder().weigher(100, |_, &weight| weight).build();
    /// (0..10).for_each(|key| cache.insert(key, 10));
    /// cache.set_max_weight(35);
    /// assert_eq!(cache.weight(), 30);
    /// ```
    pub fn set_max_weight(&self, max_weight: u64) {
        self.change_limit(|limit| limit.weight = max_weight);
    }

    fn change_limit(&self, change: impl FnOnce(&mut Size)) {
        let len = self.len();
        self.store.change_limit(change);
        self.store.evict_excess();
        if self.len() < len / 2 {
            self.store.trim();
        }
    }

    /// Returns the cache's size and its counts of hits, misses, evictions and expirations.
    ///
    /// ```
    /// let cache = nestmap::Cache::new(10);
    /// cache.get_or_insert_with(1, || "one");
    /// cache.get(&1);
    /// let stats = cache.stats();
    /// assert_eq!((stats.hits, stats.misses, stats.hit_ratio()), (1, 1, 0.5));
    /// ```
    pub fn stats(&self) -> CacheStats {
        let store = &self.store;
        let states = store.lock_all();
        CacheStats {
            len: self.len(),
            weight: self.weight(),
            hits: store.lookups.total(true),
            misses: store.lookups.total(false),
            evictions: states.iter().map(|state| state.evictions).sum(),
            expirations: states.iter().map(|state| state.expirations).sum(),
        }
    }
}
