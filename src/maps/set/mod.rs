//! [`HashSet`], its pinned view and its iterators.

mod pinned;
mod traits;

use std::hash::{BuildHasher, Hash};

use crate::maps::collection::collection;
use crate::maps::keyed::Keyed;
use crate::raw::Paged;
use crate::{DefaultHashBuilder, Equivalent};

pub use pinned::Pinned;
pub use traits::{IntoIter, Iter};

/// A concurrent hash set: a [`HashMap`](crate::HashMap) without values, and with all of its guarantees.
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
    pub(crate) keyed: Keyed<Paged<(K, ())>, S>,
}

collection!(HashSet<K>, item: K => |key| (key, ()), present: Keep, example: "HashSet::<u32>");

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
        self.pin().contains(key)
    }
}
