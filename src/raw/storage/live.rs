//! A snapshot of the arena: a copy of its bitmaps of live cells, one bit an entry.

use std::marker::PhantomData;
use std::ptr::NonNull;

use super::arena::Room;

/// A page's first cell, and its bitmap.
type Page<T> = (NonNull<Room<T>>, Box<[u64]>);

/// The entries that were live when their pages were pushed.
pub(crate) struct Live<'g, T> {
    /// Bits are cleared as they are yielded.
    pages: Vec<Page<T>>,
    /// The first word of the last page's bitmap that may have a bit left.
    word: usize,
    len: usize,
    entries: PhantomData<&'g T>,
}

impl<T> Live<'_, T> {
    /// # Safety
    ///
    /// Bit `i` of `live` is set only if `cells + i` holds an entry that may be shared for the
    /// snapshot's lifetime.
    pub(super) unsafe fn push(&mut self, cells: NonNull<Room<T>>, live: &[u64]) {
        self.len += live
            .iter()
            .map(|word| word.count_ones() as usize)
            .sum::<usize>();
        self.pages.push((cells, live.into()));
        self.word = 0;
    }
}

impl<'g, T> Iterator for Live<'g, T> {
    type Item = &'g T;

    #[inline]
    fn next(&mut self) -> Option<&'g T> {
        loop {
            let (cells, live) = self.pages.last_mut()?;
            match live.get_mut(self.word) {
                Some(0) => self.word += 1,
                Some(bits) => {
                    let index = self.word * 64 + bits.trailing_zeros() as usize;
                    *bits &= *bits - 1;
                    self.len -= 1;
                    // SAFETY: by `push`, the bit marks a cell of this page with a shared entry.
                    return Some(unsafe { &*cells.as_ptr().wrapping_add(index).cast() });
                }
                None => {
                    self.pages.pop();
                    self.word = 0;
                }
            }
        }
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
