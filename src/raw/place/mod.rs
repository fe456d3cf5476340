//! Placement: getting each entry a slot, a bounded number of moves at a time.
//!
//! A new entry takes a free slot if it has one, and otherwise joins the back of the queue. The
//! write then spends the rest of its budget on the head of the queue ([`walk`]).
//!
//! Hashing an entry runs user code, which may panic. So every step hashes first and changes
//! afterwards, and [`Placer::admit`], which holds an entry that is in no slot yet, never hashes.

mod bfs;
mod cycle;
pub(super) mod perfect;
mod queue;
mod sweep;
mod walk;

use std::borrow::Borrow;

use queue::{End, Line};
pub(super) use queue::{Node, Queue, Spot};

use super::bucket::{Bucket, Slot, Tag, WIDTH, copy_view};
use super::lookup::holding;
use super::memory::Owned;
use super::mix::{Mixed, Rng};
use super::pair::Pair;
use super::scheme::{Shape, Strategy};
use super::storage::Storage;
use super::table::{Cursor, Table};

/// Hashes an entry as its key was hashed.
pub(crate) trait Rehash<S: Storage>: Fn(&S::Entry) -> u64 {}

impl<S: Storage, H: Fn(&S::Entry) -> u64> Rehash<S> for H {}

/// Where an entry is.
pub(super) enum Place<'g, S> {
    Bucket(Slot<'g, S>),
    Queue(Spot<'g, S>),
}

copy_view!(Place);

impl<'g, S: Storage> Place<'g, S> {
    #[inline]
    pub(super) fn slot(self) -> Slot<'g, S> {
        match self {
            Self::Bucket(slot) => slot,
            Self::Queue(spot) => spot.slot(),
        }
    }
}

/// A table, and what only its writer knows of it.
pub(super) struct Ledger<S> {
    pub(super) table: Owned<Table<S>>,
    pub(super) line: Line<S>,
    /// Entries in the bins and the queue.
    pub(super) len: usize,
    pub(super) in_backyard: usize,
    backyard_address: usize,
    strategy: Strategy,
    pub(super) walk: walk::Walk,
    sweep: Cursor,
    rng: Rng,
}

impl<S: Storage> Ledger<S> {
    pub(super) fn new(table: Table<S>, strategy: Strategy) -> Self {
        Self {
            line: Line::new(),
            len: 0,
            in_backyard: 0,
            backyard_address: table.backyard_address(),
            strategy,
            walk: walk::Walk::default(),
            sweep: Cursor::at_level(1),
            rng: Rng::new(table.mix(1).0),
            table: Owned::new(table),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.table.bytes() + self.line.bytes() + self.walk.bytes()
    }

    /// # Safety
    ///
    /// `'g` is a pin and a borrow of the engine whose shard has this ledger.
    #[inline]
    pub(super) unsafe fn placer<'g>(&mut self, budget: usize) -> Placer<'_, 'g, S> {
        // SAFETY: the table leaves its shard only by being retired, and so outlives `'g`.
        let table = unsafe { &*self.table.as_ptr() };
        Placer {
            table,
            ledger: self,
            budget,
        }
    }
}

/// The writer at work on one table.
pub(super) struct Placer<'w, 'g, S> {
    pub(super) table: &'g Table<S>,
    pub(super) ledger: &'w mut Ledger<S>,
    /// The placements that it may still make.
    pub(super) budget: usize,
}

