//! Iteration over a cache.

use std::fmt;
use std::iter::FusedIterator;
use std::marker::PhantomData;

use super::Cache;
use crate::cache::visit::Visit;
use crate::cache::write::Write;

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
        visit.for_each(|node| entries.push((node.key.clone(), node.value.clone())));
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
    /// cache. Values that are inserted or loaded after that moment stay. To keep loads that are
    /// under way from storing too, use [`remove_keys`](Self::remove_keys).
    ///
    /// ```
    /// let cache = nestmap::Cache::new(10);
    /// (0..6).for_each(|number| cache.insert(number, ()));
    /// cache.retain(|number, _| number % 2 == 0);
    /// assert_eq!(cache.len(), 3);
    /// ```
    pub fn retain(&self, mut keep: impl FnMut(&K, &V) -> bool) {
        Visit::new(&self.store).for_each(|node| {
            if !keep(&node.key, &node.value) {
                Write::new(&self.store).remove_node(node);
            }
        });
        Write::new(&self.store).sweep_leftovers();
    }
}

impl<K: Eq, V, S> Cache<K, V, S> {
    /// Removes every key that passes `test`, as [`remove`](Self::remove) would.
    ///
    /// Unlike [`retain`](Self::retain), it also keeps the loads and [updates](Self::upsert) of those
    /// keys that are under way from storing their values. So once it returns, the cache has nothing
    /// for them that was read from its source before the call.
    ///
    /// `test` may see a key twice. It must not use the cache, since it sees the keys that are being
    /// loaded under a lock.
    ///
    /// ```
    /// let pages = nestmap::Cache::new(10);
    /// pages.insert("/about", "kept");
    /// pages.get_or_insert_with("/shop/hats", || {
    ///     pages.remove_keys(|path| path.starts_with("/shop/"));
    ///     "out of date"
    /// });
    /// assert_eq!(Vec::from_iter(&pages), [("/about", "kept")]);
    /// ```
    pub fn remove_keys(&self, mut test: impl FnMut(&K) -> bool) {
        // Loads come first: one that ends before it is reached leaves an entry for the visit.
        for shard in self.store.shards() {
            if let Some(extras) = &mut shard.slab.lock().extras {
                extras.turns.overtake_all(&mut test);
            }
        }
        Visit::new(&self.store).for_each(|node| {
            // By key, since an update may have made another value of this one.
            if test(&node.key) {
                Write::new(&self.store).remove_key(node.header.hash, &node.key, |_, _| ());
            }
        });
        Write::new(&self.store).sweep_leftovers();
    }
}

impl<K: fmt::Debug, V: fmt::Debug, S> fmt::Debug for Cache<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut map = f.debug_map();
        Visit::new(&self.store).for_each(|node| _ = map.entry(&node.key, &node.value));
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
