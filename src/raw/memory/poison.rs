//! Shows AddressSanitizer which of the arena's cells are free. Nothing in other builds.

#[cfg(nestmap_asan)]
unsafe extern "C" {
    safe fn __asan_poison_memory_region(start: *const u8, len: usize);
    safe fn __asan_unpoison_memory_region(start: *const u8, len: usize);
}

/// Makes any access to `count` values from `start` an error.
#[inline]
#[cfg_attr(not(nestmap_asan), expect(unused_variables))]
pub(in crate::raw) fn poison<T>(start: *const T, count: usize) {
    #[cfg(nestmap_asan)]
    __asan_poison_memory_region(start.cast(), count * size_of::<T>());
}

/// Undoes [`poison`].
#[inline]
#[cfg_attr(not(nestmap_asan), expect(unused_variables))]
pub(in crate::raw) fn unpoison<T>(start: *const T, count: usize) {
    #[cfg(nestmap_asan)]
    __asan_unpoison_memory_region(start.cast(), count * size_of::<T>());
}
