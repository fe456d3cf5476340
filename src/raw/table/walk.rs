//! The placement loop.
//!
//! The head of the queue takes a free slot if the strategy finds one. Otherwise it evicts an entry,
//! which becomes the new head, so that a walk carries on in the next write where this one's budget
//! ends. A walk that will not end, or is too long, sends its entry to the back of the queue.

use super::bucket::{Bucket, Slot};
use super::layout::Location;
use super::mix::Mixed;
use super::order::End;
use super::place::Placer;
use super::queue::QueueSlot;
use super::scheme::{Rehash, Step};
use super::tag::Tag;

/// The most walks that one write gives up on. It is what ends a write with an unlimited budget.
const MAX_SETBACKS: usize = 4;

impl<'t> Placer<'t> {
    /// Spends the budget on the queue.
    pub(super) fn drain(&mut self, rehash: Rehash<'_>) {
        // A long budget asks for long walks. A walk longer than the table is futile.
        let slots = self.placement.evictable_slots(self.table) / self.table.zones;
        let longest = self.budget().clamp(512, 1 << 16).min(4 * slots);
        let mut setbacks = 0;
        while self.budget() > 0 && setbacks < self.queue.order.len().min(MAX_SETBACKS) {
            let head = self.head().expect("the queue is not empty");
            let step = match self.queue.steps < longest {
                true => self.placement.step(self, head, rehash),
                false => Step::GiveUp,
            };
            match step {
                Step::Settle(slot, tag) => self.settle(head, slot, tag),
                Step::Evict(slot, tag, victim) => self.evict(head, slot, tag, victim),
                Step::Wait => {}
                Step::GiveUp => {
                    // Readers see no change.
                    self.queue.order.detach(head);
                    self.queue.order.attach(head, End::Back);
                    self.end_walk();
                    setbacks += 1;
                }
            }
        }
    }

    fn settle(&mut self, queued: QueueSlot<'t>, slot: Slot<'t>, tag: Tag) {
        self.relocate(Location::Queue(queued), (slot, tag), Some(queued.hash()));
    }

    /// Trades places between the head and the entry in `slot`, whose hash is `victim`.
    fn evict(&mut self, head: QueueSlot<'t>, slot: Slot<'t>, tag: Tag, victim: Mixed) {
        self.copy_to_queue(End::Head, victim, slot);
        // No stamp: readers search the queue after the buckets, so they cannot pass the entry.
        self.remove(Location::Bucket(slot), Some(victim));
        self.settle(head, slot, tag);
        self.queue.steps += 1;
        self.queue.longest_walk = self.queue.longest_walk.max(self.queue.steps);
    }

    /// The step that evicts this slot's entry for the head, unless the two have the same hash, when it
    /// would change nothing. Runs user code.
    pub(in crate::raw) fn eviction(
        &self,
        head: QueueSlot<'t>,
        (slot, tag): (Slot<'t>, Tag),
        rehash: Rehash<'_>,
    ) -> Step<'t> {
        match self.hash_of(slot, rehash) {
            victim if victim == head.hash() => Step::GiveUp,
            victim => Step::Evict(slot, tag, victim),
        }
    }

    /// One of the head's buckets at random. Going straight back would undo the last step, so that is
    /// the last resort.
    pub(in crate::raw) fn pick_bucket(
        &mut self,
        buckets: impl Iterator<Item = Bucket<'t>> + Clone,
        head: QueueSlot<'t>,
    ) -> Bucket<'t> {
        let onward = (buckets.clone()).filter(|it| it.word.address() != head.evicted_from());
        let pick = self.queue.rng.below(onward.clone().count());
        (onward.chain(buckets).nth(pick)).expect("a key has a bucket")
    }

    pub(in crate::raw) fn pick_slot(&mut self, bucket: Bucket<'t>) -> Slot<'t> {
        bucket.slot(self.queue.rng.below(bucket.width()))
    }

    /// Whether another entry has the very same hash as the head of the queue. No seed and no size
    /// would separate the two. Runs user code.
    pub(super) fn head_has_twin(&self, rehash: Rehash<'_>) -> bool {
        self.head().is_some_and(|head| {
            let mut is_twin = |location| match location {
                Location::Bucket(slot) => self.hash_of(slot, rehash) == head.hash(),
                Location::Queue(it) => it.hash() == head.hash() && it.slot() != head.slot(),
            };
            self.locate(head.hash(), &mut is_twin).is_some()
        })
    }
}
