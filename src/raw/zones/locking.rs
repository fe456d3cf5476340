//! Locking a key's zone on the general path.
//!
//! A writer chooses its zone by a table that may be replaced before it has the lock, so it checks
//! afterwards. During a migration it then moves its own key, and its share of the others.

use std::slice;

use super::Zones;
use super::zone::{Help, LockedZone, Zone};
use crate::raw::table::{Aim, HashEntry, Portion, Scope, Storage, Table, Target, Writer};

/// A key's zone in the newest table, locked.
pub(super) struct LockedKey<'g, S: Storage> {
    pub(super) zone: &'g Zone<S>,
    pub(super) writer: LockedZone<'g, S>,
    pub(super) target: Target<'g>,
    /// Whether the write may add no key, since the map's length has reached its capacity.
    pub(super) is_full: bool,
}

impl<'g, S: Storage> LockedKey<'g, S> {
    #[inline]
    pub(super) fn new(zone: &'g Zone<S>, writer: LockedZone<'g, S>, target: Target<'g>) -> Self {
        Self {
            zone,
            writer,
            target,
            is_full: false,
        }
    }
}

impl<S: Storage> Zones<S> {
    /// The number is that of a zone of one of the map's tables, or of one of its writers.
    #[inline]
    pub(super) fn zone(&self, number: usize) -> &Zone<S> {
        // SAFETY: a table's zones exist before the table is published.
        unsafe { self.zones.get_unchecked(number) }
    }

    /// Makes sure that there are so many zones, and returns those after the first `skipped`.
    pub(super) fn add_zones(&self, len: usize, skipped: usize) -> impl Iterator<Item = &Zone<S>> {
        // SAFETY: each number has one zone, whose writer is used only with these tables. `drop` drops
        // the entries.
        let zone = |number| Zone::new(unsafe { Writer::new(&self.tables, number) });
        self.zones.fill_to(len, zone);
        self.zones.iter().skip(skipped)
    }

    /// As [`Self::lock_all`], and at least one zone exists.
    pub(super) fn lock_to_resize(&self) -> Vec<LockedZone<'_, S>> {
        self.add_zones(1, 0).map(Zone::lock).collect()
    }

    /// Begins the migration into a table that has its seed. `all` gains the zones that it adds.
    pub(super) fn begin_migration<'z>(
        &'z self,
        scope: Scope<'_, S>,
        all: &mut Vec<LockedZone<'z, S>>,
        table: Table,
    ) {
        all.extend(self.add_zones(table.zones, all.len()).map(Zone::lock));
        scope.begin_migration(all, table);
    }

    /// The other zone that gets this help next, if there is one and it is free.
    pub(super) fn try_lock_neighbor(
        &self,
        writer: &LockedZone<'_, S>,
        help: Help,
    ) -> Option<LockedZone<'_, S>> {
        self.zone(writer.neighbor(help, self.zones.len())?)
            .try_lock()
    }

    /// Locks the key's zone, given the lock of any zone or of none. Unless `needs_table`, a map that
    /// has none stays so.
    pub(super) fn lock_key<'g>(
        &'g self,
        scope: Scope<'g, S>,
        mut held: Option<LockedZone<'g, S>>,
        hash: u64,
        needs_table: bool,
        rehash: &impl HashEntry<S>,
    ) -> Option<LockedKey<'g, S>> {
        loop {
            // With any zone locked, no table is added.
            let Some(oldest) = scope.oldest() else {
                held = None;
                needs_table.then(|| self.provide_first_table(scope))?;
                continue;
            };
            let table = oldest.next().unwrap_or(oldest);
            if !table.has_zones_of(oldest) {
                held = None;
                let share = |all: &mut [_]| {
                    (0..all.len()).any(|from| scope.migrate(all, from, Portion::Share, rehash));
                };
                match self.lock_through_all(scope, hash, rehash, share) {
                    Some(locked) => return Some(locked),
                    None => continue,
                }
            }
            let number = Aim::new(table, hash).prefetched().zone();
            let Some(mut writer) = held.take().filter(|writer| writer.zone() == number) else {
                held = Some(self.zone(number).lock());
                continue;
            };
            if !std::ptr::eq(oldest, table) {
                self.migrate_or_help(scope, &mut writer, hash, rehash);
            }
            let target = writer.general_target(scope, table, hash);
            return Some(LockedKey::new(self.zone(number), writer, target));
        }
    }

    fn provide_first_table(&self, scope: Scope<'_, S>) {
        let mut all = self.lock_to_resize();
        if scope.oldest().is_none() {
            self.begin_migration(scope, &mut all, scope.first_table());
        }
    }

    /// Moves the key, and one write's share for its own zone or else for another.
    fn migrate_or_help(
        &self,
        scope: Scope<'_, S>,
        writer: &mut LockedZone<'_, S>,
        hash: u64,
        rehash: &impl HashEntry<S>,
    ) {
        let migrate = |writer: &mut LockedZone<'_, S>, portion| {
            scope.migrate(slice::from_mut(writer), 0, portion, rehash)
        };
        migrate(writer, Portion::Key(hash));
        if !migrate(writer, Portion::Share) {
            let neighbor = self.try_lock_neighbor(writer, Help::Migrate);
            if !neighbor.is_some_and(|mut other| migrate(&mut other, Portion::Share)) {
                writer.pass_neighbor(Help::Migrate);
            }
        }
    }

    /// Locks every zone, moves the key out of any old table, calls `work`, and keeps only the lock of
    /// the key's zone.
    fn lock_through_all<'g>(
        &'g self,
        scope: Scope<'g, S>,
        hash: u64,
        rehash: &impl HashEntry<S>,
        work: impl FnOnce(&mut [LockedZone<'g, S>]),
    ) -> Option<LockedKey<'g, S>> {
        let mut all = self.lock_all();
        let oldest = scope.oldest()?;
        let table = oldest.next().unwrap_or(oldest);
        let [from, number] = [oldest, table].map(|table| table.zone_of(table.mix(hash)));
        scope.migrate(&mut all, from, Portion::Key(hash), rehash);
        work(&mut all);
        let mut writer = all.swap_remove(number);
        let target = writer.general_target(scope, table, hash);
        Some(LockedKey::new(self.zone(number), writer, target))
    }

    /// As [`Self::lock_key`], and says whether the map is full. Writers that insert only if it is not
    /// cannot take it past its capacity together.
    pub(super) fn lock_within_capacity<'g>(
        &'g self,
        scope: Scope<'g, S>,
        hash: u64,
        rehash: &impl HashEntry<S>,
    ) -> Option<LockedKey<'g, S>> {
        let locked = self.lock_key(scope, None, hash, false, rehash)?;
        // Each other zone may have two inserts that the length does not show: one that has been
        // allowed, and one that is done but not yet visible.
        let unseen = 2 * (scope.newest()?.zones - 1);
        let mut is_full = self.len() + unseen >= scope.promised();
        if !is_full || unseen == 0 {
            return Some(LockedKey { is_full, ..locked });
        }
        drop(locked);
        let inspect = |_: &mut _| is_full = self.len() >= scope.promised();
        let locked = self.lock_through_all(scope, hash, rehash, inspect)?;
        Some(LockedKey { is_full, ..locked })
    }
}
