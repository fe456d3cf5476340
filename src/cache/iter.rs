//! Iteration over a cache.

use std::fmt;
use std::iter::FusedIterator;
use std::marker::PhantomData;

use super::Cache;
use crate::raw;

/// Clones of a cache's entries, from [`Cache::iter`].
pub struct Iter<'a, K, V> {
    entries: std::vec::IntoIter<(K, V)>,
    cache: PhantomData<&'a ()>,
}

impl<K: Clone, V: Clone, S> Cache<K, V, S> {
    /// Returns clones of the entries of this moment that have not expired, in no particular order.
    ///
    /// All of them are cloned by this call, so the iterator holds nothing up and may be kept across
    /// an `await`. To visit entries without cloning them, use [`retain`](Self::retain). Neither
    /// counts as a use of an entry.
    ///
    /// ```
    /// let cache = nestmap::Cache::new(10);
    /// cache.insert("a", 1);
    /// cache.insert("b", 2);
    /// assert_eq!(cache.iter().map(|(_, value)| value).sum::<i32>(), 3);
    /// ```
    pub fn iter(&self) -> Iter<'_, K, V> {
        let guard = raw::pin();
        let nodes = self.store.live(&guard);
        let entries = nodes.map(|node| (node.key.clone(), node.value.clone()));
        Iter {
            entries: entries.collect::<Vec<_>>().into_iter(),
            cache: PhantomData,
        }
    }
}

impl<'a, K: Clone, V: Clone, S> IntoIterator for &'a Cache<K, V, S> {
    type Item = (K, V);
    type IntoIter = Iter<'a, K, V>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<K, V> Iterator for Iter<'_, K, V> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        self.entries.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.entries.size_hint()
    }
}

impl<K, V> FusedIterator for Iter<'_, K, V> {}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for Iter<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.entries.as_slice()).finish()
    }
}
