//! From a hash to its buckets.
//!
//! One product gives a key's home bucket and its tag. In the default scheme its other bucket is the
//! home XOR a function of the tag, so an entry can move there without being read or hashed. Any other
//! scheme has windows of one bucket, and its own [probe](super::scheme::Probe) for what lies beyond.

use std::marker::PhantomData;
use std::ptr::NonNull;

use super::bucket::{Bucket, Slot, Word};
use super::level::Level;
use super::mix::Mixed;
use super::storage::{Format, Storage};
use super::tag::{Lanes, Tag, TagInfo, Tags};
use crate::sync::hint::select;

/// Two numbers that every lookup needs, in one word. Each load that a lookup saves lets the CPU
/// reach the next lookup's cache misses sooner.
#[derive(Clone, Copy)]
struct Shape(u64);

impl Shape {
    #[inline]
    fn new(window: u16, bucket_bytes: usize) -> Self {
        Self(u64::from(window) | (bucket_bytes as u64) << u16::BITS)
    }

    /// The bits in which the numbers of one window's buckets differ.
    #[inline]
    fn window(self) -> u16 {
        self.0 as u16
    }

    /// Bytes from one bucket's slots to the next's.
    #[inline]
    fn bucket_bytes(self) -> usize {
        (self.0 >> u16::BITS) as usize
    }
}

/// The first level of a table that lives for `'t`, in the form in which it is quickest to address.
#[derive(Clone, Copy)]
#[repr(C)] // What every lookup reads comes first.
pub(in crate::raw) struct Grid<'t> {
    words: NonNull<Word>,
    slots: NonNull<u8>,
    /// The number of buckets. Each zone has a whole number of windows.
    len: usize,
    shape: Shape,
    /// The [`Lanes`] of each bucket. Knowing that they fit a byte, the compiler fills only half a vector.
    lanes: u8,
    /// Bytes from one slot to the next.
    stride: u16,
    format: Format,
    table: PhantomData<&'t ()>,
}

impl<'t> Grid<'t> {
    /// # Safety
    ///
    /// The level lives for `'t`. `window` is a power of two that divides each zone's buckets.
    pub(super) unsafe fn new(level: &Level, window: usize) -> Self {
        let lanes = Lanes::first(if level.has_seeds { 0 } else { level.width });
        let window = u16::try_from(window - 1).expect("a window has few buckets");
        Self {
            words: level.words,
            slots: level.slots,
            len: level.words().len(),
            shape: Shape::new(window, level.width * level.stride),
            lanes: lanes.0 as u8,
            stride: level.stride as u16,
            format: level.format,
            table: PhantomData,
        }
    }

    /// The same grid, with what the storage tells of it known to the compiler.
    ///
    /// # Safety
    ///
    /// It is of a table of this storage.
    #[inline]
    pub(super) unsafe fn of_storage<S: Storage>(mut self) -> Self {
        if S::FORMAT.bytes() == S::FORMAT.aligned_bytes() {
            self.stride = S::FORMAT.bytes() as u16;
        }
        self
    }

    /// The same grid, with all of its shape known to the compiler.
    ///
    /// # Safety
    ///
    /// It is of a table of this storage, and of the default scheme.
    #[inline]
    pub(super) unsafe fn of_default_scheme<S: Storage>(self) -> Self {
        let bucket_bytes = S::WIDTH * S::FORMAT.aligned_bytes();
        Self {
            shape: Shape::new(self.shape.window(), bucket_bytes),
            lanes: Lanes::first(S::WIDTH).0 as u8,
            stride: S::FORMAT.aligned_bytes() as u16,
            format: S::FORMAT,
            ..self
        }
    }

    #[inline]
    pub(in crate::raw) fn buckets(self, hash: Mixed) -> Buckets<'t> {
        let (home, byte) = hash.split(self.len);
        let tag = TagInfo::of_byte(byte);
        Buckets {
            grid: self,
            home,
            other: self.other(home, tag),
            tag,
        }
    }

    #[inline]
    fn lanes(self) -> Lanes {
        Lanes(self.lanes.into())
    }

    #[inline]
    fn other(self, number: usize, tag: &TagInfo) -> usize {
        number ^ usize::from(tag.offset & self.shape.window())
    }

    #[inline]
    pub(super) fn bucket(self, number: usize) -> Bucket<'t> {
        assert!(number < self.len);
        // SAFETY: just checked.
        unsafe { self.bucket_unchecked(number) }
    }

    /// # Safety
    ///
    /// The grid has a bucket of this number.
    #[inline]
    unsafe fn bucket_unchecked(self, number: usize) -> Bucket<'t> {
        debug_assert!(number < self.len);
        // SAFETY: the level has a word for each bucket.
        let word = unsafe { self.words.add(number) };
        // SAFETY: and lives for `'t`.
        let word = unsafe { word.as_ref() };
        // SAFETY: it has this many bytes of slots for each, too.
        let slots = unsafe { self.slots.add(number * self.shape.bucket_bytes()) };
        // SAFETY: these are the slots that the level itself finds here, with room for all lanes.
        unsafe { Bucket::new(word, slots, self.stride.into(), self.lanes(), self.format) }
    }
}

