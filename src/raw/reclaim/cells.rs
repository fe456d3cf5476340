//! A zone's free cells. They come from the map's one arena in runs, or straight from its own garbage.

use std::iter::Copied;
use std::ptr::NonNull;
use std::slice;

use crate::raw::memory::{Arena, Block, Run, poison, unpoison};
use crate::raw::simd::prefetch;
use crate::sync::Mutex;

/// The cells that are retired, dropped and reused together.
const BATCH: usize = 16;

/// Some cells.
#[repr(C)]
pub(in crate::raw) struct Batch<T> {
    len: usize,
    cells: [NonNull<T>; BATCH],
}

impl<T> Batch<T> {
    #[inline]
    pub(in crate::raw) fn iter(&self) -> Copied<slice::Iter<'_, NonNull<T>>> {
        self.cells[..self.len].iter().copied()
    }

    #[inline]
    pub(in crate::raw) fn len(&self) -> usize {
        self.len
    }

    /// Adds a cell to a batch that is not full, and returns whether it is now.
    #[inline(always)]
    pub(super) fn push(&mut self, cell: NonNull<T>) -> bool {
        self.cells[self.len] = cell;
        self.len += 1;
        self.len == BATCH
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<NonNull<T>> {
        let cell = *self.cells.get(self.len.wrapping_sub(1))?;
        self.len -= 1;
        Some(cell)
    }
}

impl<T> Default for Batch<T> {
    fn default() -> Self {
        Self {
            len: 0,
            cells: [NonNull::dangling(); BATCH],
        }
    }
}

impl<T> Clone for Batch<T> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

/// Cells that hold nothing. Every method takes the one arena that they belong to.
#[repr(C)]
pub(in crate::raw) struct Cells<T> {
    run: Run<T>,
    spare: Batch<T>,
    stock: Vec<Batch<T>>,
}

impl<T> Cells<T> {
    pub(in crate::raw) fn new() -> Self {
        Self {
            run: Run::EMPTY,
            spare: Batch::default(),
            stock: Vec::new(),
        }
    }

    pub(in crate::raw) fn iter(&self) -> impl Iterator<Item = NonNull<T>> {
        let batches = self.stock.iter().chain([&self.spare]);
        self.run.clone().chain(batches.flat_map(Batch::iter))
    }

    pub(in crate::raw) fn bytes(&self) -> usize {
        self.stock.capacity() * size_of::<Batch<T>>()
    }

    /// Moves an entry into a cell, which is the caller's from now on.
    #[inline(always)]
    pub(in crate::raw) fn store(&mut self, entry: T, arena: &Mutex<Arena<T>>) -> NonNull<T> {
        let cell = self.next().unwrap_or_else(|| self.refill(arena));
        unpoison(cell.as_ptr(), 1);
        // SAFETY: the cell is free, and nobody else has it.
        unsafe { cell.write(entry) };
        cell
    }

    /// Starts fetching the cell that [`Self::store`] is likely to fill.
    #[inline(always)]
    pub(in crate::raw) fn prefetch(&self) {
        let spare = || self.spare.cells[self.spare.len.wrapping_sub(1) % BATCH];
        prefetch(self.run.clone().next().unwrap_or_else(spare).as_ptr());
    }

    #[inline(always)]
    fn next(&mut self) -> Option<NonNull<T>> {
        self.run.next().or_else(|| self.spare.pop())
    }

    #[cold]
    fn refill(&mut self, arena: &Mutex<Arena<T>>) -> NonNull<T> {
        if let Some(batch) = self.stock.pop() {
            self.spare = batch;
        } else {
            let mut arena = arena.lock();
            self.run = arena.take();
            // Where few cells are free, several runs make the lock worth taking.
            while self.spare.len + self.run.len() < BATCH && arena.has_room() {
                self.run.by_ref().for_each(|cell| _ = self.spare.push(cell));
                self.run = arena.take();
            }
        }
        self.next().expect("no batch or run is empty")
    }

    /// Takes cells in for reuse.
    ///
    /// # Safety
    ///
    /// They are of the same arena, hold nothing that needs a drop, and nothing uses them any more.
    pub(in crate::raw) unsafe fn recycle(&mut self, batch: Batch<T>) {
        batch.iter().for_each(|cell| poison(cell.as_ptr(), 1));
        self.stock.push(batch);
    }

    /// Returns all but `batches` to the arena, and passes on the pages that this empties.
    pub(in crate::raw) fn keep(
        &mut self,
        batches: usize,
        arena: &Mutex<Arena<T>>,
        emptied: impl FnMut(Block),
    ) {
        if self.stock.len() > batches {
            // Spare cells are scattered, and would each keep a page of an emptied map.
            let spare = (batches == 0).then(|| std::mem::take(&mut self.spare));
            // Two batches for one, so that a write never has more to return than that.
            let surplus = self.stock.len().saturating_sub(2).max(batches)..;
            let cells = self.stock[surplus.clone()].iter().chain(&spare);
            Self::free(cells.flat_map(Batch::iter), arena, emptied);
            self.stock.truncate(surplus.start);
        }
    }

    /// Returns all to the arena.
    pub(in crate::raw) fn keep_none(&mut self, arena: &Mutex<Arena<T>>) {
        Self::free(std::mem::replace(self, Self::new()).iter(), arena, drop);
    }

    fn free(
        cells: impl Iterator<Item = NonNull<T>>,
        arena: &Mutex<Arena<T>>,
        emptied: impl FnMut(Block),
    ) {
        let mut arena = arena.lock();
        // SAFETY: the cells are of this arena and free, and both callers give them up.
        cells
            .filter_map(|cell| unsafe { arena.free(cell) })
            .for_each(emptied);
    }
}
