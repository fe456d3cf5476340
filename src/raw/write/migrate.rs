//! Migration: emptying a table into its successor, a few entries a write.
//!
//! The old table points to its successor, and from then on only loses entries. A write copies an
//! entry to the new table, and then clears its old slot. Readers search the old table and then the
//! new, the same direction, so they cannot pass an entry and need no stamp. When the old table is
//! empty the new one becomes the root, and the old one is retired.
//!
//! Each entry is in one table at a time, so nothing depends on its hash being the same twice.
//!
//! Under one seed and count of zones, an entry stays in its zone, and a zone migrates under its own
//! lock. Otherwise it takes them all. So `writers` is either one zone's lock, or every zone's.

use std::borrow::Borrow;

use super::place::{Place, Placer, Rehash, Scope};
use super::zone::Held;
use super::zones::Zones;
use crate::raw::table::{Bin, Bucket, Cursor, Mixed, Slot, Storage, Table};
use crate::sync::atomic::Ordering::AcqRel;
use crate::sync::threshold;

/// A write's share of a migration is this many entries...
const ENTRIES_A_WRITE: usize = threshold(32, 3, 1);
/// ...or this many bins, however empty.
pub(super) const BINS_A_WRITE: usize = 128;
/// The placements that a share may then make for entries that found no free slot.
const MOVES_A_SHARE: usize = 16;

/// A migration out of one zone, under way.
struct Mover<'w, 'z, 'g, S: Storage, H> {
    writers: &'w mut [Held<'z, S>],
    /// The position in `writers` of the zone that is being emptied.
    from: usize,
    new: &'g Table<S>,
    scope: Scope<'g>,
    rehash: &'w H,
}

impl<'g, S: Storage, H: Rehash<S>> Mover<'_, '_, 'g, S, H> {
    #[inline(always)]
    fn old(&mut self) -> Placer<'_, 'g, S> {
        let old = self.writers[self.from]
            .old
            .as_mut()
            .expect("the zone is migrating");
        old.part.placer(self.scope, 0)
    }

    /// An entry's hash in the new table, in a zone whose lock is held. Runs user code.
    #[inline(always)]
    fn hash_of(&self, slot: Slot<'g, S>) -> Mixed {
        let hash = self.new.mix((self.rehash)(slot.entry().borrow()));
        match &*self.writers {
            [only] => self.new.force_into(only.index, hash),
            _ => hash,
        }
    }

    #[inline(always)]
    fn transfer(&mut self, place: Place<'g, S>, hash: Mixed) {
        let to = if self.writers.len() == 1 {
            0
        } else {
            self.new.zone_of(hash)
        };
        let (entry, pair) = (place.slot().entry(), self.new.pair());
        let candidates = pair.map(|pair| pair.candidates(hash));
        match candidates.and_then(|both| Some((both.vacancy()?, both.tag()))) {
            Some((slot, tag)) => slot.fill(tag, entry),
            None => self.writers[to]
                .placer(self.scope, 2)
                .admit_anywhere(hash, entry),
        }
        self.old().remove(place, None);

        let from = &mut *self.writers[self.from];
        from.len -= 1;
        from.old.as_mut().expect("the zone is migrating").left -= 1;
        self.writers[to].len += 1;
    }

    /// Moves every entry that a lookup of this hash would look at.
    fn evacuate(&mut self, hash: u64) {
        let hash = self.old().mix(hash);
        while let Some(place) = self.old().locate(hash, |_| true) {
            self.transfer(place, self.hash_of(place.slot()));
        }
    }

    /// Moves one write's share of the entries.
    fn share(&mut self) {
        let (table, writer) = (self.old().table, &self.writers[self.from]);
        let (zone, mut cursor) = (
            writer.index,
            writer.old.as_ref().expect("the zone is migrating").cursor,
        );

        // Hashing the whole share first lets the cache misses in the new table overlap. Should a
        // hash panic, the next write starts from the same bin, and finds no more to move than this.
        let (mut share, mut len) = ([None; ENTRIES_A_WRITE], 0);
        'bins: for _ in 0..BINS_A_WRITE {
            let Some(bin) = cursor.bin(table, zone) else {
                break;
            };
            for bucket in bin.buckets() {
                for slot in bucket.occupied() {
                    let Some(next) = share.get_mut(len) else {
                        break 'bins;
                    };
                    let hash = self.hash_of(slot);
                    self.new.prefetch(hash);
                    (*next, len) = (Some((slot, hash)), len + 1);
                }
            }
            cursor.advance(table);
        }
        prefetch_next_share(table, zone, cursor);
        for &(slot, hash) in share.iter().flatten() {
            self.transfer(Place::Bucket(slot), hash);
        }
        for _ in len..ENTRIES_A_WRITE {
            let Some(head) = self.old().head() else { break };
            self.transfer(Place::Queue(head), self.hash_of(head.slot()));
        }
        self.writers[self.from]
            .old
            .as_mut()
            .expect("the zone is migrating")
            .cursor = cursor;

