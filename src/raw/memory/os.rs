//! Pages straight from the operating system, or nothing where the allocator must serve.
//!
//! The sanitizers track only the allocator's memory, so their builds take the fallback too.

use std::ptr::NonNull;

/// A multiple of every page size in use. Mappings are cut only at multiples of it.
pub(super) const GRANULE: usize = 64 << 10;
/// The alignment that every mapping has.
pub(super) const ALIGN: usize = 4 << 10;

cfg_select! {
    all(target_os = "linux", not(any(miri, nestmap_asan, nestmap_portable))) => {
        /// Maps `len` zero bytes, which cost nothing until they are touched.
        pub(super) fn map(len: usize) -> Option<NonNull<u8>> {
            let access = libc::PROT_READ | libc::PROT_WRITE;
            let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
            // SAFETY: an anonymous mapping at an address of the kernel's choice aliases nothing.
            let start = unsafe { libc::mmap(std::ptr::null_mut(), len, access, kind, -1, 0) };
            NonNull::new(start.cast()).filter(|_| start != libc::MAP_FAILED)
        }

        /// # Safety
        ///
        /// The range is whole granules of a mapping from [`map`], and is never used again.
        pub(super) unsafe fn unmap(start: *mut u8, len: usize) {
            // SAFETY: the caller gives the range up. Should the call fail, the range only leaks.
            unsafe { libc::munmap(start.cast(), len) };
        }

        /// Asks for huge pages. Where the system has none, nothing changes.
        pub(super) fn advise_huge(start: *mut u8, len: usize) {
            // SAFETY: the advice changes no memory's contents.
            unsafe { libc::madvise(start.cast(), len, libc::MADV_HUGEPAGE) };
        }
    }
    _ => {
        pub(super) fn map(_: usize) -> Option<NonNull<u8>> {
            None
        }

        /// # Safety
        ///
        /// Never called, since nothing is mapped.
        pub(super) unsafe fn unmap(_: *mut u8, _: usize) {
            unreachable!("nothing is mapped on this platform");
        }

        pub(super) fn advise_huge(_: *mut u8, _: usize) {}
    }
}
