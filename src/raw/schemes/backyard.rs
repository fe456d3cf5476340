//! Backyard cuckoo hashing: bins, from which no entry is evicted, in front of a small cuckoo table.
//!
//! A key takes the first of its bins that has room. It has one, or two in one level, or in a filter
//! one in each layer.

use std::cell::{Cell, RefCell};
use std::ptr;

use super::bin::{Bin, forget_overflow};
use super::choices::{Choices, Matches, choose, tag_of};
use super::cuckoo::{Cuckoo, Strategy, Walker};
use super::perfect::{self, Rehashing};
use super::shape::Layout;
use crate::raw::table::Table;
use crate::raw::table::parts::{
    Attempt, Level, LevelPlan, Location, Mixed, Placement, Placer, Probe, QueueSlot, Rehash, Seen,
    Slot, Step, Tag, TagInfo, Tags, WIDTH,
};

/// How a key uses its bins.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Bins {
    /// It takes the first that has room.
    InOrder,
    /// It has one, whose tags are all distinct.
    Perfect,
    /// It has two in one level, and takes the emptier.
    Emptier,
}

/// The probe.
#[derive(Clone, Copy)]
pub(super) struct Backyard {
    bins: Bins,
    /// All levels and choices before the cuckoo table's are bins.
    cuckoo: Choices,
    strategy: Strategy,
}

impl Backyard {
    /// Layers of so many bins of `width` slots, and a cuckoo table of at least `slots` slots.
    pub(super) fn layout(
        layers: &[usize],
        width: usize,
        bins: Bins,
        cuckoo: Cuckoo,
        slots: usize,
    ) -> Layout {
        let layer = |&len| LevelPlan {
            bins: len,
            bin_buckets: width.div_ceil(WIDTH),
            bin_slots: width,
            has_notes: true,
            has_seeds: bins == Bins::Perfect,
        };
        let probe = Self {
            bins,
            cuckoo: Choices {
                count: cuckoo.choices,
                earlier: layers.len() + usize::from(bins == Bins::Emptier),
                level: layers.len(),
                is_split: cuckoo.split.is_some(),
            },
            strategy: cuckoo.strategy(),
        };
        Layout {
            levels: (layers.iter().map(layer).chain(cuckoo.levels(slots))).collect(),
            probe: Box::new(probe),
        }
    }

    #[inline]
    fn bin<'t>(&self, table: &'t Table, hash: Mixed, choice: usize) -> Bin<'t> {
        let level = if self.bins == Bins::Emptier {
            0
        } else {
            choice
        };
        Bin::new(&table.levels[level], choose(table, hash, choice))
    }

    #[inline]
    fn all_bins<'t>(&self, table: &'t Table, hash: Mixed) -> impl Iterator<Item = Bin<'t>> {
        (0..self.cuckoo.earlier).map(move |choice| self.bin(table, hash, choice))
    }

    /// The tag that a hash has in a word of one of its bins.
    #[inline]
    fn tag(&self, table: &Table, hash: Mixed, tags: Tags) -> &'static TagInfo {
        match self.bins {
            Bins::Perfect => perfect::tag(hash, tags),
            Bins::InOrder | Bins::Emptier => tag_of(table, hash),
        }
    }

    /// The first slot that has the hash's tag, and that `accept` takes.
    #[inline(never)] // It would cost the lookups that end at the home word its saving of registers.
    fn find<'t>(
        &self,
        table: &'t Table,
        hash: Mixed,
        mut accept: impl FnMut(Slot<'t>) -> bool,
    ) -> Option<Slot<'t>> {
        for bin in self.all_bins(table, hash) {
            let (home, tags) = (bin.home(), bin.home().word.load());
            let mut at_home = home.matching(tags, self.tag(table, hash, tags));
            let found = at_home.find(|&slot| accept(slot));
            if found.is_some() || !bin.may_have_overflowed(tags) {
                return found;
            }
            let mut matches = Matches::default();
            for (index, tags) in bin.load().enumerate() {
                matches = matches.with(index, [tags, Tags(0)], self.tag(table, hash, tags));
            }
            let found = (matches.without(bin.home_index()))
                .map(|(index, lane)| bin.bucket(index).slot(lane))
                .find(|&slot| accept(slot));
            if found.is_some() {
                return found;
            }
        }
        self.cuckoo.find(table, hash, accept)
    }
}

