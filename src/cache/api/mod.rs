//! The cache, and its plain reads and writes.

mod builder;
#[cfg(any(test, nestmap_checked))]
mod check;
mod conditional;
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

use super::node::Place;
use super::store::Store;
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
/// A reader may still be cloning a value that has left the cache, so a later write drops it, or
/// [`run_pending`](Self::run_pending) does. A reader holds up only the value that it reads.
/// Dropping the cache drops every key and value.
///
/// # Calling back into the cache
///
/// Loaders and all other closures, `Hash`, `Clone` and `Drop` run outside any lock and may use the
/// cache. A key's `Eq` must not. A panic in any of them leaves the cache whole and usable.
pub struct Cache<K, V, S = DefaultHashBuilder> {
    store: Store<K, V>,
    hasher: S,
    /// It is `Unpin` only if its entries are.
    entries: PhantomData<(K, V)>,
}

impl<K: Hash + Eq, V, S: BuildHasher> Cache<K, V, S> {
    #[inline]
    fn place<Q: Hash + ?Sized>(&self, key: &Q) -> Place {
        self.store.place(self.hasher.hash_one(key))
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
    #[inline]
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
    #[inline]
    pub fn read<Q, R>(&self, key: &Q, read: impl FnOnce(&V) -> R) -> Option<R>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.read_at(self.place(key), key, read)
    }

    #[inline(always)]
    fn read_at<Q, R>(&self, place: Place, key: &Q, read: impl FnOnce(&V) -> R) -> Option<R>
    where
        Q: Equivalent<K> + ?Sized,
    {
        if let Some(found) = self.store.hit(place, key) {
            found.count_hit();
            return Some(read(&found.value));
        }
        self.store.slab.count_miss();
        if self.store.settings.expires_on_miss {
            self.store.expire_on_miss(place);
        }
        None
    }

    /// Like [`get`](Self::get), but with no effect on eviction, time to idle or the statistics.
    pub fn peek<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: Clone,
    {
        let found = self.store.peek(self.place(key), key)?;
        Some(found.value.clone())
    }

    /// Whether [`peek`](Self::peek) would find a value.
    pub fn contains_key<Q>(&self, key: &Q) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.store.peek(self.place(key), key).is_some()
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
        self.insert_for(key, value, None);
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

    fn insert_for(&self, key: K, value: V, time_to_live: Option<Duration>) {
        let (store, place) = (&self.store, self.place(&key));
        let terms = store.terms(&key, &value, time_to_live);
        store.put_if(place, &mut Some((key, value)), terms, |_| true);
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
        let place = self.place(key);
        let found = self.store.write(place, |writer| {
            writer.state().loads.overtake(place.hash, key);
            let found = writer.find(place.hash, key);
            let found = found.and_then(|id| self.store.slab.protect(place.shard, id));
            Ok(found.inspect(|found| writer.remove_member(found.id())))
        })?;
        Some(found.value.clone())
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
    /// Each write removes and drops a few, so only a cache that is rarely written needs this: for
    /// its memory, or for its listener to hear of expired entries promptly.
    ///
    /// Entries never move, so a block of them is given back only once all have left it.
    pub fn run_pending(&self) {
        self.store.expire_all();
        self.store.trim();
    }
}

// A panic leaves the cache whole; only the boxed closures keep these from being derived.
impl<K: RefUnwindSafe, V: RefUnwindSafe, S: RefUnwindSafe> RefUnwindSafe for Cache<K, V, S> {}
impl<K: UnwindSafe, V: UnwindSafe, S: UnwindSafe> UnwindSafe for Cache<K, V, S> {}
