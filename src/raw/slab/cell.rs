//! A cell, its number, and the segments that cells lie in.

use std::cell::UnsafeCell;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::ptr::NonNull;

use crate::sync::atomic::AtomicU8;
use crate::sync::{LOOM, unmodelled};

pub(super) const SEGMENTS: usize = u32::BITS as usize;

/// A cell's number in its slab. Segment `n` has the numbers whose highest bit is bit `n`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CellId(pub(crate) u32);

impl CellId {
    /// The segment, and a position that is below its length.
    #[inline]
    pub(crate) fn locate(self) -> (usize, usize) {
        let segment = (self.0 | 1).ilog2();
        (segment as usize, (self.0 & !(1 << segment)) as usize)
    }
}

/// The cell has no value. Zeroed memory is in this state.
pub(super) const FREE: u8 = 0;
/// It has a value that no further reader may get.
pub(super) const RETIRED: u8 = 1;
/// It has a value that may be read.
pub(super) const FILLED: u8 = 2;
/// The same, and the writer has since said so with `Allocator::publish`.
pub(super) const PUBLISHED: u8 = 3;

#[repr(C)]
pub(super) union Contents<T> {
    pub(super) value: ManuallyDrop<T>,
    /// The position of the segment's next free cell.
    _next_free: u32,
}

/// A value, and seven bytes for the cache that would otherwise be padding.
///
/// Outside the slab's modules there are references only to cells that have a value.
#[repr(C)]
pub(crate) struct Cell<T> {
    pub(crate) hash: unmodelled::AtomicU32,
    pub(crate) mark: unmodelled::AtomicU16,
    pub(crate) queue: unmodelled::AtomicU8,
    pub(super) state: AtomicU8,
    pub(super) contents: UnsafeCell<Contents<T>>,
}

impl<T> Deref for Cell<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: whoever handed this reference out keeps the value in the cell while it lives.
        unsafe { &*self.contents.get().cast() }
    }
}

/// The start of a segment: its cells, and then perhaps one side word for each.
pub(super) struct Start<T>(pub(super) NonNull<Cell<T>>);

impl<T> Clone for Start<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Start<T> {}

impl<T> Start<T> {
    const ALIGN: usize = if align_of::<Cell<T>>() > 64 {
        align_of::<Cell<T>>()
    } else {
        64
    };

    /// Allocates a segment of free cells, which lasts as long as the vector. Pages that are never
    /// used are never touched.
    pub(super) fn allocate(segment: usize, has_side_words: bool) -> (Self, Vec<u8>) {
        let stride = size_of::<Cell<T>>() + usize::from(has_side_words) * size_of::<u64>();
        let bytes = stride.saturating_mul(1 << segment);
        let mut memory = vec![0_u8; bytes.saturating_add(Self::ALIGN)];
        let start = memory.as_mut_ptr();
        let start = start.map_addr(|address| address.next_multiple_of(Self::ALIGN));
        let start = start.cast::<Cell<T>>();
        // Loom's atomics are not plain memory.
        for position in (0..1 << segment).take_while(|_| LOOM) {
            // SAFETY: the cell lies within the vector.
            let state = unsafe { &raw mut (*start.wrapping_add(position)).state };
            // SAFETY: nobody else has the memory yet.
            unsafe { state.write(AtomicU8::new(FREE)) };
        }
        let start = NonNull::new(start).expect("a vector is not null");
        (Self(start), memory)
    }

    /// # Safety
    ///
    /// This is the segment of `id`, and stays allocated for `'a`.
    #[inline]
    pub(super) unsafe fn cell<'a>(self, id: CellId) -> &'a Cell<T> {
        // SAFETY: the position is below the segment's length, and zeros are a valid cell.
        unsafe { &*self.0.as_ptr().wrapping_add(id.locate().1) }
    }

    /// # Safety
    ///
    /// As for [`cell`](Self::cell), and the segment has side words.
    #[inline]
    pub(super) unsafe fn side_word<'a>(self, id: CellId) -> &'a unmodelled::AtomicU64 {
        let (segment, position) = id.locate();
        let words = self.0.as_ptr().wrapping_add(1 << segment);
        // SAFETY: a word for each cell follows the cells, whose number is a multiple of 8.
        unsafe { &*words.cast::<unmodelled::AtomicU64>().wrapping_add(position) }
    }
}
