//! A table as readers see it: bins, a queue, and the signals that validate a miss.
//!
//! # Moves
//!
//! The writer moves an entry by copying it to its destination, raising the stamp of its tag, and
//! clearing its source. A reader may look at the destination too early and at the source too late.
//! But having seen the source cleared it also sees the stamp raised, so it searches again; and a
//! reader that loaded the raised stamp first sees the copy. A hit needs no check, and a move in
//! the direction in which readers search needs no stamp.
//!
//! A stamp has no "move under way" state, so a frozen writer causes no retry.
//!
//! # Detours
//!
//! A flag tells readers whether an entry can be anywhere but in the bins: in the queue or in the
//! next table. It is set before an entry goes there, and cleared after the last one's stamp.

use std::ptr::{self, NonNull};

use crossbeam_utils::CachePadded;

use super::bucket::{Bin, Bucket, Tag};
use super::config::Config;
use super::memory::Block;
use super::mix::{Mixed, Seed};
use super::pair::Pair;
use super::place::Queue;
use super::scheme::{Layout, Level, Shape, pair::Sums};
use super::storage::Storage;
use crate::error::TryReserveError;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64};

/// Stamps are striped by tag, so that a move makes few of the concurrent misses search again.
/// Their number divides 128, so that a hash's low byte picks the same stamp as its tag.
const STAMPS: usize = 32;

/// The fields of the default lookup come first, to share a cache line.
#[repr(C)]
pub(super) struct Table<S> {
    start: NonNull<u8>,
    /// Bins in the first level.
    buckets: usize,
    pub(super) seed: Seed,
    pub(super) layout: Layout,
    /// The shard's part of the map's capacity.
    pub(super) promise: usize,
    /// The length at which the shard outgrows this table: the promise and the slack.
    pub(super) limit: usize,
    block: Block,
    /// For `buckets`. Only a pair uses them.
    pub(super) sums: Sums,
    signals: CachePadded<Signals<S>>,
}

/// What the writer changes, away from the lines that a hit needs.
struct Signals<S> {
    stamps: [AtomicU64; STAMPS],
    detour: AtomicBool,
    queue: Queue<S>,
    next: AtomicPtr<Table<S>>,
}

/// A stamp, as loaded before a search.
#[derive(Clone, Copy)]
pub(super) struct Stamp<'g>(&'g AtomicU64, u64);

impl Stamp<'_> {
    /// Whether no entry with this tag has moved since.
    #[inline]
    pub(super) fn holds(self) -> bool {
        // The search's own loads are `Acquire`, which keeps this one behind them.
        self.0.load(Relaxed) == self.1
    }
}

impl<S: Storage> Table<S> {
    /// An empty table in which a shard can keep `promise` entries.
    pub(super) fn new(config: &Config, promise: usize) -> Result<Self, TryReserveError> {
        let keys = promise.saturating_add(config.slack(promise));
        let layout = Layout::new(config.scheme, keys, config.load(), Bin::<S>::body_bytes)?;
        let bitmap = if layout.shape == Shape::Pair {
            layout.levels[0].bins.div_ceil(8)
        } else {
            0
        };
        let block = Block::zeroed(layout.bytes.saturating_add(bitmap), 128)?;
        let limit = keys.max((layout.slots as f64 * config.load()) as usize);
        let table = Self {
            start: block.start(),
            buckets: layout.levels[0].bins,
            sums: Sums::new(layout.levels[0].bins),
            seed: Seed::default(),
            layout,
            promise: promise + (limit - keys),
            limit,
            block,
            signals: CachePadded::new(Signals {
                stamps: std::array::from_fn(|_| AtomicU64::new(0)),
                detour: AtomicBool::new(false),
                queue: Queue::new(),
                next: AtomicPtr::new(ptr::null_mut()),
            }),
        };
        if crate::sync::LOOM {
            // SAFETY: the table is new.
            table.bins().for_each(|bin| unsafe { bin.construct() });
        }
        Ok(table)
    }

    pub(super) fn bytes(&self) -> usize {
        size_of::<Self>() + self.block.bytes()
    }

    /// Backs a large table with memory at once. This takes time.
    pub(super) fn commit(&mut self) {
        if !crate::sync::LOOM {
            self.block.commit();
        }
    }

    /// The memory of the bins, to be given back bit by bit.
    pub(super) fn into_block(self) -> Block {
        self.block
    }

    #[inline]
    pub(super) fn mix(&self, hash: u64) -> Mixed {
        Mixed::new(hash, self.seed)
    }

