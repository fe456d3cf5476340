//! Slots that point to entries in the arena.

use std::borrow::Borrow;
use std::marker::PhantomData;
use std::ptr::{self, NonNull};

use super::slots::Storage;
use crate::raw::memory::Live;
use crate::raw::simd;
use crate::sync::LOOM;
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// The storage for any entry. Entries never move, so lookups return references.
pub(crate) struct Paged<T>(PhantomData<T>);

/// A cell that holds an entry for all of `'g`.
pub(crate) struct InCell<'g, T>(NonNull<T>, PhantomData<&'g T>);

impl<T> Clone for InCell<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for InCell<'_, T> {}

impl<T> Borrow<T> for InCell<'_, T> {
    #[inline(always)]
    fn borrow(&self) -> &T {
        Paged::share(*self)
    }
}

impl<T> Paged<T> {
    /// # Safety
    ///
    /// `slot` is as [`Storage`] requires.
    #[inline(always)]
    unsafe fn pointer<'g>(slot: NonNull<u8>) -> &'g AtomicPtr<T> {
        // SAFETY: a slot of this storage is one atomic pointer.
        unsafe { slot.cast().as_ref() }
    }
}

impl<T> Storage for Paged<T> {
    type Entry = T;
    type Ref<'g>
        = &'g T
    where
        T: 'g;
    type Held<'g>
        = InCell<'g, T>
    where
        T: 'g;
    type Snapshot<'g>
        = Live<'g, T>
    where
        T: 'g;

    const COPIED: bool = false;
    const SLOT_BYTES: usize = size_of::<AtomicPtr<T>>();
    const PAIR_WIDTH: usize = if LOOM { 2 } else { 8 };

    #[inline(always)]
    fn share<'g>(entry: Self::Held<'g>) -> Self::Ref<'g> {
        // SAFETY: the cell holds an entry for `'g`, and nobody changes it.
        unsafe { entry.0.as_ref() }
    }

    #[inline(always)]
    unsafe fn adopt<'g>(entry: T, allocate: impl FnOnce(T) -> NonNull<T>) -> Self::Held<'g> {
        InCell(allocate(entry), PhantomData)
    }

    #[inline(always)]
    fn cell(entry: InCell<'_, T>) -> Option<NonNull<T>> {
        Some(entry.0)
    }

    fn snapshot<'g>(
        arena: impl FnOnce() -> Live<'g, T>,
        _: impl FnOnce() -> Vec<Self::Held<'g>>,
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

    unsafe fn construct(slot: NonNull<u8>) {
        // SAFETY: the caller lends us the slot.
        unsafe { slot.cast().write(AtomicPtr::<T>::new(ptr::null_mut())) };
    }

    #[inline(always)]
    unsafe fn load<'g>(slot: NonNull<u8>, _: impl FnOnce() -> bool) -> Option<Self::Held<'g>> {
        // Acquire, with `store`.
        // SAFETY: passed on.
        let entry = unsafe { Self::pointer(slot) }.load(Acquire);
        // An entry is retired only after it has left its slot, so after the pin of `'g` began, and
        // it outlives that pin.
        Some(InCell(NonNull::new(entry)?, PhantomData))
    }

    #[inline(always)]
    unsafe fn prefetch(slot: NonNull<u8>) {
        // SAFETY: passed on.
        simd::prefetch(unsafe { Self::pointer(slot) }.load(Relaxed));
    }

    #[inline(always)]
    unsafe fn store(slot: NonNull<u8>, entry: Option<InCell<'_, T>>) {
        let entry = entry.map_or(ptr::null_mut(), |entry| entry.0.as_ptr());
        // Release, with `load`: a reader sees the entry initialized; and one that finds an entry
        // gone sees the copy and the stamp that came before.
        // SAFETY: passed on.
        unsafe { Self::pointer(slot) }.store(entry, Release);
    }

    #[inline(always)]
    unsafe fn overwrite(slot: NonNull<u8>, entry: InCell<'_, T>) -> bool {
        // SAFETY: passed on.
        unsafe { Self::store(slot, Some(entry)) };
        true
    }
}
