//! Slots that point to entries in the arena.

use std::marker::PhantomData;
use std::ptr::NonNull;

use super::{Format, Storage, pointer, store_pointer};
use crate::raw::memory::Live;
use crate::sync::atomic::Ordering::Acquire;
use crate::sync::threshold;

/// The storage for any entry. Entries never move, so lookups return references.
pub(crate) struct Paged<T>(PhantomData<T>);

impl<T> Storage for Paged<T> {
    type Entry = T;
    type Raw = NonNull<T>;
    type Ref<'g>
        = &'g T
    where
        T: 'g;
    type Snapshot<'g>
        = Live<'g, T>
    where
        T: 'g;

    const FORMAT: Format = Format::Pointer;
    const WIDTH: usize = threshold(8, 8, 2);

    #[inline]
    unsafe fn view(cell: &NonNull<T>) -> &T {
        // SAFETY: the cell holds an entry, and nobody changes it.
        unsafe { cell.as_ref() }
    }

    #[inline]
    unsafe fn share<'g>(cell: NonNull<T>) -> Self::Ref<'g> {
        // SAFETY: the cell holds an entry for `'g`, and nobody changes it.
        unsafe { cell.as_ref() }
    }

    #[inline]
    fn adopt(entry: T, allocate: impl FnOnce(T) -> NonNull<T>) -> NonNull<T> {
        allocate(entry)
    }

    #[inline]
    fn cell(cell: NonNull<T>) -> Option<NonNull<T>> {
        Some(cell)
    }

    fn snapshot<'g>(
        arena: impl FnOnce() -> Live<'g, T>,
        _: impl FnOnce() -> Vec<NonNull<T>>,
    ) -> Self::Snapshot<'g> {
        arena()
    }

    unsafe fn take(mut snapshot: Live<'_, T>) -> Vec<T> {
        let mut entries = Vec::with_capacity(snapshot.len());
        while let Some(cell) = snapshot.next_cell() {
            // SAFETY: the cell holds an entry, which the caller gives up.
            entries.push(unsafe { cell.read() });
        }
        entries
    }

    #[inline]
    unsafe fn load(slot: NonNull<u8>, _: impl FnOnce() -> bool) -> Option<NonNull<T>> {
        // Acquire, with `store_pointer`.
        // SAFETY: passed on.
        NonNull::new(unsafe { pointer(slot) }.load(Acquire).cast())
    }

    #[inline]
    unsafe fn store(slot: NonNull<u8>, cell: NonNull<T>) {
        // SAFETY: passed on.
        store_pointer(unsafe { pointer(slot) }, cell.as_ptr().cast());
    }

    #[inline]
    unsafe fn overwrite(slot: NonNull<u8>, cell: NonNull<T>) -> bool {
        // SAFETY: passed on.
        unsafe { Self::store(slot, cell) };
        true
    }
}
