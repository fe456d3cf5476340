//! Pages straight from the operating system, or nothing where the allocator must serve.
//!
//! `docs/system.md` lists these calls. Any of them may be refused.

use std::ptr::NonNull;

pub(super) use system::{advise_huge, map, merge, unmap};

/// A multiple of every page size in use. Mappings are cut only at multiples of it.
pub(super) const GRANULE: usize = 64 << 10;
/// The alignment that every mapping has.
pub(super) const ALIGN: usize = 4 << 10;
/// The usual size of a huge page. A mapping of this size or more starts at a multiple of it.
pub(super) const HUGE_PAGE: usize = 2 << 20;

/// Zero bytes, which cost nothing until they are touched.
#[cfg_attr(not(nestmap_mmap), allow(dead_code))]
pub(super) struct Mapping {
    pub(super) start: NonNull<u8>,
    /// Whether the process has called `mlockall`, and so wants no page faults.
    pub(super) is_locked: bool,
}

#[cfg(nestmap_mmap)]
mod system {
    use std::io;
    use std::ptr::{self, NonNull};

    use super::{HUGE_PAGE, Mapping};

    /// Since Linux 6.1, and not in `libc` for every target. An older kernel refuses it.
    const MADV_COLLAPSE: libc::c_int = 25;
    /// Since Linux 4.4, and likewise.
    const MLOCK_ONFAULT: libc::c_long = 1;

    /// Maps `len` bytes, in constant time.
    pub(in crate::raw::memory) fn map(len: usize) -> Option<Mapping> {
        // After `mlockall` the kernel backs a mapping as soon as it can be accessed. So access comes
        // last.
        let start = reserve(len)?;
        // Where the system gives all memory huge pages, a write would wait for one to be cleared.
        // That goes for a small mapping too, which the kernel joins with its neighbors.
        advise(start.as_ptr(), len, libc::MADV_NOHUGEPAGE);
        // SAFETY: the range is new.
        let is_locked = unsafe { is_locked(start.as_ptr(), len) };
        if is_locked {
            // SAFETY: locking each page when it is first touched changes no memory's contents.
            unsafe { libc::syscall(libc::SYS_mlock2, start.as_ptr(), len, MLOCK_ONFAULT) };
        }
        let access = libc::PROT_READ | libc::PROT_WRITE;
        // SAFETY: the range is new.
        if unsafe { libc::mprotect(start.as_ptr().cast(), len, access) } != 0 {
            // SAFETY: and nobody has seen it.
            unsafe { unmap(start.as_ptr(), len) };
            return None;
        }
        Some(Mapping { start, is_locked })
    }

    /// Addresses that cannot be accessed yet, aligned for huge pages if they can hold one.
    fn reserve(len: usize) -> Option<NonNull<u8>> {
        let fitting = [huge_page(), HUGE_PAGE]
            .into_iter()
            .find(|&size| size <= len);
        let Some(align) = fitting else {
            return reserve_anywhere(len);
        };
        // Of the aligned ranges the highest is kept, which may adjoin the previous mapping. The
        // kernel then counts the two as one against `vm.max_map_count`.
        let base = reserve_anywhere(len.checked_add(align)?)?.as_ptr();
        let above = base.addr() % align;
        let start = base.wrapping_add(align - above);
        // SAFETY: these are whole pages of the new mapping, below the part that is kept.
        unsafe { unmap(base, align - above) };
        if above > 0 {
            // SAFETY: and these above it.
            unsafe { unmap(start.wrapping_add(len), above) };
        }
        NonNull::new(start)
    }

    fn reserve_anywhere(len: usize) -> Option<NonNull<u8>> {
        let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: an anonymous mapping at an address of the kernel's choice aliases nothing.
        let start = unsafe { libc::mmap(ptr::null_mut(), len, libc::PROT_NONE, kind, -1, 0) };
        NonNull::new(start.cast()).filter(|_| start != libc::MAP_FAILED)
    }

    /// What one page of a page table covers: 2 MiB with pages of 4 KiB, 32 MiB with 16 KiB, and
    /// 512 MiB with 64 KiB. This takes no system call.
    fn huge_page() -> usize {
        // SAFETY: it only answers a question.
        let page = usize::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }).unwrap_or(0);
        page.saturating_mul(page / size_of::<u64>()).max(HUGE_PAGE)
    }

    /// The kernel refuses to discard locked pages. A sandbox would refuse the other advice too.
    ///
    /// # Safety
    ///
    /// The range is whole pages of a mapping that holds nothing.
    unsafe fn is_locked(start: *mut u8, len: usize) -> bool {
        // SAFETY: there is nothing to lose.
        let is_refused = unsafe { libc::madvise(start.cast(), len, libc::MADV_DONTNEED) } != 0;
        is_refused
            && io::Error::last_os_error().raw_os_error() == Some(libc::EINVAL)
            && advise(start, len, libc::MADV_NORMAL)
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

    /// Where the system has no huge pages, or they are turned off, nothing changes.
    pub(in crate::raw::memory) fn advise_huge(start: *mut u8, len: usize) {
        advise(start, len, libc::MADV_HUGEPAGE);
    }

    /// The kernel does this even where huge pages are turned off.
    pub(in crate::raw::memory) fn merge(start: *mut u8, len: usize) {
        advise(start, len, MADV_COLLAPSE);
    }

    /// Returns whether the advice was taken.
    fn advise(start: *mut u8, len: usize, on_paging: libc::c_int) -> bool {
        // SAFETY: advice on how to page memory does not change its contents.
        unsafe { libc::madvise(start.cast(), len, on_paging) == 0 }
    }
}

#[cfg(not(nestmap_mmap))]
mod system {
    pub(in crate::raw::memory) fn map(_: usize) -> Option<super::Mapping> {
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