impl Probe for Backyard {
    fn search<'t>(
        &self,
        table: &'t Table,
        hash: Mixed,
        accept: &mut dyn FnMut(Slot<'t>) -> bool,
    ) -> Option<Slot<'t>> {
        self.find(table, hash, accept)
    }

    fn first<'t>(&self, table: &'t Table, hash: Mixed, stamp: Seen<'_>) -> Attempt<Slot<'t>> {
        let bin = self.bin(table, hash, 0);
        let (home, tags) = (bin.home(), bin.home().word.load());
        if let Some(slot) = home.matching(tags, self.tag(table, hash, tags)).next() {
            // Wherever the branch is predicted, this runs ahead of the tags.
            home.prefetch_slots();
            return Attempt::Hit(slot);
        }
        let beyond = (bin.may_have_overflowed(tags)).then(|| self.find(table, hash, |_| true));
        Attempt::of(beyond.flatten(), stamp)
    }

    fn backyard_slots(&self, table: &Table) -> usize {
        self.cuckoo.backyard(table).iter().map(Level::slots).sum()
    }

    fn placement(&self) -> Box<dyn Placement> {
        Box::new(BinsFirst {
            probe: *self,
            walker: Walker::new(self.cuckoo, self.strategy),
            sweep: Cell::new((1, 0)),
            rehashing: RefCell::new(None),
        })
    }

    #[cfg(nestmap_checked)]
    fn choice_of(&self, table: &Table, hash: Mixed, slot: Slot<'_>) -> Option<usize> {
        let bin = (self.all_bins(table, hash)).position(|bin| bin.index_of(slot).is_some());
        bin.or_else(|| self.cuckoo.choice_of(table, hash, slot))
    }
}

/// The placement. What no bin takes is left to the cuckoo table's.
struct BinsFirst {
    probe: Backyard,
    walker: Walker,
    /// The level and the bucket, counted within the zone, that the next removal inspects.
    sweep: Cell<(usize, usize)>,
    /// For the head of the queue.
    rehashing: RefCell<Option<Rehashing>>,
}

/// What a key's bins have for it.
enum Offer<'t> {
    Room(Slot<'t>, Tag),
    /// A free slot in this perfect bin, once it has another seed.
    TagTaken(Bin<'t>),
    Full,
}

impl BinsFirst {
    /// What the hash's first so many bins have.
    fn offer_among<'t>(&self, table: &'t Table, hash: Mixed, bins: usize) -> Offer<'t> {
        let bin = |choice| self.probe.bin(table, hash, choice);
        let first = usize::from(self.probe.bins == Bins::Emptier && bin(1).len() < bin(0).len());
        match (first..bins).find_map(|choice| bin(choice).vacancy()) {
            Some(slot) if self.probe.bins == Bins::Perfect => perfect::unused_tag(bin(0), hash)
                .map_or(Offer::TagTaken(bin(0)), |tag| Offer::Room(slot, tag)),
            Some(slot) => Offer::Room(slot, tag_of(table, hash).tag()),
            None => Offer::Full,
        }
    }

    fn offer<'t>(&self, table: &'t Table, hash: Mixed) -> Offer<'t> {
        self.offer_among(table, hash, self.probe.cuckoo.earlier)
    }

    /// Moves the sweep on by a bucket, and returns the level and the number of the one that it was at.
    fn advance_sweep(&self, table: &Table, zone: usize) -> (usize, usize) {
        let (level, index) = self.sweep.get();
        let buckets = table.levels[level].range(zone, table.zones);
        let number = buckets.start + index;
        if number + 1 < buckets.end {
            let next = table.levels[level].bucket(number + 1);
            next.occupied().for_each(Slot::prefetch_entry);
            self.sweep.set((level, index + 1));
        } else {
            self.sweep
                .set((((level + 1) % table.levels.len()).max(1), 0));
        }
        (level, number)
    }
}

