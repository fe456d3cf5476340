//! The pages that hold a slab's cells.
//!
//! A page has at most 64 cells, and goes back to the allocator as soon as it is empty. So a few
//! survivors of a burst keep little memory, although no cell ever moves.

use std::alloc::{self, Layout};
use std::marker::PhantomData;
use std::mem::needs_drop;
use std::ops::Deref;
use std::ptr::NonNull;

use crate::raw::memory::{poison, unpoison};
use crate::raw::reclaim::FirstPanic;
use crate::sync::atomic::AtomicU64;

/// The numbers that a page has for its cells: one for each bit of its masks.
pub(crate) const PAGE_CELLS: usize = u64::BITS as usize;
/// Each further page has twice as many, so a tiny cache stays tiny.
const FIRST_PAGE_CELLS: usize = 4;
/// A page of large cells has as many as fit in this, or one.
const MAX_PAGE_BYTES: usize = 16 << 10;

/// A cell's number in its slab.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct CellId(pub(crate) u32);

impl CellId {
    /// No cell has this number.
    pub(crate) const NONE: Self = Self(u32::MAX);

    #[inline]
    pub(crate) fn new(page: usize, index: u32) -> Self {
        Self((page * PAGE_CELLS) as u32 + index)
    }

    #[inline]
    pub(crate) fn page(self) -> usize {
        self.0 as usize / PAGE_CELLS
    }

    #[inline]
    fn index(self) -> usize {
        self.0 as usize % PAGE_CELLS
    }

    /// Its bit in a mask of its page.
    #[inline]
    pub(crate) fn bit(self) -> u64 {
        1 << self.index()
    }

    #[inline]
    fn is_in(self, mask: u64) -> bool {
        mask >> self.index() & 1 != 0
    }
}

/// The positions of a mask's bits.
pub(super) fn bits(mut mask: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let lowest = (mask != 0).then(|| mask.trailing_zeros())?;
        mask &= mask - 1;
        Some(lowest)
    })
}

/// How cells lie in a page. Each is a value, and in some slabs a *side word* after it.
pub(super) struct Shape<T> {
    stride: usize,
    value: PhantomData<fn(T) -> T>,
}

impl<T> Clone for Shape<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Shape<T> {}

impl<T> Shape<T> {
    const SIDE_WORD_AT: usize = size_of::<T>().next_multiple_of(align_of::<AtomicU64>());
    const ALIGN: usize = align_of::<(T, AtomicU64)>();

    pub(super) fn new(has_side_words: bool) -> Self {
        const { assert!(size_of::<T>() > 0, "a cell is known by its address") };
        let bytes = Self::SIDE_WORD_AT + usize::from(has_side_words) * size_of::<AtomicU64>();
        Self {
            stride: bytes.next_multiple_of(Self::ALIGN),
            value: PhantomData,
        }
    }

    #[inline]
    fn side_word(self, cell: NonNull<T>) -> Option<*mut AtomicU64> {
        let word = cell.as_ptr().wrapping_byte_add(Self::SIDE_WORD_AT).cast();
        (self.stride > Self::SIDE_WORD_AT).then_some(word)
    }

    fn page_layout(self, cells: u32) -> Layout {
        Layout::from_size_align(self.stride * cells as usize, Self::ALIGN).expect("a page is small")
    }

    /// # Safety
    ///
    /// `start` is a page of this shape that has the cell `index`.
    #[inline]
    pub(super) unsafe fn cell(self, start: NonNull<T>, index: usize) -> NonNull<T> {
        // SAFETY: the offset is within the page.
        unsafe { start.byte_add(index * self.stride) }
    }

    /// # Safety
    ///
    /// The cell has this shape, and keeps its value for `'c`.
    #[inline]
    pub(super) unsafe fn borrow<'c>(self, cell: NonNull<T>) -> CellRef<'c, T> {
        CellRef {
            cell,
            shape: self,
            value: PhantomData,
        }
    }
}

/// A reference to a cell's value that also reaches its side word.
pub(crate) struct CellRef<'c, T> {
    pub(super) cell: NonNull<T>,
    shape: Shape<T>,
    value: PhantomData<&'c T>,
}

impl<T> Clone for CellRef<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for CellRef<'_, T> {}

impl<'c, T> CellRef<'c, T> {
    #[inline]
    pub(crate) fn value(self) -> &'c T {
        // SAFETY: the cell keeps its value for `'c`.
        unsafe { self.cell.as_ref() }
    }

    #[inline]
    pub(crate) fn side_word(self) -> Option<&'c AtomicU64> {
        // SAFETY: the word is part of the cell, and was written with its value.
        (self.shape.side_word(self.cell)).map(|word| unsafe { &*word })
    }
}

