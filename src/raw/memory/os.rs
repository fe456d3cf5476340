//! Pages straight from the operating system, or nothing where the allocator must serve.

pub(super) use system::{advise_huge, map, merge, unmap};

/// A multiple of every page size in use. Mappings are cut only at multiples of it.
pub(super) const GRANULE: usize = 64 << 10;
/// The alignment that every mapping has.
pub(super) const ALIGN: usize = 4 << 10;
/// A mapping of this size or more starts at a multiple of it.
pub(super) const HUGE_PAGE: usize = 2 << 20;

#[cfg(nestmap_mmap)]
mod system {
    use std::ptr::{self, NonNull};

    use super::HUGE_PAGE;

    /// Since Linux 6.1, and not in `libc` for every target. An older kernel refuses it.
    const MADV_COLLAPSE: libc::c_int = 25;

    /// Maps `len` zero bytes, which cost nothing until they are touched.
    pub(in crate::raw::memory) fn map(len: usize) -> Option<NonNull<u8>> {
        if len < HUGE_PAGE {
            return map_anywhere(len);
        }
        // Of the aligned ranges the highest is kept, which may adjoin the previous mapping. The
        // kernel then counts the two as one against `vm.max_map_count`.
        let base = map_anywhere(len.checked_add(HUGE_PAGE)?)?.as_ptr();
        let above = base.addr() % HUGE_PAGE;
        let start = base.wrapping_add(HUGE_PAGE - above);
        // SAFETY: these are whole pages of the new mapping, below the part that is kept.
        unsafe { unmap(base, HUGE_PAGE - above) };
        if above > 0 {
            // SAFETY: and these above it.
            unsafe { unmap(start.wrapping_add(len), above) };
        }
        // Where the system gives all memory huge pages, a write would wait for one to be cleared.
        advise(start, len, libc::MADV_NOHUGEPAGE);
        NonNull::new(start)
    }

    fn map_anywhere(len: usize) -> Option<NonNull<u8>> {
        let access = libc::PROT_READ | libc::PROT_WRITE;
        let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: an anonymous mapping at an address of the kernel's choice aliases nothing.
        let start = unsafe { libc::mmap(ptr::null_mut(), len, access, kind, -1, 0) };
        NonNull::new(start.cast()).filter(|_| start != libc::MAP_FAILED)
    }

    /// # Safety
    ///
    /// The range is whole pages of a mapping from [`map`], and is never used again.
    pub(in crate::raw::memory) unsafe fn unmap(start: *mut u8, len: usize) {
        // SAFETY: the caller gives the range up.
        if unsafe { libc::munmap(start.cast(), len) } != 0 {
            // A hole would take the process past `vm.max_map_count`. The addresses stay taken,
            // but the memory can go.
            // SAFETY: as above.
            unsafe { libc::madvise(start.cast(), len, libc::MADV_DONTNEED) };
        }
    }

    pub(in crate::raw::memory) fn advise_huge(start: *mut u8, len: usize) {
        advise(start, len, libc::MADV_HUGEPAGE);
    }

    pub(in crate::raw::memory) fn merge(start: *mut u8, len: usize) {
        advise(start, len, MADV_COLLAPSE);
    }

    /// Where the system has no huge pages, nothing changes.
    fn advise(start: *mut u8, len: usize, page_size: libc::c_int) {
        // SAFETY: advice on the size of pages changes no memory's contents.
        unsafe { libc::madvise(start.cast(), len, page_size) };
    }
}

#[cfg(not(nestmap_mmap))]
mod system {
    pub(in crate::raw::memory) fn map(_: usize) -> Option<std::ptr::NonNull<u8>> {
        None
    }

    /// # Safety
    ///
    /// Never called, since nothing is mapped.
    pub(in crate::raw::memory) unsafe fn unmap(_: *mut u8, _: usize) {
        unreachable!("nothing is mapped on this platform");
    }

    pub(in crate::raw::memory) fn advise_huge(_: *mut u8, _: usize) {}

    pub(in crate::raw::memory) fn merge(_: *mut u8, _: usize) {}
}
