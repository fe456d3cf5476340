//! One table: a block of memory, divided into levels and zones, and a link to its successor.

use std::mem::ManuallyDrop;
use std::ptr::{self, NonNull};

use super::bucket::{Bucket, Slot, Word};
use super::config::{Config, Size};
use super::level::{Arrays, Bin, Level, may_have_overflowed};
use super::mix::{Mixed, Seed};
use super::pair::{Attempt, Candidates, Pair};
use super::probe::{Choices, Located};
use super::queue::Branch;
use super::scheme::{Bins, Shape, Strategy};
use super::stamp::Stamp;
use super::storage::Storage;
use super::tag::Row;
use super::zoning::{Signal, Zoning};
use crate::error::TryReserveError;
use crate::raw::memory::Block;
use crate::raw::simd;
use crate::sync::LOOM;
use crate::sync::atomic::Ordering::{Acquire, Release};
use crate::sync::atomic::{AtomicPtr, AtomicUsize};

/// Once shared, none of its fields changes but `promise` and `next`.
#[repr(C)]
pub(in crate::raw) struct Table<S> {
    /// It lives as long as the table, and comes first, to be one cache line.
    pair: Option<Pair<'static, S>>,
    /// A power of two.
    pub(in crate::raw) zones: usize,
    /// The length beyond which a zone asks whether the map is full.
    pub(in crate::raw) limit: usize,
    zoning: Zoning<S>,
    /// The bits of a hash that choose its zone.
    zone_bits: u64,
    choices: Option<Box<Choices>>,
    pub(in crate::raw) levels: Box<[Level]>,
    pub(in crate::raw) shape: Shape,
    pub(in crate::raw) strategy: Strategy,
    /// How many tables of this size came before it.
    pub(in crate::raw) reseeds: u8,
    /// The entries that it was sized for.
    pub(in crate::raw) capacity: usize,
    /// The highest capacity that has been reported for it, which is at least that.
    pub(in crate::raw) promise: AtomicUsize,
    next: AtomicPtr<Self>,
    pub(in crate::raw) block: Block,
}

impl<S: Storage> Table<S> {
    /// An empty table for at least `capacity` entries. It still needs a seed.
    pub(in crate::raw) fn new(config: &Config, capacity: usize) -> Result<Self, TryReserveError> {
        let Size {
            zones,
            plan,
            share,
            limit,
        } = config.size(capacity, S::PAIR_WIDTH)?;
        let stride = match plan.shape {
            Shape::Pair { .. } => Pair::<S>::STRIDE,
            Shape::Hashed { .. } => S::SLOT_BYTES,
        };
        let divide = |start| {
            let mut arrays = Arrays::new(start);
            let zoning = Zoning::new(zones, &mut arrays);
            (
                zoning,
                Level::all(&plan, zones, stride, &mut arrays),
                arrays.bytes,
            )
        };
        let (.., bytes) = divide(NonNull::dangling());
        let block = Block::zeroed(bytes.ok_or(TryReserveError::CapacityOverflow)?, 64)?;
        let (zoning, levels, _) = divide(block.start());
        let zone_bits = !(u64::MAX >> zones.ilog2());
        let mut table = Self {
            pair: None,
            zones,
            limit,
            zoning,
            zone_bits,
            choices: Choices::new(&plan, &levels, zoning.untyped(), zone_bits),
            levels,
            shape: plan.shape,
            strategy: config.strategy(),
            reseeds: 0,
            capacity: share * zones,
            promise: AtomicUsize::new(share * zones),
            next: AtomicPtr::new(ptr::null_mut()),
            block,
        };
        if LOOM {
            table.construct();
        }
        Ok(table)
    }

    /// Constructs the atomics of a new table. Only loom's are more than zeroed memory.
    fn construct(&mut self) {
        for zone in 0..self.zones {
            let (stamp, queue) = (Stamp::default(), Branch::default());
            let signal = self.zoning.signal(self.first_hash(zone));
            // SAFETY: it is within the block, which nothing has used yet.
            unsafe { signal.write(Signal { stamp, queue }) };
        }
        for level in &self.levels {
            for number in 0..level.bins * level.bin_words {
                // SAFETY: as above.
                unsafe {
                    level
                        .words
                        .as_ptr()
                        .wrapping_add(number)
                        .write(Word::default())
                };
            }
        }
        for bin in (0..self.zones).flat_map(|zone| self.bins(zone)) {
            // SAFETY: as above.
            bin.buckets()
                .for_each(|bucket| unsafe { bucket.construct() });
        }
    }

