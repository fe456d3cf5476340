//! Backyard cuckoo hashing: bins, from which no entry is evicted, in front of a small cuckoo table.
//!
//! A key takes the first of its bins that has room. It has one, or two in one level, or in a filter
//! one in each layer.

use std::cell::{Cell, RefCell};
use std::ops::ControlFlow::{self, Break, Continue};
use std::ptr;

use super::bin::{Bin, forget_overflow};
use super::choices::{Choices, choose, tag_of};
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

/// A key's choices.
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
        let backyard = Self {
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
            probe: match bins {
                Bins::Perfect => Box::new(Search::<true>(backyard)),
                Bins::InOrder | Bins::Emptier => Box::new(Search::<false>(backyard)),
            },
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

    fn backyard_slots(&self, table: &Table) -> usize {
        self.cuckoo.backyard(table).iter().map(Level::slots).sum()
    }
}

/// The probe, compiled for one kind of tags.
struct Search<const IS_PERFECT: bool>(Backyard);

impl<const IS_PERFECT: bool> Search<IS_PERFECT> {
    /// The tag that a hash has in any word of its bins.
    #[inline]
    fn tag_in(table: &Table, hash: Mixed) -> impl Fn(Tags) -> &'static TagInfo + Copy {
        let usual = tag_of(table, hash);
        move |tags| {
            if IS_PERFECT {
                perfect::tag(hash, tags)
            } else {
                usual
            }
        }
    }

    /// Searches a bin's home word. Continues if the key may be further on.
    #[inline(always)] // A slot that passes through memory stalls the loads that follow.
    fn at_home<'t>(
        bin: Bin<'t>,
        tag_in: impl Fn(Tags) -> &'static TagInfo,
        accept: &mut impl FnMut(Slot<'t>) -> bool,
    ) -> ControlFlow<Option<Slot<'t>>> {
        let tags = bin.home_word().load();
        match bin.at_home(tags, tag_in(tags)).find(|&slot| accept(slot)) {
            None if bin.may_have_overflowed(tags) => Continue(()),
            found => Break(found),
        }
    }

    /// Searches all that follows the first bin's home word.
    #[inline(always)] // As `at_home`.
    fn beyond_home<'t>(
        &self,
        table: &'t Table,
        hash: Mixed,
        mut accept: impl FnMut(Slot<'t>) -> bool,
    ) -> Option<Slot<'t>> {
        let (mut bin, tag_in) = (self.0.bin(table, hash, 0), Self::tag_in(table, hash));
        for next in 1.. {
            if bin.has_other_buckets() {
                if let Some(slot) = bin.away_from_home(tag_in).find(|&slot| accept(slot)) {
                    return Some(slot);
                }
            }
            if next == self.0.cuckoo.earlier {
                break;
            }
            bin = self.0.bin(table, hash, next);
            if let Break(found) = Self::at_home(bin, tag_in, &mut accept) {
                return found;
            }
        }
        self.0.cuckoo.find(table, hash, accept)
    }

    #[inline(never)] // Lookups that end at the home word then save few registers.
    fn first_beyond_home<'t>(
        &self,
        table: &'t Table,
        hash: Mixed,
        stamp: Seen<'_>,
    ) -> Attempt<Slot<'t>> {
        Attempt::of(self.beyond_home(table, hash, |_| true), stamp)
    }
}

impl<const IS_PERFECT: bool> Probe for Search<IS_PERFECT> {
    fn search<'t>(
        &self,
        table: &'t Table,
        hash: Mixed,
        mut accept: &mut dyn FnMut(Slot<'t>) -> bool,
    ) -> Option<Slot<'t>> {
        match Self::at_home(
            self.0.bin(table, hash, 0),
            Self::tag_in(table, hash),
            &mut accept,
        ) {
            Break(found) => found,
            Continue(()) => self.beyond_home(table, hash, accept),
        }
    }

    fn first<'t>(&self, table: &'t Table, hash: Mixed, stamp: Seen<'_>) -> Attempt<Slot<'t>> {
        match Self::at_home(
            self.0.bin(table, hash, 0),
            Self::tag_in(table, hash),
            &mut |_| true,
        ) {
            Break(found) => Attempt::of(found, stamp),
            Continue(()) => self.first_beyond_home(table, hash, stamp),
        }
    }

    fn backyard_slots(&self, table: &Table) -> usize {
        self.0.backyard_slots(table)
    }

    fn placement(&self) -> Box<dyn Placement> {
        Box::new(BinsFirst {
            backyard: self.0,
            walker: Walker::new(self.0.cuckoo, self.0.strategy),
            sweep: Cell::new((1, 0)),
            rehashing: RefCell::new(None),
        })
    }

    #[cfg(nestmap_checked)]
    fn choice_of(&self, table: &Table, hash: Mixed, slot: Slot<'_>) -> Option<usize> {
        let bin = (self.0.all_bins(table, hash)).position(|bin| bin.index_of(slot).is_some());
        bin.or_else(|| self.0.cuckoo.choice_of(table, hash, slot))
    }
}

/// The placement. What no bin takes is left to the cuckoo table's.
struct BinsFirst {
    backyard: Backyard,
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
        let bin = |choice| self.backyard.bin(table, hash, choice);
        let first = usize::from(self.backyard.bins == Bins::Emptier && bin(1).len() < bin(0).len());
        match (first..bins).find_map(|choice| bin(choice).vacancy()) {
            Some(slot) if self.backyard.bins == Bins::Perfect => perfect::unused_tag(bin(0), hash)
                .map_or(Offer::TagTaken(bin(0)), |tag| Offer::Room(slot, tag)),
            Some(slot) => Offer::Room(slot, tag_of(table, hash).tag()),
            None => Offer::Full,
        }
    }

    fn offer<'t>(&self, table: &'t Table, hash: Mixed) -> Offer<'t> {
        self.offer_among(table, hash, self.backyard.cuckoo.earlier)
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
        self.backyard.backyard_slots(table)
    }

    fn count(&self, table: &Table, slot: Slot<'_>, hash: Option<Mixed>, change: i32) {
        self.walker.count(table, slot, hash, change);
        let Some(hash) = hash else { return };
        if let Some(rehashing) = &mut *self.rehashing.borrow_mut() {
            rehashing.record(self.backyard.bin(table, rehashing.newcomer, 0), slot, hash);
        }
        // Each home word that a lookup passes on its way to the slot.
        for bin in self.backyard.all_bins(table, hash) {
            if !ptr::eq(bin.home_word(), slot.word) {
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
        let (table, cuckoo) = (placer.table, self.backyard.cuckoo);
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
        for level in &placer.table.levels[..self.backyard.cuckoo.level] {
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
        if self.backyard.bins == Bins::Perfect {
            perfect::check(table, zone);
        }
    }
}
