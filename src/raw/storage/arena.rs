//! The writer's pages of entries.
//!
//! A cell is free, live (in the map) or retired (out of the map, perhaps still being read). The
//! arena drops no entry: whoever holds a retired [`Cell`] does.

use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use crate::raw::memory::{self, Block, poison, unpoison};

/// The size at which pages stop doubling: small enough to give back within one write.
const MAX_PAGE_BYTES: usize = 256 << 10;
const MIN_PAGE_BYTES: usize = 128;
/// The largest entry for which a reservation sets cells aside.
pub(in crate::raw) const MAX_RESERVED_ENTRY: usize = 64;

/// The memory of one cell. Never zero-sized, so an entry's address identifies it.
#[repr(C)]
pub(super) union Room<T> {
    entry: ManuallyDrop<T>,
    next_free: u32,
}

/// A retired cell, and the duty to drop its entry and free it.
pub(in crate::raw) struct Cell<T> {
    room: NonNull<Room<T>>,
    page: u32,
    index: u32,
}

impl<T> Cell<T> {
    pub(in crate::raw) fn entry(&self) -> NonNull<T> {
        self.room.cast()
    }
}

struct Page<T> {
    block: Block,
    cells: NonNull<Room<T>>,
    capacity: u32,
    /// Cells from here on have never been used.
    fresh: u32,
    /// The head of a list through the `fresh - used` cells that were freed.
    free: u32,
    /// Cells that are live or retired.
    used: u32,
    live: Box<[u64]>,
}

impl<T> Page<T> {
    const ALIGN: usize = if align_of::<Room<T>>() > 64 {
        align_of::<Room<T>>()
    } else {
        64
    };

    /// How many cells a page of about this size has.
    fn capacity(bytes: usize) -> usize {
        (bytes / size_of::<Room<T>>()).max(1)
    }

    fn allocate(bytes: usize) -> Self {
        let capacity = Self::capacity(bytes);
        let block = Block::zeroed(capacity * size_of::<Room<T>>(), Self::ALIGN);
        Self::new(block.unwrap_or_else(|error| memory::fail(error)), capacity)
    }

    fn new(block: Block, capacity: usize) -> Self {
        assert!(capacity * size_of::<Room<T>>() <= block.bytes());
        let cells = block.start().cast::<Room<T>>();
        poison(cells.as_ptr(), capacity);
        let live = vec![0; capacity.div_ceil(64)].into();
        Self {
            block,
            cells,
            capacity: capacity as u32,
            fresh: 0,
            free: 0,
            used: 0,
            live,
        }
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + self.block.bytes() + size_of_val(&*self.live)
    }

    #[inline]
    fn room(&self, index: u32) -> NonNull<Room<T>> {
        assert!(index < self.capacity);
        // SAFETY: the block holds `capacity` cells.
        unsafe { self.cells.add(index as usize) }
    }

    /// Makes a free cell live. The page must have one.
    #[inline]
    fn claim(&mut self) -> NonNull<Room<T>> {
        let recycle = self.used < self.fresh;
        let index = if recycle { self.free } else { self.fresh };
        let room = self.room(index);
        unpoison(room.as_ptr(), 1);
        if recycle {
            // SAFETY: a cell on the free list holds the index of the next.
            self.free = unsafe { room.cast::<u32>().read() };
        } else {
            self.fresh += 1;
        }
        self.used += 1;
        self.live[index as usize / 64] |= 1 << (index % 64);
        room
    }
}

/// Pages of cells. Its directories have one element a page, of up to 256 KiB.
pub(in crate::raw) struct Arena<T> {
    /// Indexed by page number.
    pages: Vec<Option<Page<T>>>,
    unused_numbers: Vec<u32>,
    /// Each page's address and number, highest address first, the order in which mappings come.
    by_address: Vec<(usize, u32)>,
    /// The pages that have a free cell. The last one is filled first.
    roomy: Vec<u32>,
    page_bytes: usize,
}

impl<T> Arena<T> {
    pub(in crate::raw) fn new() -> Self {
        Self {
            pages: Vec::new(),
            unused_numbers: Vec::new(),
            by_address: Vec::new(),
            roomy: Vec::new(),
            page_bytes: 0,
        }
    }

    pub(in crate::raw) fn bytes(&self) -> usize {
        self.page_bytes
    }

    #[inline]
    fn page(&mut self, number: u32) -> &mut Page<T> {
        self.pages[number as usize]
            .as_mut()
            .expect("the page is in use")
    }

    /// Where the page that holds `address` is, or belongs, in `by_address`.
    #[inline]
    fn rank(&self, address: usize) -> usize {
        self.by_address
            .partition_point(|&(start, _)| start > address)
    }

    /// Moves an entry into a live cell.
    #[inline]
    pub(super) fn insert(&mut self, entry: T) -> NonNull<T> {
        let number = self.roomy.last().copied().unwrap_or_else(|| self.grow());
        let page = self.page(number);
        let room = page.claim().cast::<T>();
        if page.used == page.capacity {
            self.roomy.pop();
        }
        // SAFETY: the cell was free, so nobody reads it, and it is laid out for a `T`.
        unsafe { room.write(entry) };
        room
    }

    #[cold]
    fn grow(&mut self) -> u32 {
        let bytes = self.page_bytes.next_power_of_two();
        self.add_page(Page::allocate(bytes.clamp(MIN_PAGE_BYTES, MAX_PAGE_BYTES)))
    }

