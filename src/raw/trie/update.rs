//! The writes of a [`PrefixTable`], and what else takes its lock.

use super::prefix::{Prefix, Route};
use super::store::Writers;
use super::table::PrefixTable;
use crate::raw::reclaim::Guard;
use crate::raw::table::{Effort, Paged, Snapshot};
use crate::stats::Stats;

/// The routes of one moment.
pub(crate) type Routes<'g, const N: usize, V> = Snapshot<'g, Paged<Route<N, V>>>;

impl<const N: usize, V> PrefixTable<N, V> {
    /// It takes no lock.
    pub(crate) fn len(&self) -> usize {
        self.store.len()
    }

    /// Stores a route if `is_expected` accepts the present one, under the lock. Returns the old route
    /// and the new one, or else the value.
    pub(crate) fn insert_if<'g>(
        &'g self,
        prefix: Prefix<N>,
        value: V,
        is_expected: impl FnOnce(Option<&Route<N, V>>) -> bool,
        guard: &'g Guard,
    ) -> Result<(Option<&'g Route<N, V>>, &'g Route<N, V>), V> {
        let (store, rehash) = (&*self.store, &self.store.rehash());
        let mut locked = store.writers.lock();
        let Writers { routes, trie } = &mut *locked;
        let mut write = routes.begin_alone(store.tables.under(guard), store.hash(prefix), rehash);
        // SAFETY: the root is the writer's own.
        unsafe { trie.prefetch(&self.root, &prefix) };
        let found = write.find(|route| route.prefix == prefix);
        let old = found.as_ref().map(|found| found.entry.share());
        if !is_expected(old) {
            return Err(value);
        }
        let new = match found {
            Some(found) => write.replace(found, Route { prefix, value }),
            None => write.insert(Route { prefix, value }),
        };
        // SAFETY: the root is the writer's own. An entry never moves, and leaves the cuckoo table only
        // here and in `remove_if`. Both unlink it from the trie before a round can give it a deadline.
        unsafe { trie.insert(&self.root, new.share()) };
        let is_due = write.finish(Effort::Growth, rehash, |len| len);
        store.end_write(locked, is_due, guard);
        Ok((old, new.share()))
    }

    /// Removes a route if `is_meant` accepts it, under the lock.
    pub(crate) fn remove_if<'g>(
        &'g self,
        prefix: Prefix<N>,
        is_meant: impl FnOnce(&Route<N, V>) -> bool,
        guard: &'g Guard,
    ) -> Option<&'g Route<N, V>> {
        let (store, rehash) = (&*self.store, &self.store.rehash());
        let scope = store.tables.under(guard);
        // A write would give the family its first table.
        scope.oldest()?;
        let mut locked = store.writers.lock();
        let Writers { routes, trie } = &mut *locked;
        let mut write = routes.begin_alone(scope, store.hash(prefix), rehash);
        // SAFETY: the root is the writer's own.
        unsafe { trie.prefetch(&self.root, &prefix) };
        let found = write.find(|route| route.prefix == prefix);
        let found = found.filter(|found| is_meant(found.entry.get()))?;
        let route = found.entry.share();
        // SAFETY: the root is the writer's own.
        unsafe { trie.remove(&self.root, &prefix) };
        write.remove(found);
        let is_due = write.finish(Effort::Growth, rehash, |len| len);
        store.end_write(locked, is_due, guard);
        Some(route)
    }

    pub(crate) fn snapshot<'g>(&'g self, guard: &'g Guard) -> Routes<'g, N, V> {
        let scope = self.store.tables.under(guard);
        scope.snapshot(&[&mut self.store.writers.lock().routes])
    }

    pub(crate) fn stats(&self, guard: &Guard) -> Stats {
        let locked = self.store.writers.lock();
        let mut stats = (self.store.tables.under(guard).stats()).merge(locked.routes.stats());
        stats.bytes += locked.trie.bytes();
        stats
    }

    pub(crate) fn finish_growth(&self, guard: &Guard) {
        let (store, scope) = (&*self.store, self.store.tables.under(guard));
        scope.finish_migration(&mut [&mut store.writers.lock().routes], &store.rehash());
    }

    pub(crate) fn shrink_to_fit(&self, guard: &Guard) {
        let (store, scope) = (&*self.store, self.store.tables.under(guard));
        let mut locked = store.writers.lock();
        scope.shrink_to_fit(&mut [&mut locked.routes], &store.rehash());
        // SAFETY: the root is the writer's own.
        unsafe { locked.trie.shrink_to_fit(&self.root) };
        store.end_write(locked, true, guard);
    }

    pub(crate) fn reclaim(&self) {
        self.store.reclaim();
    }

    /// Panics unless the trie matches the routes. No other thread may be writing.
    #[cfg(any(test, nestmap_checked))]
    pub(crate) fn check(&self, guard: &Guard) {
        let (store, scope) = (&*self.store, self.store.tables.under(guard));
        let Writers { routes, trie } = &mut *store.writers.lock();
        let all = [routes];
        scope.check(&all, Some(store.rehash()));
        super::check::check(&self.root, scope.snapshot(&all), trie.linked_bytes());
    }

    #[cfg(test)]
    pub(crate) fn is_growing(&self, guard: &Guard) -> bool {
        self.store.tables.under(guard).is_migrating()
    }

    #[cfg(test)]
    pub(super) fn has_old_nodes(&self) -> bool {
        let trie = &self.store.writers.lock().trie;
        trie.bytes() > trie.linked_bytes()
    }
}
