//! An allocator that overwrites what is freed, so that a late reader sees nonsense.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

/// The rest of a larger block may never have been touched, and should not become resident now.
const MOST: usize = 4 << 10;

struct Poison;

#[global_allocator]
static ALLOCATOR: Poison = Poison;

// SAFETY: every block comes from the system's allocator and goes back to it.
unsafe impl GlobalAlloc for Poison {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the contract is the same.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // AddressSanitizer has its own poison, and would report a write to an arena's free cells.
        if !cfg!(nestmap_asan) {
            // SAFETY: the caller gives up a block of at least this size.
            unsafe { block.write_bytes(0xa5, layout.size().min(MOST)) };
        }
        // SAFETY: the contract is the same. `black_box` keeps the write above from being elided.
        unsafe { System.dealloc(std::hint::black_box(block), layout) };
    }
}