    /// Provides cells for many small entries at once, in committed memory. Others get their pages
    /// as they come, since a capacity that is not used would cost too much.
    pub(in crate::raw) fn reserve(&mut self, entries: usize) {
        let capacity = Page::<T>::capacity(MAX_PAGE_BYTES);
        let pages = self.pages.iter().flatten();
        let free: usize = pages.map(|page| (page.capacity - page.used) as usize).sum();
        let bytes = (entries.saturating_sub(free) / capacity).saturating_mul(MAX_PAGE_BYTES);
        if size_of::<T>() <= MAX_RESERVED_ENTRY
            && bytes >= Block::WORTH_COMMITTING
            && let Some(mut block) = Block::mapped(bytes, Page::<T>::ALIGN)
        {
            block.commit();
            while let Some(piece) = block.split_off(MAX_PAGE_BYTES) {
                self.add_page(Page::new(piece, capacity));
            }
            self.add_page(Page::new(block, capacity));
        }
    }

    fn add_page(&mut self, page: Page<T>) -> u32 {
        let number = self.unused_numbers.pop().unwrap_or_else(|| {
            self.pages.push(None);
            u32::try_from(self.pages.len() - 1).expect("2^32 pages are more than any memory")
        });
        let address = page.cells.addr().get();
        self.by_address
            .insert(self.rank(address), (address, number));
        self.roomy.push(number);
        self.page_bytes += page.bytes();
        self.pages[number as usize] = Some(page);
        number
    }

    /// Retires the live cell at this address.
    #[inline]
    pub(super) fn retire(&mut self, entry: *const T) -> Cell<T> {
        let (start, number) = self.by_address[self.rank(entry.addr())];
        let index = (entry.addr() - start) / size_of::<Room<T>>();
        let page = self.page(number);
        let (word, bit) = (&mut page.live[index / 64], 1 << (index % 64));
        assert!(*word & bit != 0, "the cell is live");
        *word &= !bit;
        Cell {
            room: page.room(index as u32),
            page: number,
            index: index as u32,
        }
    }

    /// Retires every live cell.
    pub(in crate::raw) fn retire_all(&mut self) -> impl Iterator<Item = Cell<T>> {
        let pages = (0..).zip(&mut self.pages);
        pages
            .filter_map(|(number, page)| Some((number, page.as_mut()?)))
            .flat_map(|(number, page)| {
                (0..page.fresh).filter_map(move |index| {
                    let (word, bit) = (&mut page.live[index as usize / 64], 1 << (index % 64));
                    let was_live = *word & bit != 0;
                    *word &= !bit;
                    was_live.then(|| Cell {
                        room: page.room(index),
                        page: number,
                        index,
                    })
                })
            })
    }

    /// Frees a cell, and returns its page's memory if that is no longer needed.
    ///
    /// # Safety
    ///
    /// The cell is of this arena, and nothing refers to its entry any more.
    #[inline]
    pub(in crate::raw) unsafe fn free(&mut self, cell: Cell<T>) -> Option<Block> {
        let page = self.page(cell.page);
        // SAFETY: the caller has the cell to itself, and a cell is large enough for the link.
        unsafe { cell.room.cast::<u32>().write(page.free) };
        poison(cell.room.as_ptr(), 1);
        page.free = cell.index;
        let was_full = page.used == page.capacity;
        page.used -= 1;
        let is_empty = page.used == 0;
        if was_full {
            self.roomy.push(cell.page);
        }
        // The last page with room stays, or a map at a page's edge would map and unmap forever.
        (is_empty && self.roomy.len() > 1).then(|| self.remove_page(cell.page))
    }

    #[cold]
    fn remove_page(&mut self, number: u32) -> Block {
        let page = self.pages[number as usize]
            .take()
            .expect("the page is in use");
        self.by_address.remove(self.rank(page.cells.addr().get()));
        self.roomy.retain(|&roomy| roomy != number);
        self.unused_numbers.push(number);
        self.page_bytes -= page.bytes();
        page.block
    }

    /// Gives back every empty page.
    pub(in crate::raw) fn trim(&mut self) {
        for number in self.roomy.clone() {
            if self.page(number).used == 0 {
                self.remove_page(number);
            }
        }
        if self.by_address.is_empty() {
            *self = Self::new();
        }
    }

    /// Each page's cells, with the bitmap of the live ones.
    pub(super) fn live_cells(&self) -> impl Iterator<Item = (NonNull<Room<T>>, &[u64])> {
        self.pages
            .iter()
            .flatten()
            .map(|page| (page.cells, &*page.live))
    }

    /// The number of cells that are live or retired.
    #[cfg(any(test, nestmap_fuzz, nestmap_loom))]
    pub(in crate::raw) fn used(&self) -> usize {
        self.pages
            .iter()
            .flatten()
            .map(|page| page.used as usize)
            .sum()
    }
}

#[test]
fn reserved_pages_are_used_and_given_back_one_by_one() {
    const ENTRIES: usize = Block::WORTH_COMMITTING / 16;
    let mut arena = Arena::<[usize; 2]>::new();
    arena.reserve(ENTRIES);
    let reserved = arena.bytes();
    assert_eq!(
        reserved > 0,
        Block::mapped(1, 64).is_some(),
        "wherever memory is mapped"
    );

    let entries: Vec<_> = (0..ENTRIES).map(|i| arena.insert([i, !i])).collect();
    assert!(
        reserved == 0 || arena.bytes() == reserved,
        "no page is added"
    );
    let (pages, mut given_back) = (arena.by_address.len(), 0);
    for (i, entry) in entries.into_iter().enumerate() {
        // SAFETY: the cell is live.
        assert_eq!(unsafe { entry.read() }, [i, !i]);
        let cell = arena.retire(entry.as_ptr());
        // SAFETY: the cell is of this arena, and its pointer is not used again.
        given_back += usize::from(unsafe { arena.free(cell) }.is_some());
    }
    assert_eq!(given_back, pages - 1);
    arena.trim();
    assert_eq!(arena.bytes(), 0);
}
