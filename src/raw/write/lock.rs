//! Locking a key's zone, and unlocking it.
//!
//! A writer chooses its zone by a table that may be replaced before it has the lock, so it checks
//! afterwards. During a migration it then moves its own key, and its share of the others.

use std::mem::ManuallyDrop;
use std::time::Instant;
use std::{hint, ptr, slice};

use super::migrate::Load;
use super::place::{Rehash, Scope};
use super::zone::{Held, Zone};
use super::zones::Zones;
use crate::raw::table::{Candidates, Mixed, Storage, Table};
use crate::sync::hint::cold_path;
use crate::sync::order_write_before_later_reads;

/// A locked zone of the newest table. No older table has the key for which it was locked.
///
/// Dropping it unlocks, and then may start a growth or run destructors of expired entries.
pub(super) struct ZoneLock<'g, S: Storage> {
    pub(super) zones: &'g Zones<S>,
    pub(super) zone: &'g Zone<S>,
    pub(super) writer: ManuallyDrop<Held<'g, S>>,
    pub(super) table: &'g Table<S>,
    /// The key's hash in that table.
    pub(super) mixed: Mixed,
    /// The key's buckets, if a write can take the short path.
    pub(super) plain: Option<Candidates<'g, S>>,
    pub(super) scope: Scope<'g>,
}

impl<S: Storage> Zones<S> {
    #[inline(always)]
    fn zone_for(&self, table: &Table<S>, hash: Mixed) -> &Zone<S> {
        // SAFETY: a table's zones exist before the table is published.
        unsafe { self.zones.get_unchecked(table.zone_of(hash)) }
    }

