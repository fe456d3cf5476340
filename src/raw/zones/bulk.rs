//! The writes that may take long: reserving, shrinking and clearing.

use super::Zones;
use super::zone::LockedZone;
use crate::error::TryReserveError;
use crate::raw::reclaim::{Guard, pin};
use crate::raw::table::{HashEntry, Scope, Storage, Table};

impl<S: Storage> Zones<S> {
    /// Does work of any length with every zone locked. A write's share of the collecting would not
    /// keep up with what such work retires, so this collects all that has expired.
    fn with_all<'g, R>(
        &'g self,
        guard: &'g Guard,
        work: impl FnOnce(Scope<'g, S>, &mut Vec<LockedZone<'g, S>>) -> R,
    ) -> R {
        let mut all = self.lock_to_resize();
        let result = work(self.tables.under(guard), &mut all);
        let deadline = (all.iter_mut()).fold(None, |last, it| it.update_garbage().or(last));
        drop(all);
        if let Some(deadline) = deadline {
            deadline.hasten();
        }
        self.collect_all();
        result
    }

    fn has_table(&self, guard: &Guard) -> bool {
        self.tables.under(guard).oldest().is_some()
    }

    /// Gives a new map its table, backed with memory.
    pub(super) fn reserve_first(&self, capacity: usize) -> Result<(), TryReserveError> {
        let table = self.tables.new_table(capacity)?.committed();
        let (pin, mut all) = (pin(), self.lock_to_resize());
        let scope = self.tables.under(&pin);
        let table = scope.seeded(&mut all, table);
        self.begin_migration(scope, &mut all, table);
        scope.keep_capacity(&mut all, capacity);
        Ok(())
    }

    /// Makes room for `additional` more entries, and backs the table with memory.
    pub(crate) fn try_reserve(
        &self,
        additional: usize,
        rehash: impl HashEntry<S>,
        guard: &Guard,
    ) -> Result<(), TryReserveError> {
        let wanted = self.len().checked_add(additional);
        let wanted = wanted.ok_or(TryReserveError::CapacityOverflow)?;
        let mut is_done = wanted == 0;
        while !is_done {
            let larger = self.larger_table(wanted)?.map(Table::committed);
            is_done = self.with_all(guard, |scope, all| {
                if let Some(table) = larger {
                    self.grow_at_once(scope, all, table, &rehash);
                }
                // Otherwise the map has shrunk since it seemed to have the room.
                let fits = wanted <= scope.promised();
                fits.then(|| scope.keep_capacity(all, wanted)).is_some()
            });
        }
        Ok(())
    }

    /// Makes room for entries that may never come, so it costs no memory yet and cannot fail.
    pub(crate) fn expect(&self, additional: usize, rehash: impl HashEntry<S>) {
        let wanted = (additional > 0).then(|| self.len().checked_add(additional));
        if let Some(Ok(Some(table))) = wanted.flatten().map(|wanted| self.larger_table(wanted)) {
            self.with_all(&pin(), |scope, all| {
                self.grow_at_once(scope, all, table, &rehash);
                scope.await_entries();
            });
        }
    }

    fn larger_table(&self, wanted: usize) -> Result<Option<Table>, TryReserveError> {
        // At least doubling keeps a loop of small reservations linear.
        let table = || (self.tables).new_table(wanted.max(self.len().saturating_mul(2)));
        (wanted > self.capacity()).then(table).transpose()
    }

    /// Moves into the table, unless another thread has made as much room meanwhile.
    fn grow_at_once<'g>(
        &'g self,
        scope: Scope<'g, S>,
        all: &mut Vec<LockedZone<'g, S>>,
        table: Table,
        rehash: &impl HashEntry<S>,
    ) {
        if table.capacity > scope.promised() {
            scope.finish_migration(all, rehash);
            let table = scope.seeded(all, table);
            self.begin_migration(scope, all, table);
            scope.finish_migration(all, rehash);
        }
    }

    /// Moves to the smallest table that holds the entries. An empty map keeps none.
    pub(crate) fn shrink_to_fit(&self, rehash: impl HashEntry<S>, guard: &Guard) {
        if self.has_table(guard) {
            self.with_all(guard, |scope, all| scope.shrink_to_fit(all, &rehash));
        }
    }

    /// Completes any growth under way, so that lookups search one table.
    pub(crate) fn finish_growth(&self, rehash: impl HashEntry<S>, guard: &Guard) {
        if self.tables.under(guard).is_migrating() {
            self.with_all(guard, |scope, all| scope.finish_migration(all, &rehash));
        }
    }

    /// Removes every entry, and keeps the capacity.
    pub(crate) fn clear(&self, guard: &Guard) {
        if self.has_table(guard) {
            self.with_all(guard, |scope, all| {
                for (zone, writer) in self.zones.iter().zip(all) {
                    let len = writer.len();
                    writer.clear(scope);
                    zone.count(-(len as isize));
                }
            });
        }
    }

    /// Turns the table and the arena's full pages into huge pages now, where the system has them.
    pub(super) fn merge_pages(&self) {
        let pin = pin();
        let newest = self.tables.under(&pin).newest();
        if let Some(table) = newest.filter(|table| table.is_dense_with(self.len())) {
            table.block().advise_huge_pages();
            table.block().merge_pages();
        }
        drop(pin);
        // One page at a time, so that writers can take cells in between.
        (0..).all(|number| self.tables.arena.lock().merge_page(number));
    }
}
