//! A bounded cache whose hits take no lock. See [`Cache`].

mod builder;
#[cfg(any(test, nestmap_fuzz, nestmap_loom))]
mod check;
mod clock;
mod counts;
mod expiry;
mod iter;
mod listener;
mod load;
mod node;
mod policy;
mod stats;
mod store;
#[cfg(test)]
mod tests;
mod turns;
mod writer;

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::Duration;

use equivalent::Equivalent;

pub use builder::CacheBuilder;
use clock::Time;
use counts::Counts;
pub use iter::Iter;
pub use listener::RemovalCause;
pub use stats::CacheStats;
use store::Store;

use crate::{DefaultHashBuilder, raw};

/// The timers that [`Cache::run_pending`] handles before it lets other writers have a turn.
const TIMERS_PER_TURN: usize = 64;

/// A concurrent cache with an exact limit, expiry, and one load for all callers of a key.
///
/// A hit takes no lock. Writers take turns, and each does its own evicting: there is no background
/// thread. Nothing is evicted before the cache is full, and it never holds more than its limit.
/// The policy is a self-adjusting S3-FIFO, so a scan does not push out the entries in steady use.
///
/// Lookups return clones: wrap a large value in an `Arc`. To share the cache between threads, put
/// it in an `Arc` or a `static`, or borrow it. Sharing or sending it needs keys and values that are
/// `Send + Sync`.
///
/// ```
/// use nestmap::Cache;
///
/// let lengths = Cache::new(1000);
/// lengths.insert("one".to_owned(), 3);
/// assert_eq!(lengths.get("one"), Some(3));
///
/// std::thread::scope(|scope| {
///     for _ in 0..4 {
///         // One of the threads runs its closure, and all get the value.
///         scope.spawn(|| assert_eq!(lengths.get_or_insert_with("three".to_owned(), || 5), 5));
///     }
/// });
/// ```
///
/// # When values are dropped
///
/// A reader may still be cloning a value that has left the cache, so a later write drops it, or
/// [`run_pending`](Self::run_pending) does. Dropping the cache drops every key and value.
///
/// # Calling back into the cache
///
/// Loaders, the weigher, the listener, `Hash`, `Clone` and `Drop` run outside any lock and may use
/// the cache. A key's `Eq` must not. A panic in any of them leaves the cache whole and usable.
pub struct Cache<K, V, S = DefaultHashBuilder> {
    store: Store<K, V>,
    counts: Counts,
    hasher: S,
}

impl<K, V> Cache<K, V> {
    /// Creates a cache of at most `capacity` entries that never expire.
    ///
    /// Memory is taken as entries arrive, so any capacity will do, from 0 to `usize::MAX`.
    pub fn new(capacity: usize) -> Self {
        Self::builder().capacity(capacity).build()
    }

