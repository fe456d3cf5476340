//! A table of the default scheme, with what is constant in it known to the compiler.

use crate::hint::select;
use std::cell::Cell;
use std::ptr::NonNull;

use super::bucket::{Bin, Bucket, Slot, Tag, WIDTH, copy_view};
use super::mix::Mixed;
use super::simd;
use super::storage::Storage;
use super::table::Table;
use super::tag::Needle;

/// Proof that a table has the shape of a pair: one level of full-width buckets.
pub(super) struct Pair<'g, S> {
    pub(super) table: &'g Table<S>,
    start: NonNull<u8>,
    len: usize,
}

copy_view!(Pair);

impl<'g, S: Storage> Pair<'g, S> {
    const STRIDE: usize = Bin::<S>::PACKED_BYTES;

    /// # Safety
    ///
    /// The table has the shape of a pair.
    #[inline]
    pub(super) unsafe fn new(table: &'g Table<S>) -> Self {
        let (start, len) = table.first_level();
        Self { table, start, len }
    }

    /// # Safety
    ///
    /// `number` is below `self.len`.
    #[inline]
    unsafe fn bin(self, number: usize) -> Bin<'g, S> {
        debug_assert!(number < self.len);
        // SAFETY: the level is `len` bins of this size.
        let start = unsafe { self.start.add(number * Self::STRIDE) };
        // SAFETY: this is the bin that the table itself finds here.
        unsafe { Bin::packed(start) }
    }

    /// The home bucket and the other bucket, as bins.
    #[inline]
    pub(super) fn bins(self, hash: Mixed) -> [Bin<'g, S>; 2] {
        let home = hash.index(self.len);
        let other = self.table.sums.other(home, hash.0 as u8, self.len);
        // SAFETY: `len` is not 0, so both numbers are below it.
        [home, other].map(|number| unsafe { self.bin(number) })
    }

    /// The home bucket and the other bucket.
    #[inline]
    pub(super) fn buckets(self, hash: Mixed) -> [Bucket<'g, S>; 2] {
        self.bins(hash).map(|bin| bin.first())
    }

    #[inline]
    fn number(self, bucket: Bucket<'g, S>) -> usize {
        bucket.address().wrapping_sub(self.start.addr().get()) / Self::STRIDE
    }

    /// The byte and bit that say whether a bucket is full. The bitmap lies behind the buckets and is
    /// for the writer only. At one bit a bucket it stays in cache, where the buckets do not.
    #[inline]
    fn full_bit(self, bucket: Bucket<'g, S>) -> (&'g Cell<u8>, u8) {
        let number = self.number(bucket);
        assert!(number < self.len);
        let byte = self
            .start
            .as_ptr()
            .wrapping_add(self.table.layout.bytes + number / 8);
        // SAFETY: a pair's block has a zeroed bit for each bucket there, which no reader touches.
        (unsafe { &*byte.cast() }, 1 << (number % 8))
    }

    /// For the writer.
    #[inline]
    pub(super) fn is_full(self, bucket: Bucket<'g, S>) -> bool {
        let (byte, bit) = self.full_bit(bucket);
        byte.get() & bit != 0
    }

    /// For the writer.
    #[inline]
    pub(super) fn set_full(self, bucket: Bucket<'g, S>, full: bool) {
        let (byte, bit) = self.full_bit(bucket);
        byte.set(byte.get() & !bit | if full { bit } else { 0 });
    }

    /// The other bucket of an entry with this tag in this bucket.
    #[inline]
    pub(super) fn other(self, bucket: Bucket<'g, S>, tag: Tag) -> Bucket<'g, S> {
        let number = self.number(bucket);
        assert!(number < self.len);
        let other = self.table.sums.other(number, tag.0, self.len);
        // SAFETY: the other bucket of a valid one is valid.
        unsafe { self.bin(other) }.first()
    }

    /// The slots of a hash's buckets that have its tag: two loads and one compare.
    #[inline]
    pub(super) fn matches(self, hash: Mixed) -> impl Iterator<Item = Slot<'g, S>> {
        let tag = Needle::of(hash);
        let [home, other] = self.buckets(hash);
        simd::match_two([home.tags(), other.tags()], tag).map(move |lane| {
            // SAFETY: the buckets have all seven slots, and a lane is never a spare byte's.
            unsafe { select(lane < 8, home, other).slot_unchecked(lane % 8) }
        })
    }

    /// A free slot, for the writer. The other bucket is not touched if the home bucket has one.
    #[inline]
    pub(super) fn vacancy(self, hash: Mixed) -> Option<Slot<'g, S>> {
        let [home, other] = self.buckets(hash);
        home.vacancy().or_else(|| other.vacancy())
    }

    /// A slot as one number, which is safe to look up in any table.
    #[inline]
    pub(super) fn position(self, slot: Slot<'g, S>) -> usize {
        self.number(slot.bucket()) * 8 + slot.index()
    }

    #[inline]
    pub(super) fn slot(self, position: usize) -> Option<Slot<'g, S>> {
        let (number, index) = (position / 8, position % 8);
        // SAFETY: only if the number is below `len`.
        (number < self.len && index < WIDTH)
            .then(|| unsafe { self.bin(number) }.first().slot(index))
    }
}
