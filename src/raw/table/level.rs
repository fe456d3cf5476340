//! Levels and bins: where a table's buckets lie.
//!
//! A level is a number of equal bins, of which each zone has a range. A bin is one or more buckets
//! that a key may use alike. The tag words of a level are an array of their own, a ninth of its
//! size or less, so a miss reads only lines that are likely to be in cache.
//!
//! A bin in front of other levels has eight overflow bits, in the spare byte of its last word. A
//! hash picks one, which is set while any key that picks it lives in a later choice.

use std::cell::Cell;
use std::marker::PhantomData;
use std::ptr::NonNull;
use std::slice;

use super::bucket::{Bucket, Slot, Word, copy_view};
use super::mix::Mixed;
use super::scheme::{Bins, Plan};
use super::storage::Storage;
use super::tag::{Tags, WIDTH};

/// Divides a block into arrays. One that is as long as a cache line starts on one.
pub(super) struct Arrays {
    start: *mut u8,
    /// `None` if they are too large.
    pub(super) bytes: Option<usize>,
}

impl Arrays {
    /// A block's size is found by dividing a dangling one first.
    pub(super) fn new(start: NonNull<u8>) -> Self {
        Self {
            start: start.as_ptr(),
            bytes: Some(0),
        }
    }

    pub(super) fn next<T>(&mut self, len: usize, stride: usize) -> NonNull<T> {
        let bytes = len.checked_mul(stride);
        let align = if bytes.is_some_and(|bytes| bytes < 64) {
            8
        } else {
            64
        };
        let start = self
            .bytes
            .and_then(|end| end.checked_next_multiple_of(align));
        self.bytes = start
            .zip(bytes)
            .and_then(|(start, bytes)| start.checked_add(bytes));
        let array = self.start.wrapping_add(start.unwrap_or(0));
        NonNull::new(array.cast()).unwrap_or(NonNull::dangling())
    }
}

/// It is used only through its table, whose block it points into.
#[derive(Clone, Copy)]
pub(in crate::raw) struct Level {
    pub(super) words: NonNull<Word>,
    pub(super) slots: NonNull<u8>,
    /// For the writer: a count of four bits behind each overflow bit of each bin.
    counts: Option<NonNull<Cell<u32>>>,
    /// In all zones. At least 1.
    pub(in crate::raw) bins: usize,
    pub(super) bin_words: usize,
    pub(in crate::raw) bin_slots: usize,
    /// Bytes from one slot to the next.
    pub(super) stride: usize,
    /// Bytes from one bin's slots to the next's.
    pub(super) bin_bytes: usize,
}

impl Level {
    /// Lays out the plan's levels for all zones.
    pub(super) fn all(
        plan: &Plan,
        zones: usize,
        stride: usize,
        arrays: &mut Arrays,
    ) -> Box<[Self]> {
        let level = |(number, &(bins, bin_slots)): (usize, &(usize, usize))| {
            let overflows = number < plan.shape.layers();
            // A perfect bin's seed takes the spare byte of its first word.
            let least = 1 + usize::from(plan.shape.bins() == Bins::Perfect);
            let bin_words = if overflows {
                bin_slots.div_ceil(WIDTH).max(least)
            } else {
                1
            };
            let bins = bins.max(1).saturating_mul(zones);
            Self {
                words: arrays.next(bins, bin_words * size_of::<Word>()),
                slots: arrays.next(bins, bin_slots * stride),
                counts: overflows.then(|| arrays.next(bins, size_of::<u32>())),
                bins,
                bin_words,
                bin_slots,
                stride,
                bin_bytes: bin_slots * stride,
            }
        };
        plan.levels.iter().enumerate().map(level).collect()
    }

    /// # Safety
    ///
    /// The level is of a table of this storage.
    #[inline]
    pub(super) unsafe fn bin<S>(&self, index: usize) -> Bin<'_, S> {
        assert!(index < self.bins);
        Bin {
            level: self,
            index,
            storage: PhantomData,
        }
    }
}

/// One or more buckets, all but the last of full width.
pub(in crate::raw) struct Bin<'g, S> {
    level: &'g Level,
    /// Less than the level's number of bins.
    index: usize,
    storage: PhantomData<&'g S>,
}

copy_view!(Bin);

/// Which of a bin's overflow bits a hash picks.
#[inline(always)]
fn overflow_bit(hash: Mixed) -> u32 {
    (hash.0 >> 8) as u32 % 8
}

/// Whether the hash's key may be in a later choice than the bin whose last word this is.
#[inline(always)]
pub(super) fn may_have_overflowed(last: Tags, hash: Mixed) -> bool {
    last.spare() >> overflow_bit(hash) & 1 != 0
}

impl<'g, S: Storage> Bin<'g, S> {
    #[inline]
    fn words(self) -> &'g [Word] {
        let len = self.level.bin_words;
        let first = self.level.words.as_ptr().wrapping_add(self.index * len);
        // SAFETY: the level has this many words for each bin, in a block that outlives it.
        unsafe { slice::from_raw_parts(first, len) }
    }

    #[inline]
    pub(in crate::raw) fn first(self) -> Bucket<'g, S> {
        self.bucket(0)
    }

    #[inline]
    fn bucket(self, number: usize) -> Bucket<'g, S> {
        let (level, word) = (self.level, &self.words()[number]);
        let before = (number * WIDTH).min(level.bin_slots);
        let is_last = number + 1 == level.bin_words;
        let width = (level.bin_slots - before).min(if is_last { 8 } else { WIDTH });
        let offset = (self.index * level.bin_slots + before) * level.stride;
        // SAFETY: the level has `bin_slots` slots for each bin.
        let slots = unsafe { level.slots.add(offset) };
        // SAFETY: these are the word's slots, in a block that began as zeros and is only ever
        // divided this way. Only a pair's bucket can have eight, and not if they are copied.
        unsafe { Bucket::new(word, slots, level.stride, width) }
    }

    #[inline]
    pub(in crate::raw) fn buckets(self) -> impl Iterator<Item = Bucket<'g, S>> {
        (0..self.level.bin_words).map(move |number| self.bucket(number))
    }

    #[inline]
    pub(in crate::raw) fn contains(self, slot: Slot<'g, S>) -> bool {
        self.words()
            .as_ptr_range()
            .contains(&std::ptr::from_ref(slot.word))
    }

    /// For the writer: counts the hash's key as arriving in a later choice, or as leaving it. A count
    /// that reaches its highest value has lost track, and stays.
    pub(in crate::raw) fn count_overflow(self, hash: Mixed, change: i32) {
        let shift = 4 * overflow_bit(hash);
        self.update_counts(|counts| match counts >> shift & 15 {
            15 => counts,
            count => counts & !(15 << shift) | count.saturating_add_signed(change) << shift,
        });
    }

    /// For the writer, once the later levels are empty.
    pub(in crate::raw) fn clear_overflow(self) {
        self.update_counts(|_| 0);
    }

    fn update_counts(self, update: impl FnOnce(u32) -> u32) {
        let (Some(counts), Some(last)) = (self.level.counts, self.words().last()) else {
            return;
        };
        // SAFETY: the level has a zeroed count for each bin, which only that bin's writer touches.
        let counts = unsafe { &*counts.as_ptr().wrapping_add(self.index) };
        let new = update(counts.get());
        if counts.replace(new) != new {
            let bits = (0..8).map(|bit| u8::from(new >> (4 * bit) & 15 != 0) << bit);
            last.store(last.peek().with_spare(bits.sum()));
        }
    }
}
