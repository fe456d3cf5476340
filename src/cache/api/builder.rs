//! Choosing a cache's limits, expiry, listener and hasher.

use std::fmt;
use std::marker::PhantomData;
use std::time::Duration;

use super::Cache;
use crate::DefaultHashBuilder;
use crate::cache::clock::{Clock, NEVER, nanoseconds};
use crate::cache::room::Size;
use crate::cache::settings::{RemovalCause, Settings};
use crate::cache::store::Store;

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
    pub(super) settings: Settings<K, V>,
    limit: Size,
    hasher: S,
}

impl<K, V> Default for CacheBuilder<K, V> {
    fn default() -> Self {
        Self {
            settings: Settings::new(),
            limit: Size {
                entries: usize::MAX as u64,
                weight: u64::MAX,
            },
            hasher: DefaultHashBuilder::default(),
        }
    }
}

impl<K, V, S> CacheBuilder<K, V, S> {
    /// Limits the number of entries. Nothing is allocated for them in advance.
    pub fn capacity(mut self, capacity: usize) -> Self {
        self.limit.entries = capacity as u64;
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
        self.limit.weight = max_weight;
        self.settings.weigher = Some(Box::new(weigher));
        self
    }

    /// Makes an entry expire this long after its value was inserted or loaded.
    ///
    /// [`Cache::insert_with_ttl`] overrides it for one entry. A duration of 584 years or more, such
    /// as [`Duration::MAX`], means never. Time during which the machine is suspended may not count.
    pub fn time_to_live(mut self, duration: Duration) -> Self {
        self.settings.time_to_live = nanoseconds(duration);
        self
    }

    /// Makes an entry expire this long after it was last written or hit, or at the end of its time
    /// to live if that comes first.
    ///
    /// Every hit then writes a timestamp to its entry, which slows threads that read the same key.
    /// Once any call has found the entry expired, no hit revives it.
    pub fn time_to_idle(mut self, duration: Duration) -> Self {
        self.settings.time_to_idle = nanoseconds(duration);
        self
    }

    /// Gives each value the time to live that `time_to_live` computes from it and its key. With
    /// `None` the cache's own [`time_to_live`](Self::time_to_live) applies.
    ///
    /// It is called once for each value that is inserted or loaded, outside any lock, except by
    /// [`Cache::insert_with_ttl`]. The time to idle still applies.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let tokens = nestmap::Cache::builder()
    ///     .expire_after(|_, &(_, seconds)| Some(Duration::from_secs(seconds)))
    ///     .build();
    /// tokens.insert("ada", ("fresh", 3600));
    /// tokens.insert("bob", ("spent", 0));
    /// assert!(tokens.contains_key("ada") && !tokens.contains_key("bob"));
    /// ```
    pub fn expire_after(
        mut self,
        time_to_live: impl Fn(&K, &V) -> Option<Duration> + Send + Sync + 'static,
    ) -> Self {
        self.settings.expire_after = Some(Box::new(time_to_live));
        self
    }

    /// Makes each miss remove and drop up to four expired entries, so that a cache that is only
    /// read does not keep them.
    ///
    /// A miss of [`get`](Cache::get) or [`read`](Cache::read) may then take a lock, and run the
    /// listener and destructors. A hit still does none of that, nor does [`peek`](Cache::peek).
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let life = Duration::from_millis(1);
    /// let cache = nestmap::Cache::builder().time_to_live(life).expire_on_miss().build();
    /// cache.insert(1, "one");
    /// std::thread::sleep(life);
    /// assert_eq!((cache.get(&1), cache.len()), (None, 0));
    /// ```
    pub fn expire_on_miss(mut self) -> Self {
        self.settings.expires_on_miss = true;
        self
    }

    /// Calls `listener` once for each value that leaves the cache, whatever the [`RemovalCause`].
    /// Dropping the cache does not call it; [`clear`](Cache::clear) first if it should.
    ///
    /// It runs on the thread whose write removed the value, before that write returns and outside
    /// any lock, so it may use the cache. While it runs, it holds up only the values that this
    /// thread has to report. If it panics, the write is completed and reported in full, and then
    /// the panic goes on to the writer.
    ///
    /// It hears of one key's values in the order in which they left, and one at a time. If it is
    /// still due to hear of an earlier value of the key, or rarely of a key whose hash collides, the
    /// write leaves its notice to the thread that has that one. That thread then makes the call, and
    /// gets its panic. Once that thread has been left 16 such notices, further writes of the key
    /// pause, for about a tenth of a second at most, and one of them takes over from it. Calls for
    /// different keys may overlap or pass each other.
    pub fn eviction_listener(
        mut self,
        listener: impl Fn(&K, &V, RemovalCause) + Send + Sync + 'static,
    ) -> Self {
        self.settings.listener = Some(Box::new(listener));
        self
    }

    /// Evicts the entries that have gone unused for longest, however often they were used before.
    ///
    /// Choose it if entries are inserted well ahead of their first read: the default policy soon
    /// evicts an entry that has had no hit. In return a scan flushes the cache. Hits still take no
    /// lock, so the order is approximate: the oldest entry goes, unless it has been hit since it was
    /// last the oldest.
    ///
    /// ```
    /// let blocks = nestmap::Cache::builder().capacity(3).lru().build();
    /// ['a', 'b', 'c'].into_iter().for_each(|name| blocks.insert(name, ()));
    /// blocks.get(&'a');
    /// blocks.insert('d', ());
    /// assert!(blocks.contains_key(&'a') && !blocks.contains_key(&'b'));
    /// ```
    pub fn lru(mut self) -> Self {
        self.settings.is_lru = true;
        self
    }

    /// Takes the time from `now` and not from the system, so that a test of expiry need not sleep.
    ///
    /// `now` gives the time since any fixed moment, up to 292 years, and should never go back. It is
    /// called outside any lock, and only while some entry can expire or is about to be stored.
    ///
    /// ```
    /// use std::sync::{Arc, Mutex};
    /// use std::time::Duration;
    ///
    /// let time = Arc::new(Mutex::new(Duration::ZERO));
    /// let shown = Arc::clone(&time);
    /// let cache = nestmap::Cache::builder().clock(move || *shown.lock().unwrap()).build();
    /// cache.insert_with_ttl("token", 1, Duration::from_secs(3600));
    /// *time.lock().unwrap() += Duration::from_secs(3600);
    /// assert_eq!(cache.get("token"), None);
    /// ```
    pub fn clock(mut self, now: impl Fn() -> Duration + Send + Sync + 'static) -> Self {
        self.settings.clock = Clock::User(Box::new(now));
        self
    }

    /// Hashes keys with `hasher`.
    pub fn hasher<T>(self, hasher: T) -> CacheBuilder<K, V, T> {
        CacheBuilder {
            settings: self.settings,
            limit: self.limit,
            hasher,
        }
    }

    /// Builds an empty cache.
    pub fn build(self) -> Cache<K, V, S> {
        Cache {
            store: Store::new(self.settings, self.limit),
            hasher: self.hasher,
            entries: PhantomData,
        }
    }
}

impl<K, V, S> fmt::Debug for CacheBuilder<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let duration = |time| (time != NEVER).then(|| Duration::from_nanos(time));
        f.debug_struct("CacheBuilder")
            .field("capacity", &self.limit.entries)
            .field("max_weight", &self.limit.weight)
            .field("time_to_live", &duration(self.settings.time_to_live))
            .field("time_to_idle", &duration(self.settings.time_to_idle))
            .finish_non_exhaustive()
    }
}