        let parts = self
            .writers
            .iter_mut()
            .filter_map(|writer| writer.current.as_mut());
        if let Some(part) = parts
            .max_by_key(|part| part.line.len())
            .filter(|part| part.line.len() > 0)
        {
            part.placer(self.scope, MOVES_A_SHARE).drain(self.rehash);
        }
    }
}

/// Starts fetching the entries that the zone's next write is likely to hash.
fn prefetch_next_share<S: Storage>(table: &Table<S>, zone: usize, mut cursor: Cursor) {
    if !S::COPIED {
        let bins =
            std::iter::from_fn(|| cursor.bin(table, zone).inspect(|_| cursor.advance(table)));
        let buckets = bins
            .flat_map(Bin::buckets)
            .take(ENTRIES_A_WRITE.div_ceil(6));
        buckets
            .flat_map(Bucket::occupied)
            .for_each(Slot::prefetch_entry);
    }
}

/// What a zone is asked to move.
#[derive(Clone, Copy)]
pub(super) enum Load {
    /// The key of this hash, so that a write need deal only with the new table.
    Key(u64),
    Share,
}

impl<S: Storage> Zones<S> {
    /// Moves entries out of the zone at `writers[from]`. Returns whether it had any left.
    pub(super) fn migrate<'g>(
        &'g self,
        writers: &mut [Held<'_, S>],
        from: usize,
        load: Load,
        rehash: &impl Rehash<S>,
        scope: Scope<'g>,
    ) -> bool {
        let Some(old) = &mut writers[from].old else {
            return false;
        };
        let old = old.part.placer(scope, 0).table;
        let new = old.next().expect("an old table has a successor");
        assert!(writers.len() > 1 || new.has_zones_of(old));
        let mut mover = Mover {
            writers,
            from,
            new,
            scope,
            rehash,
        };
        match load {
            Load::Key(hash) => mover.evacuate(hash),
            Load::Share => mover.share(),
        }
        writers.iter_mut().for_each(|writer| writer.retire_pruned());
        self.end_migration_if_done(&mut writers[from], scope);
        true
    }

    /// Does one write's share for its own zone, or else for another. Without that help, writes that
    /// all fall in one zone would leave two tables for ever.
    pub(super) fn migrate_or_help<'g>(
        &'g self,
        writer: &mut Held<'_, S>,
        rehash: &impl Rehash<S>,
        scope: Scope<'g>,
    ) {
        let share = |writer: &mut Held<'_, S>| {
            self.migrate(std::slice::from_mut(writer), 0, Load::Share, rehash, scope)
        };
        if !share(writer)
            && !self
                .try_lock_neighbor(writer)
                .is_some_and(|(_, mut other)| share(&mut other))
        {
            writer.chores.neighbor = writer.chores.neighbor.wrapping_add(1);
        }
    }

    /// `all` is every zone's lock.
    pub(super) fn finish_migration<'g>(
        &'g self,
        all: &mut [Held<'_, S>],
        rehash: &impl Rehash<S>,
        scope: Scope<'g>,
    ) {
        for from in 0..all.len() {
            while self.migrate(all, from, Load::Share, rehash, scope) {}
        }
        // No later write may come to place what is still queued.
        for writer in all {
            if let Some(part) = writer.current.as_mut().filter(|part| part.line.len() > 0) {
                let budget = MOVES_A_SHARE * part.line.len();
                part.placer(scope, budget).drain(rehash);
                writer.retire_pruned();
            }
        }
    }

    /// Gives up a zone's old part if it is empty. The last zone to do so retires the table.
    pub(super) fn end_migration_if_done<'g>(&'g self, writer: &mut Held<'_, S>, scope: Scope<'g>) {
        let Some(old) = writer.old.take_if(|old| old.left == 0) else {
            return;
        };
        writer.discard(old.part);
        // AcqRel: the last zone sees the moves of all others, and passes them on to readers.
        if self.unfinished.fetch_sub(1, AcqRel) == 1 {
            // SAFETY: only one zone is the last, its lock keeps `push` away, and no part is left.
            writer
                .garbage
                .retire_table(unsafe { self.root.pop() }.expect("there were two tables"));
            writer.collect_soon();
            if let Some(table) = self
                .root
                .table(scope.0)
                .filter(|table| self.is_dense(table))
            {
                table.block.advise_huge_pages();
            }
        }
    }
}
