//! The writes that may take long: reserving, shrinking and clearing.

use super::engine::Engine;
use super::pin::Guard;
use super::shard::Session;
use super::storage::{MAX_RESERVED_ENTRY, Storage};
use super::table::Table;
use crate::error::TryReserveError;
use crate::sync::atomic::Ordering::Relaxed;

/// A reservation beyond this size may be a mistake, and costs no memory until it is used.
const MAX_COMMITTED: usize = 3 << 30;

impl<S: Storage> Engine<S> {
    /// Does work of any length on each shard. A write's share of collection would not keep up with
    /// the tables that such work retires, so this collects all that has expired.
    fn overhaul<'g>(&'g self, guard: &'g Guard, mut work: impl FnMut(&mut Session<'g, S>)) {
        for shard in self.shards() {
            work(&mut Session::new(self, shard, guard));
            shard.collect_all(self.id());
        }
    }

    /// Makes room for `additional` more entries, and backs it with memory.
    pub(crate) fn try_reserve(
        &self,
        additional: usize,
        rehash: impl Fn(&S::Entry) -> u64,
        guard: &Guard,
    ) -> Result<(), TryReserveError> {
        let mut tables = self.larger_tables(additional)?;
        let table_bytes: usize = tables.iter().flatten().map(Table::bytes).sum();
        let entry_bytes = additional.saturating_mul(size_of::<S::Entry>().min(MAX_RESERVED_ENTRY));
        let mut cells = 0;
        if table_bytes.saturating_add(entry_bytes) <= MAX_COMMITTED {
            tables.iter_mut().flatten().for_each(Table::commit);
            cells = if S::IN_ARENA {
                additional / self.settings().shards
            } else {
                0
            };
        }
        self.grow_into(tables, cells, rehash, guard);
        Ok(())
    }

    /// Makes room for entries that may never come, so it costs no memory yet and cannot fail.
    pub(crate) fn expect(
        &self,
        additional: usize,
        rehash: impl Fn(&S::Entry) -> u64,
        guard: &Guard,
    ) {
        if let Ok(tables) = self.larger_tables(additional) {
            self.grow_into(tables, 0, rehash, guard);
        }
    }

    /// A table for each shard that lacks room. All are allocated before any is used, so that an
    /// error changes nothing.
    fn larger_tables(&self, additional: usize) -> Result<Vec<Option<Table<S>>>, TryReserveError> {
        let (len, config) = (self.len(), self.settings());
        let wanted = len
            .checked_add(additional)
            .ok_or(TryReserveError::CapacityOverflow)?;
        if wanted <= self.capacity() {
            return Ok(Vec::new());
        }
        // At least doubling keeps a loop of small reservations linear.
        let share = wanted.max(len.saturating_mul(2)).div_ceil(config.shards);
        let tables = self.shards().map(|shard| {
            (shard.promise() < share).then(|| Table::new(config, share.max(shard.len())))
        });
        tables.map(Option::transpose).collect()
    }

    /// Moves each shard into its table, unless another thread has made room meanwhile, and sets
    /// `cells` aside in its arena.
    fn grow_into(
        &self,
        tables: Vec<Option<Table<S>>>,
        cells: usize,
        rehash: impl Fn(&S::Entry) -> u64,
        guard: &Guard,
    ) {
        let mut tables = tables.into_iter();
        self.overhaul(guard, |session| {
            session.growth.inserts = 0;
            if let Some(table) = tables.next().flatten()
                && table.promise > session.shard.promise()
            {
                session.finish_migration(&rehash);
                session.arena.reserve(cells);
                session.grow_into(table);
                session.finish_migration(&rehash);
            }
        });
    }

    /// Moves each shard to the smallest table that holds it and its share of the length. An empty
    /// map keeps none.
    pub(crate) fn shrink_to_fit(&self, rehash: impl Fn(&S::Entry) -> u64, guard: &Guard) {
        let share = self.len().div_ceil(self.settings().shards);
        self.overhaul(guard, |session| {
            session.finish_migration(&rehash);
            session.arena.trim();
            let slots = session
                .current
                .as_ref()
                .map_or(0, |ledger| ledger.table.layout.slots);
            match session.shard.len().max(share) {
                0 => session.drop_table(),
                len => {
                    if let Ok(mut table) = Table::new(self.settings(), len)
                        && table.layout.slots < slots
                    {
                        table.commit();
                        session.resize_into(table);
                        session.finish_migration(&rehash);
                    }
                }
            }
        });
        self.reported.store(0, Relaxed);
    }

    /// Completes any growth under way, so that lookups search one table.
    pub(crate) fn finish_growth(&self, rehash: impl Fn(&S::Entry) -> u64, guard: &Guard) {
        self.overhaul(guard, |session| session.finish_migration(&rehash));
    }

    /// Removes every entry, and keeps the capacity.
    pub(crate) fn clear(&self, guard: &Guard) {
        self.overhaul(guard, Session::clear);
    }
}
