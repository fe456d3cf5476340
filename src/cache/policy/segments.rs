//! A vector that grows without copying.

use std::ops::{Index, IndexMut};

/// The length of the first segment. Each of the others is twice as long as the one before.
const FIRST: usize = 16;
/// Enough for every `u32` index, and a power of two, so that no index into them needs a check.
const SEGMENTS: usize = 32;

/// A vector whose `push` takes constant time at worst, not only on average.
#[repr(C)] // The length is read far more often than the last segments are.
pub(super) struct Segments<T> {
    len: usize,
    segments: [Vec<T>; SEGMENTS],
}

impl<T> Segments<T> {
    pub(super) const fn new() -> Self {
        Self {
            segments: [const { Vec::new() }; SEGMENTS],
            len: 0,
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn push(&mut self, item: T) {
        let (segment, _) = locate(self.len);
        if self.segments[segment].capacity() == 0 {
            self.segments[segment].reserve_exact(FIRST << segment);
        }
        self.segments[segment].push(item);
        self.len += 1;
    }

    /// Keeps an emptied segment, because freeing a large one takes time in proportion to it.
    pub(super) fn pop(&mut self) -> Option<T> {
        self.len = self.len.checked_sub(1)?;
        self.segments[locate(self.len).0].pop()
    }
}

/// The segment that holds `index`, and the position in it.
#[inline]
fn locate(index: usize) -> (usize, usize) {
    let shifted = index + FIRST;
    let level = (shifted | FIRST).ilog2();
    let segment = (level - FIRST.ilog2()) as usize % SEGMENTS;
    (segment, shifted ^ 1 << level)
}

impl<T> Index<usize> for Segments<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: usize) -> &T {
        let (segment, position) = locate(index);
        &self.segments[segment][position]
    }
}

impl<T> IndexMut<usize> for Segments<T> {
    #[inline]
    fn index_mut(&mut self, index: usize) -> &mut T {
        let (segment, position) = locate(index);
        &mut self.segments[segment][position]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_stay_where_they_were_pushed() {
        let mut segments = Segments::new();
        let mut addresses = Vec::new();
        for item in 0..300 {
            segments.push(item);
            addresses.push(&raw const segments[item]);
        }
        for item in (0..300).rev() {
            assert_eq!(&raw const segments[item], addresses[item]);
            assert_eq!(segments.pop(), Some(item));
        }
        assert_eq!(segments.pop(), None);
    }
}
