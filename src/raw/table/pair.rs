//! A table with default settings, with what is constant in it known to the compiler.
//!
//! One product gives a key's home bucket and its tag. Its other bucket is the home XOR a function of
//! the tag, so an entry can move there without being read or hashed.

use std::marker::PhantomData;
use std::ptr::NonNull;

use super::bucket::{Bucket, Slot, Word, copy_view};
use super::level::Level;
use super::mix::Mixed;
use super::stamp::{Seen, Stamp};
use super::storage::Storage;
use super::tag::{Lanes, Row, Tag, Tags};
use super::zoning::Zoning;
use crate::raw::simd::Needle;
use crate::sync::hint::{cold_path, select};

const WORD: usize = size_of::<Word>();

/// All that a lookup needs of a table that lives for `'g`, small enough to keep in registers.
///
/// A bucket goes by the offset of its tag word in bytes. An address can scale that to the offset of
/// its slots with no instruction or register.
pub(in crate::raw) struct Pair<'g, S> {
    words: NonNull<Word>,
    slots: NonNull<u8>,
    /// The offset beyond the last bucket. Each zone has a whole number of windows.
    end: usize,
    /// The bits in which the offsets of one window differ.
    window: usize,
    zoning: Zoning<S>,
    table: PhantomData<&'g ()>,
}

/// The two buckets of a hash.
pub(in crate::raw) struct Candidates<'g, S> {
    pair: Pair<'g, S>,
    /// Both are offsets of the pair's buckets.
    home: usize,
    other: usize,
    row: &'static Row,
}

copy_view!(Pair, Candidates);

/// What the first matching tag settles.
pub(in crate::raw) enum Attempt<T> {
    Hit(T),
    Miss,
    Unsure,
}

impl<S> Pair<'_, S> {
    /// # Safety
    ///
    /// The level and zoning are those of a table of this shape and window, which lives for `'g`.
    pub(super) unsafe fn new(level: &Level, window: usize, zoning: Zoning<S>) -> Self {
        Self {
            words: level.words,
            slots: level.slots,
            end: level.bins * WORD,
            window: (window - 1) * WORD,
            zoning,
            table: PhantomData,
        }
    }

    /// # Safety
    ///
    /// The result is used only while the table lives.
    #[inline(always)]
    pub(in crate::raw) unsafe fn extend_lifetime(self) -> Pair<'static, S> {
        let Self {
            words,
            slots,
            end,
            window,
            zoning,
            ..
        } = self;
        Pair {
            words,
            slots,
            end,
            window,
            zoning,
            table: PhantomData,
        }
    }
}

impl<'g, S: Storage + 'g> Pair<'g, S> {
    /// Slots are a power of two apart, so that none straddles two cache lines.
    pub(super) const STRIDE: usize = match S::SLOT_BYTES {
        0 => 0,
        bytes => bytes.next_power_of_two(),
    };

    /// A bucket's slots, over its tag word.
    const SCALE: usize = {
        assert!(S::PAIR_WIDTH * Self::STRIDE % WORD == 0);
        S::PAIR_WIDTH * Self::STRIDE / WORD
    };

    #[inline(always)]
    pub(in crate::raw) fn mix(self, hash: u64) -> Mixed {
        Mixed::new(hash, self.zoning.seed)
    }

    #[inline(always)]
    pub(in crate::raw) fn stamp(self, hash: Mixed) -> &'g Stamp {
        // SAFETY: the table lives for `'g`.
        unsafe { self.zoning.stamp(hash) }
    }

    #[inline(always)]
    pub(in crate::raw) fn candidates(self, hash: Mixed) -> Candidates<'g, S> {
        let (offset, byte) = hash.split(self.end);
        let (home, row) = (offset & !(WORD - 1), Row::of_byte(byte));
        Candidates {
            pair: self,
            home,
            other: home ^ row.offset & self.window,
            row,
        }
    }

    /// The other bucket of the entry in this slot.
    #[inline]
    pub(in crate::raw) fn exit(self, slot: Slot<'g, S>) -> Bucket<'g, S> {
        let offset = slot.word.address().wrapping_sub(self.words.addr().get());
        assert!(offset < self.end);
        // SAFETY: the other bucket is in the same window.
        unsafe { self.bucket(offset ^ slot.tag().row().offset & self.window) }
    }

    /// # Safety
    ///
    /// `offset` is a multiple of [`WORD`] below `self.end`.
    #[inline(always)]
    unsafe fn bucket(self, offset: usize) -> Bucket<'g, S> {
        debug_assert!(offset < self.end && offset % WORD == 0);
        // SAFETY: the level has a word for each bucket, and lives for `'g`.
        let word = unsafe { self.words.byte_add(offset) };
        // SAFETY: as above.
        let word = unsafe { word.as_ref() };
        // SAFETY: it has this many slots for each, too.
        let slots = unsafe { self.slots.add(offset * Self::SCALE) };
        // SAFETY: this is the bucket that the level itself finds here.
        unsafe { Bucket::new(word, slots, Self::STRIDE, S::PAIR_WIDTH) }
    }

    /// Settles a lookup if the first matching tag is the key's, or if there is no second. This is
    /// all that is inlined: the fewer its instructions, the more cache misses overlap.
    #[inline(always)]
    pub(in crate::raw) fn attempt(
        self,
        hash: Mixed,
        mut eq: impl FnMut(&S::Held<'g>) -> bool,
    ) -> Attempt<S::Held<'g>> {
        let (stamp, candidates) = (self.stamp(hash).load(), self.candidates(hash));
        let tags = candidates.load();
        let mut lanes = candidates.lanes(tags, &candidates.row.needle);
        if let Some(lane) = lanes.next() {
            // Wherever the branch is predicted, this runs ahead of the tags.
            candidates.prefetch_slots();
            // SAFETY: the lane matched in these tags, which were loaded after the zone's stamp.
            let entry = unsafe { candidates.try_load(tags, lane, stamp) };
            match entry {
                Some(entry) if eq(&entry) => return Attempt::Hit(entry),
                _ => cold_path(),
            }
            if entry.is_none() || lanes.next().is_some() {
                return Attempt::Unsure;
            }
        }
        if stamp.proves_miss() {
            Attempt::Miss
        } else {
            Attempt::Unsure
        }
    }
}

