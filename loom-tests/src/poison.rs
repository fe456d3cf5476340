//! An allocator that overwrites what is freed.
//!
//! Loom's atomic is an index into its own records, and would go on working in freed memory. Once
//! it is overwritten, a reader of a freed table or queue node panics.

use std::alloc::{GlobalAlloc, Layout, System};

/// Larger blocks are loom's own records.
const LARGEST: usize = 16 << 10;

struct Poison;

#[global_allocator]
static ALLOCATOR: Poison = Poison;

// SAFETY: every block comes from the system's allocator and goes back to it.
unsafe impl GlobalAlloc for Poison {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if layout.size() <= LARGEST {
            // SAFETY: the caller gives up a block of this size.
            unsafe { block.write_bytes(0xa5, layout.size()) };
        }
        // SAFETY: the contract is the same. `black_box` keeps the write above from being elided.
        unsafe { System.dealloc(std::hint::black_box(block), layout) };
    }
}
