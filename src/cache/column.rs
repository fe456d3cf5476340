//! Arrays indexed by a cell's number, for what only writers need to know of the cell.

use std::ops::Range;

use crate::raw::slab::CellId;

const PAGE: usize = 128;

/// An array of zeros that takes memory where it is written, and never copies its items.
#[derive(Default)]
pub(super) struct Column<T> {
    pages: Vec<Option<Box<[T; PAGE]>>>,
}

impl<T: Copy + Default> Column<T> {
    #[inline]
    pub(super) fn get(&self, index: u32) -> T {
        self.find(index).copied().unwrap_or_default()
    }

    /// The item, if it has memory.
    #[inline]
    pub(super) fn find(&self, index: u32) -> Option<&T> {
        let page = self.pages.get(index as usize / PAGE)?.as_ref()?;
        Some(&page[index as usize % PAGE])
    }

    #[inline]
    pub(super) fn get_mut(&mut self, index: u32) -> &mut T {
        if self.find(index).is_none() {
            return self.allocate(index as usize);
        }
        let page = self.pages[index as usize / PAGE].as_mut();
        &mut page.expect("it was found")[index as usize % PAGE]
    }

    #[cold]
    fn allocate(&mut self, index: usize) -> &mut T {
        if self.pages.len() <= index / PAGE {
            self.pages.resize_with(index / PAGE + 1, || None);
        }
        &mut self.pages[index / PAGE].insert(Box::new([T::default(); PAGE]))[index % PAGE]
    }

    /// Frees the pages that lie within a range of items that are no longer needed.
    pub(super) fn release(&mut self, unused: Range<usize>) {
        let pages = self.pages.iter_mut().take(unused.end / PAGE);
        (pages.skip(unused.start.div_ceil(PAGE))).for_each(|page| *page = None);
    }
}

/// A set of cells, at one bit each.
#[derive(Clone, Default)]
pub(super) struct CellSet {
    words: Vec<u64>,
}

impl CellSet {
    #[inline]
    fn locate(id: CellId) -> (usize, u64) {
        (id.0 as usize / 64, 1 << (id.0 % 64))
    }

    #[inline]
    pub(super) fn contains(&self, id: CellId) -> bool {
        let (word, bit) = Self::locate(id);
        self.words.get(word).is_some_and(|word| word & bit != 0)
    }

    #[inline]
    pub(super) fn insert(&mut self, id: CellId) {
        let (word, bit) = Self::locate(id);
        if self.words.len() <= word {
            self.words.resize(word + 1, 0);
        }
        self.words[word] |= bit;
    }

    /// Says whether the cell was in the set.
    #[inline]
    pub(super) fn remove(&mut self, id: CellId) -> bool {
        let (word, bit) = Self::locate(id);
        let clear = |word: &mut u64| std::mem::replace(word, *word & !bit) & bit != 0;
        self.words.get_mut(word).is_some_and(clear)
    }

    /// The highest number. The words above it are dropped, so a series of calls passes each once.
    pub(super) fn last(&mut self) -> Option<CellId> {
        while self.words.last() == Some(&0) {
            self.words.pop();
        }
        let bit = self.words.last()?.ilog2();
        Some(CellId((self.words.len() as u32 - 1) * 64 + bit))
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.last();
        self.words.shrink_to_fit();
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = CellId> {
        (0_u32..).zip(&self.words).flat_map(|(number, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            let rests = rests.take_while(|&rest| rest != 0);
            rests.map(move |rest| CellId(number * 64 + rest.trailing_zeros()))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_is_zero_except_where_it_was_written() {
        let mut column = Column::default();
        (1..300).for_each(|index| *column.get_mut(3 * index) = index);
        column.release(100..400);
        for index in (1..2000).chain([u32::MAX]) {
            let is_kept = index % 3 == 0 && index < 900 && !(128..384).contains(&index);
            assert_eq!(column.get(index), if is_kept { index / 3 } else { 0 });
        }
    }

    #[test]
    fn a_set_lists_its_cells_from_either_end() {
        let (mut set, ids) = (CellSet::default(), [8, 63, 64, 700].map(CellId));
        ids.into_iter().for_each(|id| set.insert(id));
        assert!(set.iter().eq(ids));
        for id in ids.into_iter().rev() {
            assert_eq!(set.last(), Some(id));
            assert!(set.remove(id) && !set.remove(id) && !set.contains(id));
        }
        assert_eq!(set.last(), None);
    }
}