impl Placement for BinsFirst {
    fn vacancy<'t>(&self, table: &'t Table, hash: Mixed) -> Option<(Slot<'t>, Tag)> {
        match self.offer(table, hash) {
            Offer::Room(slot, tag) => Some((slot, tag)),
            Offer::TagTaken(_) | Offer::Full => self.walker.vacancy(table, hash),
        }
    }

    fn admit<'t>(&self, placer: &mut Placer<'t>, hash: Mixed) -> Option<(Slot<'t>, Tag)> {
        match self.offer(placer.table, hash) {
            Offer::Room(slot, tag) => Some((slot, tag)),
            Offer::TagTaken(_) => None,
            Offer::Full => self.walker.admit(placer, hash),
        }
    }

    fn admit_moved<'t>(&self, placer: &mut Placer<'t>, hash: Mixed) -> Option<(Slot<'t>, Tag)> {
        match self.offer(placer.table, hash) {
            Offer::Room(slot, tag) => Some((slot, tag)),
            Offer::TagTaken(_) => None,
            Offer::Full => self.walker.admit_moved(placer, hash),
        }
    }

    fn step<'t>(
        &self,
        placer: &mut Placer<'t>,
        head: QueueSlot<'t>,
        rehash: Rehash<'_>,
    ) -> Step<'t> {
        let hash = head.hash();
        match self.offer(placer.table, hash) {
            Offer::Room(slot, tag) => return Step::Settle(slot, tag),
            Offer::TagTaken(bin) => {
                let mut rehashing = self.rehashing.borrow_mut();
                // An eviction changes the head within one walk.
                rehashing.take_if(|it| it.newcomer != hash);
                let rehashing = rehashing.get_or_insert_with(|| Rehashing::new(hash));
                if rehashing.step(placer, bin, rehash) {
                    return Step::Wait;
                }
            }
            Offer::Full => {}
        }
        self.walker.step(placer, head, rehash)
    }

    fn evictable_slots(&self, table: &Table) -> usize {
        self.probe.backyard_slots(table)
    }

    fn count(&self, table: &Table, slot: Slot<'_>, hash: Option<Mixed>, change: i32) {
        self.walker.count(table, slot, hash, change);
        let Some(hash) = hash else { return };
        if let Some(rehashing) = &mut *self.rehashing.borrow_mut() {
            rehashing.record(self.probe.bin(table, rehashing.newcomer, 0), slot, hash);
        }
        // Each home word that a lookup passes on its way to the slot.
        for bin in self.probe.all_bins(table, hash) {
            if !ptr::eq(bin.home().word, slot.word) {
                bin.count_overflow(change);
            }
            if bin.index_of(slot).is_some() {
                break;
            }
        }
    }

    fn end_walk(&self) {
        *self.rehashing.borrow_mut() = None;
        self.walker.end_walk();
    }

    /// Returns overflowed entries to their bins, which keeps the backyard small under churn.
    ///
    /// A bin does not know which entries overflowed it. So each removal, which is what makes room,
    /// inspects the next bucket of the levels behind the first.
    fn after_removal(&self, placer: &mut Placer<'_>, rehash: Rehash<'_>) {
        let (table, cuckoo) = (placer.table, self.probe.cuckoo);
        let (level, number) = self.advance_sweep(table, placer.zone);
        let earlier_bins = if level < cuckoo.level {
            level
        } else {
            cuckoo.earlier
        };
        let (bucket, mut hashes) = (table.levels[level].bucket(number), [Mixed(0); WIDTH]);
        for slot in bucket.occupied() {
            hashes[slot.lane] = placer.hash_of(slot, rehash);
        }
        for slot in bucket.occupied() {
            let hash = hashes[slot.lane];
            match self.offer_among(table, hash, earlier_bins) {
                Offer::Room(to, tag) if placer.budget() > 0 => {
                    placer.relocate(Location::Bucket(slot), (to, tag), Some(hash));
                }
                _ => {}
            }
        }
    }

    fn after_clear(&self, placer: &Placer<'_>) {
        self.walker.after_clear(placer);
        for level in &placer.table.levels[..self.probe.cuckoo.level] {
            let buckets = level.range(placer.zone, placer.table.zones);
            buckets.for_each(|number| forget_overflow(level, number));
        }
    }

    fn in_backyard(&self) -> usize {
        self.walker.in_backyard()
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() - size_of::<Walker>() + self.walker.bytes()
    }

    #[cfg(any(test, nestmap_checked))]
    fn check(&self, table: &Table, zone: usize) {
        self.walker.check(table, zone);
        if self.probe.bins == Bins::Perfect {
            perfect::check(table, zone);
        }
    }
}
