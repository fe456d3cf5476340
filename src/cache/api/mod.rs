//! The cache, and its plain reads and writes.

mod builder;
#[cfg(any(test, nestmap_checked))]
mod check;
mod conditional;
mod expiry;
mod hold;
mod iter;
mod load;
mod load_async;
mod size;

use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::Duration;

pub use builder::CacheBuilder;
use equivalent::Equivalent;
pub use hold::Hold;
pub use iter::Iter;

use super::clock::nanoseconds;
use super::store::{Store, shorten};
use super::write::{Cost, Write, after_dropping};
use crate::DefaultHashBuilder;
use crate::raw::FirstPanic;

/// A concurrent cache with an exact limit, expiry, and one load for all callers of a key.
///
/// A hit takes no lock. Writers run in parallel, and each does its own evicting: there is no
/// background thread. Nothing is evicted before the cache is full, and it never holds more than
/// its limit. The policy is a self-adjusting S3-FIFO, so a scan does not push out the entries in
/// steady use.
///
/// Lookups return clones: wrap a large value in an `Arc`, or use [`read`](Self::read). To share the
/// cache between threads, put it in an `Arc` or a `static`, or borrow it. Sharing or sending it
/// needs keys and values that are `Send + Sync`.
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
/// A value that is removed or replaced is dropped by that call. If a reader is still cloning it, the
/// next write drops it instead: a reader holds up only the value that it reads. Evicted values are
/// dropped in small batches, or by [`run_pending`](Self::run_pending). Dropping the cache drops every
/// key and value.
///
/// # Calling back into the cache
///
/// Loaders and all other closures, `Hash`, `Clone` and `Drop` run outside any lock and may use the
/// cache. A key's `Eq` must not, nor the test of [`remove_keys`](Self::remove_keys). A panic in any of
/// them leaves the cache whole and usable.
pub struct Cache<K, V, S = DefaultHashBuilder> {
    store: Store<K, V>,
    hasher: S,
    /// It is `Unpin` only if its entries are.
    entries: PhantomData<(K, V)>,
}

impl<K: Hash + Eq, V, S: BuildHasher> Cache<K, V, S> {
    #[inline]
    fn hash<Q: Hash + ?Sized>(&self, key: &Q) -> u32 {
        shorten(self.hasher.hash_one(key))
    }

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
    #[inline(always)] // As a call, a hit takes a sixth more instructions.
    pub fn get<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: Clone,
    {
        self.read(key, V::clone)
    }

    /// Like [`get`](Self::get), but shows the value to `read` and makes no clone.
    ///
    /// `read` runs outside any lock, and may use the cache. The entry may be evicted or replaced
    /// meanwhile: however long `read` takes, it keeps only this one value from being dropped.
    ///
    /// ```
    /// let pages = nestmap::Cache::new(10);
    /// pages.insert("/", vec![0_u8; 4096]);
    /// assert_eq!(pages.read("/", Vec::len), Some(4096));
    /// ```
    #[inline(always)] // As `get`.
    pub fn read<Q, R>(&self, key: &Q, read: impl FnOnce(&V) -> R) -> Option<R>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.read_at(self.hash(key), key, read)
    }

    #[inline(always)] // As `get`.
    fn read_at<Q, R>(&self, hash: u32, key: &Q, read: impl FnOnce(&V) -> R) -> Option<R>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let result = self.store.read(hash, key, read);
        if result.is_none() && self.store.settings.expires_on_miss {
            Write::expire_on_miss(&self.store, hash);
        }
        result
    }

    /// Like [`get`](Self::get), but with no effect on eviction, time to idle or the statistics.
    pub fn peek<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: Clone,
    {
        let found = self.store.peek(self.hash(key), key)?;
        Some(found.value.clone())
    }

    /// Whether [`peek`](Self::peek) would find a value.
    pub fn contains_key<Q>(&self, key: &Q) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.store.peek(self.hash(key), key).is_some()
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
        if !self.store.is_cost_least {
            return self.insert_for(key, value, None);
        }
        let (hash, cost) = (self.hash(&key), Cost::LEAST);
        Write::of(&self.store, cost).put_if(hash, cost, &mut Some((key, value)), |_, _| true);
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
        self.insert_for(key, value, Some(time_to_live));
    }

    #[inline(never)]
    fn insert_for(&self, key: K, value: V, time_to_live: Option<Duration>) {
        let (store, hash) = (&self.store, self.hash(&key));
        let cost = match time_to_live {
            Some(own) => Cost::with_life(store, &key, &value, || Some(nanoseconds(own))),
            None => Cost::of(store, &key, &value),
        };
        Write::of(&self.store, cost).put_if(hash, cost, &mut Some((key, value)), |_, _| true);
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
        let (hash, mut write) = (self.hash(key), Write::new(&self.store).reading());
        let found = write.remove_key(hash, key, |shard, id| shard.protect(id));
        let value = found.map(|found| found.value.clone());
        after_dropping(write, value)
    }
}

impl<K, V, S> Cache<K, V, S> {
    /// Removes every entry and gives their memory back.
    ///
    /// Other writers go on meanwhile, and what they store stays. They find the old entries gone
    /// from one moment on; readers may find some until this returns.
    ///
    /// Loads that are under way will not store their values. This does not wait for them.
    pub fn clear(&self) {
        let mut first_panic = FirstPanic::default();
        first_panic.catch(|| self.store.clear());
        self.store.trim();
    }

    /// Removes the entries that have expired, drops the values that have left the cache, and
    /// shrinks a table that is mostly empty.
    ///
    /// Each write removes a few expired entries, so only a cache that is rarely written needs this:
    /// for its memory, or for its listener to hear of expired entries promptly.
    ///
    /// Entries never move, so a page of up to 64 is given back only once all have left it.
    pub fn run_pending(&self) {
        self.store.expire_all();
        self.store.trim();
    }
}

// A panic leaves the cache whole; only the boxed closures keep these from being derived.
impl<K: RefUnwindSafe, V: RefUnwindSafe, S: RefUnwindSafe> RefUnwindSafe for Cache<K, V, S> {}
impl<K: UnwindSafe, V: UnwindSafe, S: UnwindSafe> UnwindSafe for Cache<K, V, S> {}