    pub(in crate::raw) fn set_seed(&mut self, seed: Seed) {
        self.zoning.seed = seed;
        if let Some(choices) = &mut self.choices {
            choices.zoning.seed = seed;
        }
        if let Shape::Pair { window } = self.shape {
            // SAFETY: these are the table's own, and `pair` shortens the lifetime to the table's.
            self.pair = Some(unsafe { Pair::new(&self.levels[0], window, self.zoning) });
        }
    }

    pub(in crate::raw) fn seed(&self) -> Seed {
        self.zoning.seed
    }

    pub(in crate::raw) fn slots(&self) -> usize {
        self.levels
            .iter()
            .map(|level| level.bins * level.bin_slots)
            .sum()
    }

    /// The first level of the backyard, or the second of a split table.
    #[inline]
    pub(in crate::raw) fn backyard(&self) -> usize {
        self.shape.layers().max(1)
    }

    pub(in crate::raw) fn backyard_slots(&self) -> usize {
        let levels = self.levels[self.backyard()..].iter();
        levels.map(|level| level.bins * level.bin_slots).sum()
    }

    pub(in crate::raw) fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.levels) + self.block.bytes()
    }

    /// Drops the table but for its block, which can then be given back bit by bit.
    pub(in crate::raw) fn into_block(self) -> Block {
        let mut table = ManuallyDrop::new(self);
        table.free_queues();
        drop((table.choices.take(), std::mem::take(&mut table.levels)));
        // SAFETY: the table is not dropped, and owns nothing else any more.
        unsafe { ptr::read(&table.block) }
    }

    #[inline(always)]
    pub(in crate::raw) fn mix(&self, hash: u64) -> Mixed {
        Mixed::new(hash, self.zoning.seed)
    }

    #[inline(always)]
    pub(in crate::raw) fn zone_of(&self, hash: Mixed) -> usize {
        hash.index(self.zones)
    }

    /// The hash, if it is of this zone. An inconsistent `Hash` may give one that is not, and must
    /// not lead a writer to another's buckets.
    #[inline(always)]
    pub(in crate::raw) fn force_into(&self, zone: usize, hash: Mixed) -> Mixed {
        hash.with_bits_of(self.first_hash(zone), self.zone_bits)
    }

    /// Whether each key is in the zone of the same number in both tables.
    pub(in crate::raw) fn has_zones_of(&self, other: &Self) -> bool {
        self.zones == other.zones && (self.zones == 1 || self.seed() == other.seed())
    }

    #[inline(always)]
    pub(in crate::raw) fn pair(&self) -> Option<Pair<'_, S>> {
        self.pair
    }

    /// How many bins a key may use.
    pub(in crate::raw) fn choices(&self) -> usize {
        self.choices.as_ref().map_or(2, |choices| choices.all.len())
    }

    /// One of the bins that a hash may use, in any table but a pair.
    #[inline]
    pub(in crate::raw) fn choice(&self, hash: Mixed, number: usize) -> Bin<'_, S> {
        let choices = self.choices.as_ref().expect("a pair has candidates");
        let Located(level, bin) = choices.locate(number, hash);
        // SAFETY: the level is this table's.
        unsafe { level.bin(bin) }
    }

    /// The choices before this one are bins with overflow bits, from which no entry is evicted.
    #[inline]
    pub(in crate::raw) fn tiers(&self) -> usize {
        self.shape.tiers()
    }

    /// The buckets from which a hash may evict an entry.
    #[inline]
    pub(in crate::raw) fn evictable(
        &self,
        hash: Mixed,
    ) -> impl Iterator<Item = Bucket<'_, S>> + Clone {
        (self.tiers()..self.choices()).map(move |number| match self.pair() {
            Some(pair) => pair.candidates(hash).buckets()[number],
            None => self.choice(hash, number).first(),
        })
    }

    /// The number of the level that has this slot.
    #[inline]
    pub(in crate::raw) fn level_of(&self, slot: Slot<'_, S>) -> usize {
        let is_before = |level: &&Level| level.words.addr().get() <= slot.word.address();
        self.levels[1..].iter().take_while(is_before).count()
    }

    /// The bins of a zone.
    pub(in crate::raw) fn bins(&self, zone: usize) -> impl Iterator<Item = Bin<'_, S>> {
        let mut cursor = Cursor::default();
        std::iter::from_fn(move || cursor.bin(self, zone).inspect(|_| cursor.advance(self)))
    }

    /// Finds the first slot that has the tag of a user's hash. In a pair it settles nothing.
    #[inline(always)]
    pub(in crate::raw) fn attempt_choices(&self, hash: u64) -> Attempt<Slot<'_, S>> {
        // SAFETY: they are this table's.
        let attempt = |choices| unsafe { Choices::attempt(choices, hash) };
        self.choices.as_deref().map_or(Attempt::Unsure, attempt)
    }

    /// The first slot in the hash's bins that has its tag, and that `accept` takes.
    pub(in crate::raw) fn probe<'g>(
        &'g self,
        hash: Mixed,
        accept: &mut dyn FnMut(Slot<'g, S>) -> bool,
    ) -> Option<Slot<'g, S>> {
        if let Some(pair) = self.pair() {
            return pair.candidates(hash).matches().find(|&slot| accept(slot));
        }
        for number in 0..self.choices() {
            let mut row = Row::of(hash);
            let mut last = Default::default();
            for (index, bucket) in self.choice(hash, number).buckets().enumerate() {
                last = bucket.word.load();
                if (number, index, self.shape.bins()) == (0, 0, Bins::Perfect) {
                    // The seed and the tags that it belongs to come from one load.
                    row = Row::in_perfect_bin(hash, last.spare());
                }
                if let Some(found) = bucket.matching(last, row).find(|&slot| accept(slot)) {
                    return Some(found);
                }
            }
            if number < self.tiers() && !may_have_overflowed(last, hash) {
                break;
            }
        }
        None
    }

    /// Starts fetching what a write is likely to touch. Returns the hash's buckets in a pair.
    #[inline(always)]
    pub(in crate::raw) fn prefetch(&self, hash: Mixed) -> Option<Candidates<'_, S>> {
        let candidates = self.pair().map(|pair| pair.candidates(hash));
        candidates.map_or_else(|| self.prefetch_choices(hash), Candidates::prefetch);
        candidates
    }

    #[inline(never)]
    fn prefetch_choices(&self, hash: Mixed) {
        for number in 0..if self.tiers() > 0 { 1 } else { self.choices() } {
            simd::prefetch(self.choice(hash, number).first().word);
        }
    }

    /// The table to which this one's entries are moving, or have moved.
    #[inline]
    pub(in crate::raw) fn next(&self) -> Option<&Self> {
        // SAFETY: by `forward_to`, it lives as long as a reference to this one can.
        unsafe { self.next_ptr().as_ref() }
    }

    #[inline]
    pub(in crate::raw) fn next_ptr(&self) -> *mut Self {
        // Acquire, with `forward_to`: the table is seen initialized.
        self.next.load(Acquire)
    }

    /// Sends readers on for good: to `next`, or if that is null, back to the map.
    ///
    /// # Safety
    ///
    /// The caller is the writer of every zone, and `next` is not retired before this table is.
    pub(in crate::raw) unsafe fn forward_to(&self, next: *mut Self) {
        // Release, with `next`.
        self.next.store(next, Release);
        for zone in 0..self.zones {
            self.signal(self.first_hash(zone)).stamp.send_elsewhere();
        }
    }
}

