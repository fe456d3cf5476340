//! The iterators of an `InlineMap`.

use std::convert::identity;
use std::vec;

use super::{InlineMap, NoUninit, Pinned};
use crate::maps::iter::wrap_snapshot;

/// The entries copied out of an [`InlineMap`], from [`InlineMap::iter`] or `into_iter`.
#[must_use = "iterators are lazy"]
pub struct Iter<K, V>(vec::IntoIter<(K, V)>);

/// The keys copied out of an [`InlineMap`], from [`InlineMap::keys`].
#[must_use = "iterators are lazy"]
pub struct Keys<K, V>(pub(super) Iter<K, V>);

/// The values copied out of an [`InlineMap`], from [`InlineMap::values`].
#[must_use = "iterators are lazy"]
pub struct Values<K, V>(pub(super) Iter<K, V>);

wrap_snapshot!([K: NoUninit, V: NoUninit] Iter<K, V> => (K, V), identity);
wrap_snapshot!([K: NoUninit, V: NoUninit] Keys<K, V> => K, |(key, _)| key);
wrap_snapshot!([K: NoUninit, V: NoUninit] Values<K, V> => V, |(_, value)| value);

impl<K, V> Iter<K, V> {
    pub(super) fn new(entries: impl Iterator<Item = (K, V)>) -> Self {
        Iter(Vec::from_iter(entries).into_iter())
    }
}

impl<K: NoUninit, V: NoUninit, S> IntoIterator for InlineMap<K, V, S> {
    type Item = (K, V);
    type IntoIter = Iter<K, V>;

    fn into_iter(self) -> Self::IntoIter {
        Iter::new(self.keyed.zones.into_entries())
    }
}

impl<K: NoUninit, V: NoUninit, S> IntoIterator for &InlineMap<K, V, S> {
    type Item = (K, V);
    type IntoIter = Iter<K, V>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<K: NoUninit, V: NoUninit, S> IntoIterator for &Pinned<'_, K, V, S> {
    type Item = (K, V);
    type IntoIter = Iter<K, V>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
