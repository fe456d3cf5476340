//! When a map gets another table, and which.
//!
//! One zone's writer asks, from a length that may have raced. The answer is given with every zone's
//! writer held, from the true length.

use std::ptr;

use super::config::FIRST_CAPACITY;
use super::layout::Table;
use super::migrate::BUCKETS_A_WRITE;
use super::place::Part;
use super::scheme::Rehash;
use super::storage::Storage;
use super::tables::Scope;
use super::writer::{HashEntry, HeldWriter, Migration, Resize, Writer};
use crate::raw::memory::fail;
use crate::sync::atomic::Ordering::Relaxed;
use crate::sync::threshold;

/// A longer queue than this is a sign of a bad seed, or of a load that the scheme cannot hold.
const LONG_QUEUE: usize = threshold(64, 4, 1);
/// The writes for which it must stay long, at least.
const PATIENCE: usize = threshold(256, 8, 0);
/// The reseeds that are tried before the table grows instead.
const RESEEDS: u8 = 2;

/// Asking.
impl<S: Storage> Writer<S> {
    fn ask_for(&mut self, request: Resize) {
        (self.request, self.countdown) = (Some(request), 0);
    }

    /// Whether it waits for [`Scope::requested_table`].
    pub(in crate::raw) fn has_request(&self) -> bool {
        self.request.is_some()
    }

    /// For a zone with more than its share, which lets keys wait until the map's capacity is used up.
    #[cold]
    pub(super) fn consider_growth(&mut self, scope: Scope<'_, S>, map_len: usize) {
        if !scope.is_migrating() && map_len > scope.promised() {
            self.ask_for(Resize::Grow);
        }
    }

    /// Asks for a smaller table if this one has emptied far enough. Only removals do, so that
    /// inserts find the room that `capacity` has reported.
    #[cold]
    pub(in crate::raw) fn consider_shrinking(&mut self, scope: Scope<'_, S>, map_len: usize) {
        let Some(table) = scope.only() else { return };
        let below = scope.tables.shrink_below.load(Relaxed);
        let risen = (map_len / 2).min(table.capacity / 4);
        if risen > below {
            scope.tables.shrink_below.store(risen, Relaxed);
        }
        if map_len < below && self.request.is_none() {
            self.ask_for(Resize::Shrink);
        }
    }

    /// Asks for help with a queue that stays long. Runs user code.
    pub(super) fn watch_queue(&mut self, scope: Scope<'_, S>, rehash: Rehash<'_>) {
        if self.queued() <= LONG_QUEUE || scope.is_migrating() {
            self.pressure = 0;
        } else if self.placer(0).head_has_twin(rehash) {
            self.pressure = self.pressure.saturating_sub(1);
        } else if self.pressure < PATIENCE + self.len / 64 {
            self.pressure += 1;
        } else {
            self.pressure = 0;
            self.ask_for(Resize::ShortenQueue);
        }
    }
}

fn total_len<S: Storage>(all: &[impl HeldWriter<S>]) -> usize {
    all.iter().map(|writer| writer.len).sum()
}

