//! Arrays indexed by a cell's number, for what only some caches need to know of a cell.

use crate::raw::slab::{CellId, PAGE_CELLS};

/// An array of zeros that takes memory where it is written, in pages that match the slab's.
#[derive(Default)]
pub(super) struct Column<T> {
    pages: Vec<Option<Box<[T; PAGE_CELLS]>>>,
}

impl<T: Copy + Default> Column<T> {
    #[inline]
    pub(super) fn get(&self, index: u32) -> T {
        match self.pages.get(index as usize / PAGE_CELLS) {
            Some(Some(page)) => page[index as usize % PAGE_CELLS],
            _ => T::default(),
        }
    }

    #[inline]
    pub(super) fn set(&mut self, index: u32, item: T) {
        let page = match self.pages.get_mut(index as usize / PAGE_CELLS) {
            Some(Some(page)) => page,
            _ => self.add_page(index as usize / PAGE_CELLS),
        };
        page[index as usize % PAGE_CELLS] = item;
    }

    #[cold]
    fn add_page(&mut self, page: usize) -> &mut [T; PAGE_CELLS] {
        if self.pages.len() <= page {
            self.pages.resize_with(page + 1, || None);
        }
        self.pages[page].insert(Box::new([T::default(); PAGE_CELLS]))
    }

    /// Frees a page whose items are no longer needed.
    #[inline]
    pub(super) fn release(&mut self, page: usize) {
        if let Some(page) = self.pages.get_mut(page) {
            *page = None;
        }
    }
}

/// A set of cells: a mask for each page.
#[derive(Default)]
pub(super) struct CellSet(pub(super) Vec<u64>);

impl CellSet {
    #[inline]
    pub(super) fn contains(&self, id: CellId) -> bool {
        (self.0.get(id.page())).is_some_and(|mask| mask & id.bit() != 0)
    }

    #[inline]
    pub(super) fn remove(&mut self, id: CellId) {
        if let Some(mask) = self.0.get_mut(id.page()) {
            *mask &= !id.bit();
        }
    }

    /// The highest number. The masks above it are dropped, so a series of calls passes each once.
    #[inline]
    pub(super) fn last(&mut self) -> Option<CellId> {
        while self.0.last() == Some(&0) {
            self.0.pop();
        }
        let index = self.0.last()?.ilog2();
        Some(CellId::new(self.0.len() - 1, index))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_is_zero_except_where_it_was_written() {
        let mut column = Column::default();
        (1..300).for_each(|index| column.set(3 * index, index));
        column.release(2);
        for index in (1..2000).chain([u32::MAX]) {
            let is_kept = index % 3 == 0 && index < 900 && !(128..192).contains(&index);
            assert_eq!(column.get(index), if is_kept { index / 3 } else { 0 });
        }
    }

    #[test]
    fn a_set_gives_its_cells_from_the_top() {
        let mut set = CellSet(vec![1 << 8 | 1 << 63, 1, 0, 4, 0]);
        for id in [194, 64, 63, 8].map(CellId) {
            assert!(set.last() == Some(id) && set.contains(id));
            set.remove(id);
            assert!(!set.contains(id));
        }
        assert_eq!(set.last(), None);
    }
}
