//! Placement: getting each entry of a zone a slot, a bounded number of moves at a time.
//!
//! A new entry takes a free slot if its scheme finds one, and otherwise joins the back of the queue.
//! The write then spends the rest of its budget on the head of the queue ([`walk`](super::walk)).
//!
//! Hashing an entry runs user code, which may panic. So every step hashes first and changes
//! afterwards, and [`Placer::admit`], which is for an entry that is in no slot yet, never hashes.

use std::ptr::NonNull;

use super::bucket::{Bucket, Slot};
use super::garbage::Garbage;
use super::layout::{Header, Location, Table};
use super::mix::{Mixed, Rng};
use super::order::{End, Order};
use super::queue::QueueSlot;
use super::scheme::{Placement, Rehash};
use super::tag::{Tag, TagInfo};
use super::windows::Windows;

/// Puts an entry in an empty slot, under this tag.
pub(super) type Fill<'f> = &'f dyn Fn(Slot<'_>, Tag);

/// One zone of one table, and what only its writer knows of it.
pub(super) struct Part {
    table: NonNull<Table>,
    zone: usize,
    pub(super) placement: Box<dyn Placement>,
    pub(super) queue: Queue,
}

/// The writer's side of a zone's queue.
pub(super) struct Queue {
    pub(super) order: Order,
    /// The memory of its nodes.
    bytes: usize,
    /// The evictions in the walk of the entry at its head.
    pub(super) steps: usize,
    pub(super) longest_walk: usize,
    /// Chooses whom to evict.
    pub(super) rng: Rng,
}

impl Part {
    /// # Safety
    ///
    /// It is the only part for this zone of the table, and is dropped before the table is retired.
    pub(super) unsafe fn new(table: &Table, zone: usize) -> Self {
        assert!(zone < table.zones);
        Self {
            table: table.into(),
            zone,
            placement: (table.probe.as_ref()).map_or(Box::new(Windows), |it| it.placement()),
            queue: Queue {
                order: Order::default(),
                bytes: 0,
                steps: 0,
                longest_walk: 0,
                rng: Rng::new(table.mix(1 + zone as u64).0),
            },
        }
    }

    #[inline]
    pub(super) fn table(&self) -> &Table {
        // SAFETY: the table is retired only after this part is dropped.
        unsafe { self.table.as_ref() }
    }

    #[inline]
    pub(super) fn queued(&self) -> usize {
        self.queue.order.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.queue.bytes + self.placement.bytes()
    }

    /// Every place that holds an entry.
    pub(super) fn locations(&self) -> impl Iterator<Item = Location<'_>> {
        let (table, zone) = (self.table(), self.zone);
        let queued = (self.queue.order).iter(&table.header(table.first_hash(zone)).queue);
        let slots = table.buckets_in_use(zone).flat_map(Bucket::occupied);
        queued
            .map(Location::Queue)
            .chain(slots.map(Location::Bucket))
    }

    #[inline]
    pub(super) fn placer<'t>(&'t mut self, garbage: &'t mut Garbage, budget: usize) -> Placer<'t> {
        // SAFETY: as in `table`.
        let table = unsafe { self.table.as_ref() };
        Placer {
            table,
            zone: self.zone,
            header: table.header(table.first_hash(self.zone)),
            placement: &*self.placement,
            queue: &mut self.queue,
            garbage,
            budget,
            granted: budget,
            searched: 0,
        }
    }
}

/// The writer at work on its part of a table. Each hash and slot that it is given must be of that.
pub(in crate::raw) struct Placer<'t> {
    pub(in crate::raw) table: &'t Table,
    pub(in crate::raw) zone: usize,
    header: &'t Header,
    pub(super) placement: &'t dyn Placement,
    pub(super) queue: &'t mut Queue,
    garbage: &'t mut Garbage,
    /// The placements that it may still make.
    budget: usize,
    /// Its budget at first.
    pub(in crate::raw) granted: usize,
    /// The buckets that a scheme has looked at, in searches whose length it bounds by `granted`.
    pub(in crate::raw) searched: usize,
}

impl<'t> Placer<'t> {
    #[inline]
    pub(in crate::raw) fn budget(&self) -> usize {
        self.budget
    }

    /// Counts other work as one placement.
    pub(in crate::raw) fn spend(&mut self) {
        self.budget -= 1;
    }

    /// The placements that it has made.
    pub(super) fn moves(&self) -> usize {
        self.granted - self.budget
    }

    /// Hashes the entry in a slot. Runs user code.
    pub(in crate::raw) fn hash_of(&self, slot: Slot<'t>, rehash: Rehash<'_>) -> Mixed {
        (self.table).force_into(self.zone, self.table.mix(rehash(slot)))
    }

    /// The first place with the hash's tag that `accept` takes. Nothing moves under the writer, so
    /// it needs no stamp.
    pub(super) fn locate(
        &self,
        hash: Mixed,
        accept: &mut dyn FnMut(Location<'t>) -> bool,
    ) -> Option<Location<'t>> {
        self.table.locate(hash, self.queue.order.len() > 0, accept)
    }

