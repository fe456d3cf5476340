//! Placement: getting each entry of a zone a slot, a bounded number of moves at a time.
//!
//! A new entry takes a free slot if it has one, and otherwise joins the back of the queue. The
//! write then spends the rest of its budget on the head of the queue ([`walk`]).
//!
//! Hashing an entry runs user code, which may panic. So every step hashes first and changes
//! afterwards, and [`Placer::admit`], which holds an entry that is in no slot yet, never hashes.

mod bfs;
mod cycle;
mod line;
mod perfect;
mod sweep;
mod walk;

use std::borrow::Borrow;
use std::ptr::NonNull;

use line::{End, Line};

use crate::raw::read::Root;
use crate::raw::reclaim::Guard;
use crate::raw::table::{
    Bin, Bins, Bucket, Cursor, Mixed, Pair, Rng, Row, Signal, Slot, Spot, Storage, Strategy, Table,
    Tag, copy_view,
};

/// Hashes an entry as its key was hashed.
pub(crate) trait Rehash<S: Storage>: Fn(&S::Entry) -> u64 {}

impl<S: Storage, H: Fn(&S::Entry) -> u64> Rehash<S> for H {}

/// Proof that `'g` is a pin, and a borrow of the map that is being written.
#[derive(Clone, Copy)]
pub(in crate::raw) struct Scope<'g>(pub(in crate::raw) &'g Guard, ());

impl<'g> Scope<'g> {
    #[inline(always)]
    pub(in crate::raw) fn new<S: Storage>(_: &'g Root<S>, pin: &'g Guard) -> Self {
        Self(pin, ())
    }
}

/// Where an entry is.
pub(in crate::raw) enum Place<'g, S> {
    Bucket(Slot<'g, S>),
    Queue(Spot<'g, S>),
}

copy_view!(Place);

impl<'g, S: Storage> Place<'g, S> {
    #[inline]
    pub(in crate::raw) fn slot(self) -> Slot<'g, S> {
        match self {
            Self::Bucket(slot) => slot,
            Self::Queue(spot) => spot.slot(),
        }
    }
}

/// One zone of one table, and what only its writer knows of it.
pub(in crate::raw) struct Part<S> {
    table: NonNull<Table<S>>,
    zone: usize,
    pub(super) line: Line<S>,
    pub(super) in_backyard: usize,
    pub(super) walk: walk::Walk,
    sweep: Cursor,
    rng: Rng,
}

impl<S: Storage> Part<S> {
    /// # Safety
    ///
    /// It is the only part for this zone of the table, and is dropped before the table is retired.
    pub(super) unsafe fn new(table: &Table<S>, zone: usize) -> Self {
        assert!(zone < table.zones);
        Self {
            table: table.into(),
            zone,
            line: Line::new(),
            in_backyard: 0,
            walk: walk::Walk::default(),
            sweep: Cursor::at_level(1),
            rng: Rng::new(table.mix(1 + zone as u64).0),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.line.bytes() + self.walk.bytes()
    }

    #[inline(always)]
    pub(in crate::raw) fn placer<'g>(&mut self, _: Scope<'g>, budget: usize) -> Placer<'_, 'g, S> {
        // SAFETY: the table is retired under this pin at the earliest, and so outlives `'g`.
        let table = unsafe { self.table.as_ref() };
        Placer {
            table,
            signal: table.signal(table.first_hash(self.zone)),
            part: self,
            budget,
        }
    }
}

/// The writer at work on its part of a table. Each hash that it is given must be of its zone.
pub(in crate::raw) struct Placer<'w, 'g, S> {
    pub(in crate::raw) table: &'g Table<S>,
    signal: &'g Signal<S>,
    pub(super) part: &'w mut Part<S>,
    /// The placements that it may still make.
    pub(super) budget: usize,
}

