//! Where the schemes put an entry, and how they make room.

use std::cell::{Cell, RefCell};

use super::choices::{Bin, Bins, Choices};
use super::cycle::CycleDetector;
use super::settings::Strategy;
use super::{breadth_first, perfect};
use crate::raw::table::Table;
use crate::raw::table::parts::{
    Bucket, Location, Mixed, Placement, Placer, QueueSlot, Rehash, Slot, Step, Tag, TagInfo, WIDTH,
};

pub(super) struct Placing {
    choices: Choices,
    in_backyard: Cell<usize>,
    /// The level and the bin, counted within the zone, that the next removal inspects.
    sweep: Cell<(usize, usize)>,
    detector: RefCell<Option<Box<CycleDetector>>>,
}

/// The number of the level that has this slot.
fn level_of(table: &Table, slot: Slot<'_>) -> usize {
    let later = table.levels[1..].iter();
    later
        .take_while(|level| level.words()[0].address() <= slot.word.address())
        .count()
}

/// A zone's bins in a level.
fn bins(table: &Table, level: usize, zone: usize) -> impl Iterator<Item = Bin<'_>> {
    let level = &table.levels[level];
    let each = level.bins / table.zones;
    (zone * each..(zone + 1) * each).map(move |number| Bin(level, number))
}

impl Placing {
    pub(super) fn new(choices: Choices) -> Self {
        Self {
            choices,
            in_backyard: Cell::new(0),
            sweep: Cell::new((1, 0)),
            detector: RefCell::new(None),
        }
    }

    /// A free slot among a hash's first `choices` bins, and the tag that it has there.
    fn vacancy_among<'t>(
        &self,
        table: &'t Table,
        hash: Mixed,
        choices: usize,
    ) -> Option<(Slot<'t>, Tag)> {
        let bin = |choice| self.choices.bin(table, hash, choice);
        let len = |choice| bin(choice).buckets().flat_map(Bucket::occupied).count();
        let first = usize::from(self.choices.bins == Bins::Emptier && len(1) < len(0));
        (first..choices).find_map(|choice| {
            let slot = bin(choice).buckets().find_map(Bucket::vacancy)?;
            match self.choices.bins {
                Bins::Perfect if choice == 0 => Some((slot, perfect::unused_tag(bin(0), hash)?)),
                _ => Some((slot, TagInfo::of(hash).tag())),
            }
        })
    }

    fn bin_to_reseed<'t>(&self, table: &'t Table, hash: Mixed) -> Option<Bin<'t>> {
        let bin = (self.choices.bins == Bins::Perfect).then(|| self.choices.bin(table, hash, 0))?;
        perfect::needs_seed(bin, hash).then_some(bin)
    }

    /// An entry goes back to its bin, if it has one with room. Otherwise a new entry goes to its first
    /// bucket and an evicted one to its other, full or not. Coming to the same bucket with the same
    /// entry twice means that the walk has closed a second cycle.
    fn classic_step<'t>(
        &self,
        placer: &Placer<'t>,
        head: QueueSlot<'t>,
        rehash: Rehash<'_>,
    ) -> Step<'t> {
        let (table, hash, tiers) = (placer.table, head.hash(), self.choices.tiers);
        if let Some((slot, tag)) = self.vacancy_among(table, hash, tiers) {
            return Step::Settle(slot, tag);
        }
        let first = self.choices.bin(table, hash, tiers).first();
        let choice = usize::from(first.word.address() == head.evicted_from());
        let bucket = self.choices.bin(table, hash, tiers + choice).first();
        let tag = TagInfo::of(hash).tag();
        if let Some(slot) = bucket.vacancy() {
            return Step::Settle(slot, tag);
        }
        let is_new = (self.detector.borrow_mut().get_or_insert_default()).insert(hash, choice);
        match is_new {
            true => Step::Evict(bucket.slot(0), tag, placer.hash_of(bucket.slot(0), rehash)),
            false => Step::GiveUp,
        }
    }
}

