//! Bucketed d-ary cuckoo hashing, in one table or split into two.

use std::cell::{Cell, RefCell};

use super::breadth_first;
use super::choices::{Choices, tag_of};
use super::cycle::CycleDetector;
use super::shape::{Layout, Shape};
use crate::raw::table::Table;
use crate::raw::table::parts::{
    Attempt, Bucket, Level, LevelPlan, Mixed, Placement, Placer, Probe, QueueSlot, Rehash, Seen,
    Slot, Step, Tag,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Cuckoo {
    pub(super) choices: usize,
    pub(super) slots: usize,
    pub(super) split: Option<(usize, usize)>,
    pub(super) breadth_first: bool,
}

/// How an entry gets a slot when all of its buckets are full.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Strategy {
    /// Pagh and Rodler's walk, which starts in the first bucket even if the second is empty.
    Classic,
    RandomWalk,
    BreadthFirst,
}

impl Cuckoo {
    pub(super) const fn new(choices: usize, slots: usize) -> Self {
        Self {
            choices,
            slots,
            split: None,
            breadth_first: false,
        }
    }

    /// The load for which it is planned behind bins, whose overflow is only estimated.
    pub(super) fn load_as_backyard(self) -> f64 {
        0.9 * self.default_load()
    }

    pub(super) fn strategy(self) -> Strategy {
        match (self.choices, self.slots) {
            _ if self.breadth_first => Strategy::BreadthFirst,
            (2, 1) => Strategy::Classic,
            _ => Strategy::RandomWalk,
        }
    }

    /// One level, or two, with at least so many slots.
    pub(super) fn levels(self, slots: usize) -> Vec<LevelPlan> {
        let buckets = slots.div_ceil(self.slots);
        let level = |buckets| LevelPlan::buckets(buckets, self.slots);
        let Some((first, second)) = self.split else {
            return vec![level(buckets)];
        };
        let share = first as f64 / (first as f64 + second as f64);
        let first = ((buckets as f64 * share).round() as usize).min(buckets);
        vec![level(first), level(buckets - first)]
    }

    fn probe<const CHOICES: usize>(self) -> Box<dyn Probe> {
        match self.split {
            None => Box::new(Whole::<CHOICES, false>(self.strategy())),
            Some(_) => Box::new(Whole::<CHOICES, true>(self.strategy())),
        }
    }
}

impl Shape for Cuckoo {
    fn default_load(&self) -> f64 {
        match (self.choices, self.slots) {
            (2, 1) => 0.4,
            (2, 2..=3) | (3, 1) => 0.8,
            (2, 4..=6) | (3, 2) | (_, 1) => 0.9,
            _ => 0.95,
        }
    }

    fn highest_load(&self) -> f64 {
        match (self.choices, self.slots) {
            // What unequal parts hold depends on their ratio, and is less.
            _ if self.split.is_some() => self.default_load(),
            (2, 1) => 0.45,
            (2, 2..=3) | (3, 1) => 0.82,
            (_, 1) => 0.91,
            (2, 4..=6) | (3, 2) => 0.94,
            _ => 0.975,
        }
    }

    fn layout(&self, slots: usize, _: usize) -> Layout {
        let probe = match self.choices {
            2 => self.probe::<2>(),
            3 => self.probe::<3>(),
            4 => self.probe::<4>(),
            5 => self.probe::<5>(),
            _ => unreachable!("the scheme was validated"),
        };
        let levels = self.levels(slots);
        Layout { levels, probe }
    }
}

/// The probe of a table that is a cuckoo table and no more, compiled for its choices.
struct Whole<const CHOICES: usize, const IS_SPLIT: bool>(Strategy);

impl<const CHOICES: usize, const IS_SPLIT: bool> Whole<CHOICES, IS_SPLIT> {
    const ALL: Choices = Choices {
        count: CHOICES,
        earlier: 0,
        level: 0,
        is_split: IS_SPLIT,
    };
}

impl<const CHOICES: usize, const IS_SPLIT: bool> Probe for Whole<CHOICES, IS_SPLIT> {
    fn search<'t>(
        &self,
        table: &'t Table,
        hash: Mixed,
        accept: &mut dyn FnMut(Slot<'t>) -> bool,
    ) -> Option<Slot<'t>> {
        Self::ALL.find(table, hash, accept)
    }

    fn first<'t>(&self, table: &'t Table, hash: Mixed, stamp: Seen<'_>) -> Attempt<Slot<'t>> {
        Attempt::of(Self::ALL.find(table, hash, |_| true), stamp)
    }

    fn backyard_slots(&self, table: &Table) -> usize {
        Self::ALL.backyard(table).iter().map(Level::slots).sum()
    }

    fn placement(&self) -> Box<dyn Placement> {
        Box::new(Walker::new(Self::ALL, self.0))
    }

    #[cfg(nestmap_checked)]
    fn choice_of(&self, table: &Table, hash: Mixed, slot: Slot<'_>) -> Option<usize> {
        Self::ALL.choice_of(table, hash, slot)
    }
}

