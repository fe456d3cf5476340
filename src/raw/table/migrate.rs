//! Migration: emptying a table into its successor, a few buckets a write.
//!
//! The old table points to its successor, and from then on only loses entries. A write copies a
//! bucket's entries to the new table, and then empties the bucket. Readers search the old table and
//! then the new, the same direction, so they cannot pass an entry and need no stamp. When the old
//! table is empty it is unlinked and retired.
//!
//! Whenever user code runs, each entry is in one table. So nothing depends on its hash being the same
//! twice.
//!
//! Under one seed and count of zones, an entry stays in its zone, and a zone migrates by itself.
//! Otherwise it needs all. So `writers` is either one zone's writer, or every zone's.

use std::ops::{DerefMut, Range};

use super::bucket::Slot;
use super::layout::{Location, Table};
use super::level::Level;
use super::mix::Mixed;
use super::place::Placer;
use super::storage::Storage;
use super::tables::Scope;
use super::writer::{HashEntry, HeldWriter, Migration, Writer, for_slots};
use crate::sync::atomic::Ordering::AcqRel;
use crate::sync::threshold;

/// A write's share of a migration is whole buckets, until it has moved this many entries...
const ENTRIES_A_WRITE: usize = threshold(25, 3, 1);
/// ...or passed this many buckets, however empty.
pub(super) const BUCKETS_A_WRITE: usize = 128;
/// The placements that a share may then make for entries that found no free slot.
const MOVES_A_SHARE: usize = 16;

/// The entries of a smaller table are likely to be in cache.
const CACHED: usize = 128 << 10;
/// The buckets that a share is likely to empty.
const BUCKETS_A_SHARE: usize = 5;

/// What a zone is asked to move.
#[derive(Clone, Copy)]
pub(in crate::raw) enum Portion {
    /// The key of this hash, so that a write need deal only with the new table.
    Key(u64),
    Share,
}

/// A migration out of one zone, under way.
struct Mover<'w, 'g, W, H> {
    writers: &'w mut [W],
    /// The position in `writers` of the zone that is being emptied.
    from: usize,
    old: &'g Table,
    new: &'g Table,
    /// With one zone's writer, these bits of each hash are forced to those of that zone's first.
    fixed_bits: u64,
    first_hash: Mixed,
    rehash: &'w H,
}

impl<'w, 'g, S, W, H> Mover<'w, 'g, W, H>
where
    S: Storage + 'w,
    W: DerefMut<Target = Writer<S>>,
    H: HashEntry<S>,
{
    fn migration(&mut self) -> &mut Migration {
        let old = self.writers[self.from].old.as_mut();
        old.expect("the zone is migrating")
    }

    fn source(&mut self) -> Placer<'_> {
        let Writer { old, garbage, .. } = &mut *self.writers[self.from];
        let old = old.as_mut().expect("the zone is migrating");
        old.part.placer(garbage, 0)
    }

    /// An entry's hash in the new table, in a zone whose writer is held. Runs user code.
    #[inline]
    fn hash_of(&self, slot: Slot<'g>) -> Mixed {
        let hash = self.new.mix(for_slots(self.rehash)(slot));
        hash.with_bits_of(self.first_hash, self.fixed_bits)
    }

    /// The position in `writers` of the hash's zone, which now counts the entry.
    #[inline]
    fn hand_over(&mut self, hash: Mixed) -> usize {
        if self.writers.len() == 1 {
            return 0;
        }
        let to = self.new.zone_of(hash);
        self.writers[self.from].len -= 1;
        self.writers[to].len += 1;
        to
    }

    /// Gives an entry any place in the new table as well.
    #[inline(never)]
    fn copy(&mut self, from: Slot<'g>, hash: Mixed) {
        let to = self.hand_over(hash);
        self.writers[to].placer(2).admit_moved(hash, from);
    }

    fn move_entry(&mut self, location: Location<'g>) {
        self.copy(location.slot(), self.hash_of(location.slot()));
        self.source().remove(location, None);
        self.migration().left -= 1;
    }

    /// Empties buckets of a scheme until the share is done. Returns the entries that they had.
    fn move_entries(&mut self, level: &'g Level, numbers: &mut Range<usize>) -> usize {
        let mut moved = 0;
        while let Some(number) = (moved < ENTRIES_A_WRITE).then(|| numbers.next()).flatten() {
            for slot in level.bucket(number).occupied() {
                self.move_entry(Location::Bucket(slot));
                moved += 1;
            }
        }
        moved
    }

    /// The same for the default scheme, which keeps no counts, and so can empty a bucket at once.
    #[inline(never)] // It needs all of the registers.
    fn move_buckets(&mut self, numbers: &mut Range<usize>) -> usize {
        // SAFETY: the tables are of this storage, and have no probe.
        let grid = |table: &'g Table| unsafe { table.grid().of_default_scheme::<S>() };
        let (old, new) = (grid(self.old), grid(self.new));
        let stamp = &self
            .old
            .header(self.old.first_hash(self.writers[self.from].zone))
            .stamp;
        let (mut moved, mut hashes) = (0, [Mixed::default(); 8]);
        while let Some(number) = (moved < ENTRIES_A_WRITE).then(|| numbers.next()).flatten() {
            let (bucket, before) = (old.bucket(number), moved);
            // Hashing may panic, so all of it comes first.
            for slot in bucket.occupied() {
                hashes[slot.lane % 8] = self.hash_of(slot);
                moved += 1;
            }
            for from in bucket.occupied() {
                // Home buckets rise with the hash, and a larger table has room in nearly all.
                let hash = hashes[from.lane % 8];
                let buckets = new.buckets(hash);
                match buckets.home().vacancy() {
                    Some(slot) => {
                        slot.fill_from(buckets.tag(), from);
                        self.hand_over(hash);
                    }
                    None => self.copy(old.bucket(number).slot(from.lane), hash),
                }
            }
            bucket.vacate(stamp);
            self.migration().left -= moved - before;
        }
        moved
    }

    /// Moves every entry that a lookup of this hash would look at.
    fn move_key(&mut self, hash: u64) {
        let hash = self.old.mix(hash);
        let has_queue = self.migration().part.queued() > 0;
        while let Some(location) = self.old.locate(hash, has_queue, |_| true) {
            self.move_entry(location);
        }
    }

    /// Moves one write's share of the entries.
    fn move_share(&mut self) {
        let (old, zone) = (self.old, self.writers[self.from].zone);
        let mut moved = 0;
        if let Some(level) = old.levels.get(self.migration().level) {
            let all = level.range(zone, old.zones);
            let first = all.start + self.migration().emptied;
            let mut numbers = first..all.end.min(first + BUCKETS_A_WRITE);
            moved = match old.probe {
                None => self.move_buckets(&mut numbers),
                Some(_) => self.move_entries(level, &mut numbers),
            };
            let next = numbers.start;
            self.migration().emptied = next - all.start;
            if next == all.end {
                let migration = self.migration();
                (migration.level, migration.emptied) = (migration.level + 1, 0);
            } else if !S::FORMAT.is_copied() && old.block().bytes() > CACHED {
                let coming = (next..all.end).take(BUCKETS_A_SHARE);
                let slots = coming.flat_map(|number| level.bucket(number).occupied());
                slots.for_each(Slot::prefetch_entry);
            }
        }
        let queue = &old.header(old.first_hash(zone)).queue;
        for _ in moved..ENTRIES_A_WRITE {
            let Some(head) = self.migration().part.queue.order.iter(queue).next() else {
                break;
            };
            self.move_entry(Location::Queue(head));
        }

        let fullest = self.writers.iter_mut().max_by_key(|writer| writer.queued());
        if let Some(writer) = fullest.filter(|writer| writer.queued() > 0) {
            writer.placer(MOVES_A_SHARE).drain(&for_slots(self.rehash));
        }
    }
}

