//! The pages that hold a map's entries, in cells that never move.
//!
//! The arena knows only whether a cell is free or handed out. It neither reads nor drops an entry.

use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use super::block::{Block, fail};
use super::os::HUGE_PAGE;
use super::poison::poison;

const MIN_PAGE_BYTES: usize = 64;
/// Where few cells are free, a zone takes this many to make the arena's lock worth taking.
const MIN_TAKEN: usize = 16;

/// The memory of one cell. Never zero-sized, so an entry's address identifies it.
#[repr(C)]
pub(super) union Room<T> {
    entry: ManuallyDrop<T>,
    byte: u8,
}

struct Page {
    block: Block,
    /// Counts the pages in the order of their making, which unlike addresses is the same in each run.
    serial: u64,
    taken: Box<[u64]>,
    capacity: u32,
    used: u32,
    /// No word of `taken` before this one has a free cell.
    cursor: u32,
    was_full: bool,
}

impl Page {
    /// About `bytes` of cells. A cell that divides a cache line never straddles two.
    fn new<T>(bytes: usize, serial: u64) -> Self {
        let size = size_of::<Room<T>>();
        let capacity = (bytes / size).max(1);
        let align = (1 << size.trailing_zeros().min(6)).max(align_of::<T>());
        let block = Block::uninit(capacity * size, align).unwrap_or_else(|error| fail(error));
        poison(block.start().cast::<Room<T>>().as_ptr(), capacity);
        Self {
            block,
            serial,
            taken: vec![0; capacity.div_ceil(64)].into(),
            capacity: capacity as u32,
            used: 0,
            cursor: 0,
            was_full: false,
        }
    }

    fn cells<T>(&self) -> NonNull<Room<T>> {
        self.block.start().cast()
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + self.block.bytes() + size_of_val(&*self.taken)
    }

    /// Hands out the free cells of the first word that has any, last first. It must not be full.
    fn take<T>(&mut self, cells: &mut Vec<NonNull<T>>) {
        while self.taken[self.cursor as usize] == u64::MAX {
            self.cursor += 1;
        }
        let (word, first) = (&mut self.taken[self.cursor as usize], 64 * self.cursor);
        let free = !*word & u64::MAX >> 64_u32.saturating_sub(self.capacity - first);
        *word |= free;
        let count = free.count_ones();
        self.used += count;
        // Finding the lowest bit is quicker than finding the highest.
        let (page, mut free) = (self.cells::<T>(), free.reverse_bits());
        cells.extend((0..count).map(|_| {
            let index = 63 - free.trailing_zeros();
            free &= free - 1;
            // SAFETY: the bitmap has no free bit beyond the page's cells.
            unsafe { page.add((first + index) as usize) }.cast()
        }));
    }
}

/// The page that holds a cell, and the cell's index there. Pages are ordered as in the arena.
#[inline]
pub(super) fn place_in<P, T>(
    pages: &[P],
    cells: impl Fn(&P) -> NonNull<Room<T>>,
    cell: NonNull<T>,
) -> (usize, usize) {
    let number = pages.partition_point(|page| cells(page).addr() > cell.addr());
    let offset = cell.addr().get() - cells(&pages[number]).addr().get();
    (number, offset / size_of::<Room<T>>())
}

/// Pages of cells, each about as large as all before it, up to the size of a huge page.
pub(in crate::raw) struct Arena<T> {
    /// Highest address first, the order in which mappings come.
    pages: Vec<Page>,
    /// The first cell of each page that has a free one. The last of them is filled first.
    roomy: Vec<NonNull<T>>,
    bytes: usize,
    pages_made: u64,
}

impl<T> Arena<T> {
    pub(in crate::raw) fn new() -> Self {
        Self {
            pages: Vec::new(),
            roomy: Vec::new(),
            bytes: 0,
            pages_made: 0,
        }
    }

    pub(in crate::raw) fn bytes(&self) -> usize {
        self.bytes
    }

    /// Hands out at least one cell, at the end of `cells`.
    pub(in crate::raw) fn take(&mut self, cells: &mut Vec<NonNull<T>>) {
        let enough = cells.len() + MIN_TAKEN;
        self.take_neighbors(cells);
        while cells.len() < enough && !self.roomy.is_empty() {
            self.take_neighbors(cells);
        }
    }

    fn take_neighbors(&mut self, cells: &mut Vec<NonNull<T>>) {
        let first = self.roomy.last().copied().unwrap_or_else(|| self.grow());
        let (number, _) = place_in(&self.pages, Page::cells, first);
        let page = &mut self.pages[number];
        page.take(cells);
        if page.used == page.capacity {
            if !std::mem::replace(&mut page.was_full, true) {
                page.block.advise_huge_pages();
            }
            self.roomy.pop();
        }
    }