impl<T> Deref for CellRef<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.value()
    }
}

/// Each mask has a bit for each cell, and is a subset of `all`.
pub(super) struct Page<T> {
    pub(super) start: NonNull<T>,
    /// 0 if the page has no memory.
    all: u64,
    /// The cells that have a value.
    filled: u64,
    /// Those of them that the table leads to.
    pub(super) linked: u64,
    /// Others of them, that a [`Loan`](super::Loan) reads.
    pub(super) lent: u64,
}

impl<T> Page<T> {
    const UNUSED: Self = Self {
        start: NonNull::dangling(),
        all: 0,
        filled: 0,
        linked: 0,
        lent: 0,
    };

    fn new(shape: Shape<T>, cells: u32) -> Self {
        let layout = shape.page_layout(cells);
        // SAFETY: the page has a cell, which has a size.
        let start = NonNull::new(unsafe { alloc::alloc(layout) });
        let start = start.unwrap_or_else(|| alloc::handle_alloc_error(layout));
        poison(start.as_ptr(), layout.size());
        Self {
            start: start.cast(),
            all: u64::MAX >> (u64::BITS - cells),
            ..Self::UNUSED
        }
    }

    /// # Safety
    ///
    /// The page was made with this shape, and nothing uses its cells.
    unsafe fn release(&mut self, shape: Shape<T>) {
        let Self { start, all, .. } = std::mem::replace(self, Self::UNUSED);
        if all != 0 {
            // SAFETY: `new` allocated it with this layout.
            unsafe { alloc::dealloc(start.as_ptr().cast(), shape.page_layout(all.count_ones())) };
        }
    }
}

/// Of a cell that has a value. A loose one is neither linked nor lent.
#[derive(Clone, Copy)]
pub(super) enum CellState {
    Linked,
    Loose,
}

#[cold]
fn wrong_state() -> ! {
    panic!("the cell is not in the state that this step needs")
}

/// The cells of a slab, and their values.
pub(crate) struct Cells<T> {
    pub(super) pages: Vec<Page<T>>,
    shape: Shape<T>,
    /// The page that is being filled, and free cells of it. It stays even if it is empty.
    current: usize,
    free: u64,
    /// The other pages that have a free cell, and some that have been released since.
    roomy: Vec<u32>,
    /// The other released ones.
    unused: Vec<u32>,
}

impl<T> Cells<T> {
    pub(super) fn new(shape: Shape<T>) -> Self {
        Self {
            pages: Vec::new(),
            shape,
            current: usize::MAX,
            free: 0,
            roomy: Vec::new(),
            unused: Vec::new(),
        }
    }

