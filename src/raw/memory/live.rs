//! A snapshot of the arena: a copy of its bitmaps of live cells, one bit an entry.

use std::marker::PhantomData;
use std::ptr::NonNull;

use super::arena::{Arena, Room, place_in};

/// A page's serial number, its first cell, and its bitmap.
type PageBits<T> = (u64, NonNull<Room<T>>, Box<[u64]>);

/// The entries of one moment.
pub(crate) struct Live<'g, T> {
    /// The oldest last. Bits are cleared as they are yielded.
    pages: Vec<PageBits<T>>,
    /// The first word of the last page's bitmap that may have a bit left.
    word: usize,
    len: usize,
    entries: PhantomData<&'g T>,
}

impl<T> Live<'_, T> {
    /// The cells that the arena has handed out, but for those that are `idle`.
    ///
    /// # Safety
    ///
    /// The idle cells are of this arena. Each of the others holds an entry that may be shared for
    /// the snapshot's lifetime.
    pub(in crate::raw) unsafe fn new(
        arena: &Arena<T>,
        idle: impl Iterator<Item = NonNull<T>>,
    ) -> Self {
        let mut pages: Vec<PageBits<T>> = arena
            .bitmaps()
            .map(|(serial, cells, bits)| (serial, cells, bits.into()))
            .collect();
        idle.for_each(|cell| {
            let (number, index) = place_in(&pages, |page| page.1, cell);
            pages[number].2[index / 64] &= !(1 << (index % 64));
        });
        pages.sort_unstable_by_key(|page| std::cmp::Reverse(page.0));
        let words = pages.iter().flat_map(|page| &page.2);
        Self {
            len: words.map(|word| word.count_ones() as usize).sum(),
            pages,
            word: 0,
            entries: PhantomData,
        }
    }

    #[inline]
    pub(in crate::raw) fn next_cell(&mut self) -> Option<NonNull<T>> {
        loop {
            let (_, cells, live) = self.pages.last_mut()?;
            match live.get_mut(self.word) {
                Some(0) => self.word += 1,
                Some(bits) => {
                    let index = self.word * 64 + bits.trailing_zeros() as usize;
                    *bits &= *bits - 1;
                    self.len -= 1;
                    // SAFETY: a bitmap has bits only for the cells of its page.
                    return Some(unsafe { cells.add(index) }.cast());
                }
                None => {
                    self.pages.pop();
                    self.word = 0;
                }
            }
        }
    }
}

impl<'g, T> Iterator for Live<'g, T> {
    type Item = &'g T;

    #[inline]
    fn next(&mut self) -> Option<&'g T> {
        // SAFETY: by `new`, the cell holds an entry that may be shared.
        Some(unsafe { self.next_cell()?.as_ref() })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.len, Some(self.len))
    }
}

impl<T> ExactSizeIterator for Live<'_, T> {}

impl<T> Default for Live<'_, T> {
    fn default() -> Self {
        Self {
            pages: Vec::new(),
            word: 0,
            len: 0,
            entries: PhantomData,
        }
    }
}

impl<T> Clone for Live<'_, T> {
    fn clone(&self) -> Self {
        Self {
            pages: self.pages.clone(),
            ..*self
        }
    }
}