    /// `writer` is the lock of the hash's zone in the newest table, which is `table`.
    #[inline(always)]
    fn hold<'g>(
        &'g self,
        zone: &'g Zone<S>,
        writer: Held<'g, S>,
        table: &'g Table<S>,
        mixed: Mixed,
        scope: Scope<'g>,
    ) -> ZoneLock<'g, S> {
        ZoneLock {
            zones: self,
            zone,
            writer: ManuallyDrop::new(writer),
            table,
            mixed,
            plain: None,
            scope,
        }
    }

    /// Locks the zone of a hash, unless the map has no table.
    #[inline(always)]
    pub(super) fn lock<'g>(
        &'g self,
        hash: u64,
        rehash: &impl Rehash<S>,
        scope: Scope<'g>,
    ) -> Option<ZoneLock<'g, S>> {
        let mut table = self.root.table(scope.0)?;
        let mut mixed = table.mix(hash);
        let mut plain = table.prefetch(mixed);
        let mut zone = self.zone_for(table, mixed);
        let mut writer = zone.writer.lock();
        if !ptr::eq(writer.plain, table) {
            cold_path();
            (writer, table) = self.begin_general_write(writer, hash, rehash, scope)?;
            (mixed, plain) = (table.mix(hash), None);
            zone = self.zone_for(table, mixed);
        }
        let mut lock = self.hold(zone, writer, table, mixed, scope);
        lock.plain = plain;
        Some(lock)
    }

    /// Does what the short path leaves out, given some zone's lock.
    #[inline(never)]
    fn begin_general_write<'g>(
        &'g self,
        writer: Held<'g, S>,
        hash: u64,
        rehash: &impl Rehash<S>,
        scope: Scope<'g>,
    ) -> Option<(Held<'g, S>, &'g Table<S>)> {
        let not_before = self.config().pad_writes.map(|time| Instant::now() + time);
        let (mut writer, table) = self.relock(writer, hash, rehash, scope)?;
        if not_before.is_some() {
            writer.pad_until(not_before);
        }
        Some((writer, table))
    }

    /// Trades some zone's lock for that of the hash's zone in the newest table.
    fn relock<'g>(
        &'g self,
        mut writer: Held<'g, S>,
        hash: u64,
        rehash: &impl Rehash<S>,
        scope: Scope<'g>,
    ) -> Option<(Held<'g, S>, &'g Table<S>)> {
        loop {
            // With any zone locked, no table is added.
            let root = self.root.table(scope.0)?;
            let table = root.next().unwrap_or(root);
            let mixed = table.mix(hash);
            if !table.has_zones_of(root) {
                drop(writer);
                let share = |all: &mut [Held<'g, S>]| {
                    (0..all.len()).any(|from| self.migrate(all, from, Load::Share, rehash, scope));
                };
                return self.lock_through_all(hash, rehash, share, scope);
            } else if writer.index != table.zone_of(mixed) {
                drop(writer);
                writer = self.zone_for(table, mixed).writer.lock();
                continue;
            } else if !ptr::eq(root, table) {
                table.prefetch(mixed);
                self.evacuate(&mut writer, hash, rehash, scope);
                self.migrate_or_help(&mut writer, rehash, scope);
            } else if table.pair().is_some() && writer.placer(scope, 0).part.line.len() == 0 {
                writer.plain = table;
            }
            return Some((writer, table));
        }
    }

    /// Moves a key of the locked zone out of the old table, if there is one with the same zones.
    pub(super) fn evacuate<'g>(
        &'g self,
        writer: &mut Held<'g, S>,
        hash: u64,
        rehash: &impl Rehash<S>,
        scope: Scope<'g>,
    ) {
        self.migrate(slice::from_mut(writer), 0, Load::Key(hash), rehash, scope);
    }

    /// Locks every zone, moves the key out of any old table, calls `work`, and keeps only the lock of the hash's zone.
    #[cold]
    fn lock_through_all<'g>(
        &'g self,
        hash: u64,
        rehash: &impl Rehash<S>,
        work: impl FnOnce(&mut [Held<'g, S>]),
        scope: Scope<'g>,
    ) -> Option<(Held<'g, S>, &'g Table<S>)> {
        let mut all = self.lock_all();
        let root = self.root.table(scope.0)?;
        let table = root.next().unwrap_or(root);
        self.migrate(
            &mut all,
            root.zone_of(root.mix(hash)),
            Load::Key(hash),
            rehash,
            scope,
        );
        work(&mut all);
        Some((all.swap_remove(table.zone_of(table.mix(hash))), table))
    }

    /// As [`Self::lock`], and says whether the map's length has reached its capacity. Writers that
    /// insert only if it has not cannot take it past that together.
    pub(super) fn lock_within_capacity<'g>(
        &'g self,
        hash: u64,
        rehash: &impl Rehash<S>,
        scope: Scope<'g>,
    ) -> Option<(ZoneLock<'g, S>, bool)> {
        let lock = self.lock(hash, rehash, scope)?;
        // Each other zone may have two inserts that the length does not show: one that has been
        // allowed, and one that is done but not yet visible.
        let unseen = 2 * (lock.table.zones - 1);
        let mut is_full = self.len() + unseen >= self.promised(scope);
        if !is_full || unseen == 0 {
            return Some((lock, is_full));
        }
        let not_before = lock.into_writer().chores.not_before.take();
        let inspect = |_: &mut _| is_full = self.len() >= self.promised(scope);
        let (mut writer, table) = self.lock_through_all(hash, rehash, inspect, scope)?;
        if not_before.is_some() {
            writer.pad_until(not_before);
        }
        let mixed = table.mix(hash);
        Some((
            self.hold(self.zone_for(table, mixed), writer, table, mixed, scope),
            is_full,
        ))
    }

    /// Unlocks at the end of a countdown.
    #[cold]
    #[inline(never)]
    fn unlock_and_tidy<'g>(
        &'g self,
        zone: &'g Zone<S>,
        mut writer: Held<'g, S>,
        table: &'g Table<S>,
        scope: Scope<'g>,
    ) {
        let not_before = writer.chores.not_before.take();
        let wish = writer.wish.take().or_else(|| self.wish_to_shrink(scope));
        // A failure to grow while unwinding would abort. A later write asks again.
        match wish.filter(|_| !std::thread::panicking()) {
            Some(wish) => {
                writer.countdown = 1;
                drop(writer);
                self.grant(wish, table, scope);
            }
            None => self.do_chores(zone, writer),
        }
        while not_before.is_some_and(|time| Instant::now() < time) {
            hint::spin_loop();
        }
    }
}

impl<'g, S: Storage> ZoneLock<'g, S> {
    /// The lock alone, for a write that has not begun.
    fn into_writer(self) -> Held<'g, S> {
        // SAFETY: `self` is not dropped, so the field is not used again.
        unsafe { ManuallyDrop::take(&mut ManuallyDrop::new(self).writer) }
    }
}

impl<S: Storage> Drop for ZoneLock<'_, S> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: the field is not used again.
        let mut writer = unsafe { ManuallyDrop::take(&mut self.writer) };
        order_write_before_later_reads();
        writer.countdown -= 1;
        if writer.countdown == 0 {
            self.zones
                .unlock_and_tidy(self.zone, writer, self.table, self.scope);
        }
    }
}