impl<'g, S: Storage + 'g> Candidates<'g, S> {
    #[inline(always)]
    pub(in crate::raw) fn tag(self) -> Tag {
        self.row.tag()
    }

    /// The home bucket and the other bucket.
    #[inline(always)]
    pub(in crate::raw) fn buckets(self) -> [Bucket<'g, S>; 2] {
        // SAFETY: both are offsets of buckets.
        let bucket = |offset| unsafe { self.pair.bucket(offset) };
        [bucket(self.home), bucket(self.other)]
    }

    /// Starts fetching all that a write is likely to touch.
    #[inline(always)]
    pub(in crate::raw) fn prefetch(self) {
        let [home, other] = self.buckets();
        home.prefetch_tags();
        other.prefetch_tags();
        self.prefetch_slots();
    }

    #[inline(always)]
    pub(in crate::raw) fn prefetch_home(self) {
        self.buckets()[0].prefetch_tags();
    }

    /// Starts fetching the slots, if those of a bucket are one cache line.
    #[inline(always)]
    fn prefetch_slots(self) {
        if S::PAIR_WIDTH * Pair::<S>::STRIDE <= 64 {
            let [home, other] = self.buckets();
            home.prefetch_slots();
            other.prefetch_slots();
        }
    }

    /// The home bucket if it has the hash's tag, and otherwise the other, whose tags are not loaded.
    #[inline(always)]
    pub(in crate::raw) fn likely(self) -> Bucket<'g, S> {
        let tags = self.buckets()[0].word.load();
        let is_home = tags.matching(self.row, S::PAIR_WIDTH).0 != 0;
        // SAFETY: both are offsets of buckets.
        unsafe { self.pair.bucket(select(is_home, self.home, self.other)) }
    }

    /// The slots of that bucket that have the hash's tag.
    #[inline(always)]
    pub(in crate::raw) fn likely_matches(self) -> impl Iterator<Item = Slot<'g, S>> {
        let bucket = self.likely();
        bucket.matching(bucket.word.load(), self.row)
    }

    #[inline(always)]
    fn load(self) -> [Tags; 2] {
        let [home, other] = self.buckets();
        [home.word.load(), other.word.load()]
    }

    #[inline(always)]
    fn lanes(self, tags: [Tags; 2], needle: &Needle) -> Lanes {
        Lanes::new(tags, needle, Lanes::first(S::PAIR_WIDTH) * 0x101)
    }

    /// # Safety
    ///
    /// The lane is from [`Self::lanes`].
    #[inline(always)]
    unsafe fn slot(self, lane: usize) -> Slot<'g, S> {
        // SAFETY: both are offsets of buckets.
        let bucket = unsafe { self.pair.bucket(select(lane < 8, self.home, self.other)) };
        // SAFETY: `lanes` gives only those of slots.
        unsafe { bucket.slot_unchecked(lane % 8) }
    }

    /// # Safety
    ///
    /// The lane has the hash's tag in `tags`, which [`Self::load`] gave after `stamp`.
    #[inline(always)]
    unsafe fn try_load(self, tags: [Tags; 2], lane: usize, stamp: Seen<'_>) -> Option<S::Held<'g>> {
        // SAFETY: passed on.
        let slot = unsafe { self.slot(lane) };
        // SAFETY: these are the tags of the slot's own word.
        unsafe { slot.try_load(select(lane < 8, tags[0], tags[1]), stamp) }
    }

    /// The slots that have the hash's tag: two loads and one compare.
    #[inline(always)]
    pub(in crate::raw) fn matches(self) -> impl Iterator<Item = Slot<'g, S>> {
        let lanes = self.lanes(self.load(), &self.row.needle);
        // SAFETY: the lanes are from `lanes`.
        lanes.map(move |lane| unsafe { self.slot(lane) })
    }

    /// A free slot, for the writer. Lookups are fastest in the home bucket, but its last slot is kept
    /// while the other has more, which spares later keys their moves.
    #[inline(always)]
    pub(in crate::raw) fn vacancy(self) -> Option<Slot<'g, S>> {
        let Lanes(vacant) = self.lanes(self.load(), &Needle::new(0));
        let but_one = |lanes: u32| lanes & lanes.wrapping_sub(1);
        let (home, other) = (vacant & 0xff, vacant & 0xff00);
        let spares_home = (but_one(home) == 0) & (but_one(other) != 0);
        let lane = Lanes(select(spares_home, other, vacant)).next()?;
        // SAFETY: the lane is from `lanes`.
        Some(unsafe { self.slot(lane) })
    }
}