    /// Starts building a cache with weights, expiry, a listener or another hasher.
    pub fn builder() -> CacheBuilder<K, V> {
        CacheBuilder::default()
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> Cache<K, V, S> {
    /// Returns a clone of the key's value, unless there is none or it has expired.
    ///
    /// A hit makes the entry less likely to be evicted and restarts its time to idle.
    ///
    /// ```
    /// let cache = nestmap::Cache::new(10);
    /// cache.insert("a".to_owned(), 1);
    /// assert_eq!(cache.get("a"), Some(1));
    /// assert_eq!(cache.get("b"), None);
    /// ```
    #[inline]
    pub fn get<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: Clone,
    {
        self.get_hashed(self.hasher.hash_one(key), key)
    }

    #[inline(always)]
    fn get_hashed<Q>(&self, hash: u64, key: &Q) -> Option<V>
    where
        Q: Equivalent<K> + ?Sized,
        V: Clone,
    {
        let guard = raw::pin();
        let Some(node) = self.store.hit(hash, key, &guard) else {
            self.counts.count(false);
            return None;
        };
        self.counts.count(true);
        Some(node.value.clone())
    }

    /// Like [`get`](Self::get), but with no effect on eviction, time to idle or the statistics.
    pub fn peek<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: Clone,
    {
        let (hash, guard) = (self.hasher.hash_one(key), raw::pin());
        let node = self.store.peek(hash, key, &guard);
        node.map(|node| node.value.clone())
    }

    /// Whether [`peek`](Self::peek) would find a value.
    pub fn contains_key<Q>(&self, key: &Q) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hasher.hash_one(key);
        self.store.peek(hash, key, &raw::pin()).is_some()
    }

    /// Stores a value, after evicting as many other entries as it takes to make room.
    ///
    /// A value that replaces another keeps the key's standing with the policy and starts a new time
    /// to live. A load of the key that is under way will not overwrite it.
    ///
    /// ```
    /// let cache = nestmap::Cache::new(1);
    /// cache.insert('a', 1);
    /// cache.insert('b', 2);
    /// assert_eq!((cache.get(&'a'), cache.get(&'b')), (None, Some(2)));
    /// ```
    pub fn insert(&self, key: K, value: V) {
        self.insert_for(key, value, self.store.settings.time_to_live);
    }

    /// Like [`insert`](Self::insert), with a time to live for this value in place of the cache's.
    ///
    /// The cache's time to idle still applies. [`Duration::MAX`] means no time to live.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let tokens = nestmap::Cache::new(10);
    /// tokens.insert_with_ttl("fresh", 1, Duration::from_secs(3600));
    /// tokens.insert_with_ttl("spent", 2, Duration::ZERO);
    /// assert_eq!((tokens.get("fresh"), tokens.get("spent")), (Some(1), None));
    /// ```
    pub fn insert_with_ttl(&self, key: K, value: V, time_to_live: Duration) {
        self.insert_for(key, value, clock::nanoseconds(time_to_live));
    }

    fn insert_for(&self, key: K, value: V, time_to_live: Time) {
        let hash = self.hasher.hash_one(&key);
        let terms = self.store.terms(hash, &key, &value, time_to_live);
        let guard = raw::pin();
        let mut writer = self.store.writer(&guard);
        let old = writer.find(hash, &key);
        writer.state.loads.overtake(hash, &key);
        writer.put(key, value, terms, old);
    }

    /// Removes a key, and returns a clone of its value unless that had expired.
    ///
    /// A load of the key that is under way will not store its value. This does not wait for it.
    ///
    /// ```
    /// let cache = nestmap::Cache::new(10);
    /// cache.insert(1, "one");
    /// assert_eq!(cache.remove(&1), Some("one"));
    /// assert_eq!(cache.remove(&1), None);
    /// ```
    pub fn remove<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: Clone,
    {
        let (hash, guard) = (self.hasher.hash_one(key), raw::pin());
        let mut writer = self.store.writer(&guard);
        writer.state.loads.overtake(hash, key);
        let node = writer.find(hash, key)?;
        writer.remove(node, RemovalCause::Removed);
        drop(writer);
        Some(node.value.clone())
    }
}

impl<K, V, S> Cache<K, V, S> {
    /// Removes the entries for which `keep` returns `false`.
    ///
    /// `keep` sees the entries of the moment of the call that have not expired, and may use the
    /// cache. Values that are inserted or loaded after that moment stay.
    ///
    /// ```
    /// let cache = nestmap::Cache::new(10);
    /// (0..6).for_each(|number| cache.insert(number, ()));
    /// cache.retain(|number, _| number % 2 == 0);
    /// assert_eq!(cache.len(), 3);
    /// ```
    pub fn retain(&self, mut keep: impl FnMut(&K, &V) -> bool) {
        let guard = raw::pin();
        for node in self.store.live(&guard) {
            if !keep(&node.key, &node.value) {
                self.store.writer(&guard).remove_if_present(node);
            }
        }
    }

    /// Removes every entry and gives their memory back.
    ///
    /// Loads that are under way will not store their values. This does not wait for them.
    pub fn clear(&self) {
        {
            let guard = raw::pin();
            let mut writer = self.store.writer(&guard);
            writer.state.loads.overtake_all();
            writer.remove_all();
        }
        self.store.trim();
    }

    /// Removes the entries that have expired, drops the values that have left the cache, and
    /// shrinks a table that is mostly empty.
    ///
    /// Each write removes and drops a few, so only a cache that is rarely written needs this: for
    /// its memory, or for its listener to hear of expired entries promptly.
    ///
    /// The eviction queues keep 32 bytes for each entry of the cache's peak until it is empty.
    pub fn run_pending(&self) {
        // Other threads may add entries that expire as fast as this removes them.
        for _ in 0..=self.len() / TIMERS_PER_TURN {
            if self.store.writer(&raw::pin()).run_timers(TIMERS_PER_TURN) {
                break;
            }
        }
        self.store.trim();
    }

    /// The number of entries. An expired one counts until a write or
    /// [`run_pending`](Self::run_pending) removes it.
    pub fn len(&self) -> usize {
        self.store.engine.len()
    }

    /// Whether [`len`](Self::len) is 0.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The total weight of the entries that [`len`](Self::len) counts. Without a weigher each
    /// weighs 1.
    pub fn weight(&self) -> u64 {
        self.store.state.lock().policy.weight()
    }

    /// The limit on [`len`](Self::len), or `usize::MAX` if none was set.
    pub fn capacity(&self) -> usize {
        self.store.settings.capacity
    }

    /// The limit on [`weight`](Self::weight), or `u64::MAX` without a weigher.
    pub fn max_weight(&self) -> u64 {
        self.store.settings.max_weight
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
        let (hits, misses) = (self.counts.total(true), self.counts.total(false));
        let state = self.store.state.lock();
        CacheStats {
            len: state.policy.len(),
            weight: state.policy.weight(),
            hits,
            misses,
            evictions: state.evictions,
            expirations: state.expirations,
        }
    }
}

impl<K: fmt::Debug, V: fmt::Debug, S> fmt::Debug for Cache<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let guard = raw::pin();
        let nodes = self.store.live(&guard);
        let entries = nodes.map(|node| (&node.key, &node.value));
        f.debug_map().entries(entries).finish()
    }
}

// A panic leaves the cache whole; only the boxed weigher and listener keep these from being derived.
impl<K: RefUnwindSafe, V: RefUnwindSafe, S: RefUnwindSafe> RefUnwindSafe for Cache<K, V, S> {}
impl<K: UnwindSafe, V: UnwindSafe, S: UnwindSafe> UnwindSafe for Cache<K, V, S> {}
