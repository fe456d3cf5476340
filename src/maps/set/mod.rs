//! [`HashSet`], its pinned view and its iterators.

mod guard;
mod pinned;
mod traits;

use std::hash::{BuildHasher, Hash};

use crate::maps::collection::collection;
use crate::maps::keyed::{Keyed, Present};
use crate::raw::{Marked, Paged};
use crate::{DefaultHashBuilder, Equivalent};

pub use guard::Ref;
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

/// These make a pin for themselves, or wait for those of others.
impl<K: Hash + Eq, S: BuildHasher> HashSet<K, S> {
    /// Returns a guard on the stored key that equals `key`. It takes no lock and waits for nobody.
    ///
    /// ```
    /// let set = nestmap::HashSet::from([String::from("wren")]);
    /// assert_eq!(set.get("wren").unwrap().len(), 4);
    /// ```
    #[inline(always)]
    pub fn get<Q>(&self, key: &Q) -> Option<Ref<'_, K>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.keyed.get_guarded(key).map(Ref)
    }

    /// Removes the key if `condition` holds for the stored one, and returns a guard on that. Callers
    /// of one key take turns, as with [a map's](crate::HashMap::remove_if).
    ///
    /// # Panics
    ///
    /// If it is called from the `condition` of the same key.
    #[track_caller]
    pub fn remove_if<Q, F>(&self, key: &Q, mut condition: F) -> Option<Ref<'_, K>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        F: FnMut(&K) -> bool,
    {
        let condition = move |key: &K, (): &()| condition(key);
        self.keyed.remove_in_turn_if(key, condition).map(Ref)
    }

    /// Removes the key, and returns the stored one, owned. Like [a map's](crate::HashMap::take), it
    /// blocks until no reader can have it, so **a long pin or guard anywhere delays it**.
    ///
    /// # Panics
    ///
    /// As a map's does, if it would wait for its own thread.
    ///
    /// ```
    /// let set = nestmap::HashSet::from([String::from("wren")]);
    /// assert_eq!(set.take("wren"), Some(String::from("wren")));
    /// ```
    #[track_caller]
    pub fn take<Q>(&self, key: &Q) -> Option<K>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.keyed.take(key).map(|(key, ())| key)
    }

    /// Removes the keys for which `keep` is false, as [`Pinned::retain`] does.
    pub fn retain<F>(&self, keep: F)
    where
        F: FnMut(&K) -> bool,
    {
        self.pin().retain(keep);
    }

    /// Makes room for `additional` more keys, as [`Pinned::reserve`] does.
    ///
    /// # Panics
    ///
    /// If the table cannot be allocated.
    #[track_caller]
    pub fn reserve(&self, additional: usize) {
        self.pin().reserve(additional);
    }

    /// Rebuilds the table at the smallest size that holds its keys, as [`Pinned::shrink_to_fit`] does.
    pub fn shrink_to_fit(&self) {
        self.pin().shrink_to_fit();
    }
}

impl<K, S> HashSet<K, S> {
    /// Removes every key, as [`Pinned::clear`] does.
    pub fn clear(&self) {
        self.pin().clear();
    }
}
