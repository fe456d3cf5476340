//! A run of zeroed memory that takes constant time to get, and can be given back in pieces.

use std::alloc::{self, Layout};
use std::ptr::NonNull;

use super::os;
use crate::error::TryReserveError;

/// Owned memory that began as zeros.
pub(in crate::raw) struct Block {
    start: NonNull<u8>,
    origin: Origin,
}

enum Origin {
    Mapped { len: usize },
    Heap { base: NonNull<u8>, layout: Layout },
}

impl Block {
    /// At least `size` zero bytes at a multiple of `align`, which is a power of two.
    pub(in crate::raw) fn zeroed(size: usize, align: usize) -> Result<Self, TryReserveError> {
        // `alloc_zeroed` clears the memory itself for a large alignment, in time linear in the
        // size. So ask for none, and for enough bytes to align by hand.
        let layout = size
            .checked_add(align)
            .and_then(|padded| Layout::array::<u8>(padded).ok())
            .ok_or(TryReserveError::CapacityOverflow)?;
        if size >= os::GRANULE && align <= os::ALIGN {
            let len = size.next_multiple_of(os::GRANULE);
            if let Some(start) = os::map(len) {
                return Ok(Self {
                    start,
                    origin: Origin::Mapped { len },
                });
            }
        }
        // SAFETY: the size is not zero, since `align` is not.
        let base = NonNull::new(unsafe { alloc::alloc_zeroed(layout) }).ok_or(
            TryReserveError::OutOfMemory {
                bytes: layout.size(),
            },
        )?;
        // SAFETY: the distance to the next multiple is less than the `align` bytes of padding.
        let start = unsafe { base.add(base.addr().get().wrapping_neg() & (align - 1)) };
        Ok(Self {
            start,
            origin: Origin::Heap { base, layout },
        })
    }

    #[inline]
    pub(in crate::raw) fn start(&self) -> NonNull<u8> {
        self.start
    }

    /// The memory held.
    pub(in crate::raw) fn bytes(&self) -> usize {
        match self.origin {
            Origin::Mapped { len } => len,
            Origin::Heap { layout, .. } => layout.size(),
        }
    }

    /// Gives back about `bytes`, and returns what is left. The allocator takes its blocks whole.
    pub(in crate::raw) fn release(mut self, bytes: usize) -> Option<Self> {
        let Origin::Mapped { len } = &mut self.origin else {
            return None;
        };
        let keep = len.saturating_sub(bytes) / os::GRANULE * os::GRANULE;
        if keep == 0 {
            return None;
        }
        // SAFETY: the tail is whole granules of this block's mapping. The block was given up by
        // value, and forgets the tail below.
        unsafe { os::unmap(self.start.as_ptr().wrapping_add(keep), *len - keep) };
        *len = keep;
        Some(self)
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        match self.origin {
            // SAFETY: this is what is left of the block's own mapping.
            Origin::Mapped { len } => unsafe { os::unmap(self.start.as_ptr(), len) },
            // SAFETY: `base` came from the allocator with this layout.
            Origin::Heap { base, layout } => unsafe { alloc::dealloc(base.as_ptr(), layout) },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_are_zeroed_and_aligned() {
        for size in [0, 1, 1000, os::GRANULE, os::GRANULE + 1] {
            for align in [1, 64, 4096, 1 << 14] {
                let block = Block::zeroed(size, align).unwrap();
                assert_eq!(block.start().addr().get() % align, 0);
                // SAFETY: the block has `size` initialized bytes, and nothing else uses them.
                let bytes = unsafe { std::slice::from_raw_parts(block.start().as_ptr(), size) };
                assert!(bytes.iter().all(|&byte| byte == 0));
            }
        }
    }

    #[test]
    fn a_mapping_goes_back_in_pieces_and_a_heap_block_whole() {
        let block = Block::zeroed(8 * os::GRANULE, 64).unwrap();
        let expected = if matches!(block.origin, Origin::Mapped { .. }) {
            4
        } else {
            1
        };
        let (mut left, mut steps) = (Some(block), 0);
        while let Some(block) = left {
            left = block.release(2 * os::GRANULE);
            steps += 1;
        }
        assert_eq!(steps, expected);
    }

    #[test]
    fn an_impossible_size_is_an_error() {
        assert_eq!(
            Block::zeroed(usize::MAX, 64).err(),
            Some(TryReserveError::CapacityOverflow)
        );
    }
}
