//! [`HashSet`], its pinned view and its iterators.

mod pinned;
mod traits;

use std::hash::{BuildHasher, Hash};

use crate::maps::collection::collection;
use crate::maps::keyed::{Keyed, Present};
use crate::raw::{Marked, Paged};
use crate::{DefaultHashBuilder, Equivalent};

pub use pinned::Pinned;
pub use traits::{IntoIter, Iter};

/// A concurrent hash set: a [`HashMap`](crate::HashMap) without values, and with all of its guarantees.
///
/// ```
/// use nestmap::HashSet;
///
/// let seen = HashSet::new();
/// assert!(seen.insert("wren"));
/// assert!(!seen.insert("wren"));
/// assert!(seen.contains("wren"));
/// ```
pub struct HashSet<K, S = DefaultHashBuilder> {
    pub(crate) keyed: Keyed<Paged<(K, ())>, S>,
}

collection!(HashSet<K>, item: K => |key| (key, ()), present: Keep, example: "HashSet::<u32>");

impl<K: Hash + Eq, S: BuildHasher> HashSet<K, S> {
    /// Returns a clone of the stored key. With no pin to hold, this suits async code.
    #[inline(always)]
    pub fn get_cloned<Q>(&self, key: &Q) -> Option<K>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        K: Clone,
    {
        self.keyed.read(key, |(key, ())| key.clone())
    }

    /// Returns whether the key is in the set.
    #[inline(always)]
    pub fn contains<Q>(&self, key: &Q) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.keyed.get(key, Marked).is_some()
    }

    /// Adds the key, and returns whether it was new. An equal key that is already there stays.
    #[inline]
    pub fn insert(&self, key: K) -> bool {
        self.keyed.insert(key, (), Present::Keep, Marked).is_none()
    }

    /// Removes the key, and returns whether it was there.
    #[inline]
    pub fn remove<Q>(&self, key: &Q) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.keyed.remove(key, Marked).is_some()
    }
}
