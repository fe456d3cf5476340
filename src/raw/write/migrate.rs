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
use super::zone::{Held, Migration};
use super::zones::Zones;
use crate::raw::table::{Bin, Bucket, Cursor, Mixed, Slot, Stamp, Storage, Table};
use crate::sync::atomic::Ordering::AcqRel;
use crate::sync::threshold;

/// A write's share of a migration is this many entries...
const ENTRIES_A_WRITE: usize = threshold(32, 3, 1);
/// ...or this many bins, however empty.
pub(super) const BINS_A_WRITE: usize = 128;
/// The placements that a share may then make for entries that found no free slot.
const MOVES_A_SHARE: usize = 16;

/// The entries of a smaller table are likely to be in cache.
const CACHED: usize = 128 << 10;

/// A migration out of one zone, under way.
struct Mover<'w, 'z, 'g, S: Storage, H> {
    writers: &'w mut [Held<'z, S>],
    /// The position in `writers` of the zone that is being emptied.
    from: usize,
    old: &'g Table<S>,
    new: &'g Table<S>,
    scope: Scope<'g>,
    rehash: &'w H,
}

impl<'g, S: Storage, H: Rehash<S>> Mover<'_, '_, 'g, S, H> {
    #[inline(always)]
    fn migration(&mut self) -> &mut Migration<S> {
        let old = self.writers[self.from].old.as_mut();
        old.expect("the zone is migrating")
    }

    #[inline(always)]
    fn source(&mut self) -> Placer<'_, 'g, S> {
        let scope = self.scope;
        self.migration().part.placer(scope, 0)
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
    fn transfer(&mut self, place: Place<'g, S>, hash: Mixed, stamp: &Stamp) {
        let to = if self.writers.len() == 1 {
            0
        } else {
            self.new.zone_of(hash)
        };
        let entry = place.slot().entry();
        // Home buckets rise with the hash, and a larger table has room in nearly all.
        let candidates = self.new.pair().map(|pair| pair.candidates(hash));
        match candidates.and_then(|both| Some((both.buckets()[0].vacancy()?, both.tag()))) {
            Some((slot, tag)) => slot.fill(tag, entry),
            None => self.writers[to]
                .placer(self.scope, 2)
                .admit_anywhere(hash, entry),
        }
        match (place, self.old.pair()) {
            (Place::Bucket(slot), Some(_)) => slot.vacate(stamp, true),
            _ => self.remove(place),
        }

        self.migration().left -= 1;
        if to != self.from {
            self.writers[self.from].len -= 1;
            self.writers[to].len += 1;
        }
    }

    #[inline(never)]
    fn remove(&mut self, place: Place<'g, S>) {
        self.source().remove(place, None);
    }

    /// The stamp of the zone in the old table.
    fn stamp(&self) -> &'g Stamp {
        let zone = self.writers[self.from].index;
        &self.old.signal(self.old.first_hash(zone)).stamp
    }

    #[inline(never)]
    fn transfer_one(&mut self, place: Place<'g, S>) {
        self.transfer(place, self.hash_of(place.slot()), self.stamp());
    }

    /// Moves every entry that a lookup of this hash would look at.
    fn evacuate(&mut self, hash: u64) {
        let hash = self.source().mix(hash);
        while let Some(place) = self.source().locate(hash, &mut |_| true) {
            self.transfer_one(place);
        }
    }

    /// Moves one write's share of the entries.
    fn share(&mut self) {
        let (zone, stamp) = (self.writers[self.from].index, self.stamp());
        // Hashing the whole share first lets the hashes overlap. Should one panic, the next write
        // starts from the same bin, and finds no more to move than this.
        let (mut share, mut len) = ([None; ENTRIES_A_WRITE], 0);
        let mut cursor = self.migration().cursor;
        'bins: for _ in 0..BINS_A_WRITE {
            let Some(bin) = cursor.bin(self.old, zone) else {
                break;
            };
            for bucket in bin.buckets() {
                for slot in bucket.occupied() {
                    let Some(next) = share.get_mut(len) else {
                        break 'bins;
                    };
                    (*next, len) = (Some((slot, self.hash_of(slot))), len + 1);
                }
            }
            cursor.advance(self.old);
        }
        self.migration().cursor = cursor;
        prefetch_next_share(self.old, zone, cursor);
        for &(slot, hash) in share.iter().flatten() {
            self.transfer(Place::Bucket(slot), hash, stamp);
        }
        for _ in len..ENTRIES_A_WRITE {
            let Some(head) = self.source().head() else {
                break;
            };
            self.transfer_one(Place::Queue(head));
        }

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
    if !S::COPIED && table.block.bytes() > CACHED {
        let bins =
            std::iter::from_fn(|| cursor.bin(table, zone).inspect(|_| cursor.advance(table)));
        let buckets = bins.flat_map(Bin::buckets).take(ENTRIES_A_WRITE / 7 + 2);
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
            old,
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