/// The two buckets of a hash, and its tag.
#[derive(Clone, Copy)]
pub(in crate::raw) struct Buckets<'t> {
    grid: Grid<'t>,
    /// Both are numbers of the grid's buckets, in one window.
    home: usize,
    other: usize,
    pub(in crate::raw) tag: &'static TagInfo,
}

impl<'t> Buckets<'t> {
    /// The same buckets, addressed through another copy of their grid.
    ///
    /// # Safety
    ///
    /// It is the grid of the same table.
    #[inline]
    pub(super) unsafe fn on(self, grid: Grid<'t>) -> Self {
        Self { grid, ..self }
    }

    /// The same buckets. Reading the address of their slots late spares a lookup a register.
    ///
    /// # Safety
    ///
    /// As for [`Self::on`].
    #[inline]
    pub(super) unsafe fn with_slots_of(mut self, grid: Grid<'t>) -> Self {
        self.grid.slots = grid.slots;
        self
    }

    #[inline]
    pub(in crate::raw) fn tag(self) -> Tag {
        self.tag.tag()
    }

    #[inline]
    fn pick(self, is_home: bool) -> Bucket<'t> {
        // SAFETY: the grid has both.
        unsafe {
            self.grid
                .bucket_unchecked(select(is_home, self.home, self.other))
        }
    }

    #[inline]
    pub(in crate::raw) fn home(self) -> Bucket<'t> {
        self.pick(true)
    }

    #[inline]
    pub(super) fn other(self) -> Bucket<'t> {
        self.pick(false)
    }

    #[inline]
    pub(super) fn both(self) -> [Bucket<'t>; 2] {
        [self.home(), self.other()]
    }

    /// The home bucket if it has the tag, and otherwise the other, whose word is not loaded.
    #[inline]
    pub(super) fn likely(self) -> Bucket<'t> {
        let home = self.home();
        self.pick(home.matching(home.word.load(), self.tag).next().is_some())
    }

    /// Starts fetching all that a write is likely to touch.
    #[inline]
    pub(super) fn prefetch(self) {
        self.home().prefetch_tags();
        self.home().prefetch_slots();
        self.other().prefetch_tags();
        self.other().prefetch_slots();
    }

    /// Loads both words, and compares them with the tag in one instruction.
    #[inline]
    pub(super) fn compare(self) -> ([Tags; 2], Lanes) {
        let tags = [self.home().word.load(), self.other().word.load()];
        (
            tags,
            self.grid.lanes().twice().with_byte(tags, &self.tag.needle),
        )
    }

    /// The slots that have the tag.
    #[inline]
    pub(super) fn matches(self) -> impl Iterator<Item = Slot<'t>> {
        let (_, lanes) = self.compare();
        // SAFETY: both buckets have the lanes that were compared.
        lanes.map(move |lane| unsafe { self.pick(lane < 8).slot_unchecked(lane % 8) })
    }

    /// A free slot, for the writer. Lookups are fastest in the home bucket.
    #[inline]
    pub(super) fn vacancy(self) -> Option<Slot<'t>> {
        self.home().vacancy().or_else(|| self.other().vacancy())
    }

    /// For the writer, if both are full: a slot whose entry's other bucket has room, and that room.
    pub(super) fn way_out(self) -> Option<(Slot<'t>, Slot<'t>)> {
        [self.home, self.other].into_iter().find_map(|number| {
            // SAFETY: the grid has both.
            let bucket = unsafe { self.grid.bucket_unchecked(number) };
            let tags = bucket.word.peek();
            bucket.slots().find_map(|slot| {
                let exit = self.grid.other(number, tags.get(slot.lane).info());
                // SAFETY: it is in the same window.
                Some((slot, unsafe { self.grid.bucket_unchecked(exit) }.vacancy()?))
            })
        })
    }
}
