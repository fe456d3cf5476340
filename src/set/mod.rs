//! [`HashSet`], its pinned view and its iterators.

mod pinned;
mod traits;

use std::hash::{BuildHasher, Hash};

use crate::builder::or_panic;
use crate::{BuildError, Builder, DefaultHashBuilder, Equivalent, HashMap, Stats};

pub use pinned::Pinned;
pub use traits::{IntoIter, Iter};

/// A concurrent hash set: a [`HashMap`] without values, and with all of its guarantees.
///
/// ```
/// use nestmap::HashSet;
///
/// let seen = HashSet::new();
/// assert!(seen.pin().insert("wren"));
/// assert!(!seen.pin().insert("wren"));
/// assert!(seen.contains("wren"));
/// ```
pub struct HashSet<K, S = DefaultHashBuilder> {
    pub(crate) map: HashMap<K, (), S>,
}

impl<K> HashSet<K> {
    /// Creates an empty set, which allocates no table until the first insert.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Creates an empty set that takes `capacity` keys without growing.
    ///
    /// # Panics
    ///
    /// If the table cannot be allocated. The [builder](Self::builder) can return an error instead.
    #[must_use]
    #[track_caller]
    pub fn with_capacity(capacity: usize) -> Self {
        Self::builder().capacity(capacity).build()
    }

    /// Starts a set with settings other than the defaults; see [`Builder`].
    pub fn builder() -> Builder<Self> {
        Builder::with_hasher(DefaultHashBuilder::default())
    }
}

impl<K, S> Builder<HashSet<K>, S> {
    /// Builds the set.
    ///
    /// # Panics
    ///
    /// If a setting is invalid or the table cannot be allocated.
    #[must_use]
    #[track_caller]
    pub fn build(self) -> HashSet<K, S> {
        or_panic(self.try_build())
    }

    /// Builds the set.
    ///
    /// # Errors
    ///
    /// If a setting is invalid or the table cannot be allocated.
    pub fn try_build(self) -> Result<HashSet<K, S>, BuildError> {
        self.finish().map(|keyed| HashSet {
            map: HashMap { keyed },
        })
    }
}

impl<K, S> HashSet<K, S> {
    /// Creates an empty set that hashes its keys with `hasher`.
    #[must_use]
    pub fn with_hasher(hasher: S) -> Self {
        Self::with_capacity_and_hasher(0, hasher)
    }

    /// Creates an empty set that takes `capacity` keys without growing and uses `hasher`.
    ///
    /// # Panics
    ///
    /// If the table cannot be allocated.
    #[must_use]
    #[track_caller]
    pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
        HashSet {
            map: HashMap::with_capacity_and_hasher(capacity, hasher),
        }
    }

    /// Pins this thread and returns the view through which the set is read and written.
    #[inline]
    pub fn pin(&self) -> Pinned<'_, K, S> {
        Pinned::new(self)
    }

    /// Returns the number of keys. It may miss writes that are under way.
    #[inline]
    pub fn len(&self) -> usize {
        self.map.len()
    }

    /// Returns whether the set has no keys.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.map.is_empty()
    }

    /// Returns how many keys the set holds without growing.
    pub fn capacity(&self) -> usize {
        self.map.capacity()
    }

    /// Returns the set's hasher.
    pub fn hasher(&self) -> &S {
        self.map.hasher()
    }

    /// Returns the set's size and the work it has done, without scanning the table. It takes
    /// each shard's writer lock for a moment.
    pub fn stats(&self) -> Stats {
        self.map.stats()
    }
}

impl<K: Hash + Eq, S: BuildHasher> HashSet<K, S> {
    /// Returns a clone of the stored key. With no pin to hold, this suits async code.
    #[inline]
    pub fn get_cloned<Q>(&self, key: &Q) -> Option<K>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        K: Clone,
    {
        self.pin().get(key).cloned()
    }

    /// Returns whether the key is in the set.
    #[inline]
    pub fn contains<Q>(&self, key: &Q) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.map.contains_key(key)
    }

    /// Frees the garbage of an idle set, as [`HashMap::reclaim`] does. Call it unpinned.
    pub fn reclaim(&self) {
        self.map.reclaim();
    }

    /// Panics if the table is corrupt.
    #[cfg(any(test, nestmap_fuzz, nestmap_loom))]
    #[doc(hidden)]
    pub fn check_invariants(&self) {
        self.map.check_invariants();
    }

    /// Like `check_invariants`, but allows for keys whose hashes have changed.
    #[cfg(any(test, nestmap_fuzz, nestmap_loom))]
    #[doc(hidden)]
    pub fn check_invariants_without_hashes(&self) {
        self.map.check_invariants_without_hashes();
    }
}
