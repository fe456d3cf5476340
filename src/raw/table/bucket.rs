//! Slots and buckets: views of a table's memory, and the protocol of one slot.
//!
//! A bucket is a tag word and up to eight slots. Each change to a slot takes effect at one store,
//! which publishes all that the writer did before it.
//!
//! **A slot that points to its entry** is what its pointer says. The tag only leads readers there,
//! so it is set before the pointer and cleared after it. Otherwise a reader with a stale tag could
//! see an entry that its next lookup misses.
//!
//! **A slot that readers copy** is what its tag says. Its words are written before the tag is set.
//! A reader accepts a copy if neither the tag word nor the zone's stamp has changed meanwhile, and
//! emptying a slot always changes one of them for good: it raises the version in the tag word's
//! spare byte, and the stamp at every half turn of that version. So by the time a version comes
//! again, a raise is complete. The stamp has 63 bits, so a reader may be stopped for any time. Neither
//! has a "being written" state, so a frozen writer holds up nobody.

use std::marker::PhantomData;
use std::ptr::{self, NonNull};

use super::stamp::{Seen, Stamp};
use super::storage::Storage;
use super::tag::{Row, Tag, Tags};
use crate::raw::simd;
use crate::sync::LOOM;
use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::model::start_over;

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
pub(in crate::raw) use copy_view;
copy_view!(Bucket, Slot);

/// A tag word. Zeroed memory is that of an empty bucket.
#[repr(transparent)]
#[derive(Default)]
pub(in crate::raw) struct Word(AtomicU64);

impl Word {
    #[inline(always)]
    pub(super) fn load(&self) -> Tags {
        // Acquire, with `store`: a reader that finds a tag gone also sees the copy and the stamp
        // that came before, and one that finds the tag of a copied entry sees its words.
        Tags(self.0.load(Acquire))
    }

    /// For the writer.
    #[inline(always)]
    pub(in crate::raw) fn peek(&self) -> Tags {
        Tags(self.0.load(Relaxed))
    }

    #[inline(always)]
    pub(in crate::raw) fn store(&self, tags: Tags) {
        // Release, with `load`.
        self.0.store(tags.0, Release);
    }

    /// Identifies the bucket. Later levels of a table have higher addresses.
    #[inline]
    pub(in crate::raw) fn address(&self) -> usize {
        ptr::from_ref(self).addr()
    }
}

/// A tag word and the slots that it describes.
pub(in crate::raw) struct Bucket<'g, S> {
    pub(in crate::raw) word: &'g Word,
    slots: NonNull<u8>,
    /// Bytes from one slot to the next.
    stride: usize,
    width: usize,
    storage: PhantomData<&'g S>,
}

impl<'g, S: Storage> Bucket<'g, S> {
    /// # Safety
    ///
    /// There are `width` slots at `slots`, `stride` bytes apart, each as [`Storage`] requires. They
    /// are only ever used with this word, and `width` leaves it a spare byte if they are copied.
    #[inline(always)]
    pub(super) unsafe fn new(
        word: &'g Word,
        slots: NonNull<u8>,
        stride: usize,
        width: usize,
    ) -> Self {
        Self {
            word,
            slots,
            stride,
            width,
            storage: PhantomData,
        }
    }

    /// Constructs the atomics of the slots, which only loom needs.
    ///
    /// # Safety
    ///
    /// Nothing has used them yet.
    pub(super) unsafe fn construct(self) {
        for lane in (0..self.width).filter(|_| LOOM) {
            // SAFETY: passed on.
            unsafe { S::construct(self.slot(lane).contents) };
        }
    }

    #[inline]
    pub(in crate::raw) fn width(self) -> usize {
        self.width
    }

    #[inline(always)]
    pub(in crate::raw) fn prefetch_tags(self) {
        simd::prefetch(self.word);
    }

    /// Starts fetching the first slot's cache line.
    #[inline(always)]
    pub(in crate::raw) fn prefetch_slots(self) {
        simd::prefetch(self.slots.as_ptr());
    }

