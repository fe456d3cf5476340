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

use std::ptr::{self, NonNull};

use super::stamp::{Seen, Stamp};
use super::storage::{Format, Held, Storage};
use super::tag::{Lanes, Tag, TagInfo, Tags};
use crate::raw::simd;
use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::model::start_over;

/// A tag word. Zeroed memory is that of an empty bucket.
#[repr(transparent)]
#[derive(Default)]
pub(in crate::raw) struct Word(AtomicU64);

impl Word {
    #[inline]
    pub(in crate::raw) fn load(&self) -> Tags {
        // Acquire, with `store`: a reader that finds a tag gone also sees the copy and the stamp
        // that came before, and one that finds the tag of a copied entry sees its words.
        Tags(self.0.load(Acquire))
    }

    /// For the writer.
    #[inline]
    pub(in crate::raw) fn peek(&self) -> Tags {
        Tags(self.0.load(Relaxed))
    }

    #[inline]
    pub(in crate::raw) fn store(&self, tags: Tags) {
        // Release, with `load`.
        self.0.store(tags.0, Release);
    }

    /// Identifies the bucket. Later levels of a table have higher addresses.
    #[inline]
    pub(in crate::raw) fn address(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    /// Stores tags of which some were emptied, in a way that spoils every copy being made.
    #[inline]
    fn store_emptied(&self, tags: Tags, format: Format, stamp: &Stamp) {
        let Format::Words { has_version, .. } = format else {
            return self.store(tags);
        };
        let version = tags.spare().wrapping_add(has_version.into());
        self.store(tags.with_spare(version));
        if !has_version || version % 128 == 0 {
            stamp.raise();
        }
    }
}

/// A tag word and the slots that it describes.
#[derive(Clone, Copy)]
pub(in crate::raw) struct Bucket<'t> {
    pub(in crate::raw) word: &'t Word,
    slots: NonNull<u8>,
    /// Bytes from one slot to the next.
    stride: usize,
    lanes: Lanes,
    format: Format,
}

impl<'t> Bucket<'t> {
    /// # Safety
    ///
    /// There is a slot of this format for each of the lanes, from `slots` on and `stride` bytes apart.
    /// They are only ever used with this word, which has a spare byte if they are copied.
    #[inline]
    pub(super) unsafe fn new(
        word: &'t Word,
        slots: NonNull<u8>,
        stride: usize,
        lanes: Lanes,
        format: Format,
    ) -> Self {
        Self {
            word,
            slots,
            stride,
            lanes,
            format,
        }
    }

    /// Constructs the atomics of the slots, which only loom needs.
    ///
    /// # Safety
    ///
    /// Nothing has used them yet.
    pub(super) unsafe fn construct(self) {
        for slot in self.slots() {
            // SAFETY: passed on.
            unsafe { self.format.construct(slot.contents) };
        }
    }

    #[inline]
    pub(in crate::raw) fn width(self) -> usize {
        self.lanes.0.trailing_ones() as usize
    }

    #[inline]
    pub(in crate::raw) fn prefetch_tags(self) {
        simd::prefetch(self.word);
    }

    /// Starts fetching the first slot's cache line.
    #[inline]
    pub(in crate::raw) fn prefetch_slots(self) {
        simd::prefetch(self.slots.as_ptr());
    }

    #[inline]
    pub(in crate::raw) fn slot(self, lane: usize) -> Slot<'t> {
        assert!(lane < self.width());
        // SAFETY: just checked.
        unsafe { self.slot_unchecked(lane) }
    }

    /// # Safety
    ///
    /// The bucket has this lane.
    #[inline]
    pub(in crate::raw) unsafe fn slot_unchecked(self, lane: usize) -> Slot<'t> {
        debug_assert!(lane < self.width());
        Slot {
            word: self.word,
            lane,
            // SAFETY: passed on.
            contents: unsafe { self.slots.add(lane * self.stride) },
            format: self.format,
        }
    }

    #[inline]
    fn among(self, lanes: Lanes) -> impl Iterator<Item = Slot<'t>> + Clone {
        // SAFETY: the lanes are the bucket's.
        Lanes(lanes.0 & self.lanes.0).map(move |lane| unsafe { self.slot_unchecked(lane) })
    }

    #[inline]
    pub(in crate::raw) fn slots(self) -> impl Iterator<Item = Slot<'t>> {
        self.among(self.lanes)
    }

    /// The slots that have this tag among `tags`, which the word has held.
    #[inline]
    pub(in crate::raw) fn matching(
        self,
        tags: Tags,
        tag: &TagInfo,
    ) -> impl Iterator<Item = Slot<'t>> + use<'t> {
        self.among(tags.matching(tag, self.lanes))
    }

    /// The first empty slot, for the writer.
    #[inline]
    pub(in crate::raw) fn vacancy(self) -> Option<Slot<'t>> {
        self.among(self.word.peek().vacant(self.lanes)).next()
    }

    /// The slots that are occupied now, for the writer.
    #[inline]
    pub(in crate::raw) fn occupied(self) -> impl Iterator<Item = Slot<'t>> + Clone {
        self.among(self.word.peek().occupied(self.lanes))
    }

    /// Empties all slots, with one store to the word. `stamp` is that of the bucket's zone.
    #[inline]
    pub(super) fn vacate(self, stamp: &Stamp) {
        for slot in self.occupied() {
            // SAFETY: we are the slot's writer.
            unsafe { self.format.clear(slot.contents) };
        }
        let spare = if self.width() < 8 {
            self.word.peek().spare()
        } else {
            0
        };
        (self.word).store_emptied(Tags(0).with_spare(spare), self.format, stamp);
    }
}