impl<'g, S: Storage> Placer<'_, 'g, S> {
    /// A user's hash as this table mixes it, forced into this zone.
    #[inline(always)]
    pub(in crate::raw) fn mix(&self, hash: u64) -> Mixed {
        self.table.force_into(self.part.zone, self.table.mix(hash))
    }

    /// Hashes the entry in a slot. Runs user code.
    #[inline]
    fn hash_of(&self, slot: Slot<'g, S>, rehash: &dyn Rehash<S>) -> Mixed {
        self.mix(rehash(slot.entry().borrow()))
    }

    /// The first place with the hash's tag that `accept` takes. Nothing moves under the writer, so
    /// it needs no stamp.
    pub(in crate::raw) fn locate(
        &self,
        hash: Mixed,
        accept: &mut dyn FnMut(Place<'g, S>) -> bool,
    ) -> Option<Place<'g, S>> {
        let slot = self
            .table
            .probe(hash, &mut |slot| accept(Place::Bucket(slot)));
        if slot.is_some() || self.part.line.len() == 0 {
            return slot.map(Place::Bucket);
        }
        let spot = self
            .signal
            .queue
            .probe(hash, &mut |spot| accept(Place::Queue(spot)));
        spot.map(Place::Queue)
    }

    /// Adds an entry, in a slot or else in the queue. Runs no user code.
    #[inline(never)]
    pub(super) fn admit(&mut self, hash: Mixed, entry: S::Held<'g>) {
        let room = match self.table.pair() {
            _ if self.budget == 0 || self.bin_to_reseed(hash).is_some() => None,
            Some(pair) => (pair.candidates(hash).vacancy())
                .or_else(|| self.make_room(pair, hash))
                .map(|slot| (slot, self.tag(hash))),
            // The classic walk starts in the first bucket, full or not.
            None if self.table.strategy == Strategy::Classic => {
                self.vacancy(hash, self.table.tiers())
            }
            None => self.room(hash),
        };
        match room {
            Some((slot, tag)) => self.fill(slot, tag, hash, entry),
            None => _ = self.enqueue(End::Back, hash, 0, entry),
        }
    }

    /// As [`Self::admit`], but takes any free slot, whatever the strategy.
    #[inline(never)]
    pub(super) fn admit_anywhere(&mut self, hash: Mixed, entry: S::Held<'g>) {
        match self
            .vacancy(hash, self.table.choices())
            .filter(|_| self.bin_to_reseed(hash).is_none())
        {
            Some((slot, tag)) => self.fill(slot, tag, hash, entry),
            None => self.admit(hash, entry),
        }
    }

    /// Takes an entry out of the table. Without its hash, overflow bits stay as they are.
    #[inline]
    pub(super) fn remove(&mut self, place: Place<'g, S>, hash: Option<Mixed>) {
        match place {
            Place::Bucket(slot) => self.vacate(slot, hash),
            Place::Queue(spot) => self.dequeue(spot),
        }
    }

    /// Replaces an entry that takes more than one store.
    ///
    /// The slot can be rewritten only while it is empty, so the old entry moves to the queue
    /// meanwhile.
    pub(super) fn rewrite(&mut self, place: Place<'g, S>, hash: Mixed, entry: S::Held<'g>) {
        let (slot, stamp) = (place.slot(), &self.signal.stamp);
        let (tag, copy) = (slot.tag(), self.enqueue(End::Back, hash, 0, slot.entry()));
        match place {
            // Readers search the queue after the bins, so they cannot pass the entry.
            Place::Bucket(_) => slot.vacate(stamp, self.has_version(slot)),
            Place::Queue(_) => {
                stamp.raise();
                slot.vacate(stamp, true);
            }
        }
        slot.fill(tag, entry);
        stamp.raise();
        self.dequeue(copy);
    }

    /// The hash's tag in any bucket from which entries are evicted.
    #[inline]
    fn tag(&self, hash: Mixed) -> Tag {
        match self.table.pair() {
            Some(pair) => pair.candidates(hash).tag(),
            None => Row::of(hash).tag(),
        }
    }

    /// A free slot among a hash's first `choices` bins, and the tag that it has there.
    fn vacancy(&self, hash: Mixed, choices: usize) -> Option<(Slot<'g, S>, Tag)> {
        if let Some(pair) = self.table.pair() {
            return Some((pair.candidates(hash).vacancy()?, self.tag(hash)));
        }
        let bin = |choice| self.table.choice(hash, choice);
        let len = |choice| bin(choice).buckets().flat_map(Bucket::occupied).count();
        let bins = self.table.shape.bins();
        let first = usize::from(bins == Bins::Emptier && len(1) < len(0));
        (first..choices).find_map(|choice| {
            let slot = bin(choice).buckets().find_map(Bucket::vacancy)?;
            match bins {
                Bins::Perfect if choice == 0 => Some((slot, perfect::unused_tag(bin(0), hash)?)),
                _ => Some((slot, self.tag(hash))),
            }
        })
    }

    /// A free slot in any of a hash's bins, and the tag that it has there.
    pub(super) fn room(&self, hash: Mixed) -> Option<(Slot<'g, S>, Tag)> {
        self.vacancy(hash, self.table.choices())
    }

    /// In a pair whose buckets are full, frees a slot by moving an entry to its other bucket.
    #[inline]
    fn make_room(&mut self, pair: Pair<'g, S>, hash: Mixed) -> Option<Slot<'g, S>> {
        if self.budget < 2 {
            return None;
        }
        for bucket in pair.candidates(hash).buckets() {
            for slot in (0..S::PAIR_WIDTH).map(|lane| bucket.slot(lane)) {
                if let Some(free) = pair.exit(slot).vacancy() {
                    self.shift(slot, free);
                    return Some(slot);
                }
            }
        }
        None
    }

    /// Moves an entry from one evictable bucket to a free slot in another.
    #[inline]
    fn shift(&mut self, from: Slot<'g, S>, to: Slot<'g, S>) {
        self.budget -= 1;
        self.count_in_backyard(to, 1);
        to.fill(from.tag(), from.entry());
        self.signal.stamp.raise();
        self.vacate(from, None);
    }

    /// One placement.
    #[inline]
    pub(super) fn fill(&mut self, slot: Slot<'g, S>, tag: Tag, hash: Mixed, entry: S::Held<'g>) {
        self.budget -= 1;
        self.count_in_backyard(slot, 1);
        // The overflow bits lead readers to the slot, so they are set first and cleared last.
        self.count_overflow(slot, hash, 1);
        slot.fill(tag, entry);
    }

    #[inline]
    fn vacate(&mut self, slot: Slot<'g, S>, hash: Option<Mixed>) {
        self.count_in_backyard(slot, -1);
        slot.vacate(&self.signal.stamp, self.has_version(slot));
        if let Some(hash) = hash {
            self.count_overflow(slot, hash, -1);
        }
    }

    /// Whether the spare byte of a slot in the bins is free to hold a version.
    #[inline]
    fn has_version(&self, slot: Slot<'g, S>) -> bool {
        self.table.tiers() == 0 || self.table.level_of(slot) >= self.table.shape.layers()
    }

    #[inline]
    pub(in crate::raw) fn is_in_backyard(&self, slot: Slot<'g, S>) -> bool {
        self.table.level_of(slot) >= self.table.backyard()
    }

    #[inline]
    fn count_in_backyard(&mut self, slot: Slot<'g, S>, change: isize) {
        if self.is_in_backyard(slot) {
            self.part.in_backyard = self.part.in_backyard.wrapping_add_signed(change);
        }
    }

    /// Counts a key in each of its bins that comes before the slot.
    #[inline]
    fn count_overflow(&self, slot: Slot<'g, S>, hash: Mixed, change: i32) {
        let bins = (0..self.table.tiers()).map(|choice| self.table.choice(hash, choice));
        let before = bins.take_while(|bin| !bin.contains(slot));
        before.for_each(|bin| bin.count_overflow(hash, change));
    }

    #[inline(never)]
    fn enqueue(
        &mut self,
        end: End,
        hash: Mixed,
        evicted_from: usize,
        entry: S::Held<'g>,
    ) -> Spot<'g, S> {
        self.signal.stamp.send_elsewhere();
        let spot = self.part.line.push(&self.signal.queue, end, hash, entry);
        spot.ticket().evicted_from.set(evicted_from);
        spot
    }

    #[inline(never)]
    fn dequeue(&mut self, spot: Spot<'g, S>) {
        if self.part.line.is_head(spot) {
            self.part.walk.end();
        }
        self.part.line.remove(spot, &self.signal.stamp);
        if self.part.line.len() == 0 && self.table.next().is_none() {
            self.signal.stamp.stop_sending_elsewhere();
        }
    }

    pub(super) fn head(&self) -> Option<Spot<'g, S>> {
        self.part.line.iter(&self.signal.queue).next()
    }

    /// Whether another entry has the very same hash as the head of the queue. No seed and no size
    /// would separate the two.
    pub(super) fn head_has_twin(&self, rehash: &dyn Rehash<S>) -> bool {
        self.head().is_some_and(|head| {
            let mut is_twin = |place| match place {
                Place::Bucket(slot) => self.hash_of(slot, rehash) == head.hash(),
                Place::Queue(spot) => spot.hash() == head.hash() && spot.slot() != head.slot(),
            };
            self.locate(head.hash(), &mut is_twin).is_some()
        })
    }

    pub(in crate::raw) fn bins(&self) -> impl Iterator<Item = Bin<'g, S>> + use<'g, S> {
        self.table.bins(self.part.zone)
    }

    /// Every place that holds an entry. The queue must not change meanwhile.
    pub(in crate::raw) fn places(&self) -> impl Iterator<Item = Place<'g, S>> + use<'g, S> {
        let slots = self
            .bins()
            .flat_map(Bin::buckets)
            .flat_map(Bucket::occupied);
        let queued = self.part.line.iter(&self.signal.queue);
        queued.map(Place::Queue).chain(slots.map(Place::Bucket))
    }

    /// Takes out all entries, of which there are `len`, and then gives each to `retire`.
    pub(super) fn clear(&mut self, len: usize, mut retire: impl FnMut(S::Held<'g>)) {
        let in_bins = len - self.part.line.len();
        let mut remove = |placer: &mut Self, place: Place<'g, S>| {
            let entry = place.slot().entry();
            placer.remove(place, None);
            retire(entry);
        };
        while let Some(head) = self.head() {
            remove(self, Place::Queue(head));
        }
        // A bucket's tags are read before any of its slots is cleared.
        self.places()
            .take(in_bins)
            .for_each(|place| remove(self, place));
        if self.table.tiers() > 0 {
            self.bins().for_each(Bin::clear_overflow);
        }
    }
}
