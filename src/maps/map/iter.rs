//! The iterators of a `HashMap`.

use std::convert::identity;
use std::fmt;

use super::outcome::{split, value_of};
use super::{HashMap, Pinned};
use crate::maps::iter::{wrap_iterator, wrap_snapshot};
use crate::raw::{IntoEntries, Paged, Snapshot};

/// The entries of a snapshot, from [`Pinned::iter`].
#[must_use = "iterators are lazy"]
pub struct Iter<'g, K: 'g, V: 'g>(pub(super) Snapshot<'g, Paged<(K, V)>>);

/// The keys of a snapshot, from [`Pinned::keys`].
#[must_use = "iterators are lazy"]
pub struct Keys<'g, K: 'g, V: 'g>(pub(super) Snapshot<'g, Paged<(K, V)>>);

/// The values of a snapshot, from [`Pinned::values`].
#[must_use = "iterators are lazy"]
pub struct Values<'g, K: 'g, V: 'g>(pub(super) Snapshot<'g, Paged<(K, V)>>);

/// The entries moved out of a [`HashMap`].
#[must_use = "iterators are lazy"]
pub struct IntoIter<K, V>(IntoEntries<Paged<(K, V)>>);

wrap_snapshot!(['g, K, V] Iter<'g, K, V> => (&'g K, &'g V), split);
wrap_snapshot!(['g, K, V] Keys<'g, K, V> => &'g K, |(key, _)| key);
wrap_snapshot!(['g, K, V] Values<'g, K, V> => &'g V, value_of);
wrap_iterator!([K, V] IntoIter<K, V> => (K, V), identity);

impl<K, V> fmt::Debug for IntoIter<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IntoIter")
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}

impl<'g, K, V, S> IntoIterator for &'g Pinned<'_, K, V, S> {
    type Item = (&'g K, &'g V);
    type IntoIter = Iter<'g, K, V>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<K, V, S> IntoIterator for HashMap<K, V, S> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V>;

    fn into_iter(self) -> Self::IntoIter {
        IntoIter(self.keyed.zones.into_entries())
    }
}
