//! Choosing a cache's limits, expiry, listener and hasher.

use std::fmt;
use std::time::Duration;

use super::clock::{NEVER, nanoseconds};
use super::counts::Counts;
use super::store::{Settings, Store};
use super::{Cache, RemovalCause};
use crate::DefaultHashBuilder;

/// Builds a [`Cache`]. Start with [`Cache::builder`].
///
/// Every setting is optional and every combination is valid. Without a
/// [`capacity`](Self::capacity) or a [`weigher`](Self::weigher) the cache has no limit.
///
/// ```
/// use std::time::Duration;
/// use nestmap::Cache;
///
/// let pages: Cache<String, String> = Cache::builder()
///     .weigher(64 << 20, |path: &String, body: &String| (path.len() + body.len()) as u64)
///     .time_to_live(Duration::from_secs(300))
///     .eviction_listener(|path, _, cause| println!("{path}: {cause:?}"))
///     .build();
/// pages.insert("/".to_owned(), "Hello".to_owned());
/// assert_eq!(pages.weight(), 6);
/// ```
#[must_use = "a builder does nothing until `build` is called"]
pub struct CacheBuilder<K, V, S = DefaultHashBuilder> {
    settings: Settings<K, V>,
    hasher: S,
}

impl<K, V> Default for CacheBuilder<K, V> {
    fn default() -> Self {
        Self {
            settings: Settings {
                capacity: usize::MAX,
                max_weight: u64::MAX,
                weigher: None,
                time_to_live: NEVER,
                time_to_idle: NEVER,
                listener: None,
            },
            hasher: DefaultHashBuilder::default(),
        }
    }
}

impl<K, V, S> CacheBuilder<K, V, S> {
    /// Limits the number of entries. Nothing is allocated for them in advance.
    pub fn capacity(mut self, capacity: usize) -> Self {
        self.settings.capacity = capacity;
        self
    }

    /// Limits the total weight of the entries to `max_weight`. If there is also a
    /// [`capacity`](Self::capacity), both limits hold.
    ///
    /// `weigher` is called once for each value, before it is stored and outside any lock. A weight
    /// of 0 counts as 1. An entry that weighs more than `max_weight` is not stored and evicts
    /// nothing, but it does remove the key's older value.
    pub fn weigher(
        mut self,
        max_weight: u64,
        weigher: impl Fn(&K, &V) -> u64 + Send + Sync + 'static,
    ) -> Self {
        self.settings.max_weight = max_weight;
        self.settings.weigher = Some(Box::new(weigher));
        self
    }

    /// Makes an entry expire this long after its value was inserted or loaded.
    ///
    /// [`Cache::insert_with_ttl`] overrides it for one entry. A duration of 584 years or more, such
    /// as [`Duration::MAX`], means never.
    pub fn time_to_live(mut self, duration: Duration) -> Self {
        self.settings.time_to_live = nanoseconds(duration);
        self
    }

    /// Makes an entry expire this long after it was last written or hit, or at the end of its time
    /// to live if that comes first.
    ///
    /// Every hit then writes a timestamp to its entry, which slows threads that read the same key.
    /// A hit that began just before the deadline still counts, so another thread may miss the entry
    /// and then find it again.
    pub fn time_to_idle(mut self, duration: Duration) -> Self {
        self.settings.time_to_idle = nanoseconds(duration);
        self
    }

    /// Calls `listener` once for each value that leaves the cache, whatever the [`RemovalCause`].
    /// Dropping the cache does not call it; [`clear`](Cache::clear) first if it should.
    ///
    /// It runs on the thread whose write removed the value, before that write returns and outside
    /// any lock, so it may use the cache. Calls from different threads may overlap or pass each
    /// other. While it runs, removed entries of all maps stay in memory, so hand slow work to
    /// another thread. If it panics, the write is completed and reported in full, and then the
    /// panic goes on to the writer.
    pub fn eviction_listener(
        mut self,
        listener: impl Fn(&K, &V, RemovalCause) + Send + Sync + 'static,
    ) -> Self {
        self.settings.listener = Some(Box::new(listener));
        self
    }

    /// Hashes keys with `hasher`.
    pub fn hasher<T>(self, hasher: T) -> CacheBuilder<K, V, T> {
        CacheBuilder {
            settings: self.settings,
            hasher,
        }
    }

    /// Builds an empty cache.
    pub fn build(self) -> Cache<K, V, S> {
        Cache {
            store: Store::new(self.settings),
            counts: Counts::new(),
            hasher: self.hasher,
        }
    }
}

impl<K, V, S> fmt::Debug for CacheBuilder<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let duration = |time| (time != NEVER).then(|| Duration::from_nanos(time));
        f.debug_struct("CacheBuilder")
            .field("capacity", &self.settings.capacity)
            .field("max_weight", &self.settings.max_weight)
            .field("time_to_live", &duration(self.settings.time_to_live))
            .field("time_to_idle", &duration(self.settings.time_to_idle))
            .finish_non_exhaustive()
    }
}