    #[inline(always)]
    pub(in crate::raw) fn slot(self, lane: usize) -> Slot<'g, S> {
        assert!(lane < self.width);
        // SAFETY: just checked.
        unsafe { self.slot_unchecked(lane) }
    }

    /// # Safety
    ///
    /// `lane` is less than the bucket's width.
    #[inline(always)]
    pub(super) unsafe fn slot_unchecked(self, lane: usize) -> Slot<'g, S> {
        debug_assert!(lane < self.width);
        // SAFETY: the bucket has this slot.
        let contents = unsafe { self.slots.add(lane * self.stride) };
        // SAFETY: and this word describes it, in this lane.
        unsafe { Slot::new(self.word, lane, contents) }
    }

    /// The slots that have the row's tag among `tags`, which the word has held.
    #[inline]
    pub(in crate::raw) fn matching(
        self,
        tags: Tags,
        row: &Row,
    ) -> impl Iterator<Item = Slot<'g, S>> + use<'g, S> {
        // SAFETY: the lanes are below the width.
        (tags.matching(row, self.width)).map(move |lane| unsafe { self.slot_unchecked(lane) })
    }

    /// The first empty slot, for the writer.
    #[inline(always)]
    pub(in crate::raw) fn vacancy(self) -> Option<Slot<'g, S>> {
        let lane = self.word.peek().vacant(self.width).next()?;
        // SAFETY: the lanes are below the width.
        Some(unsafe { self.slot_unchecked(lane) })
    }

    /// The slots that are occupied now, for the writer.
    #[inline(always)]
    pub(in crate::raw) fn occupied(self) -> impl Iterator<Item = Slot<'g, S>> + Clone {
        let lanes = self.word.peek().occupied(self.width);
        // SAFETY: the lanes are below the width.
        lanes.map(move |lane| unsafe { self.slot_unchecked(lane) })
    }
}

/// The place of one entry.
pub(in crate::raw) struct Slot<'g, S> {
    pub(in crate::raw) word: &'g Word,
    pub(in crate::raw) lane: usize,
    contents: NonNull<u8>,
    storage: PhantomData<&'g S>,
}

impl<'g, S: Storage> Slot<'g, S> {
    /// # Safety
    ///
    /// `contents` is the slot of this lane in the word's bucket.
    #[inline(always)]
    pub(super) unsafe fn new(word: &'g Word, lane: usize, contents: NonNull<u8>) -> Self {
        Self {
            word,
            lane,
            contents,
            storage: PhantomData,
        }
    }

    /// The entry that the slot held at some moment of this call. `None` counts only if the stamp,
    /// which is that of the slot's zone, still holds afterwards.
    #[inline]
    pub(in crate::raw) fn load<'s>(self, stamp: impl FnOnce() -> Seen<'s>) -> Option<S::Held<'g>> {
        if !S::COPIED {
            // SAFETY: a pointer needs no check.
            return unsafe { S::load(self.contents, || true) };
        }
        let stamp = stamp();
        loop {
            let tags = self.word.load();
            if tags.get(self.lane) == Tag::EMPTY {
                return None;
            }
            // SAFETY: the tags were loaded after the stamp, and show an entry.
            let entry = unsafe { self.try_load(tags, stamp) };
            if entry.is_some() || !stamp.holds() {
                return entry;
            }
            start_over();
        }
    }

    /// One attempt of [`Self::load`]. For a copied entry, `None` proves nothing.
    ///
    /// # Safety
    ///
    /// `tags` were loaded from the slot's word after its zone's `stamp`, and show an entry in it.
    #[inline(always)]
    pub(super) unsafe fn try_load(self, tags: Tags, stamp: Seen<'_>) -> Option<S::Held<'g>> {
        // SAFETY: emptying the slot changes one of the two for good.
        unsafe { S::load(self.contents, || self.word.load() == tags && stamp.holds()) }
    }

    /// Starts fetching the slot.
    #[inline(always)]
    pub(in crate::raw) fn prefetch(self) {
        simd::prefetch(self.contents.as_ptr());
    }

    /// Starts fetching the entry that the slot points to.
    #[inline(always)]
    pub(in crate::raw) fn prefetch_entry(self) {
        // SAFETY: this is a slot.
        unsafe { S::prefetch(self.contents) };
    }
}

