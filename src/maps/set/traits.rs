//! The iterators and standard traits of a `HashSet`.

use std::fmt;
use std::hash::{BuildHasher, Hash};

use super::pinned::key_of;
use super::{HashSet, Pinned};
use crate::map;
use crate::maps::iter::{wrap_iterator, wrap_snapshot};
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
        IntoIter(map::HashMap { keyed: self.keyed }.into_iter())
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
        self.keyed.same_entries(&other.keyed)
    }
}

impl<K: Hash + Eq, S: BuildHasher> Eq for HashSet<K, S> {}

impl<'a, K: Copy + Hash + Eq, S: BuildHasher> Extend<&'a K> for &HashSet<K, S> {
    fn extend<I: IntoIterator<Item = &'a K>>(&mut self, keys: I) {
        self.extend(keys.into_iter().copied());
    }
}

impl<'a, K: Copy + Hash + Eq, S: BuildHasher> Extend<&'a K> for HashSet<K, S> {
    fn extend<I: IntoIterator<Item = &'a K>>(&mut self, keys: I) {
        (&*self).extend(keys);
    }
}