/// Answering. Each table that these return is for [`Self::begin_migration`].
impl<S: Storage> Scope<'_, S> {
    /// The table of a map that has none, and was given no capacity.
    pub(in crate::raw) fn first_table(self) -> Table {
        let table = self.tables.new_table(FIRST_CAPACITY);
        let mut table = table.unwrap_or_else(|error| fail(error));
        table.seed = self.tables.seed;
        table
    }

    /// The table that some zone has asked for, if it is still needed.
    pub(in crate::raw) fn requested_table(self, all: &mut [impl HeldWriter<S>]) -> Option<Table> {
        // One that was left behind would be answered by some unrelated write.
        let request = all.iter_mut().filter_map(|it| it.request.take()).min()?;
        let (tables, table, len) = (self.tables, self.only()?, total_len(all));
        let larger = || tables.new_table(table.capacity.saturating_mul(2).max(len + len / 2));
        let resized = match request {
            Resize::Grow if len > self.promised() => larger().unwrap_or_else(|error| fail(error)),
            // Without the memory for another table, keys can go on waiting.
            Resize::ShortenQueue if table.reseeds < RESEEDS => {
                let mut same_size = tables.new_table(table.capacity).ok()?;
                (same_size.seed, same_size.reseeds) = (table.seed.next(), table.reseeds + 1);
                return Some(same_size);
            }
            // The promised entries have gone in without growth, and memory stays linear.
            Resize::ShortenQueue => {
                let since = |it: &Writer<S>| it.inserts.wrapping_sub(it.counts.earlier_inserts);
                let inserts = all.iter().map(|writer| since(writer));
                let is_due = inserts.fold(0, usize::saturating_add) > table.capacity;
                (is_due && len > table.slots() / 4).then(larger)?.ok()?
            }
            Resize::Shrink if len < tables.shrink_below.load(Relaxed) => {
                tables.shrink_below.store(len / 2, Relaxed);
                // It cannot grow until the migration ends, and each write until then may insert.
                let wanted = 2 * len + table.slots() / BUCKETS_A_WRITE + FIRST_CAPACITY;
                let smaller = tables.new_table(wanted.max(tables.reserved.load(Relaxed)));
                smaller.ok().filter(|it| it.slots() < table.slots())?
            }
            Resize::Grow | Resize::Shrink => return None,
        };
        Some(self.seeded(all, resized))
    }

    /// Gives a table of another size its seed.
    ///
    /// A growth keeps the seed where it can: then the old table's order is the new one's, entries
    /// stay in their zones, and a migration touches the new table's pages in turn. But keys that were
    /// added or removed in the table's own order crowd into a part of it, which only a new seed mends.
    /// What is left for a shrink may always be such a part.
    pub(in crate::raw) fn seeded(self, all: &mut [impl HeldWriter<S>], mut table: Table) -> Table {
        let is_crowded = (all.iter()).any(|it| it.len > table.limit || it.queued() > LONG_QUEUE);
        table.seed = self.oldest().map_or(self.tables.seed, |old| {
            let keeps_seed = !is_crowded && old.zones == table.zones && old.slots() < table.slots();
            if keeps_seed {
                old.seed
            } else {
                old.seed.next()
            }
        });
        all.iter_mut().for_each(|writer| writer.promise_anew());
        table
    }

    /// Makes this the table that takes new entries. `all` has at least its zones.
    pub(in crate::raw) fn begin_migration(self, all: &mut [impl HeldWriter<S>], table: Table) {
        assert!(table.zones <= all.len() && !self.is_migrating());
        // Only shrinking lowers the capacity.
        if self
            .oldest()
            .is_some_and(|old| old.slots() <= table.slots())
        {
            all[0].counts.rebuilds += 1;
            (table.promise).fetch_max(self.promised().max(total_len(all)), Relaxed);
        }
        let migrating = all.iter().filter(|writer| writer.current.is_some());
        self.tables.unfinished.store(migrating.count(), Relaxed);
        self.tables.shrink_below.store(table.capacity / 4, Relaxed);
        // SAFETY: these are all of the writers, and no migration is under way.
        let table = unsafe { self.push(table) };
        for writer in all.iter_mut() {
            let left = writer.len;
            writer.old = writer.current.take().map(|part| {
                Box::new(Migration {
                    part,
                    left,
                    level: 0,
                    emptied: 0,
                })
            });
            // SAFETY: the table is new, and is retired only after each of its parts is discarded.
            let part = || unsafe { Part::new(table, writer.zone) };
            writer.current = (writer.zone < table.zones).then(part);
            (writer.short_path, writer.pressure, writer.request) = (ptr::null(), 0, None);
        }
        (all.iter_mut()).for_each(|writer| writer.end_migration_if_done(self));
    }

    /// Keeps `auto_shrink` from going below this capacity.
    pub(in crate::raw) fn keep_capacity(self, all: &mut [impl HeldWriter<S>], capacity: usize) {
        self.tables.reserved.fetch_max(capacity, Relaxed);
        all.iter_mut().for_each(|writer| writer.promise_anew());
    }

    /// Keeps `auto_shrink` from a table that is empty because its entries have yet to come.
    pub(in crate::raw) fn await_entries(self) {
        self.tables.shrink_below.store(0, Relaxed);
    }

    /// Moves to the smallest table that holds the entries. An empty map keeps none.
    pub(in crate::raw) fn shrink_to_fit(
        self,
        all: &mut [impl HeldWriter<S>],
        rehash: &impl HashEntry<S>,
    ) {
        self.finish_migration(all, rehash);
        self.tables.reserved.store(0, Relaxed);
        let (len, slots) = (total_len(all), self.oldest().map_or(0, Table::slots));
        match (len > 0).then(|| self.tables.new_table(len)) {
            None => self.drop_table(all),
            Some(Ok(table)) if table.slots() < slots && table.zones <= all.len() => {
                let table = self.seeded(all, table.committed());
                self.begin_migration(all, table);
                self.finish_migration(all, rehash);
            }
            Some(_) => {}
        }
        (all.iter_mut()).for_each(|writer| writer.return_cells(self.tables));
        self.tables.arena.lock().trim();
    }

    /// Gives up the only table of an empty map. A reader that is still in it may take its miss for
    /// the answer, which it was at this moment.
    fn drop_table(self, all: &mut [impl HeldWriter<S>]) {
        for writer in all.iter_mut() {
            (writer.short_path, writer.request) = (ptr::null(), None);
            if let Some(part) = writer.current.take() {
                writer.discard(part);
            }
        }
        // SAFETY: these are all of the writers, and the table is retired.
        if let Some(table) = unsafe { self.tables.pop() } {
            all[0].garbage.retire_table(table);
            all[0].collect_soon();
        }
    }
}
