//! The standard traits of an `InlineMap`.

use std::fmt;
use std::hash::{BuildHasher, Hash};

use super::{InlineMap, NoUninit, Pinned};
use crate::keyed::Present;

impl<K: NoUninit, V: NoUninit, S: Default> Default for InlineMap<K, V, S> {
    fn default() -> Self {
        Self::with_hasher(S::default())
    }
}

/// Copies a snapshot of each shard into a map with the same settings.
impl<K: NoUninit + Hash + Eq, V: NoUninit, S: BuildHasher + Clone> Clone for InlineMap<K, V, S> {
    fn clone(&self) -> Self {
        InlineMap {
            keyed: self.keyed.clone(),
        }
    }
}

impl<K: NoUninit + fmt::Debug, V: NoUninit + fmt::Debug, S> fmt::Debug for InlineMap<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

impl<K: NoUninit + fmt::Debug, V: NoUninit + fmt::Debug, S> fmt::Debug for Pinned<'_, K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.map().fmt(f)
    }
}

/// The comparison is not atomic: it means little while either map is being written.
impl<K: NoUninit + Hash + Eq, V: NoUninit + PartialEq, S: BuildHasher> PartialEq
    for InlineMap<K, V, S>
{
    fn eq(&self, other: &Self) -> bool {
        self.keyed.same_entries(&other.keyed)
    }
}

impl<K: NoUninit + Hash + Eq, V: NoUninit + Eq, S: BuildHasher> Eq for InlineMap<K, V, S> {}

/// Extends a shared map: `(&map).extend(entries)`.
impl<K: NoUninit + Hash + Eq, V: NoUninit, S: BuildHasher> Extend<(K, V)> for &InlineMap<K, V, S> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        self.keyed.extend(entries, Present::Replace);
    }
}

impl<K: NoUninit + Hash + Eq, V: NoUninit, S: BuildHasher> Extend<(K, V)> for InlineMap<K, V, S> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        (&*self).extend(entries);
    }
}

impl<K: NoUninit + Hash + Eq, V: NoUninit, S: BuildHasher + Default> FromIterator<(K, V)>
    for InlineMap<K, V, S>
{
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut map = Self::default();
        map.extend(entries);
        map
    }
}

impl<K: NoUninit + Hash + Eq, V: NoUninit, const N: usize> From<[(K, V); N]> for InlineMap<K, V> {
    fn from(entries: [(K, V); N]) -> Self {
        Self::from_iter(entries)
    }
}
