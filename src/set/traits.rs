//! The iterators and standard traits of a `HashSet`.

use std::fmt;
use std::hash::{BuildHasher, Hash};

use super::pinned::key_of;
use super::{HashSet, Pinned};
use crate::iter::{wrap_iterator, wrap_snapshot};
use crate::keyed::Present;
use crate::map;
use crate::raw::{Paged, Snapshot};

/// The keys of a snapshot, from [`Pinned::iter`].
#[must_use = "iterators are lazy"]
pub struct Iter<'g, K: 'g>(pub(super) Snapshot<'g, Paged<(K, ())>>);

/// The keys moved out of a [`HashSet`].
#[must_use = "iterators are lazy"]
pub struct IntoIter<K>(map::IntoIter<K, ()>);

wrap_snapshot!(['g, K] Iter<'g, K> => &'g K, key_of);
wrap_iterator!([K] IntoIter<K> => K, |(key, ())| key);

impl<K> fmt::Debug for IntoIter<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<'g, K, S> IntoIterator for &'g Pinned<'_, K, S> {
    type Item = &'g K;
    type IntoIter = Iter<'g, K>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<K, S> IntoIterator for HashSet<K, S> {
    type Item = K;
    type IntoIter = IntoIter<K>;

    fn into_iter(self) -> Self::IntoIter {
        IntoIter(self.map.into_iter())
    }
}

impl<K, S: Default> Default for HashSet<K, S> {
    fn default() -> Self {
        Self::with_hasher(S::default())
    }
}

/// Copies a snapshot of each shard into a set with the same settings.
impl<K: Clone + Hash + Eq, S: BuildHasher + Clone> Clone for HashSet<K, S> {
    fn clone(&self) -> Self {
        HashSet {
            map: self.map.clone(),
        }
    }
}

impl<K: fmt::Debug, S> fmt::Debug for HashSet<K, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pin().fmt(f)
    }
}

impl<K: fmt::Debug, S> fmt::Debug for Pinned<'_, K, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self).finish()
    }
}

/// The comparison is not atomic: it means little while either set is being written.
impl<K: Hash + Eq, S: BuildHasher> PartialEq for HashSet<K, S> {
    fn eq(&self, other: &Self) -> bool {
        self.map == other.map
    }
}

impl<K: Hash + Eq, S: BuildHasher> Eq for HashSet<K, S> {}

/// Extends a shared set: `(&set).extend(keys)`.
impl<K: Hash + Eq, S: BuildHasher> Extend<K> for &HashSet<K, S> {
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        self.map
            .keyed
            .extend(keys.into_iter().map(|key| (key, ())), Present::Keep);
    }
}

impl<'a, K: Copy + Hash + Eq, S: BuildHasher> Extend<&'a K> for &HashSet<K, S> {
    fn extend<I: IntoIterator<Item = &'a K>>(&mut self, keys: I) {
        self.extend(keys.into_iter().copied());
    }
}

impl<K: Hash + Eq, S: BuildHasher> Extend<K> for HashSet<K, S> {
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        (&*self).extend(keys);
    }
}

impl<'a, K: Copy + Hash + Eq, S: BuildHasher> Extend<&'a K> for HashSet<K, S> {
    fn extend<I: IntoIterator<Item = &'a K>>(&mut self, keys: I) {
        (&*self).extend(keys);
    }
}

impl<K: Hash + Eq, S: BuildHasher + Default> FromIterator<K> for HashSet<K, S> {
    fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
        let mut set = Self::default();
        set.extend(keys);
        set
    }
}

impl<K: Hash + Eq, const N: usize> From<[K; N]> for HashSet<K> {
    fn from(keys: [K; N]) -> Self {
        Self::from_iter(keys)
    }
}
