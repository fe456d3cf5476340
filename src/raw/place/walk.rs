//! The placement loop.
//!
//! The head of the queue takes a free slot if the strategy finds one. Otherwise it evicts an entry,
//! which becomes the new head, so that a walk carries on in the next write where this one's budget
//! ends. A walk that will not end, or is too long, sends its entry to the back of the queue.

use super::cycle::CycleDetector;
use super::queue::{End, Spot};
use super::{Placer, Rehash, bfs};
use crate::raw::bucket::{Slot, Tag};
use crate::raw::scheme::Strategy;
use crate::raw::storage::Storage;

/// The most walks that one write gives up on. It is what ends a write with an unlimited budget.
const MAX_SETBACKS: usize = 4;

/// The walk of the entry at the head of the queue.
#[derive(Default)]
pub(in crate::raw) struct Walk {
    steps: usize,
    pub(in crate::raw) longest: usize,
    detector: CycleDetector,
}

impl Walk {
    pub(super) fn end(&mut self) {
        self.steps = 0;
        self.detector.reset();
    }

    pub(super) fn bytes(&self) -> usize {
        self.detector.bytes()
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
    pub(in crate::raw) fn drain(&mut self, rehash: &impl Rehash<S>) {
        // A long budget is a wish for long walks. A walk longer than the table is futile.
        let longest = self
            .budget
            .clamp(512, 1 << 16)
            .min(4 * self.table.layout.slots);
        let (mut setbacks, mut allowance) = (0, bfs::allowance(self.budget));
        while self.budget > 0
            && setbacks < self.ledger.line.len().min(MAX_SETBACKS)
            && let Some(head) = self.ledger.line.head(self.table.queue())
        {
            let step = match self.ledger.strategy {
                _ if self.ledger.walk.steps >= longest => Step::GiveUp,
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
                self.ledger.line.postpone(self.table.queue(), head);
                self.ledger.walk.end();
                setbacks += 1;
            }
        }
    }

    /// A new entry goes to its first bucket and an evicted one to its other, full or not. Coming to
    /// the same bucket with the same entry twice means that the walk has closed a second cycle.
    fn classic_step(&mut self, head: Spot<'g, S>) -> Step<'g, S> {
        let first = self.table.choice(head.hash(), 0).first();
        let choice = usize::from(first.address() == head.evicted_from());
        let bucket = self.table.choice(head.hash(), choice).first();
        match bucket.vacancy() {
            Some(slot) => Step::Settle(slot, Tag::of(head.hash())),
            None if self.ledger.walk.detector.insert(head.hash(), choice) => {
                Step::Evict(bucket.slot(0))
            }
            None => Step::GiveUp,
        }
    }

    fn step(
        &mut self,
        head: Spot<'g, S>,
        allowance: &mut usize,
        rehash: &impl Rehash<S>,
    ) -> Step<'g, S> {
        let hash = head.hash();
        self.reseed_bin(hash, rehash);
        if let Some((slot, tag)) = self.vacancy(hash, self.table.layout.choices.len()) {
            return Step::Settle(slot, tag);
        }
        let freed = match self.ledger.strategy {
            Strategy::BreadthFirst if *allowance > 0 => {
                self.search_for_room(hash, allowance, rehash)
            }
            _ => self.table.pair().and_then(|pair| self.sidestep(pair, hash)),
        };
        if let Some(slot) = freed {
            return Step::Settle(slot, Tag::of(hash));
        }
        // Going straight back would undo the last step, so that is the last resort.
        let buckets = self.table.evictable(hash);
        let onward = buckets
            .clone()
            .filter(|bucket| bucket.address() != head.evicted_from());
        let pick = self.ledger.rng.below(onward.clone().count());
        match onward.chain(buckets).nth(pick) {
            Some(bucket) => Step::Evict(bucket.slot(self.ledger.rng.below(bucket.width()))),
            None => Step::GiveUp,
        }
    }

    /// Moves a queued entry to a free slot.
    fn settle(&mut self, spot: Spot<'g, S>, slot: Slot<'g, S>, tag: Tag) {
        self.fill(slot, tag, spot.slot().entry());
        self.table.raise_stamp(Tag::of(spot.hash()));
        self.dequeue(spot);
    }

    /// Trades places between the head and the entry in `slot`, unless they have the same hash, when
    /// it would change nothing.
    fn evict(&mut self, head: Spot<'g, S>, slot: Slot<'g, S>, rehash: &impl Rehash<S>) -> bool {
        let victim = self.hash_of(slot, rehash);
        if victim == head.hash() && self.ledger.strategy != Strategy::Classic {
            return false;
        }
        self.enqueue(End::Head, victim, slot.bucket().address(), slot.entry());
        // No stamp: readers search the queue after the bins, so they cannot pass the entry.
        self.vacate(slot);
        self.settle(head, slot, Tag::of(head.hash()));
        let walk = &mut self.ledger.walk;
        walk.steps += 1;
        walk.longest = walk.longest.max(walk.steps);
        true
    }
}
