//! A run of memory that takes constant time to get, and can be given back in pieces.

use std::alloc::{self, Layout};
use std::ptr::NonNull;

use super::{os, settings};
use crate::error::TryReserveError;

/// The allocator serves a smaller block faster, and one write may give it back whole.
pub(in crate::raw) const WORTH_MAPPING: usize = 256 << 10;
/// A smaller block is within reach of a CPU's address cache as it is.
const WORTH_COMMITTING: usize = 4 << 20;
/// Up to this size a block is backed without asking what the system can spare, which opens files.
const ALWAYS_AFFORDABLE: usize = 32 << 20;
/// A reservation beyond this size may be a mistake, and costs no memory until it is used.
const MAX_COMMITTED: usize = 3 << 30;

/// Fails as std's collections do where an allocation has no way to report an error.
#[cold]
pub(in crate::raw) fn fail(error: TryReserveError) -> ! {
    match error {
        TryReserveError::OutOfMemory { bytes } => alloc::handle_alloc_error(
            Layout::array::<u8>(bytes).expect("the size was once a layout's"),
        ),
        TryReserveError::CapacityOverflow => panic!("{error}"),
    }
}

/// Owned memory.
pub(in crate::raw) struct Block {
    start: NonNull<u8>,
    origin: Origin,
}

enum Origin {
    Mapped { len: usize, is_locked: bool },
    Heap { base: NonNull<u8>, layout: Layout },
}

impl Block {
    /// `len` zero bytes, rounded up to whole granules, if the system maps them for us.
    fn mapped(len: usize, align: usize) -> Option<Self> {
        let len = len
            .checked_next_multiple_of(os::GRANULE)
            .filter(|_| len >= WORTH_MAPPING && align <= os::ALIGN)?;
        let os::Mapping { start, is_locked } = os::map(len)?;
        Some(Self {
            start,
            origin: Origin::Mapped { len, is_locked },
        })
    }

    /// At least `size` zero bytes at a multiple of `align`, which is a power of two.
    pub(in crate::raw) fn zeroed(size: usize, align: usize) -> Result<Self, TryReserveError> {
        Self::new(size, align, alloc::alloc_zeroed)
    }

    /// The same for memory that is written before it is read.
    pub(in crate::raw) fn uninit(size: usize, align: usize) -> Result<Self, TryReserveError> {
        Self::new(size, align, alloc::alloc)
    }

    fn new(
        size: usize,
        align: usize,
        allocate: unsafe fn(Layout) -> *mut u8,
    ) -> Result<Self, TryReserveError> {
        // `alloc_zeroed` clears the memory itself for a large alignment, in time linear in the
        // size. So ask for none, and for enough bytes to align by hand.
        let layout = size
            .checked_add(align)
            .and_then(|padded| Layout::array::<u8>(padded).ok())
            .ok_or(TryReserveError::CapacityOverflow)?;
        if let Some(block) = Self::mapped(size, align) {
            return Ok(block);
        }
        // SAFETY: the size is not zero, since `align` is not.
        let base =
            NonNull::new(unsafe { allocate(layout) }).ok_or(TryReserveError::OutOfMemory {
                bytes: layout.size(),
            })?;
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
            Origin::Mapped { len, .. } => len,
            Origin::Heap { layout, .. } => layout.size(),
        }
    }

    /// Backs a large, unused mapping with memory now, in huge pages if the system has them.
    ///
    /// Huge pages spare lookups most of their page walks. But touching one for the first time can
    /// take milliseconds, so only calls that may take long ask for them, and they touch them all.
    ///
    /// A process that touches more than it may is killed, and gets no error. So a block that would
    /// take over half of what is left stays as it is.
    pub(in crate::raw) fn commit(&mut self) {
        let Origin::Mapped { len, is_locked } = self.origin else {
            return;
        };
        let is_wanted = is_locked || (WORTH_COMMITTING..=MAX_COMMITTED).contains(&len);
        if is_wanted && (len <= ALWAYS_AFFORDABLE || len as u64 <= settings::spare_bytes() / 2) {
            self.advise_huge_pages();
            for offset in (0..len).step_by(os::ALIGN) {
                // SAFETY: the byte is within the block, which nothing else uses yet, and stays 0.
                unsafe { self.start.as_ptr().wrapping_add(offset).write_volatile(0) };
            }
        }
    }

    /// Lets the system merge the pages into huge ones in the background. Most of them should have
    /// been touched, or a write would wait for a huge page to be cleared.
    pub(in crate::raw) fn advise_huge_pages(&self) {
        if let Some(len) = self.len_if_huge() {
            os::advise_huge(self.start.as_ptr(), len);
        }
    }

    /// Merges the pages now, if they have been advised and the system allows it. This may take long.
    pub(in crate::raw) fn merge_pages(&self) {
        if let Some(len) = self.len_if_huge().filter(|_| settings::has_huge_pages()) {
            os::merge(self.start.as_ptr(), len);
        }
    }

    /// The length of a mapping that can hold a huge page.
    fn len_if_huge(&self) -> Option<usize> {
        match self.origin {
            Origin::Mapped { len, .. } if len >= os::HUGE_PAGE => Some(len),
            _ => None,
        }
    }

    /// Cuts about `bytes` off the end of a longer mapping. The allocator takes its blocks whole.
    pub(in crate::raw) fn split_off(&mut self, bytes: usize) -> Option<Self> {
        let Origin::Mapped { len, is_locked } = &mut self.origin else {
            return None;
        };
        let bytes = bytes
            .checked_next_multiple_of(os::GRANULE)
            .filter(|bytes| bytes < len)?;
        *len -= bytes;
        // SAFETY: the new length is within the old mapping.
        let start = unsafe { self.start.add(*len) };
        Some(Self {
            start,
            origin: Origin::Mapped {
                len: bytes,
                is_locked: *is_locked,
            },
        })
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        match self.origin {
            // SAFETY: this is what is left of the block's own mapping.
            Origin::Mapped { len, .. } => unsafe { os::unmap(self.start.as_ptr(), len) },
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
        for size in [0, 1, 1000, WORTH_MAPPING, WORTH_MAPPING + 1] {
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
        let mut block = Block::zeroed(8 * os::GRANULE, 64).unwrap();
        let pieces = std::iter::from_fn(|| block.split_off(2 * os::GRANULE - 1)).count();
        assert_eq!(pieces, if cfg!(nestmap_mmap) { 3 } else { 0 });
    }

    #[test]
    #[cfg(nestmap_mmap)]
    fn even_a_small_mapping_starts_with_huge_pages_turned_off() {
        let block = Block::zeroed(WORTH_MAPPING, 64).unwrap();
        let holds_it = |line: &str| {
            let (start, end) = line.split_once(' ')?.0.split_once('-')?;
            let [start, end] = [start, end].map(|hex| usize::from_str_radix(hex, 16).ok());
            Some((start?..end?).contains(&block.start().addr().get()))
        };
        let mappings = std::fs::read_to_string("/proc/self/smaps").unwrap();
        let mut lines = (mappings.lines()).skip_while(|line| holds_it(line) != Some(true));
        let flags = lines.find(|line| line.starts_with("VmFlags:")).unwrap();
        assert!(flags.contains(" nh") || !settings::has_huge_pages());
    }

    #[test]
    fn an_impossible_size_is_an_error() {
        assert_eq!(
            Block::zeroed(usize::MAX, 64).err(),
            Some(TryReserveError::CapacityOverflow)
        );
    }
}
