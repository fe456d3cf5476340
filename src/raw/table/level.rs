//! Levels: where a table's buckets lie.
//!
//! A level is a number of equal bins, of which each zone has a range. A bin is one bucket, or in some
//! schemes several. The tag words of a level are an array of their own, a ninth of its size or less,
//! so a miss reads only lines that are likely to be in cache.
//!
//! A level's buckets are evenly spaced, so that the number of one is enough to find it. Where a bin's
//! slots do not divide among its buckets, the last ones each leave the room of one slot unused.

use std::cell::Cell;
use std::ops::Range;
use std::ptr::NonNull;
use std::slice;

use super::bucket::{Bucket, Slot, Word};
use super::storage::Format;
use super::tag::Lanes;

/// One zone's share of a level.
#[derive(Clone, Copy, Debug)]
pub(in crate::raw) struct LevelPlan {
    pub(in crate::raw) bins: usize,
    pub(in crate::raw) bin_buckets: usize,
    pub(in crate::raw) bin_slots: usize,
    /// Whether the scheme uses the words' spare bytes, and needs a [note](Level::note) for each.
    pub(in crate::raw) has_notes: bool,
    /// Whether its tags depend on a seed in each word, so that only the scheme's probe can find them.
    pub(in crate::raw) has_seeds: bool,
}

impl LevelPlan {
    /// Bins of one bucket.
    pub(in crate::raw) fn buckets(buckets: usize, width: usize) -> Self {
        Self {
            bins: buckets,
            bin_buckets: 1,
            bin_slots: width,
            has_notes: false,
            has_seeds: false,
        }
    }
}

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
        let is_short = bytes.is_some_and(|bytes| bytes < 64);
        let align = if is_short { 8 } else { 64 };
        let start = (self.bytes).and_then(|end| end.checked_next_multiple_of(align));
        self.bytes = (start.zip(bytes)).and_then(|(start, bytes)| start.checked_add(bytes));
        let array = self.start.wrapping_add(start.unwrap_or(0));
        NonNull::new(array.cast()).unwrap_or(NonNull::dangling())
    }
}

/// It is used only through its table, whose block it points into.
pub(in crate::raw) struct Level {
    pub(super) words: NonNull<Word>,
    pub(super) slots: NonNull<u8>,
    notes: Option<NonNull<Cell<u32>>>,
    /// In all zones. At least 1.
    pub(in crate::raw) bins: usize,
    pub(in crate::raw) bin_buckets: usize,
    pub(in crate::raw) bin_slots: usize,
    pub(in crate::raw) has_seeds: bool,
    /// The buckets of all bins.
    len: usize,
    /// The slots in each of a bin's first `wide` buckets. Any others have one fewer.
    pub(super) width: usize,
    wide: usize,
    /// Bytes from one slot to the next.
    pub(super) stride: usize,
    pub(super) format: Format,
}

impl Level {
    pub(super) fn new(
        plan: &LevelPlan,
        zones: usize,
        (format, stride): (Format, usize),
        arrays: &mut Arrays,
    ) -> Self {
        let bins = plan.bins.max(1).saturating_mul(zones);
        let len = bins.saturating_mul(plan.bin_buckets);
        let width = plan.bin_slots.div_ceil(plan.bin_buckets);
        Self {
            words: arrays.next(len, size_of::<Word>()),
            slots: arrays.next(len, width * stride),
            notes: (plan.has_notes).then(|| arrays.next(len, size_of::<u32>())),
            bins,
            bin_buckets: plan.bin_buckets,
            bin_slots: plan.bin_slots,
            has_seeds: plan.has_seeds,
            len,
            width,
            wide: plan.bin_slots - (width - 1) * plan.bin_buckets,
            stride,
            format: match plan.has_notes {
                true => format.without_version(),
                false => format,
            },
        }
    }

    /// Constructs the atomics of a new level, which only loom needs.
    ///
    /// # Safety
    ///
    /// Nothing has used it yet.
    pub(super) unsafe fn construct(&self) {
        for number in 0..self.len {
            let word = self.words.as_ptr().wrapping_add(number);
            // SAFETY: the level has this word.
            unsafe { word.write(Word::default()) };
        }
        for number in 0..self.len {
            // SAFETY: passed on.
            unsafe { self.bucket(number).construct() };
        }
    }

    pub(in crate::raw) fn slots(&self) -> usize {
        self.bins * self.bin_slots
    }

    #[inline]
    pub(in crate::raw) fn words(&self) -> &[Word] {
        // SAFETY: the level has a word for each bucket, in a block that outlives it.
        unsafe { slice::from_raw_parts(self.words.as_ptr(), self.len) }
    }

    /// The numbers of the buckets of one of so many zones.
    #[inline]
    pub(in crate::raw) fn range(&self, zone: usize, zones: usize) -> Range<usize> {
        let each = self.len >> zones.trailing_zeros();
        zone * each..(zone + 1) * each
    }

    #[inline]
    pub(in crate::raw) fn bucket(&self, number: usize) -> Bucket<'_> {
        let is_narrow = self.wide < self.bin_buckets && number % self.bin_buckets >= self.wide;
        self.bucket_of_width(number, self.width - usize::from(is_narrow))
    }

    /// A slot whose tag has matched. Unlike [`Self::bucket`] it never divides.
    #[inline]
    pub(in crate::raw) fn slot(&self, number: usize, lane: usize) -> Slot<'_> {
        self.bucket_of_width(number, self.width).slot(lane)
    }

    /// Starts fetching a bucket's first slot.
    #[inline]
    pub(in crate::raw) fn prefetch_slots(&self, number: usize) {
        self.bucket_of_width(number, self.width).prefetch_slots();
    }

    /// `width` is at most the level's.
    #[inline]
    fn bucket_of_width(&self, number: usize, width: usize) -> Bucket<'_> {
        let word = &self.words()[number];
        // SAFETY: the level has room for `self.width` slots for each word.
        let slots = unsafe { self.slots.add(number * self.width * self.stride) };
        // SAFETY: these are the word's slots, in a block that began as zeros and is only ever
        // divided this way. Only the default scheme has buckets of eight, and not if they are copied.
        unsafe { Bucket::new(word, slots, self.stride, Lanes::first(width), self.format) }
    }

    /// Those of these buckets that may have an entry. It passes the others at a few instructions each.
    pub(super) fn buckets_in_use(&self, range: Range<usize>) -> impl Iterator<Item = Bucket<'_>> {
        let tag_bits = u64::MAX >> (64 - 8 * self.width);
        let (mut words, end) = (self.words()[range.clone()].iter(), range.end);
        std::iter::from_fn(move || {
            words.find(|word| word.peek().0 & tag_bits != 0)?;
            Some(self.bucket(end - words.len() - 1))
        })
    }

    /// A number that only the bucket's writer touches, and that is 0 in a new table.
    pub(in crate::raw) fn note(&self, number: usize) -> &Cell<u32> {
        let notes = self.notes.filter(|_| number < self.len);
        let notes = notes.expect("the level has a note for this bucket");
        // SAFETY: it is within the block, which began as zeros.
        unsafe { &*notes.as_ptr().wrapping_add(number) }
    }
}