impl Placement for Placing {
    fn vacancy<'t>(&self, table: &'t Table, hash: Mixed) -> Option<(Slot<'t>, Tag)> {
        self.vacancy_among(table, hash, self.choices.levels.len())
    }

    fn admit<'t>(&self, placer: &mut Placer<'t>, hash: Mixed) -> Option<(Slot<'t>, Tag)> {
        match self.choices.strategy {
            _ if self.bin_to_reseed(placer.table, hash).is_some() => None,
            // The classic walk starts in the first bucket, full or not.
            Strategy::Classic => self.vacancy_among(placer.table, hash, self.choices.tiers),
            _ => self.vacancy(placer.table, hash),
        }
    }

    fn admit_moved<'t>(&self, placer: &mut Placer<'t>, hash: Mixed) -> Option<(Slot<'t>, Tag)> {
        let needs_seed = self.bin_to_reseed(placer.table, hash).is_some();
        self.vacancy(placer.table, hash).filter(|_| !needs_seed)
    }

    fn step<'t>(
        &self,
        placer: &mut Placer<'t>,
        head: QueueSlot<'t>,
        rehash: Rehash<'_>,
    ) -> Step<'t> {
        let (table, hash, choices) = (placer.table, head.hash(), &self.choices);
        if let Some(bin) = self.bin_to_reseed(table, hash) {
            perfect::reseed(placer, bin, hash, rehash);
        }
        if choices.strategy == Strategy::Classic {
            return self.classic_step(placer, head, rehash);
        }
        if let Some((slot, tag)) = self.vacancy(table, hash) {
            return Step::Settle(slot, tag);
        }
        let tag = TagInfo::of(hash).tag();
        if choices.strategy == Strategy::BreadthFirst {
            if let Some(slot) = breadth_first::make_room(choices, placer, hash, rehash) {
                return Step::Settle(slot, tag);
            }
        }
        let bucket = placer.pick_bucket(choices.evictable(table, hash), head);
        // Where the bucket has a choice of entries, one that can settle at once ends the walk.
        let has_room = |&slot: &Slot<'t>| {
            let mut exits = choices.evictable(table, placer.hash_of(slot, rehash));
            exits.any(|exit| exit.vacancy().is_some())
        };
        let looks_ahead = bucket.width() > 1 && choices.strategy == Strategy::RandomWalk;
        let victim = (looks_ahead.then(|| bucket.occupied().find(has_room))).flatten();
        let victim = victim.unwrap_or_else(|| placer.pick_slot(bucket));
        placer.eviction(head, (victim, tag), rehash)
    }

    fn count(&self, table: &Table, slot: Slot<'_>, hash: Option<Mixed>, change: i32) {
        if level_of(table, slot) >= self.choices.backyard() {
            (self.in_backyard).set(self.in_backyard.get().wrapping_add_signed(change as isize));
        }
        let Some(hash) = hash else { return };
        let bins = (0..self.choices.tiers).map(|choice| self.choices.bin(table, hash, choice));
        let before = bins.take_while(|bin| !bin.contains(slot));
        before.for_each(|bin| bin.count_overflow(hash, change));
    }

    fn end_walk(&self) {
        self.detector.borrow_mut().as_mut().map(|it| it.reset());
    }

    /// Returns overflowed entries to their bins, which keeps the backyard small under churn.
    ///
    /// A bin does not know which entries overflowed it. So each removal, which is what makes room,
    /// inspects the next bucket of the levels behind the first.
    fn after_removal(&self, placer: &mut Placer<'_>, rehash: Rehash<'_>) {
        if self.choices.tiers == 0 {
            return;
        }
        let (table, (level, index)) = (placer.table, self.sweep.get());
        let mut rest = bins(table, level, placer.zone).skip(index);
        let bucket = rest.next().expect("the sweep is at a bin").first();
        self.sweep.set(match rest.next() {
            Some(next) => {
                next.first().occupied().for_each(Slot::prefetch_entry);
                (level, index + 1)
            }
            None if level + 1 < table.levels.len() => (level + 1, 0),
            None => (1, 0),
        });
        let is_layer = level < self.choices.layers();
        let earlier_choices = if is_layer { level } else { self.choices.tiers };
        let mut hashes = [Mixed::default(); WIDTH];
        for slot in bucket.occupied() {
            hashes[slot.lane] = placer.hash_of(slot, rehash);
        }
        for slot in bucket.occupied() {
            let hash = hashes[slot.lane];
            let room = self.vacancy_among(table, hash, earlier_choices);
            if let Some(room) = room.filter(|_| placer.budget() > 0) {
                placer.relocate(Location::Bucket(slot), room, Some(hash));
            }
        }
    }

    fn after_clear(&self, placer: &Placer<'_>) {
        self.in_backyard.set(0);
        for level in 0..self.choices.layers() {
            bins(placer.table, level, placer.zone).for_each(|bin| bin.set_counts(0));
        }
    }

    fn in_backyard(&self) -> usize {
        self.in_backyard.get()
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + self.detector.borrow().as_deref().map_or(0, size_of_val)
    }

    #[cfg(any(test, nestmap_checked))]
    fn check(&self, table: &Table, zone: usize) {
        let slots = table.buckets_in_use(zone).flat_map(Bucket::occupied);
        let in_backyard = slots.filter(|&slot| level_of(table, slot) >= self.choices.backyard());
        assert_eq!(in_backyard.count(), self.in_backyard.get());
        for bin in bins(table, 0, zone).filter(|_| self.choices.bins == Bins::Perfect) {
            let tags = Vec::from_iter(bin.buckets().flat_map(Bucket::occupied).map(Slot::tag));
            let is_distinct = |(index, tag)| !tags[..index].contains(tag);
            assert!(
                tags.iter().enumerate().all(is_distinct),
                "a perfect bin's tags are distinct"
            );
        }
    }
}