    pub(super) fn head(&self) -> Option<QueueSlot<'t>> {
        self.queue.order.iter(&self.header.queue).next()
    }

    /// Adds a new entry, in a slot or else in the queue.
    pub(super) fn admit(&mut self, hash: Mixed, fill: Fill<'_>) {
        let room = self.placement.admit(self, hash);
        self.place_or_enqueue(room, hash, fill);
    }

    /// The same for an entry of the previous table, whose slot the caller then empties.
    pub(super) fn admit_moved(&mut self, hash: Mixed, from: Slot<'_>) {
        let room = self.placement.admit_moved(self, hash);
        self.place_or_enqueue(room, hash, &|slot, tag| slot.fill_from(tag, from));
    }

    fn place_or_enqueue(&mut self, room: Option<(Slot<'t>, Tag)>, hash: Mixed, fill: Fill<'_>) {
        match room {
            Some((slot, tag)) => self.place(slot, Some(hash), || fill(slot, tag)),
            None => _ = self.enqueue(End::Back, hash, 0, fill),
        }
    }

    /// One placement, which `fill` makes.
    pub(super) fn place(&mut self, slot: Slot<'t>, hash: Option<Mixed>, fill: impl FnOnce()) {
        self.budget -= 1;
        // A scheme's counts may lead readers to the slot, so they rise first and fall last.
        self.placement.count(self.table, slot, hash, 1);
        fill();
    }

    /// Takes an entry out of the table. See [`Placement::count`] for when it needs its hash.
    pub(super) fn remove(&mut self, location: Location<'t>, hash: Option<Mixed>) {
        match location {
            Location::Bucket(slot) => {
                slot.vacate(&self.header.stamp);
                self.placement.count(self.table, slot, hash, -1);
            }
            Location::Queue(queued) => self.dequeue(queued),
        }
    }

    /// Moves an entry to a free slot, in which it has this tag.
    pub(in crate::raw) fn relocate(
        &mut self,
        from: Location<'t>,
        (to, tag): (Slot<'t>, Tag),
        hash: Option<Mixed>,
    ) {
        self.place(to, hash, || to.fill_from(tag, from.slot()));
        self.header.stamp.raise();
        self.remove(from, hash);
    }

    /// Moves an entry from one evictable bucket to a free slot in another.
    pub(in crate::raw) fn shift(&mut self, from: Slot<'t>, to: Slot<'t>) {
        self.relocate(Location::Bucket(from), (to, from.tag()), None);
    }

    /// Replaces an entry that takes more than one store.
    ///
    /// The slot can be rewritten only while it is empty, so the old entry moves to the queue
    /// meanwhile.
    pub(super) fn rewrite(&mut self, location: Location<'t>, hash: Mixed, fill: Fill<'_>) {
        let (slot, stamp) = (location.slot(), &self.header.stamp);
        let (tag, copy) = (slot.tag(), self.copy_to_queue(End::Back, hash, slot));
        // Readers search the queue after the buckets, so only a move within it can pass them.
        if let Location::Queue(_) = location {
            stamp.raise();
        }
        slot.vacate(stamp);
        fill(slot, tag);
        stamp.raise();
        self.dequeue(copy);
    }

    pub(super) fn copy_to_queue(&mut self, end: End, hash: Mixed, from: Slot<'t>) -> QueueSlot<'t> {
        let fill = |slot: Slot<'_>, tag| slot.fill_from(tag, from);
        self.enqueue(end, hash, from.word.address(), &fill)
    }

    fn enqueue(&mut self, end: End, hash: Mixed, from: usize, fill: Fill<'_>) -> QueueSlot<'t> {
        self.header.stamp.send_elsewhere();
        let queued = (self.header.queue).vacancy(hash, self.table.format, &mut self.queue.bytes);
        queued.ticket().hash.set(hash);
        queued.ticket().evicted_from.set(from);
        self.queue.order.attach(queued, end);
        fill(queued.slot(), TagInfo::of(hash).tag());
        queued
    }

    fn dequeue(&mut self, queued: QueueSlot<'t>) {
        if self.queue.order.is_head(queued) {
            self.end_walk();
        }
        self.queue.order.detach(queued);
        queued.slot().vacate(&self.header.stamp);
        queued.prune(|node| {
            self.queue.bytes -= node.bytes();
            self.garbage.retire_node(node);
        });
        if self.queue.order.len() == 0 && self.table.next().is_none() {
            self.header.stamp.stop_sending_elsewhere();
        }
    }

    pub(super) fn end_walk(&mut self) {
        self.queue.steps = 0;
        self.placement.end_walk();
    }

    /// Takes out all entries, of which there are `len`, and retires the cell that each slot gives.
    pub(super) fn clear(&mut self, mut len: usize, cell: impl Fn(Slot<'t>) -> Option<NonNull<u8>>) {
        while let Some(head) = self.head() {
            if let Some(cell) = cell(head.slot()) {
                self.garbage.retire_cell(cell);
            }
            self.dequeue(head);
            len -= 1;
        }
        let mut buckets = self.table.buckets_in_use(self.zone);
        while len > 0 {
            let bucket = buckets
                .next()
                .expect("the zone has as many entries as it says");
            for slot in bucket.occupied() {
                if let Some(cell) = cell(slot) {
                    self.garbage.retire_cell(cell);
                }
                len -= 1;
            }
            bucket.vacate(&self.header.stamp);
        }
        self.placement.after_clear(self);
    }
}