impl<S> Table<S> {
    /// The lowest hash of a zone.
    #[inline(always)]
    pub(in crate::raw) fn first_hash(&self, zone: usize) -> Mixed {
        Mixed((zone as u64).rotate_right(self.zones.trailing_zeros()))
    }

    /// The stamp and queue of the hash's zone.
    #[inline(always)]
    pub(in crate::raw) fn signal(&self, hash: Mixed) -> &Signal<S> {
        // SAFETY: it is within the table's block, which began as zeros.
        unsafe { self.zoning.signal(hash).as_ref() }
    }

    fn free_queues(&mut self) {
        for zone in 0..self.zones {
            // SAFETY: a node is reached through its table, which `&mut self` shows that nobody has.
            unsafe { self.signal(self.first_hash(zone)).queue.free() };
        }
    }
}

impl<S> Drop for Table<S> {
    fn drop(&mut self) {
        self.free_queues();
    }
}

/// A position in a scan of one zone's bins.
#[derive(Clone, Copy, Default)]
pub(in crate::raw) struct Cursor {
    pub(in crate::raw) level: usize,
    index: usize,
}

impl Cursor {
    pub(in crate::raw) fn at_level(level: usize) -> Self {
        Self { level, index: 0 }
    }

    /// The bin here, or `None` past the last level.
    #[inline]
    pub(in crate::raw) fn bin<S>(self, table: &Table<S>, zone: usize) -> Option<Bin<'_, S>> {
        let level = table.levels.get(self.level)?;
        let each = level.bins >> table.zones.trailing_zeros();
        // SAFETY: the level is this table's.
        Some(unsafe { level.bin(zone * each + self.index) })
    }

    /// Steps past the bin here, which must exist.
    #[inline]
    pub(in crate::raw) fn advance<S>(&mut self, table: &Table<S>) {
        self.index += 1;
        if self.index == table.levels[self.level].bins >> table.zones.trailing_zeros() {
            *self = Self::at_level(self.level + 1);
        }
    }
}