/// Placement in a cuckoo table.
pub(super) struct Walker {
    choices: Choices,
    strategy: Strategy,
    in_backyard: Cell<usize>,
    /// Only the classic walk comes to have one.
    detector: RefCell<Option<Box<CycleDetector>>>,
}

impl Walker {
    pub(super) fn new(choices: Choices, strategy: Strategy) -> Self {
        Self {
            choices,
            strategy,
            in_backyard: Cell::new(0),
            detector: RefCell::new(None),
        }
    }

    fn is_in_backyard(&self, table: &Table, slot: Slot<'_>) -> bool {
        let first = self.choices.backyard(table).first();
        first.is_some_and(|level| level.words()[0].address() <= slot.word.address())
    }

    /// An entry of one of the head's buckets, which are all full.
    fn victim<'t>(
        &self,
        placer: &mut Placer<'t>,
        head: QueueSlot<'t>,
        rehash: Rehash<'_>,
    ) -> Slot<'t> {
        let table = placer.table;
        let bucket = placer.pick_bucket(self.choices.buckets(table, head.hash()), head);
        // Where the bucket has a choice of entries, one that can settle at once ends the walk.
        let has_room = |&slot: &Slot<'t>| {
            let mut exits = self.choices.buckets(table, placer.hash_of(slot, rehash));
            exits.any(|exit| exit.vacancy().is_some())
        };
        let looks_ahead = bucket.width() > 1 && self.strategy == Strategy::RandomWalk;
        let victim = (looks_ahead.then(|| bucket.occupied().find(has_room))).flatten();
        victim.unwrap_or_else(|| placer.pick_slot(bucket))
    }
}

impl Placement for Walker {
    fn vacancy<'t>(&self, table: &'t Table, hash: Mixed) -> Option<(Slot<'t>, Tag)> {
        let slot = (self.choices.buckets(table, hash)).find_map(Bucket::vacancy)?;
        Some((slot, tag_of(table, hash).tag()))
    }

    fn admit<'t>(&self, placer: &mut Placer<'t>, hash: Mixed) -> Option<(Slot<'t>, Tag)> {
        match self.strategy {
            Strategy::Classic => None,
            _ => self.vacancy(placer.table, hash),
        }
    }

    fn admit_moved<'t>(&self, placer: &mut Placer<'t>, hash: Mixed) -> Option<(Slot<'t>, Tag)> {
        self.vacancy(placer.table, hash)
    }

    fn step<'t>(
        &self,
        placer: &mut Placer<'t>,
        head: QueueSlot<'t>,
        rehash: Rehash<'_>,
    ) -> Step<'t> {
        if self.strategy == Strategy::Classic {
            let mut detector = self.detector.borrow_mut();
            return (detector.get_or_insert_default()).step(self.choices, placer, head, rehash);
        }
        let (table, hash) = (placer.table, head.hash());
        if let Some((slot, tag)) = self.vacancy(table, hash) {
            return Step::Settle(slot, tag);
        }
        let tag = tag_of(table, hash).tag();
        if self.strategy == Strategy::BreadthFirst {
            if let Some(slot) = breadth_first::make_room(self.choices, placer, hash, rehash) {
                return Step::Settle(slot, tag);
            }
        }
        let victim = self.victim(placer, head, rehash);
        placer.eviction(head, (victim, tag), rehash)
    }

    fn count(&self, table: &Table, slot: Slot<'_>, _: Option<Mixed>, change: i32) {
        if self.is_in_backyard(table, slot) {
            (self.in_backyard).set(self.in_backyard.get().wrapping_add_signed(change as isize));
        }
    }

    fn end_walk(&self) {
        if let Some(detector) = &mut *self.detector.borrow_mut() {
            detector.reset();
        }
    }

    fn after_clear(&self, _: &Placer<'_>) {
        self.in_backyard.set(0);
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
        let in_backyard = slots.filter(|&slot| self.is_in_backyard(table, slot));
        assert_eq!(in_backyard.count(), self.in_backyard.get());
    }
}