impl<S: Storage> Scope<'_, S> {
    /// Moves entries out of the zone of `writers[from]`. Returns whether it had any left.
    pub(in crate::raw) fn migrate(
        self,
        writers: &mut [impl HeldWriter<S>],
        from: usize,
        portion: Portion,
        rehash: &impl HashEntry<S>,
    ) -> bool {
        if writers[from].old.is_none() {
            return false;
        }
        let old = self.oldest().expect("the zone has a part of it");
        let new = old.next().expect("an old table has a successor");
        assert!(writers.len() > 1 || new.has_zones_of(old));
        let mut mover = Mover {
            fixed_bits: if writers.len() == 1 { new.zone_bits } else { 0 },
            first_hash: new.first_hash(writers[0].zone),
            writers,
            from,
            old,
            new,
            rehash,
        };
        match portion {
            Portion::Key(hash) => mover.move_key(hash),
            Portion::Share => mover.move_share(),
        }
        writers[from].end_migration_if_done(self);
        true
    }

    /// Completes any migration under way.
    pub(in crate::raw) fn finish_migration(
        self,
        all: &mut [impl HeldWriter<S>],
        rehash: &impl HashEntry<S>,
    ) {
        for from in 0..all.len() {
            while self.migrate(all, from, Portion::Share, rehash) {}
        }
        // No later write may come to place what is still queued.
        for writer in all.iter_mut().filter(|writer| writer.queued() > 0) {
            let budget = MOVES_A_SHARE * writer.queued();
            writer.placer(budget).drain(&for_slots(rehash));
        }
    }
}

impl<S: Storage> Writer<S> {
    /// Gives up the zone's old part if it is empty. The last zone to do so retires the table.
    pub(super) fn end_migration_if_done(&mut self, scope: Scope<'_, S>) {
        let Some(old) = self.old.take_if(|old| old.left == 0) else {
            return;
        };
        self.discard(old.part);
        // AcqRel: the last zone sees the moves of all others, and passes them on to readers.
        if scope.tables.unfinished.fetch_sub(1, AcqRel) == 1 {
            // SAFETY: only one zone is the last, holding it keeps `push` away, and no part is left.
            let old = unsafe { scope.tables.pop() };
            self.garbage
                .retire_table(old.expect("there were two tables"));
            self.collect_soon();
            let new = scope.oldest().expect("there were two tables");
            if new.is_dense_with(self.len.saturating_mul(new.zones)) {
                new.block().advise_huge_pages();
            }
        }
    }
}
