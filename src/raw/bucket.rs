//! Slots, buckets and bins: views of a table's memory.
//!
//! A bucket is one tag word and up to seven slots. A bin is one or more buckets that a key may use
//! alike, with their tag words side by side so that they share a cache line:
//!
//! ```text
//! | tags 0 | tags 1 | .. | body 0: header, slots | body 1: header, slots | ..
//! ```
//!
//! What a header and a slot hold is up to the [`Storage`].

use std::marker::PhantomData;
use std::ptr::{self, NonNull};

use super::simd;
use super::storage::Storage;
pub(super) use super::tag::{Tag, Tags};
use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// Slots in a full-sized bucket.
pub(super) const WIDTH: usize = 7;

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

/// One or more buckets with adjacent tag words.
pub(super) struct Bin<'g, S> {
    start: NonNull<u8>,
    slots: usize,
    table: PhantomData<&'g S>,
}

impl<'g, S: Storage> Bin<'g, S> {
    /// The size of a bin of `slots` slots.
    pub(super) const fn bytes(slots: usize) -> usize {
        let fixed = slots.div_ceil(WIDTH) * (size_of::<AtomicU64>() + S::HEADER_BYTES);
        (fixed + slots * S::SLOT_BYTES).next_multiple_of(align_of::<AtomicU64>())
    }

    /// # Safety
    ///
    /// `start` is aligned for `AtomicU64` and points to `Self::bytes(slots)` bytes that live for
    /// `'g`, began as zeros, have been through [`Self::construct`], and are only ever used as this
    /// same bin. `slots` is not 0.
    #[inline]
    pub(super) unsafe fn new(start: NonNull<u8>, slots: usize) -> Self {
        Self {
            start,
            slots,
            table: PhantomData,
        }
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
        self.slots.div_ceil(WIDTH)
    }

    #[inline]
    pub(super) fn bucket(self, index: usize) -> Bucket<'g, S> {
        assert!(index < self.len());
        let word = size_of::<AtomicU64>();
        let body = self.len() * word + index * (S::HEADER_BYTES + WIDTH * S::SLOT_BYTES);
        Bucket {
            // SAFETY: the bin begins with `len` tag words.
            tags: unsafe { self.start.add(index * word) }.cast(),
            // SAFETY: `len` bodies follow them, all but the last of full width.
            body: unsafe { self.start.add(body) },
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

    /// Starts fetching the next cache line, if the slots reach into it.
    #[inline]
    pub(super) fn prefetch_slots(self) {
        if Bin::<S>::bytes(WIDTH) > 64 {
            simd::prefetch(self.tags.as_ptr().wrapping_byte_add(64));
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
        assert_eq!(Bin::<Paged<String>>::bytes(7), 64);
        assert_eq!(Bin::<Paged<String>>::bytes(56), 512);
        assert_eq!(Bin::<Inline<u64, u64>>::bytes(7), 128);
    }
}
