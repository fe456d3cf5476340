//! The writes that may take long: reserving, shrinking and clearing.

use super::place::{Rehash, Scope};
use super::zone::{Held, Writer};
use super::zones::Zones;
use crate::error::TryReserveError;
use crate::raw::reclaim::{Deadline, Guard, Readers, pin};
use crate::raw::table::{Storage, Table};
use crate::sync::atomic::Ordering::Relaxed;
use crate::sync::order_write_before_later_reads;

/// A reservation beyond this size may be a mistake, and costs no memory until it is used.
const MAX_COMMITTED: usize = 3 << 30;

fn committed<S: Storage>(mut table: Table<S>) -> Table<S> {
    if table.bytes() <= MAX_COMMITTED {
        table.block.commit();
    }
    table
}

impl<S: Storage> Zones<S> {
    /// Does work of any length with every zone locked. A write's share of the chores would not keep
    /// up with the tables that such work retires, so this collects all that has expired.
    fn with_all<'g>(&'g self, pin: &'g Guard, work: impl FnOnce(&mut Vec<Held<'g, S>>, Scope<'g>)) {
        let mut all = self.lock_to_resize();
        work(&mut all, self.scope(pin));
        order_write_before_later_reads();
        let waits = all.iter_mut().any(|writer| writer.garbage.awaits_clock());
        drop(all);
        if waits {
            Deadline::now(Readers::MarkedOrPinned).hasten();
        }
        self.collect_all();
    }

    /// Gives a new map its table, backed with memory.
    pub(in crate::raw) fn reserve_first(&self, capacity: usize) -> Result<(), TryReserveError> {
        let table = committed(Table::new(self.config(), capacity)?);
        self.reserved.store(capacity, Relaxed);
        let guard = pin();
        self.resize_into(&mut self.lock_to_resize(), table, self.scope(&guard));
        Ok(())
    }

    /// Makes room for `additional` more entries, and backs the table with memory.
    pub(in crate::raw) fn try_reserve(
        &self,
        additional: usize,
        rehash: impl Rehash<S>,
        pin: &Guard,
    ) -> Result<(), TryReserveError> {
        let wanted = self.len().checked_add(additional);
        let wanted = wanted.ok_or(TryReserveError::CapacityOverflow)?;
        // A shrink holds every lock, so it either sees the reservation or is seen below.
        let earlier = self.reserved.fetch_max(wanted, Relaxed);
        self.zones
            .iter()
            .for_each(|zone| zone.writer.lock().promise_anew());
        let larger = self.larger_table(wanted).inspect_err(|_| {
            _ = (self.reserved).compare_exchange(wanted, earlier, Relaxed, Relaxed);
        })?;
        if let Some(table) = larger {
            self.grow_at_once(committed(table), rehash, pin);
        }
        Ok(())
    }

    /// Makes room for entries that may never come, so it costs no memory yet and cannot fail.
    pub(in crate::raw) fn expect(&self, additional: usize, rehash: impl Rehash<S>) {
        let wanted = self
            .len()
            .checked_add(additional)
            .filter(|_| additional > 0);
        if let Some(Ok(Some(table))) = wanted.map(|wanted| self.larger_table(wanted)) {
            self.grow_at_once(table, rehash, &pin());
            // It is empty because they have yet to come.
            self.shrink_below.store(0, Relaxed);
        }
    }

    fn larger_table(&self, wanted: usize) -> Result<Option<Table<S>>, TryReserveError> {
        // At least doubling keeps a loop of small reservations linear.
        let table = || Table::new(self.config(), wanted.max(self.len().saturating_mul(2)));
        (wanted > self.capacity()).then(table).transpose()
    }

    /// Moves into the table, unless another thread has made as much room meanwhile.
    fn grow_at_once(&self, table: Table<S>, rehash: impl Rehash<S>, pin: &Guard) {
        self.with_all(pin, |all, scope| {
            if table.capacity > self.promised(scope) {
                self.finish_migration(all, &rehash, scope);
                self.grow_into(all, table, scope);
                self.finish_migration(all, &rehash, scope);
            }
        });
    }

    /// Moves to the smallest table that holds the entries. An empty map keeps none.
    pub(in crate::raw) fn shrink_to_fit(&self, rehash: impl Rehash<S>, pin: &Guard) {
        if self.root.table(pin).is_none() {
            return;
        }
        self.with_all(pin, |all, scope| {
            self.finish_migration(all, &rehash, scope);
            self.reserved.store(0, Relaxed);
            let slots = self.root.table(pin).map_or(0, Table::slots);
            match (self.len() > 0).then(|| Table::new(self.config(), self.len())) {
                None => self.drop_table(all, scope),
                Some(Ok(table)) if table.slots() < slots => {
                    self.resize_into(all, committed(table), scope);
                    self.finish_migration(all, &rehash, scope);
                }
                Some(_) => {}
            }
            all.iter_mut()
                .for_each(|writer| writer.cells.keep_none(&self.arena));
            self.arena.lock().trim();
        });
    }

    /// Completes any growth under way, so that lookups search one table.
    pub(in crate::raw) fn finish_growth(&self, rehash: impl Rehash<S>, pin: &Guard) {
        if self
            .root
            .table(pin)
            .is_some_and(|table| table.next().is_some())
        {
            self.with_all(pin, |all, scope| self.finish_migration(all, &rehash, scope));
        }
    }

    /// Turns the table and the arena's full pages into huge pages now, where the system has them.
    pub(in crate::raw) fn merge_pages(&self) {
        let guard = pin();
        if let Some(table) = self
            .root
            .newest(&guard)
            .filter(|table| self.is_dense(table))
        {
            table.block.advise_huge_pages();
            table.block.merge_pages();
        }
        drop(guard);
        // One page at a time, so that writers can take cells in between.
        (0..).all(|number| self.arena.lock().merge_page(number));
    }

    /// Removes every entry, and keeps the capacity.
    pub(in crate::raw) fn clear(&self, pin: &Guard) {
        if self.root.table(pin).is_none() {
            return;
        }
        self.with_all(pin, |all, scope| {
            for (zone, writer) in self.zones.iter().zip(all.iter_mut()) {
                let Writer {
                    old,
                    current,
                    garbage,
                    len,
                    ..
                } = &mut **writer;
                let left = old.as_mut().map_or(0, |old| std::mem::take(&mut old.left));
                let old = old.iter_mut().map(|old| (&mut old.part, left));
                for (part, len) in old.chain(current.iter_mut().map(|part| (part, *len - left))) {
                    part.placer(scope, 0)
                        .clear(len, |entry| garbage.retire(entry));
                }
                let removed = -(writer.len as isize);
                zone.count(writer, removed);
                writer.promise_anew();
                writer.retire_pruned();
                writer.collect_soon();
                self.end_migration_if_done(writer, scope);
            }
        });
    }
}
