//! When a map gets another table, and which. Every change here is made with all zones locked.

use std::ptr;

use super::migrate::BINS_A_WRITE;
use super::place::{Part, Rehash, Scope};
use super::zone::{Held, Migration, Wish, Writer, Zone};
use super::zones::Zones;
use crate::raw::memory::fail;
use crate::raw::table::{Cursor, Storage, Table};
use crate::sync::atomic::Ordering::Relaxed;
use crate::sync::threshold;

/// The capacity of a first table that was given none.
const FIRST_CAPACITY: usize = threshold(6, 6, 1);
/// A longer queue than this is a sign of a bad seed, or of a load that the scheme cannot hold.
const LONG_QUEUE: usize = threshold(64, 4, 1);
/// The writes for which it must stay long, at least.
const PATIENCE: usize = threshold(256, 8, 0);
/// The reseeds that are tried before the table grows instead.
const RESEEDS: u8 = 2;

impl<S: Storage> Zones<S> {
    /// As [`Self::lock_all`], and at least one zone exists.
    pub(super) fn lock_to_resize(&self) -> Vec<Held<'_, S>> {
        self.zones.fill_to(1, Zone::new);
        self.lock_all()
    }

    #[cold]
    pub(super) fn provide_first_table<'g>(&'g self, scope: Scope<'g>) {
        let mut all = self.lock_to_resize();
        if self.root.table(scope.0).is_none() {
            let table =
                Table::new(self.config(), FIRST_CAPACITY).unwrap_or_else(|error| fail(error));
            self.resize_into(&mut all, table, scope);
        }
    }

    /// For a zone with more than its share, which lets keys wait until the map's capacity is used up.
    #[cold]
    pub(super) fn consider_growth<'g>(&'g self, writer: &mut Writer<S>, scope: Scope<'g>) {
        if self.only_table(scope).is_some() && self.len() > self.promised(scope) {
            writer.wish_for(Wish::Grow);
        }
    }

    /// Asks for help with a queue that stays long. Runs user code.
    pub(super) fn watch_queue<'g>(
        &'g self,
        writer: &mut Writer<S>,
        rehash: &dyn Rehash<S>,
        scope: Scope<'g>,
    ) {
        let placer = writer.placer(scope, 0);
        if placer.part.line.len() <= LONG_QUEUE || self.only_table(scope).is_none() {
            writer.pressure = 0;
        } else if placer.head_has_twin(rehash) {
            writer.pressure = writer.pressure.saturating_sub(1);
        } else if writer.pressure < PATIENCE + writer.len / 64 {
            writer.pressure += 1;
        } else {
            writer.pressure = 0;
            writer.wish_for(Wish::ShortenQueue);
        }
    }

    /// Asks for a smaller table if this one has emptied far enough.
    pub(super) fn wish_to_shrink<'g>(&'g self, scope: Scope<'g>) -> Option<Wish> {
        let table = self
            .config()
            .auto_shrink
            .then(|| self.only_table(scope))??;
        let (len, below) = (self.len(), self.shrink_below.load(Relaxed));
        let risen = (len / 2).min(table.capacity / 4);
        if risen > below {
            self.shrink_below.store(risen, Relaxed);
        }
        (len < below).then_some(Wish::Shrink)
    }

    /// The map's table, unless it has none or two.
    pub(super) fn only_table<'g>(&'g self, scope: Scope<'g>) -> Option<&'g Table<S>> {
        self.root
            .table(scope.0)
            .filter(|table| table.next().is_none())
    }

    /// Grants a wish, unless another thread has replaced the table since it was made.
    #[cold]
    pub(super) fn grant<'g>(&'g self, wish: Wish, table: &'g Table<S>, scope: Scope<'g>) {
        let mut all = self.lock_all();
        if !self
            .only_table(scope)
            .is_some_and(|now| ptr::eq(now, table))
        {
            return;
        }
        let len = self.len();
        let larger = || {
            Table::new(
                self.config(),
                table.capacity.saturating_mul(2).max(len + len / 2),
            )
        };
        let inserts = all
            .iter()
            .map(|writer| writer.inserts.wrapping_sub(writer.counts.earlier_inserts));
        match wish {
            Wish::Grow => self.grow_into(
                &mut all,
                larger().unwrap_or_else(|error| fail(error)),
                scope,
            ),
            // Without the memory for another table, keys can go on waiting.
            Wish::ShortenQueue if table.reseeds < RESEEDS => {
                if let Ok(mut same_size) = Table::new(self.config(), table.capacity) {
                    same_size.reseeds = table.reseeds + 1;
                    same_size.set_seed(table.seed().next());
                    all[0].counts.rebuilds += 1;
                    self.begin_migration(&mut all, same_size, scope);
                }
            }
            Wish::Shrink if len < self.shrink_below.load(Relaxed) => {
                // It cannot grow until the migration ends, and each write until then may insert.
                let wanted = 2 * len + table.slots() / BINS_A_WRITE + FIRST_CAPACITY;
                match Table::new(self.config(), wanted.max(self.reserved.load(Relaxed))) {
                    Ok(smaller) if smaller.slots() < table.slots() => {
                        self.resize_into(&mut all, smaller, scope);
                    }
                    _ => self.shrink_below.store(len / 2, Relaxed),
                }
            }
            Wish::Shrink => {}
            // The promised entries have gone in without growth, and memory stays linear.
            Wish::ShortenQueue => {
                if inserts.fold(0, usize::saturating_add) > table.capacity
                    && len > table.slots() / 4
                {
                    _ = larger().map(|larger| self.grow_into(&mut all, larger, scope));
                }
            }
        }
    }

    /// Starts a migration into a larger table.
    pub(super) fn grow_into<'g>(
        &'g self,
        all: &mut Vec<Held<'g, S>>,
        table: Table<S>,
        scope: Scope<'g>,
    ) {
        all[0].counts.rebuilds += usize::from(self.root.table(scope.0).is_some());
        self.resize_into(all, table, scope);
    }

    /// Starts a migration into a table of another size. It keeps the seed where it can: then the old
    /// table's order is the new one's, and a migration touches the new table's pages in turn.
    pub(super) fn resize_into<'g>(
        &'g self,
        all: &mut Vec<Held<'g, S>>,
        mut table: Table<S>,
        scope: Scope<'g>,
    ) {
        // Keys that were added or removed in the table's own order crowd into a part of it.
        let is_crowded = all.iter().any(|writer| writer.len > table.limit);
        table.set_seed(match self.root.table(scope.0) {
            Some(old) if is_crowded || old.zones != table.zones => old.seed().next(),
            Some(old) => old.seed(),
            None => self.seed,
        });
        all.iter_mut().for_each(|writer| writer.promise_anew());
        self.begin_migration(all, table, scope);
    }

    /// `all` is every zone's lock, and gains those of the zones that the table adds.
    fn begin_migration<'g>(
        &'g self,
        all: &mut Vec<Held<'g, S>>,
        table: Table<S>,
        scope: Scope<'g>,
    ) {
        assert!(
            !all.is_empty() && all.iter().all(|writer| writer.old.is_none()),
            "one migration at a time"
        );
        self.zones.fill_to(table.zones, Zone::new);
        let added = self.zones.iter().skip(all.len());
        all.extend(added.map(|zone| zone.writer.lock()));

        // Only shrinking lowers the capacity.
        if self
            .root
            .table(scope.0)
            .is_some_and(|old| old.slots() <= table.slots())
        {
            table
                .promise
                .fetch_max(self.promised(scope).max(self.len()), Relaxed);
        }
        self.shrink_below.store(table.capacity / 4, Relaxed);
        self.unfinished.store(
            all.iter().filter(|writer| writer.current.is_some()).count(),
            Relaxed,
        );
        // SAFETY: every zone is locked, and none has an old part.
        let table = unsafe { self.root.push(table, scope.0) };
        for writer in all.iter_mut() {
            let (left, cursor) = (writer.len, Cursor::default());
            writer.old = writer
                .current
                .take()
                .map(|part| Box::new(Migration { part, left, cursor }));
            // SAFETY: the table is new, and is retired only after each of its parts is discarded.
            writer.current =
                (writer.index < table.zones).then(|| unsafe { Part::new(table, writer.index) });
            (writer.plain, writer.pressure) = (ptr::null(), 0);
        }
        all.iter_mut()
            .for_each(|writer| self.end_migration_if_done(writer, scope));
    }

    /// Gives up the table of an empty map. No migration may be under way.
    pub(super) fn drop_table<'g>(&'g self, all: &mut [Held<'_, S>], scope: Scope<'g>) {
        let Some(table) = self.only_table(scope) else {
            return;
        };
        for writer in all.iter_mut() {
            assert_eq!(writer.len, 0);
            writer.plain = ptr::null();
            writer
                .current
                .take()
                .into_iter()
                .for_each(|part| writer.discard(part));
        }
        // SAFETY: every zone is locked.
        unsafe { table.forward_to(ptr::null_mut()) };
        // SAFETY: as above, and the table is retired.
        all[0]
            .garbage
            .retire_table(unsafe { self.root.pop() }.expect("there was a table"));
        all[0].collect_soon();
    }
}
