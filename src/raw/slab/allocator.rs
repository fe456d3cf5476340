//! The half of a slab that its one writer has.

use std::mem::{ManuallyDrop, needs_drop};
use std::ops::Range;
use std::ptr;
use std::sync::Arc;

use super::cell::{Cell, CellId, Contents, FILLED, FREE, PUBLISHED, RETIRED, SEGMENTS, Start};
use super::reader::{Directory, Slab};
use crate::raw::prefetch;
use crate::raw::reclaim::FirstPanic;
use crate::sync::atomic::Ordering::{Relaxed, Release};

/// The first segment has eight cells.
const FIRST_SEGMENT: usize = 3;

#[derive(Default)]
struct Segment {
    /// Empty unless the segment is open.
    memory: Vec<u8>,
    /// Cells from here on have never been used.
    fresh: u32,
    /// Cells that have a value.
    used: u32,
    /// The head of a list through the `fresh - used` cells that were freed.
    free: u32,
}

/// Fills, retires and frees the cells of a slab, and owns their values.
pub(crate) struct Allocator<T> {
    slab: Arc<Slab<T>>,
    shard: usize,
    /// What the directory has, and one step nearer.
    starts: [Option<Start<T>>; SEGMENTS],
    segments: Vec<Segment>,
    /// A bit for each segment that is not full. The lowest is used first, so high ones empty.
    roomy: u32,
    retired: Vec<CellId>,
}

// SAFETY: the pointers are to memory that the allocator owns. It drops the values there, and shares
// them with the slab's readers.
unsafe impl<T: Send + Sync> Send for Allocator<T> {}

impl<T> Allocator<T> {
    /// A new slab, and the allocator of each of its shards.
    pub(crate) fn for_shards(shards: usize, has_side_words: bool) -> (Arc<Slab<T>>, Vec<Self>) {
        let slab = Arc::new(Slab::new(shards, has_side_words));
        let allocator = |shard| Self {
            slab: Arc::clone(&slab),
            shard,
            starts: [None; SEGMENTS],
            segments: Vec::new(),
            roomy: u32::MAX << FIRST_SEGMENT,
            retired: Vec::new(),
        };
        let allocators = (0..shards).map(allocator).collect();
        (slab, allocators)
    }

    #[inline]
    fn directory(&self) -> &Directory<T> {
        &self.slab.directories[self.shard]
    }

    fn set_segment(&mut self, number: usize, start: Option<Start<T>>) {
        let address = start.map_or(ptr::null_mut(), |start| start.0.as_ptr());
        // Release, with `Slab::protect`.
        self.directory().segments[number].store(address, Release);
        self.starts[number] = start;
    }

    #[inline]
    fn start(&self, id: CellId) -> Start<T> {
        self.starts[id.locate().0].expect("the segment is open")
    }

    /// A cell in any state. Only `trim` and `drop` end the reference's life.
    #[inline]
    fn any_cell(&self, id: CellId) -> &Cell<T> {
        // SAFETY: the segment is open, and only `&mut self` closes it.
        unsafe { self.start(id).cell(id) }
    }

    /// A cell that is filled or published.
    #[inline]
    pub(crate) fn get(&self, id: CellId) -> &Cell<T> {
        let cell = self.any_cell(id);
        assert!(cell.state.load(Relaxed) >= FILLED, "the cell is in use");
        cell
    }

    #[inline]
    pub(crate) fn prefetch(&self, id: CellId) {
        prefetch(self.any_cell(id));
    }

    #[inline]
    fn set_state(cell: &Cell<T>, state: u8) {
        // Release, with `Slab::protect`: the reader sees the value, and all that the writer did
        // before it published or retired the cell.
        cell.state.store(state, Release);
    }

    /// Fills a free cell. `side_word` is kept only if the slab has side words.
    #[inline]
    pub(crate) fn allocate(&mut self, value: T, hash: u32, side_word: u64) -> CellId {
        let number = self.roomy.trailing_zeros() as usize;
        if self.starts.get(number).is_none_or(Option::is_none) {
            self.open(number);
        }
        let segment = &self.segments[number];
        let is_reused = segment.used < segment.fresh;
        let position = if is_reused {
            segment.free
        } else {
            segment.fresh
        };
        let id = CellId(1 << number | position);
        let start = self.start(id);
        // SAFETY: the segment is open.
        let cell = unsafe { start.cell(id) };

        let segment = &mut self.segments[number];
        if is_reused {
            // SAFETY: a cell on the free list holds the position of the next.
            segment.free = unsafe { cell.contents.get().cast::<u32>().read() };
        } else {
            segment.fresh += 1;
        }
        segment.used += 1;
        self.roomy ^= segment.used & 1 << number;

        let value = ManuallyDrop::new(value);
        // SAFETY: the cell is free, so no reader has its contents.
        unsafe { cell.contents.get().write(Contents { value }) };
        cell.hash.store(hash, Relaxed);
        if self.slab.has_side_words {
            // SAFETY: the segment is open, and has side words.
            unsafe { start.side_word(id) }.store(side_word, Relaxed);
        }
        Self::set_state(cell, FILLED);
        id
    }