impl<'g, S: Storage> Placer<'_, 'g, S> {
    /// Finds an entry. Nothing moves under the writer, so it needs no stamp.
    #[inline]
    pub(super) fn locate(
        &self,
        hash: Mixed,
        eq: impl FnMut(&S::Entry) -> bool,
    ) -> Option<(Place<'g, S>, S::Ref<'g>)> {
        let mut test = holding(eq);
        let found = self
            .table
            .probe(hash, |slot| Some((Place::Bucket(slot), test(slot)?)));
        if found.is_some() || self.ledger.line.len() == 0 {
            return found;
        }
        self.table
            .queue()
            .probe(hash, |spot| Some((Place::Queue(spot), test(spot.slot())?)))
    }

    /// Adds an entry, in a slot or else in the queue. Runs no user code.
    #[inline]
    pub(super) fn admit(&mut self, hash: Mixed, entry: S::Ref<'g>) {
        self.ledger.len += 1;
        let room = match self.table.pair() {
            Some(pair) if self.budget > 0 => (pair.vacancy(hash))
                .or_else(|| self.sidestep(pair, hash))
                .map(|slot| (slot, Tag::of(hash))),
            _ => self.room_for_newcomer(hash),
        };
        match room {
            Some((slot, tag)) => self.fill(slot, tag, entry),
            None => self.enqueue(End::Back, hash, 0, entry),
        }
    }

    #[inline(never)]
    fn room_for_newcomer(&self, hash: Mixed) -> Option<(Slot<'g, S>, Tag)> {
        let waits = self.budget == 0
            || self.ledger.strategy == Strategy::Classic
            || self.bin_to_reseed(hash).is_some();
        if waits {
            None
        } else {
            self.vacancy(hash, self.table.layout.choices.len())
        }
    }

    /// Takes an entry out of the table.
    #[inline]
    pub(super) fn remove(&mut self, place: Place<'g, S>) {
        self.ledger.len -= 1;
        match place {
            Place::Bucket(slot) => self.vacate(slot),
            Place::Queue(spot) => self.dequeue(spot),
        }
    }

    /// Puts a new entry for the same key in the place of an old one.
    #[inline]
    pub(super) fn replace(&mut self, slot: Slot<'g, S>, hash: Mixed, entry: S::Ref<'g>) {
        if S::overwrite(slot, entry) {
            return;
        }
        // The slot can be rewritten only while it is empty, so the old entry moves to the spare
        // slot meanwhile. Readers look there last, so going there needs no stamp, and once the new
        // entry is in, none gets that far.
        let (spare, tag) = (self.table.queue().make_spare(), slot.tag());
        self.table.set_detour(true);
        S::fill(spare, tag, slot.entry());
        S::vacate(slot);
        S::fill(slot, tag, entry);
        self.table.raise_stamp(Tag::of(hash));
        S::vacate(spare);
        self.close_detour();
    }

    /// Lets readers skip the queue, if there is nothing for them beyond the bins.
    fn close_detour(&self) {
        if self.ledger.line.len() == 0 && self.table.next().is_none() {
            self.table.set_detour(false);
        }
    }

    /// The first free slot among a hash's first `choices` bins, and the tag that it has there.
    fn vacancy(&self, hash: Mixed, choices: usize) -> Option<(Slot<'g, S>, Tag)> {
        (0..choices).find_map(|choice| {
            let bin = self.table.choice(hash, choice);
            let slot = bin.buckets().find_map(Bucket::vacancy)?;
            match self.table.layout.shape {
                Shape::Tiers { perfect: true } if choice == 0 => {
                    Some((slot, perfect::unused_tag(bin, hash)?))
                }
                _ => Some((slot, Tag::of(hash))),
            }
        })
    }

    /// In a pair, frees a slot by moving an entry whose other bucket has room.
    #[inline(never)]
    fn sidestep(&mut self, pair: Pair<'g, S>, hash: Mixed) -> Option<Slot<'g, S>> {
        if self.budget < 2 {
            return None;
        }
        for bucket in pair.buckets(hash) {
            let tags = bucket.own_tags();
            for index in 0..WIDTH {
                let other = pair.other(bucket, tags.get(index));
                if !pair.is_full(other) {
                    self.shift(bucket.slot(index), other.vacancy()?);
                    return Some(bucket.slot(index));
                }
            }
        }
        None
    }

    /// Moves an entry from one evictable bucket to a free slot in another.
    #[inline]
    fn shift(&mut self, from: Slot<'g, S>, to: Slot<'g, S>) {
        self.fill(to, from.tag(), from.entry());
        self.table.raise_stamp(from.tag());
        self.vacate(from);
    }

    /// One placement.
    #[inline]
    fn fill(&mut self, slot: Slot<'g, S>, tag: Tag, entry: S::Ref<'g>) {
        self.budget -= 1;
        S::fill(slot, tag, entry);
        match self.table.pair() {
            Some(pair) => pair.set_full(slot.bucket(), slot.bucket().own_tags().is_full()),
            None => self.ledger.in_backyard += usize::from(self.is_in_backyard(slot)),
        }
    }

    #[inline]
    fn vacate(&mut self, slot: Slot<'g, S>) {
        S::vacate(slot);
        match self.table.pair() {
            Some(pair) => pair.set_full(slot.bucket(), false),
            None => self.ledger.in_backyard -= usize::from(self.is_in_backyard(slot)),
        }
    }

    #[inline]
    pub(super) fn is_in_backyard(&self, slot: Slot<'g, S>) -> bool {
        slot.bucket().address() >= self.ledger.backyard_address
    }

    #[inline(never)]
    fn enqueue(&mut self, end: End, hash: Mixed, evicted_from: usize, entry: S::Ref<'g>) {
        self.table.set_detour(true);
        self.ledger
            .line
            .push(self.table.queue(), end, hash, evicted_from, entry);
    }

    #[inline(never)]
    fn dequeue(&mut self, spot: Spot<'g, S>) {
        if self.ledger.line.is_head(spot) {
            self.ledger.walk.end();
        }
        self.ledger.line.remove(self.table.queue(), spot);
        self.close_detour();
    }

    /// Hashes the entry in a slot. Runs user code.
    #[inline]
    pub(super) fn hash_of(&self, slot: Slot<'g, S>, rehash: &impl Rehash<S>) -> Mixed {
        self.table.mix(rehash(slot.entry().borrow()))
    }

    /// Whether another entry has the very same hash as the head of the queue. No seed and no size
    /// would separate the two.
    pub(super) fn head_has_twin(&self, rehash: &impl Rehash<S>) -> bool {
        let Some(head) = self.ledger.line.head(self.table.queue()) else {
            return false;
        };
        let hash = head.hash();
        let in_bins = |slot| (self.hash_of(slot, rehash) == hash).then_some(());
        let queued =
            |spot: Spot<'g, S>| (spot.hash() == hash && spot.slot() != head.slot()).then_some(());
        self.table
            .queue()
            .probe(hash, queued)
            .or_else(|| self.table.probe(hash, in_bins))
            .is_some()
    }

    /// Every place that holds an entry. The table must not change meanwhile.
    pub(super) fn places(&self) -> impl Iterator<Item = Place<'g, S>> + use<'g, S> {
        let slots = self
            .table
            .bins()
            .flat_map(|bin| bin.buckets())
            .flat_map(Bucket::occupied);
        slots
            .map(Place::Bucket)
            .chain(self.ledger.line.iter(self.table.queue()).map(Place::Queue))
    }

    /// Takes every entry out of the table.
    pub(super) fn clear(&mut self) {
        while let Some(head) = self.ledger.line.head(self.table.queue()) {
            self.remove(Place::Queue(head));
        }
        // The queue is empty, and a bucket's tags are read before any of its slots is cleared.
        self.places()
            .take(self.ledger.len)
            .for_each(|place| self.remove(place));
    }
}
