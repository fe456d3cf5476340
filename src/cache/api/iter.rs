//! Iteration over a cache.

use std::fmt;
use std::iter::FusedIterator;
use std::marker::PhantomData;

use super::Cache;
use crate::cache::visit::Visit;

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
        let mut entries = Vec::with_capacity(self.len());
        let visit = Visit::new(&self.store);
        visit.for_each(|node, _, _| entries.push((node.key.clone(), node.value.clone())));
        Iter {
            entries: entries.into_iter(),
            cache: PhantomData,
        }
    }
}

impl<K, V, S> Cache<K, V, S> {
    /// Removes the entries for which `keep` returns `false`.
    ///
    /// `keep` sees the entries of the moment of the call that have not expired, and may use the
    /// cache. Values that are inserted or loaded after that moment stay.
    ///
    /// ```
    /// let cache = nestmap::Cache::new(10);
    /// (0..6).for_each(|number| cache.insert(number, ()));
    /// cache.retain(|number, _| number % 2 == 0);
    /// assert_eq!(cache.len(), 3);
    /// ```
    pub fn retain(&self, mut keep: impl FnMut(&K, &V) -> bool) {
        Visit::new(&self.store).for_each(|node, shard, id| {
            if !keep(&node.key, &node.value) {
                self.store.remove_cell(shard, id);
            }
        });
        self.store.sweep_leftovers();
    }
}

impl<K: fmt::Debug, V: fmt::Debug, S> fmt::Debug for Cache<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut map = f.debug_map();
        Visit::new(&self.store).for_each(|node, _, _| _ = map.entry(&node.key, &node.value));
        map.finish()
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
