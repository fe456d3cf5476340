//! [`HashMap`], its pinned view and its iterators.

mod iter;
#[cfg(doctest)]
mod misuse;
mod outcome;
mod pinned;
mod traits;

use std::hash::{BuildHasher, Hash};

use crate::builder::or_panic;
use crate::keyed::Keyed;
use crate::raw::{self, Paged};
use crate::{BuildError, Builder, DefaultHashBuilder, Equivalent, Stats};

pub use crate::keyed::Operation;
pub use iter::{IntoIter, Iter, Keys, Values};
pub use outcome::{Compute, OccupiedError};
pub use pinned::Pinned;

/// A concurrent hash map for any keys and values, with lock-free lookups and no write that stalls.
///
/// Share it by reference or in an `Arc`, and call [`pin`](Self::pin) to use it. Entries never move
/// in memory and are never changed in place, so a lookup returns a plain reference, which stays
/// good for as long as the pin even if another thread removes the key.
///
/// ```
/// use nestmap::HashMap;
///
/// let sightings = HashMap::new();
/// std::thread::scope(|scope| {
///     for bird in ["wren", "swift", "wren"] {
///         let sightings = &sightings;
///         scope.spawn(move || {
///             sightings.pin().update_or_insert(bird, |count| count + 1, 1);
///         });
///     }
/// });
/// assert_eq!(sightings.pin().get("wren"), Some(&2));
/// ```
///
/// Writers take turns under one lock; if many threads write at once, build the map with
/// [`shards`](Builder::shards). The keys' `Hash` and `Eq` run under that lock, which
/// [limits what they may do](crate#guarantees). For small plain keys and values,
/// [`InlineMap`](crate::InlineMap) is faster and smaller.
///
/// Keys and values need not be `'static`: dropping the map drops all of them, removed ones too. Any
/// writer may drop them and any reader may borrow them, so the map is `Sync` only if they are
/// `Send` and `Sync`.
pub struct HashMap<K, V, S = DefaultHashBuilder> {
    pub(crate) keyed: Keyed<Paged<(K, V)>, S>,
}

impl<K, V> HashMap<K, V> {
    /// Creates an empty map, which allocates no table until the first insert.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Creates an empty map that takes `capacity` entries without growing.
    ///
    /// # Panics
    ///
    /// If the table cannot be allocated. The [builder](Self::builder) can return an error instead.
    #[must_use]
    #[track_caller]
    pub fn with_capacity(capacity: usize) -> Self {
        Self::builder().capacity(capacity).build()
    }

    /// Starts a map with settings other than the defaults; see [`Builder`].
    pub fn builder() -> Builder<Self> {
        Builder::with_hasher(DefaultHashBuilder::default())
    }
}

impl<K, V, S> Builder<HashMap<K, V>, S> {
    /// Builds the map.
    ///
    /// # Panics
    ///
    /// If a setting is invalid or the table cannot be allocated.
    #[must_use]
    #[track_caller]
    pub fn build(self) -> HashMap<K, V, S> {
        or_panic(self.try_build())
    }

    /// Builds the map.
    ///
    /// # Errors
    ///
    /// If a setting is invalid or the table cannot be allocated.
    pub fn try_build(self) -> Result<HashMap<K, V, S>, BuildError> {
        self.finish().map(|keyed| HashMap { keyed })
    }
}

impl<K, V, S> HashMap<K, V, S> {
    /// Creates an empty map that hashes its keys with `hasher`.
    #[must_use]
    pub fn with_hasher(hasher: S) -> Self {
        Self::with_capacity_and_hasher(0, hasher)
    }

    /// Creates an empty map that takes `capacity` entries without growing and uses `hasher`.
    ///
    /// # Panics
    ///
    /// If the table cannot be allocated.
    #[must_use]
    #[track_caller]
    pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
        Builder::<HashMap<K, V>, S>::with_hasher(hasher)
            .capacity(capacity)
            .build()
    }

    /// Pins this thread and returns the view through which the map is read and written.
    ///
    /// A pin blocks nobody, but it holds up the freeing of memory; see [`Pinned`].
    ///
    /// ```
    /// let map = nestmap::HashMap::new();
    /// let pinned = map.pin();
    /// pinned.insert("wren", 1);
    /// assert_eq!(pinned.get("wren"), Some(&1));
    /// ```
    #[inline]
    pub fn pin(&self) -> Pinned<'_, K, V, S> {
        Pinned::new(self)
    }

    /// Returns the number of entries. It may miss writes that are under way.
    #[inline]
    pub fn len(&self) -> usize {
        self.keyed.engine.len()
    }

    /// Returns whether the map has no entries.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns how many entries the map holds without growing.
    pub fn capacity(&self) -> usize {
        self.keyed.engine.capacity()
    }

    /// Returns the map's hasher.
    pub fn hasher(&self) -> &S {
        &self.keyed.hasher
    }

    /// Returns the map's size and the work it has done, without scanning the table. It takes
    /// each shard's writer lock for a moment.
    pub fn stats(&self) -> Stats {
        self.keyed.engine.stats()
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> HashMap<K, V, S> {
    /// Returns a clone of the key's value. With no pin to hold, this suits async code.
    ///
    /// ```
    /// let map = nestmap::HashMap::from([(1, String::from("wren"))]);
    /// assert_eq!(map.get_cloned(&1).as_deref(), Some("wren"));
    /// ```
    #[inline]
    pub fn get_cloned<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: Clone,
    {
        self.pin().get(key).cloned()
    }

    /// Returns whether the key is in the map.
    #[inline]
    pub fn contains_key<Q>(&self, key: &Q) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.keyed.get(key, &raw::pin()).is_some()
    }

    /// Finishes any growth, then drops the removed entries and old tables that no pin can still see.
    ///
    /// Each write does a little of this, so only a map that has gone idle needs the call. Make it
    /// unpinned: this thread's pins hold garbage back like any other's.
    ///
    /// ```
    /// use std::sync::Arc;
    ///
    /// let nest = Arc::new("nest");
    /// let map = nestmap::HashMap::from([(1, Arc::clone(&nest))]);
    /// map.pin().remove(&1);
    /// map.reclaim();
    /// assert_eq!(Arc::strong_count(&nest), 1);
    /// ```
    pub fn reclaim(&self) {
        self.keyed.reclaim();
    }

    /// Panics if the table is corrupt.
    #[cfg(any(test, nestmap_fuzz, nestmap_loom))]
    #[doc(hidden)]
    pub fn check_invariants(&self) {
        self.keyed.check(true);
    }

    /// Like `check_invariants`, but allows for keys whose hashes have changed.
    #[cfg(any(test, nestmap_fuzz, nestmap_loom))]
    #[doc(hidden)]
    pub fn check_invariants_without_hashes(&self) {
        self.keyed.check(false);
    }
}
