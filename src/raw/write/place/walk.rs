//! The placement loop.
//!
//! The head of the queue takes a free slot if the strategy finds one. Otherwise it evicts an entry,
//! which becomes the new head, so that a walk carries on in the next write where this one's budget
//! ends. A walk that will not end, or is too long, sends its entry to the back of the queue.

use super::cycle::CycleDetector;
use super::line::End;
use super::{Placer, Rehash, bfs};
use crate::raw::table::{Slot, Spot, Storage, Strategy, Tag};

/// The most walks that one write gives up on. It is what ends a write with an unlimited budget.
const MAX_SETBACKS: usize = 4;

/// The walk of the entry at the head of the queue.
#[derive(Default)]
pub(in crate::raw) struct Walk {
    steps: usize,
    pub(in crate::raw) longest: usize,
    detector: Option<Box<CycleDetector>>,
}

impl Walk {
    pub(super) fn end(&mut self) {
        self.steps = 0;
        self.detector
            .iter_mut()
            .for_each(|detector| detector.reset());
    }

    pub(super) fn bytes(&self) -> usize {
        self.detector.as_deref().map_or(0, size_of_val)
    }
}

/// What the head of the queue does next.
enum Step<'g, S> {
    Settle(Slot<'g, S>, Tag),
    Evict(Slot<'g, S>),
    GiveUp,
}

impl<'g, S: Storage> Placer<'_, 'g, S> {
    /// Spends the budget on the queue.
    #[inline(never)]
    pub(in crate::raw::write) fn drain(&mut self, rehash: &dyn Rehash<S>) {
        // A long budget is a wish for long walks. A walk longer than the table is futile.
        let longest = self
            .budget
            .clamp(512, 1 << 16)
            .min(4 * (self.table.slots() / self.table.zones));
        let (mut setbacks, mut allowance) = (0, bfs::allowance(self.budget));
        while self.budget > 0 && setbacks < self.part.line.len().min(MAX_SETBACKS) {
            let head = self.head().expect("the queue is not empty");
            self.reseed_bin(head.hash(), rehash);
            let step = match self.table.strategy {
                _ if self.part.walk.steps >= longest => Step::GiveUp,
                Strategy::Classic => self.classic_step(head),
                Strategy::RandomWalk | Strategy::BreadthFirst => {
                    self.step(head, &mut allowance, rehash)
                }
            };
            let advanced = match step {
                Step::Settle(slot, tag) => {
                    self.settle(head, slot, tag);
                    true
                }
                Step::Evict(slot) => self.evict(head, slot, rehash),
                Step::GiveUp => false,
            };
            if !advanced {
                self.part.line.postpone(head);
                self.part.walk.end();
                setbacks += 1;
            }
        }
    }

    /// An entry goes back to its bin, if it has one with room. Otherwise a new entry goes to its first
    /// bucket and an evicted one to its other, full or not. Coming to the same bucket with the same
    /// entry twice means that the walk has closed a second cycle.
    fn classic_step(&mut self, head: Spot<'g, S>) -> Step<'g, S> {
        let tiers = self.table.tiers();
        if let Some((slot, tag)) = self.vacancy(head.hash(), tiers) {
            return Step::Settle(slot, tag);
        }
        let first = self.table.choice(head.hash(), tiers).first();
        let choice = usize::from(first.word.address() == head.ticket().evicted_from.get());
        let bucket = self.table.choice(head.hash(), tiers + choice).first();
        match bucket.vacancy() {
            Some(slot) => Step::Settle(slot, self.tag(head.hash())),
            None if self
                .part
                .walk
                .detector
                .get_or_insert_default()
                .insert(head.hash(), choice) =>
            {
                Step::Evict(bucket.slot(0))
            }
            None => Step::GiveUp,
        }
    }

    fn step(
        &mut self,
        head: Spot<'g, S>,
        allowance: &mut usize,
        rehash: &dyn Rehash<S>,
    ) -> Step<'g, S> {
        let hash = head.hash();
        if let Some((slot, tag)) = self.room(hash) {
            return Step::Settle(slot, tag);
        }
        let freed = match self.table.strategy {
            Strategy::BreadthFirst if *allowance > 0 => {
                self.search_for_room(hash, allowance, rehash)
            }
            _ => self
                .table
                .pair()
                .and_then(|pair| self.make_room(pair, hash)),
        };
        if let Some(slot) = freed {
            return Step::Settle(slot, self.tag(hash));
        }
        // Going straight back would undo the last step, so that is the last resort.
        let buckets = self.table.evictable(hash);
        let onward = buckets
            .clone()
            .filter(|bucket| bucket.word.address() != head.ticket().evicted_from.get());
        let pick = self.part.rng.below(onward.clone().count());
        let Some(bucket) = onward.chain(buckets).nth(pick) else {
            return Step::GiveUp;
        };
        // Where the bucket has a choice of entries, one that can settle at once ends the walk.
        let has_room = |&slot: &Slot<'g, S>| {
            self.exits(slot, rehash)
                .any(|exit| exit.vacancy().is_some())
        };
        let looks_ahead = bucket.width() > 1 && self.table.strategy == Strategy::RandomWalk;
        let victim = looks_ahead
            .then(|| bucket.occupied().find(has_room))
            .flatten();
        Step::Evict(victim.unwrap_or_else(|| bucket.slot(self.part.rng.below(bucket.width()))))
    }

    /// Moves a queued entry to a free slot.
    fn settle(&mut self, spot: Spot<'g, S>, slot: Slot<'g, S>, tag: Tag) {
        self.fill(slot, tag, spot.hash(), spot.slot().entry());
        self.signal.stamp.raise();
        self.dequeue(spot);
    }

    /// Trades places between the head and the entry in `slot`, unless they have the same hash, when
    /// it would change nothing.
    fn evict(&mut self, head: Spot<'g, S>, slot: Slot<'g, S>, rehash: &dyn Rehash<S>) -> bool {
        let victim = self.hash_of(slot, rehash);
        if victim == head.hash() && self.table.strategy != Strategy::Classic {
            return false;
        }
        self.enqueue(End::Head, victim, slot.word.address(), slot.entry());
        // No stamp: readers search the queue after the bins, so they cannot pass the entry.
        self.vacate(slot, Some(victim));
        self.settle(head, slot, self.tag(head.hash()));
        let walk = &mut self.part.walk;
        walk.steps += 1;
        walk.longest = walk.longest.max(walk.steps);
        true
    }
}