    #[cold]
    fn grow(&mut self) -> NonNull<T> {
        let bytes = (self.bytes / 4 * 3).clamp(MIN_PAGE_BYTES, HUGE_PAGE);
        self.pages_made += 1;
        let page = Page::new::<T>(bytes.next_power_of_two(), self.pages_made);
        let first = page.block.start();
        let number = self.pages.partition_point(|p| p.block.start() > first);
        if self.pages.is_empty() {
            // A tiny map needs no more.
            self.pages.reserve_exact(1);
            self.roomy.reserve_exact(1);
        }
        self.bytes += page.bytes();
        self.pages.insert(number, page);
        self.roomy.push(first.cast());
        first.cast()
    }

    /// Takes a cell back, and returns its page's memory if that is no longer needed.
    ///
    /// # Safety
    ///
    /// This arena handed the cell out, and nothing uses it any more.
    #[inline]
    pub(in crate::raw) unsafe fn free(&mut self, cell: NonNull<T>) -> Option<Block> {
        let (number, index) = place_in(&self.pages, Page::cells, cell);
        let page = &mut self.pages[number];
        let (word, bit) = (&mut page.taken[index / 64], 1 << (index % 64));
        assert!(*word & bit != 0, "the cell was handed out");
        *word &= !bit;
        page.cursor = page.cursor.min((index / 64) as u32);
        if page.used == page.capacity {
            self.roomy.push(page.block.start().cast());
        }
        page.used -= 1;
        // The last page with room stays, or a map at a page's edge would map and unmap forever.
        (page.used == 0 && self.roomy.len() > 1).then(|| self.remove_page(number))
    }

    #[cold]
    fn remove_page(&mut self, number: usize) -> Block {
        let page = self.pages.remove(number);
        self.roomy
            .retain(|first| first.cast() != page.block.start());
        self.bytes -= page.bytes();
        page.block
    }

    /// Gives back every empty page.
    pub(in crate::raw) fn trim(&mut self) {
        while let Some(number) = self.pages.iter().position(|page| page.used == 0) {
            self.remove_page(number);
        }
        if self.pages.is_empty() {
            *self = Self::new();
        }
    }

    /// Turns the page of this number into a huge one if it has been full. Returns whether it exists.
    pub(in crate::raw) fn merge_page(&self, number: usize) -> bool {
        let page = self.pages.get(number);
        page.filter(|page| page.was_full)
            .inspect(|page| page.block.merge_pages());
        page.is_some()
    }

    /// Makes every cell count as free in later snapshots. The arena is then fit only to be dropped.
    pub(in crate::raw) fn forget_entries(&mut self) {
        self.pages.iter_mut().for_each(|page| page.taken.fill(0));
    }

    /// Each page's serial number and cells, with the bitmap of those handed out.
    pub(super) fn bitmaps(&self) -> impl Iterator<Item = (u64, NonNull<Room<T>>, &[u64])> {
        (self.pages.iter()).map(|page| (page.serial, page.cells(), &*page.taken))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn cells_are_distinct_and_come_back<T>() {
        let mut arena = Arena::<T>::new();
        let take = |arena: &mut Arena<T>| {
            let mut cells = Vec::new();
            (0..200).for_each(|_| arena.take(&mut cells));
            assert!(cells.iter().all(|cell| cell.is_aligned()));
            assert_eq!(BTreeSet::from_iter(&cells).len(), cells.len());
            cells
        };
        let mut cells = take(&mut arena);
        let pages = arena.pages.len();
        fastrand::Rng::with_seed(1).shuffle(&mut cells);
        // SAFETY: each cell is of this arena, and unused.
        let emptied = cells.iter().filter_map(|&cell| unsafe { arena.free(cell) });
        assert_eq!(emptied.count(), pages - 1);
        arena.trim();
        assert_eq!(arena.bytes(), 0);
        assert_eq!(take(&mut arena).len(), cells.len());
    }

    #[test]
    fn cells_of_any_size_are_distinct_and_come_back() {
        #[repr(align(256))]
        struct Aligned(#[expect(dead_code)] u8);

        cells_are_distinct_and_come_back::<()>();
        cells_are_distinct_and_come_back::<[u8; 3]>();
        cells_are_distinct_and_come_back::<[u64; 2]>();
        cells_are_distinct_and_come_back::<Aligned>();
    }
}