    /// A cell that has a value.
    #[inline(always)] // It is shorter than a call.
    pub(crate) fn get(&self, id: CellId) -> CellRef<'_, T> {
        let page = self.pages.get(id.page());
        let page = (page.filter(|page| id.is_in(page.filled))).unwrap_or_else(|| wrong_state());
        // SAFETY: a filled cell is one of its page.
        let cell = unsafe { self.shape.cell(page.start, id.index()) };
        // SAFETY: only `&mut self` takes a value.
        unsafe { self.shape.borrow(cell) }
    }

    /// A cell that is in this state, and its page, to change that.
    #[inline]
    pub(super) fn expect(&mut self, id: CellId, state: CellState) -> (NonNull<T>, &mut Page<T>) {
        let is_in_state = |page: &&mut Page<T>| match state {
            CellState::Linked => id.is_in(page.linked),
            CellState::Loose => id.is_in(page.filled ^ page.linked ^ page.lent),
        };
        let page = self.pages.get_mut(id.page());
        let page = page.filter(is_in_state).unwrap_or_else(|| wrong_state());
        // SAFETY: a filled cell is one of its page.
        (unsafe { self.shape.cell(page.start, id.index()) }, page)
    }

    /// For each page, the cells that the table leads to.
    pub(crate) fn linked(&self) -> impl Iterator<Item = u64> {
        self.pages.iter().map(|page| page.linked)
    }

    /// How many cells have a value.
    #[cfg(any(test, nestmap_checked))]
    pub(super) fn len(&self) -> usize {
        let filled = self.pages.iter().map(|page| page.filled.count_ones());
        filled.sum::<u32>() as usize
    }

    /// Fills a free cell. `side_word` is kept only if the cells have them.
    #[inline(always)] // The value is then built in place.
    pub(super) fn allocate(
        &mut self,
        value: T,
        side_word: u64,
        is_linked: bool,
    ) -> (CellId, NonNull<T>) {
        if self.free == 0 {
            self.find_room();
        }
        let page = self
            .pages
            .get_mut(self.current)
            .unwrap_or_else(|| wrong_state());
        let (index, bit) = (
            self.free.trailing_zeros(),
            self.free & self.free.wrapping_neg(),
        );
        self.free ^= bit;
        page.filled |= bit;
        page.linked |= if is_linked { bit } else { 0 };
        // SAFETY: `free` has only cells of the current page.
        let cell = unsafe { self.shape.cell(page.start, index as usize) };
        unpoison(cell.cast::<u8>().as_ptr(), self.shape.stride);
        // SAFETY: the cell was free, so nothing refers to it.
        unsafe { cell.write(value) };
        if let Some(word) = self.shape.side_word(cell) {
            // SAFETY: the word is part of that cell.
            unsafe { word.write(AtomicU64::new(side_word)) };
        }
        (CellId::new(self.current, index), cell)
    }

    #[inline(never)]
    fn find_room(&mut self) {
        loop {
            let page = self.pages.get(self.current);
            self.free = page.map_or(0, |page| page.all & !page.filled);
            if self.free != 0 {
                return;
            }
            match self.roomy.pop() {
                Some(page) if self.pages[page as usize].all == 0 => self.unused.push(page),
                Some(page) => self.current = page as usize,
                None => self.add_page(),
            }
        }
    }

    #[cold]
    fn add_page(&mut self) {
        let number = self.unused.pop().map_or(self.pages.len(), |it| it as usize);
        assert!(
            number < CellId::NONE.page(),
            "the cells have run out of numbers"
        );
        if number == self.pages.len() {
            self.pages.push(Page::UNUSED);
        }
        let most = (MAX_PAGE_BYTES / self.shape.stride).clamp(1, PAGE_CELLS);
        let cells = most.min(FIRST_PAGE_CELLS << number.min(PAGE_CELLS.ilog2() as usize));
        self.pages[number] = Page::new(self.shape, cells as u32);
        self.current = number;
    }

    /// Frees a loose cell, and moves its value to `values` if that needs a drop. Says whether the
    /// cell's page has gone with it.
    ///
    /// # Safety
    ///
    /// No reader has the cell.
    #[inline]
    pub(super) unsafe fn free(&mut self, id: CellId, values: &mut Vec<T>) -> bool {
        let shape = self.shape;
        let (cell, page) = self.expect(id, CellState::Loose);
        let was_full = page.filled == page.all;
        page.filled ^= id.bit();
        if needs_drop::<T>() {
            // SAFETY: the cell had a value, which nothing else will use.
            values.push(unsafe { cell.read() });
        }
        poison(cell.cast::<u8>().as_ptr(), shape.stride);
        (was_full || page.filled == 0) && self.reconsider(id.page(), was_full)
    }

    /// Lists a page that `was_full`, and releases one that is empty. Says whether it did the latter.
    fn reconsider(&mut self, number: usize, was_full: bool) -> bool {
        if number == self.current {
            return false;
        }
        if was_full {
            self.roomy.push(number as u32);
        }
        let page = &mut self.pages[number];
        // SAFETY: all of its cells are free.
        (page.filled == 0)
            .then(|| unsafe { page.release(self.shape) })
            .is_some()
    }

    /// Shortens the lists of pages, and has the lowest numbers used first.
    pub(super) fn trim(&mut self) {
        if let Some(page) = (self.pages.get_mut(self.current)).filter(|page| page.filled == 0) {
            // SAFETY: all of its cells are free.
            unsafe { page.release(self.shape) };
        }
        let last = self.pages.iter().rposition(|page| page.all != 0);
        self.pages.truncate(last.map_or(0, |last| last + 1));
        self.pages.shrink_to_fit();
        let list = |test: fn(&Page<T>) -> bool| {
            let numbers = (0..self.pages.len() as u32).rev();
            Vec::from_iter(numbers.filter(|&number| test(&self.pages[number as usize])))
        };
        self.roomy = list(|page| page.filled != page.all);
        self.unused = list(|page| page.all == 0);
        (self.current, self.free) = (usize::MAX, 0);
    }
}

impl<T> Drop for Cells<T> {
    fn drop(&mut self) {
        let mut first_panic = FirstPanic::default();
        for page in &mut self.pages {
            for index in bits(page.filled).take_while(|_| needs_drop::<T>()) {
                // SAFETY: a filled cell is one of its page.
                let cell = unsafe { self.shape.cell(page.start, index as usize) };
                // SAFETY: it has a value, and every reader borrowed the slab.
                first_panic.catch(|| unsafe { cell.drop_in_place() });
            }
            // SAFETY: its values are gone.
            unsafe { page.release(self.shape) };
        }
    }
}