    #[inline]
    pub(super) fn pair(&self) -> Option<Pair<'_, S>> {
        // SAFETY: only if it has that shape.
        (self.layout.shape == Shape::Pair).then(|| unsafe { Pair::new(self) })
    }

    /// Where the first level starts, and its number of bins.
    #[inline]
    pub(super) fn first_level(&self) -> (NonNull<u8>, usize) {
        (self.start, self.buckets)
    }

    /// # Safety
    ///
    /// `level` is of this table, and `index` is below its number of bins.
    #[inline]
    unsafe fn bin_unchecked(&self, level: &Level, index: usize) -> Bin<'_, S> {
        debug_assert!(index < level.bins);
        let [tags, bodies] = [level.tags, level.bodies].map(|array| {
            // SAFETY: the layout puts both of a level's arrays within the block.
            unsafe { self.start.add(array.offset + index * array.stride) }
        });
        // SAFETY: the block began as zeros, and is only ever divided by this one layout.
        unsafe { Bin::new(tags, bodies, level.buckets, level.slots) }
    }

    /// The bin at this position in a level, if there is one.
    #[inline]
    pub(super) fn bin(&self, level: usize, index: usize) -> Option<Bin<'_, S>> {
        let level = self
            .layout
            .levels
            .get(level)
            .filter(|level| index < level.bins)?;
        // SAFETY: both were just checked.
        Some(unsafe { self.bin_unchecked(level, index) })
    }

    pub(super) fn bins(&self) -> impl Iterator<Item = Bin<'_, S>> {
        let levels = 0..self.layout.levels.len();
        levels.flat_map(move |level| (0..).map_while(move |index| self.bin(level, index)))
    }

    /// One of the bins that a hash may use.
    #[inline]
    pub(super) fn choice(&self, hash: Mixed, choice: usize) -> Bin<'_, S> {
        match self.pair() {
            Some(pair) => pair.bins(hash)[choice],
            None => self.hashed_choice(hash, choice),
        }
    }

    /// As [`Self::choice`], for any shape but a pair.
    #[inline]
    pub(super) fn hashed_choice(&self, hash: Mixed, choice: usize) -> Bin<'_, S> {
        let choice = &self.layout.choices[choice];
        // SAFETY: a choice copies one of the levels, and maps a hash below its number of bins.
        unsafe { self.bin_unchecked(&choice.level, choice.bin(hash)) }
    }

    /// The buckets from which a hash may evict an entry.
    #[inline]
    pub(super) fn evictable(&self, hash: Mixed) -> impl Iterator<Item = Bucket<'_, S>> + Clone {
        let choices = self.layout.first_evictable()..self.layout.choices.len();
        choices.map(move |choice| self.choice(hash, choice).first())
    }

    /// The address from which buckets belong to the backyard.
    pub(super) fn backyard_address(&self) -> usize {
        self.layout.backyard().map_or(usize::MAX, |level| {
            self.start.addr().get() + level.tags.offset
        })
    }

    #[inline]
    pub(super) fn queue(&self) -> &Queue<S> {
        &self.signals.queue
    }

    #[inline]
    fn stripe(&self, low_bits: usize) -> &AtomicU64 {
        &self.signals.stamps[low_bits % STAMPS]
    }

    /// Loads the stamp for a search.
    #[inline]
    pub(super) fn stamp(&self, hash: Mixed) -> Stamp<'_> {
        let stripe = self.stripe(hash.0 as usize);
        // Acquire, with `raise_stamp`: the search sees the copies of the moves counted here.
        Stamp(stripe, stripe.load(Acquire))
    }

    /// Announces a move, between the copy and the clearing of the source.
    #[inline]
    pub(super) fn raise_stamp(&self, tag: Tag) {
        let stripe = self.stripe(tag.0.into());
        // Release, with `stamp`.
        stripe.store(stripe.load(Relaxed) + 1, Release);
    }

    /// Whether a search must go on beyond the bins.
    #[inline]
    pub(super) fn has_detour(&self) -> bool {
        // Acquire, with `set_detour`: a reader that skips the emptied queue sees the stamps of the
        // moves that emptied it.
        self.signals.detour.load(Acquire)
    }

    #[inline]
    pub(super) fn set_detour(&self, detour: bool) {
        // A needless store would take the cache line from every reader.
        if self.signals.detour.load(Relaxed) != detour {
            // Release, with `has_detour`.
            self.signals.detour.store(detour, Release);
        }
    }

    /// The table to which this one's entries are moving, or have moved.
    #[inline]
    pub(super) fn next(&self) -> Option<&Self> {
        // Acquire, with `forward_to`: the table is seen initialized.
        let next = self.signals.next.load(Acquire);
        // SAFETY: by `forward_to`, it lives as long as a reference to this one can.
        unsafe { next.as_ref() }
    }

    /// # Safety
    ///
    /// `next` is not retired before this table is.
    pub(super) unsafe fn forward_to(&self, next: *mut Self) {
        self.set_detour(true);
        // Release, with `next`.
        self.signals.next.store(next, Release);
    }
}

/// A position in a scan of a table's bins.
#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    pub(super) level: usize,
    index: usize,
}

impl Cursor {
    pub(super) fn at_level(level: usize) -> Self {
        Self { level, index: 0 }
    }

    /// The bin here, or `None` past the last level.
    #[inline]
    pub(super) fn bin<S: Storage>(self, table: &Table<S>) -> Option<Bin<'_, S>> {
        table.bin(self.level, self.index)
    }

    #[inline]
    pub(super) fn advance<S: Storage>(&mut self, table: &Table<S>) {
        self.index += 1;
        if self.bin(table).is_none() {
            *self = Self::at_level(self.level + 1);
        }
    }
}