/// The place of one entry.
#[derive(Clone, Copy)]
pub(in crate::raw) struct Slot<'t> {
    pub(in crate::raw) word: &'t Word,
    pub(in crate::raw) lane: usize,
    contents: NonNull<u8>,
    format: Format,
}

impl<'t> Slot<'t> {
    /// The entry that the slot held at some moment of this call. `None` counts only if the stamp,
    /// which is that of the slot's zone, still holds afterwards.
    ///
    /// # Safety
    ///
    /// The slot is of a table of this storage, and `'t` is within a guard. An entry is retired only
    /// after it has left its slot, and so outlives that guard.
    #[inline]
    pub(super) unsafe fn load<'s, S: Storage>(
        self,
        stamp: impl FnOnce() -> Seen<'s>,
    ) -> Option<Held<'t, S>> {
        if !S::FORMAT.is_copied() {
            // SAFETY: passed on, and a pointer needs no check.
            return unsafe { self.load_if(|| true) };
        }
        let stamp = stamp();
        loop {
            let tags = self.word.load();
            if tags.get(self.lane) == Tag::EMPTY {
                return None;
            }
            // SAFETY: passed on. The tags were loaded after the stamp, and show an entry.
            let entry = unsafe { self.try_load(tags, Some(stamp)) };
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
    /// As for that. `tags` were loaded from the slot's word after its zone's `stamp`, which only a
    /// copy needs, and show an entry in the slot.
    #[inline]
    pub(super) unsafe fn try_load<S: Storage>(
        self,
        tags: Tags,
        stamp: Option<Seen<'_>>,
    ) -> Option<Held<'t, S>> {
        // SAFETY: passed on, and emptying the slot changes one of the two for good.
        unsafe { self.load_if(|| self.word.load() == tags && stamp.is_some_and(Seen::holds)) }
    }

    /// # Safety
    ///
    /// As for [`Self::load`], and `is_whole` is as [`Storage::load`] requires.
    #[inline]
    unsafe fn load_if<S: Storage>(self, is_whole: impl FnOnce() -> bool) -> Option<Held<'t, S>> {
        // SAFETY: passed on.
        let entry = unsafe { S::load(self.contents, is_whole) }?;
        // SAFETY: passed on.
        Some(unsafe { Held::new(entry) })
    }

    /// Starts fetching the slot.
    #[inline]
    pub(in crate::raw) fn prefetch(self) {
        simd::prefetch(self.contents.as_ptr());
    }

    /// Starts fetching the entry that the slot points to.
    #[inline]
    pub(in crate::raw) fn prefetch_entry(self) {
        // SAFETY: this is a slot of its format.
        unsafe { self.format.prefetch_entry(self.contents) };
    }
}

/// For the writer of the slot's zone.
impl<'t> Slot<'t> {
    #[inline]
    pub(in crate::raw) fn tag(self) -> Tag {
        self.word.peek().get(self.lane)
    }

