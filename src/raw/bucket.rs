//! Slots, buckets and bins: views of a table's memory.
//!
//! A bucket is a tag word and a body, which is a header and up to seven slots. What those hold is
//! up to the [`Storage`]. A bin is one or more buckets that a key may use alike: their tag words
//! lie side by side, and so do their bodies.

use std::marker::PhantomData;
use std::ptr::{self, NonNull};

use super::simd;
use super::storage::Storage;
pub(super) use super::tag::{Tag, Tags};
use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// Slots in a full-sized bucket.
pub(super) const WIDTH: usize = 7;
/// The size of a tag word.
pub(super) const WORD: usize = size_of::<AtomicU64>();

/// Views are pointers, and so are `Copy` whatever the storage.
macro_rules! copy_view {
    ($($view:ident),*) => {$(
        impl<S> Clone for $view<'_, S> {
            #[inline]
            fn clone(&self) -> Self {
                *self
            }
        }
        impl<S> Copy for $view<'_, S> {}
    )*};
}
pub(super) use copy_view;
copy_view!(Bin, Bucket, Slot);

/// One or more buckets, all but the last of full width.
pub(super) struct Bin<'g, S> {
    tags: NonNull<AtomicU64>,
    bodies: NonNull<u8>,
    len: usize,
    slots: usize,
    table: PhantomData<&'g S>,
}

impl<'g, S: Storage> Bin<'g, S> {
    /// The size of a full-width bucket whose body follows its tag word.
    pub(super) const PACKED_BYTES: usize = WORD + Self::body_bytes(WIDTH);

    /// The size of the bodies of a bin of `slots` slots.
    pub(super) const fn body_bytes(slots: usize) -> usize {
        (slots.div_ceil(WIDTH) * S::HEADER_BYTES + slots * S::SLOT_BYTES).next_multiple_of(WORD)
    }

    /// # Safety
    ///
    /// `slots` is not 0 and `len` is `slots.div_ceil(WIDTH)`. `tags` points to `len` words and
    /// `bodies` to `Self::body_bytes(slots)` bytes. Both are aligned for a word, live for `'g`, began
    /// as zeros, have been through [`Self::construct`], and are only ever used as this same bin.
    #[inline]
    pub(super) unsafe fn new(
        tags: NonNull<u8>,
        bodies: NonNull<u8>,
        len: usize,
        slots: usize,
    ) -> Self {
        Self {
            tags: tags.cast(),
            bodies,
            len,
            slots,
            table: PhantomData,
        }
    }

    /// One full-width bucket in [`Self::PACKED_BYTES`] from `start`.
    ///
    /// # Safety
    ///
    /// Those bytes are as [`Self::new`] requires.
    #[inline]
    pub(super) unsafe fn packed(start: NonNull<u8>) -> Self {
        // SAFETY: the bytes begin with the tag word.
        let body = unsafe { start.add(WORD) };
        // SAFETY: passed on.
        unsafe { Self::new(start, body, 1, WIDTH) }
    }

    /// Constructs the atomics of a new bin, which only loom needs.
    ///
    /// # Safety
    ///
    /// Nothing else has used the bin yet.
    pub(super) unsafe fn construct(self) {
        if crate::sync::LOOM {
            for bucket in self.buckets() {
                // SAFETY: the tag word is within the bin, which the caller has to itself.
                unsafe { bucket.tags.write(AtomicU64::new(0)) };
                // SAFETY: as is the body.
                unsafe { S::construct(bucket.body, bucket.width) };
            }
        }
    }

    /// How many buckets, and so tag words, the bin has.
    #[inline]
    pub(super) fn len(self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn first(self) -> Bucket<'g, S> {
        Bucket {
            tags: self.tags,
            body: self.bodies,
            width: self.slots.min(WIDTH),
            table: PhantomData,
        }
    }

    #[inline]
    pub(super) fn bucket(self, index: usize) -> Bucket<'g, S> {
        assert!(index < self.len);
        let body = index * (S::HEADER_BYTES + WIDTH * S::SLOT_BYTES);
        Bucket {
            // SAFETY: the bin has `len` tag words.
            tags: unsafe { self.tags.add(index) },
            // SAFETY: and `len` bodies, all but the last of full width.
            body: unsafe { self.bodies.add(body) },
            width: (self.slots - index * WIDTH).min(WIDTH),
            table: PhantomData,
        }
    }

    #[inline]
    pub(super) fn buckets(self) -> impl Iterator<Item = Bucket<'g, S>> {
        (0..self.len()).map(move |index| self.bucket(index))
    }
}

/// A tag word and the slots that it describes.
pub(super) struct Bucket<'g, S> {
    tags: NonNull<AtomicU64>,
    body: NonNull<u8>,
    width: usize,
    table: PhantomData<&'g S>,
}