    #[cold]
    fn open(&mut self, number: usize) {
        assert!(self.roomy != 0, "a number is free");
        let (start, memory) = Start::allocate(number, self.slab.has_side_words);
        if self.segments.len() <= number {
            self.segments.resize_with(number + 1, Segment::default);
        }
        self.segments[number].memory = memory;
        self.set_segment(number, Some(start));
    }

    /// Sets what [`Protected::is_published`](super::Protected::is_published) tells.
    #[inline]
    pub(crate) fn publish(&mut self, id: CellId) {
        Self::set_state(self.get(id), PUBLISHED);
    }

    /// Keeps further readers from a cell. Its value stays until a sweep finds it unprotected.
    #[inline]
    pub(crate) fn retire(&mut self, id: CellId) {
        Self::set_state(self.get(id), RETIRED);
        self.retired.push(id);
    }

    #[inline]
    pub(crate) fn retired(&self) -> &[CellId] {
        &self.retired
    }

    /// Frees the retired cells that no reader has. It returns the values if they need a drop,
    /// so that no user code runs here.
    pub(crate) fn sweep(&mut self) -> Vec<T> {
        let sweeps = &self.directory().sweeps;
        // Release, with `Slab::sweeps`.
        sweeps.store(sweeps.load(Relaxed) + 1, Release);
        let announced = Vec::from_iter(self.slab.hazards.announced(self.shard));
        let mut retired = std::mem::take(&mut self.retired);
        let mut values = Vec::with_capacity(if needs_drop::<T>() { retired.len() } else { 0 });
        retired.retain(|&id| {
            let is_protected = announced.contains(&id);
            if !is_protected {
                // SAFETY: the cell was retired before the announcements were read.
                let value = unsafe { self.free(id) };
                values.extend(needs_drop::<T>().then_some(value));
            }
            is_protected
        });
        // One write may have retired very many.
        retired.shrink_to(1024);
        self.retired = retired;
        values
    }

    /// # Safety
    ///
    /// The cell is retired, and no reader has it.
    #[inline]
    unsafe fn free(&mut self, id: CellId) -> T {
        let (number, position) = id.locate();
        let next_free = std::mem::replace(&mut self.segments[number].free, position as u32);
        self.segments[number].used -= 1;
        self.roomy |= 1 << number;
        let cell = self.any_cell(id);
        Self::set_state(cell, FREE);
        // SAFETY: a retired cell has a value, and nobody else will use it.
        let value = unsafe { cell.contents.get().cast::<T>().read() };
        // SAFETY: no reader has the contents.
        unsafe { cell.contents.get().cast::<u32>().write(next_free) };
        value
    }

    /// Takes a segment from readers and returns its start, unless one of them may have it.
    fn close(&mut self, number: usize) -> Option<Start<T>> {
        let start = self.starts[number]?;
        self.set_segment(number, None);
        if (self.slab.hazards.announced(self.shard)).any(|id| id.locate().0 == number) {
            self.set_segment(number, Some(start));
            return None;
        }
        Some(start)
    }

    /// Gives up the segments that have no value. Returns the numbers of their cells, and their memory.
    pub(crate) fn trim(&mut self) -> Vec<(Range<usize>, Vec<u8>)> {
        let numbers = FIRST_SEGMENT..self.segments.len();
        let release = |number: usize| {
            (self.segments[number].used == 0).then(|| self.close(number))??;
            let first = 1_usize << number;
            Some((
                first..first.saturating_mul(2),
                std::mem::take(&mut self.segments[number]).memory,
            ))
        };
        numbers.filter_map(release).collect()
    }

    /// The cells that have a value.
    pub(crate) fn used(&self) -> usize {
        self.segments.iter().map(|it| it.used as usize).sum()
    }
}

impl<T> Drop for Allocator<T> {
    fn drop(&mut self) {
        let mut first_panic = FirstPanic::default();
        for number in FIRST_SEGMENT..self.segments.len() {
            let segment = std::mem::take(&mut self.segments[number]);
            let Some(start) = self.close(number) else {
                // It was never open, or a reader outlives the allocator.
                std::mem::forget(segment);
                continue;
            };
            for position in 0..if needs_drop::<T>() { segment.fresh } else { 0 } {
                // SAFETY: `segment` still owns the memory.
                let cell = unsafe { start.cell(CellId(1 << number | position)) };
                if cell.state.load(Relaxed) != FREE {
                    // SAFETY: the cell has a value, and no reader has or gets the segment.
                    first_panic
                        .catch(|| unsafe { cell.contents.get().cast::<T>().drop_in_place() });
                }
            }
        }
    }
}