    /// # Safety
    ///
    /// The slot is occupied, and of a table of this storage. Its entry is not freed during `'t`.
    #[inline]
    pub(super) unsafe fn entry<S: Storage>(self) -> Held<'t, S> {
        debug_assert_ne!(self.tag(), Tag::EMPTY);
        // SAFETY: passed on, and nobody else empties the slot.
        unsafe { self.load_if(|| true) }.expect("the slot is occupied")
    }

    /// Puts a new entry in the slot.
    ///
    /// # Safety
    ///
    /// The slot is empty, and of a table of this storage, which owns the entry.
    #[inline]
    pub(super) unsafe fn fill<S: Storage>(self, tag: Tag, entry: Held<'_, S>) {
        // SAFETY: passed on. Words are stored only while the tag is empty, so after `vacate` has
        // spoiled every copy that is being made.
        self.publish(tag, S::FORMAT, || unsafe {
            S::store(self.contents, entry.raw())
        });
    }

    /// Gives a slot that is empty the entry of an occupied one, in any table of the same map.
    #[inline]
    pub(in crate::raw) fn fill_from(self, tag: Tag, from: Slot<'_>) {
        debug_assert_eq!(self.format.bytes(), from.format.bytes());
        // SAFETY: we are the writer of both, and as in `fill`.
        self.publish(tag, self.format, || unsafe {
            self.format.copy(from.contents, self.contents)
        });
    }

    #[inline]
    fn publish(self, tag: Tag, format: Format, store_entry: impl FnOnce()) {
        debug_assert_eq!(self.tag(), Tag::EMPTY);
        let tags = Tags(self.word.peek().0 | Tags(0).with(self.lane, tag).0);
        if format.is_copied() {
            store_entry();
            self.word.store(tags);
        } else {
            self.word.store(tags);
            store_entry();
        }
    }

    /// Replaces the entry if one store can do so. Otherwise changes nothing.
    ///
    /// # Safety
    ///
    /// The slot is of a table of this storage, which owns the entry.
    #[inline]
    pub(super) unsafe fn overwrite<S: Storage>(self, entry: Held<'_, S>) -> bool {
        // SAFETY: passed on.
        unsafe { S::overwrite(self.contents, entry.raw()) }
    }

    /// Empties the slot. `stamp` is that of its zone.
    #[inline]
    pub(super) fn vacate(self, stamp: &Stamp) {
        let tags = self.word.peek().with(self.lane, Tag::EMPTY);
        // SAFETY: we are the slot's writer.
        unsafe { self.format.clear(self.contents) };
        self.word.store_emptied(tags, self.format, stamp);
    }
}

impl PartialEq for Slot<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        ptr::eq(self.word, other.word) && self.lane == other.lane
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Numbers = crate::raw::table::Inline<u64, u64>;

    fn only_slot<'t>(word: &'t Word, contents: &'t [AtomicU64; 2], has_version: bool) -> Slot<'t> {
        let (slots, format) = (
            NonNull::from(contents).cast(),
            Format::Words {
                len: 2,
                has_version,
            },
        );
        // SAFETY: these are the two words of one entry.
        unsafe { Bucket::new(word, slots, 0, Lanes::first(1), format) }.slot(0)
    }

    fn fill(slot: Slot<'_>, number: u64) {
        // SAFETY: a copy lives for any time.
        let entry = unsafe { Held::<Numbers>::new((number, number)) };
        // SAFETY: the slot is empty, and has the words of such an entry.
        unsafe { slot.fill(Tag(7), entry) };
    }

    #[test]
    fn a_stopped_reader_accepts_no_copy_however_often_the_slot_was_reused() {
        for has_version in [true, false] {
            let (word, stamp, contents) = (Word::default(), Stamp::default(), Default::default());
            let slot = only_slot(&word, &contents, has_version);
            fill(slot, 0);
            let (seen, tags) = (stamp.load(), word.load());
            // SAFETY: the tags were loaded after the stamp, and show an entry.
            let resume = || unsafe { slot.try_load::<Numbers>(tags, Some(seen)) }.map(Held::share);
            assert_eq!(resume(), Some((0, 0)));

            let mut same_tags = 0;
            for number in 1..=1024 {
                slot.vacate(&stamp);
                assert_eq!(resume(), None);
                fill(slot, number);
                assert_eq!(resume(), None);
                same_tags += usize::from(word.load() == tags);
            }
            assert_eq!(same_tags, if has_version { 4 } else { 1024 });
        }
    }

    #[test]
    fn the_stamp_has_risen_before_the_store_that_brings_a_version_back() {
        let (word, stamp, contents) = (Word::default(), Stamp::default(), Default::default());
        let slot = only_slot(&word, &contents, true);
        let reuse = || {
            fill(slot, 0);
            slot.vacate(&stamp);
        };
        // With 255 reuses a round, the reader starts once at each version.
        for _ in 0..256 {
            let seen = stamp.load();
            (0..255).for_each(|_| reuse());
            assert!(!seen.holds());
        }
    }
}