/// For the writer of the slot's zone.
impl<'g, S: Storage> Slot<'g, S> {
    #[inline(always)]
    pub(in crate::raw) fn tag(self) -> Tag {
        self.word.peek().get(self.lane)
    }

    /// The entry of a slot that is occupied.
    #[inline(always)]
    pub(in crate::raw) fn entry(self) -> S::Held<'g> {
        // SAFETY: nobody else empties the slot.
        let entry = unsafe { S::load(self.contents, || self.tag() != Tag::EMPTY) };
        entry.expect("the slot is occupied")
    }

    /// Puts an entry in a slot that is empty.
    #[inline(always)]
    pub(in crate::raw) fn fill(self, tag: Tag, entry: S::Held<'g>) {
        debug_assert_eq!(self.tag(), Tag::EMPTY);
        let tags = self.word.peek().with(self.lane, tag);
        if S::COPIED {
            self.store(Some(entry));
            self.word.store(tags);
        } else {
            self.word.store(tags);
            self.store(Some(entry));
        }
    }

    /// Replaces the entry if one store can do so. Otherwise changes nothing.
    #[inline(always)]
    pub(in crate::raw) fn overwrite(self, entry: S::Held<'g>) -> bool {
        // SAFETY: this is a slot, and we are its writer.
        unsafe { S::overwrite(self.contents, entry) }
    }

    /// Empties the slot. `has_version` is false where the spare byte has another use.
    #[inline(always)]
    pub(in crate::raw) fn vacate(self, stamp: &Stamp, has_version: bool) {
        let mut tags = self.word.peek().with(self.lane, Tag::EMPTY);
        if S::COPIED && has_version {
            tags = tags.with_spare(tags.spare().wrapping_add(1));
        }
        self.store(None);
        self.word.store(tags);
        if S::COPIED && (!has_version || tags.spare() % 128 == 0) {
            stamp.raise();
        }
    }

    #[inline(always)]
    fn store(self, entry: Option<S::Held<'g>>) {
        // SAFETY: we are the slot's writer. Words to be copied are stored only while its tag is
        // empty, so after `vacate` has spoiled every copy that is being made.
        unsafe { S::store(self.contents, entry) };
    }
}

impl<S> PartialEq for Slot<'_, S> {
    fn eq(&self, other: &Self) -> bool {
        ptr::eq(self.word, other.word) && self.lane == other.lane
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raw::table::Inline;

    #[test]
    fn a_stopped_reader_accepts_no_copy_however_often_the_slot_was_reused() {
        for has_version in [true, false] {
            let (word, stamp) = (Word::default(), Stamp::default());
            let contents = [AtomicU64::new(0), AtomicU64::new(0)];
            // SAFETY: these are the two words of one entry.
            let slot =
                unsafe { Slot::<Inline<u64, u64>>::new(&word, 0, NonNull::from(&contents).cast()) };
            slot.fill(Tag(7), (0, 0));
            let (seen, tags) = (stamp.load(), word.load());
            // SAFETY: the tags were loaded after the stamp, and show an entry.
            let resume = || unsafe { slot.try_load(tags, seen) };
            assert_eq!(resume(), Some((0, 0)));

            let mut same_tags = 0;
            for number in 1..=1024 {
                slot.vacate(&stamp, has_version);
                assert_eq!(resume(), None);
                slot.fill(Tag(7), (number, number));
                assert_eq!(resume(), None);
                same_tags += usize::from(word.load() == tags);
            }
            assert_eq!(same_tags, if has_version { 4 } else { 1024 });
        }
    }

    #[test]
    fn the_stamp_has_risen_before_the_store_that_brings_a_version_back() {
        let (word, stamp) = (Word::default(), Stamp::default());
        let contents = AtomicU64::new(0);
        // SAFETY: this is the one word of an entry.
        let slot =
            unsafe { Slot::<Inline<u64, ()>>::new(&word, 0, NonNull::from(&contents).cast()) };
        let reuse = || {
            slot.fill(Tag(7), (0, ()));
            slot.vacate(&stamp, true);
        };
        // With 255 reuses a round, the reader starts once at each version.
        for _ in 0..256 {
            let seen = stamp.load();
            (0..255).for_each(|_| reuse());
            assert!(!seen.holds());
        }
    }
}