impl<'g, S: Storage> Bucket<'g, S> {
    #[inline]
    fn word(self) -> &'g AtomicU64 {
        // SAFETY: a bucket comes from a bin, whose tag words are atomics that live for `'g`.
        unsafe { self.tags.as_ref() }
    }

    #[inline]
    pub(super) fn tags(self) -> Tags {
        // Acquire, with `store_tags`: a reader that finds a tag gone also sees the copy and the
        // stamp that came before, and one that finds an inline slot's tag sees its words.
        Tags(self.word().load(Acquire))
    }

    /// The tags, for the writer.
    #[inline]
    pub(super) fn own_tags(self) -> Tags {
        Tags(self.word().load(Relaxed))
    }

    #[inline]
    pub(super) fn store_tags(self, tags: Tags) {
        // Release, with `tags`.
        self.word().store(tags.0, Release);
    }

    /// Identifies the bucket. Later levels of a table have higher addresses.
    #[inline]
    pub(super) fn address(self) -> usize {
        self.tags.addr().get()
    }

    #[inline]
    pub(super) fn width(self) -> usize {
        self.width
    }

    /// Starts fetching the tag word's cache line.
    #[inline]
    pub(super) fn prefetch(self) {
        simd::prefetch(self.tags.as_ptr());
    }

    /// Starts fetching the body's second cache line, if a packed bucket has one.
    #[inline]
    pub(super) fn prefetch_slots(self) {
        if Bin::<S>::PACKED_BYTES > 64 {
            simd::prefetch(self.body.as_ptr().wrapping_add(64 - WORD));
        }
    }

    #[inline]
    pub(super) fn slot(self, index: usize) -> Slot<'g, S> {
        assert!(index < self.width);
        Slot {
            bucket: self,
            index,
        }
    }

    /// # Safety
    ///
    /// `index` is less than the bucket's width.
    #[inline]
    pub(super) unsafe fn slot_unchecked(self, index: usize) -> Slot<'g, S> {
        debug_assert!(index < self.width);
        Slot {
            bucket: self,
            index,
        }
    }

    /// The first empty slot, for the writer.
    #[inline]
    pub(super) fn vacancy(self) -> Option<Slot<'g, S>> {
        let index = self
            .own_tags()
            .matching(Tag::EMPTY)
            .below(self.width)
            .next()?;
        Some(Slot {
            bucket: self,
            index,
        })
    }

    /// The slots that are occupied now, for the writer.
    #[inline]
    pub(super) fn occupied(self) -> impl Iterator<Item = Slot<'g, S>> + Clone {
        let lanes = self
            .own_tags()
            .matching(Tag::EMPTY)
            .inverted()
            .below(self.width);
        lanes.map(move |index| Slot {
            bucket: self,
            index,
        })
    }
}

/// The place of one entry.
pub(crate) struct Slot<'g, S> {
    bucket: Bucket<'g, S>,
    /// Less than the bucket's width.
    index: usize,
}

impl<'g, S: Storage> Slot<'g, S> {
    #[inline]
    pub(super) fn bucket(self) -> Bucket<'g, S> {
        self.bucket
    }

    #[inline]
    pub(super) fn index(self) -> usize {
        self.index
    }

    /// The bucket's `S::HEADER_BYTES`.
    #[inline]
    pub(super) fn header(self) -> NonNull<u8> {
        self.bucket.body
    }

    /// The slot's `S::SLOT_BYTES`.
    #[inline]
    pub(super) fn contents(self) -> NonNull<u8> {
        // SAFETY: a body is a header and then `width` slots, and `index` is below `width`.
        unsafe {
            self.bucket
                .body
                .add(S::HEADER_BYTES + self.index * S::SLOT_BYTES)
        }
    }

    /// The tag, for the writer.
    #[inline]
    pub(super) fn tag(self) -> Tag {
        self.bucket.own_tags().get(self.index)
    }

    #[inline]
    pub(super) fn set_tag(self, tag: Tag) {
        self.bucket
            .store_tags(self.bucket.own_tags().with(self.index, tag));
    }

    /// The entry of a slot that the writer knows to be occupied.
    #[inline]
    pub(super) fn entry(self) -> S::Ref<'g> {
        S::load(self).expect("the slot is occupied")
    }
}

impl<S> PartialEq for Slot<'_, S> {
    fn eq(&self, other: &Self) -> bool {
        ptr::eq(self.bucket.tags.as_ptr(), other.bucket.tags.as_ptr()) && self.index == other.index
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raw::{Inline, Paged};

    #[test]
    #[cfg(target_pointer_width = "64")]
    fn buckets_fill_whole_cache_lines() {
        assert_eq!(Bin::<Paged<String>>::PACKED_BYTES, 64);
        assert_eq!(Bin::<Inline<u64, u64>>::PACKED_BYTES, 128);
    }
}
