//! Atomic words that begin as zeros, and cost nothing until they are used.

use std::alloc::Layout;
use std::ops::Deref;

use super::block::Block;
use crate::error::TryReserveError;
use crate::sync::LOOM;
use crate::sync::atomic::AtomicU64;

pub(crate) struct AtomicWords {
    block: Block,
    len: usize,
}

// SAFETY: it owns its block, which holds only atomics.
unsafe impl Send for AtomicWords {}
// SAFETY: as above.
unsafe impl Sync for AtomicWords {}

impl AtomicWords {
    pub(crate) fn zeroed(len: usize) -> Result<Self, TryReserveError> {
        let array = Layout::array::<AtomicU64>(len).or(Err(TryReserveError::CapacityOverflow))?;
        let block = Block::zeroed(array.size(), array.align())?;
        if LOOM {
            for index in 0..len {
                let word = block
                    .start()
                    .cast::<AtomicU64>()
                    .as_ptr()
                    .wrapping_add(index);
                // SAFETY: the word is within the block.
                unsafe { word.write(AtomicU64::new(0)) };
            }
        }
        Ok(Self { block, len })
    }

    /// Backs them with memory, as [`Block::commit`] does. They must not have been stored to.
    pub(crate) fn commit(&mut self) {
        self.block.commit();
    }

    /// The memory held.
    pub(crate) fn bytes(&self) -> usize {
        self.block.bytes()
    }
}

impl Deref for AtomicWords {
    type Target = [AtomicU64];

    #[inline]
    fn deref(&self) -> &[AtomicU64] {
        // SAFETY: the block has so many words, and zero bytes are a valid one.
        unsafe { std::slice::from_raw_parts(self.block.start().cast().as_ptr(), self.len) }
    }
}
