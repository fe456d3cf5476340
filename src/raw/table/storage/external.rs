//! Slots that point to cells which the table's owner keeps and frees by itself.

use std::ptr::NonNull;
use std::vec;

use super::{Format, Storage, pointer, store_pointer};
use crate::raw::memory::Live;
use crate::sync::atomic::Ordering::Acquire;
use crate::sync::threshold;

/// The storage for a cache. An entry is only an address, which no guard keeps valid.
pub(in crate::raw) struct External;

/// A cell's address, and the slot where it was found.
#[derive(Clone, Copy)]
pub(in crate::raw) struct Address {
    pub(in crate::raw) cell: NonNull<u8>,
    slot: NonNull<u8>,
}

impl Address {
    /// One that is yet to be stored.
    #[inline]
    pub(in crate::raw) fn new<T>(cell: NonNull<T>) -> Self {
        let (cell, slot) = (cell.cast(), NonNull::dangling());
        Self { cell, slot }
    }

    /// What its slot holds now. A cell that has left the table is in no slot, not even of a table or
    /// a queue node that has been retired.
    ///
    /// # Safety
    ///
    /// It was loaded from a slot, under a guard that still lasts.
    #[inline]
    pub(in crate::raw) unsafe fn reload(self) -> Option<Self> {
        // SAFETY: the guard keeps the slot.
        unsafe { External::load(self.slot, || true) }
    }
}

impl Storage for External {
    type Entry = Address;
    type Raw = Address;
    type Ref<'g> = Address;
    type Snapshot<'g> = vec::IntoIter<Address>;

    const FORMAT: Format = Format::Pointer;
    const WIDTH: usize = threshold(8, 8, 2);

    #[inline]
    unsafe fn view(address: &Address) -> &Address {
        address
    }

    #[inline]
    unsafe fn share<'g>(address: Address) -> Self::Ref<'g> {
        address
    }

    #[inline]
    fn adopt(address: Address, _: impl FnOnce(Address) -> NonNull<Address>) -> Address {
        address
    }

    #[inline]
    fn cell(_: Address) -> Option<NonNull<Address>> {
        None
    }

    fn snapshot<'g>(
        _: impl FnOnce() -> Live<'g, Address>,
        slots: impl FnOnce() -> Vec<Address>,
    ) -> Self::Snapshot<'g> {
        slots().into_iter()
    }

    unsafe fn take(snapshot: Self::Snapshot<'_>) -> Vec<Address> {
        snapshot.collect()
    }

    #[inline]
    unsafe fn load(slot: NonNull<u8>, _: impl FnOnce() -> bool) -> Option<Address> {
        // Acquire, with `store_pointer`.
        // SAFETY: passed on.
        let cell = NonNull::new(unsafe { pointer(slot) }.load(Acquire))?;
        Some(Address { cell, slot })
    }

    #[inline]
    unsafe fn store(slot: NonNull<u8>, address: Address) {
        // SAFETY: passed on.
        store_pointer(unsafe { pointer(slot) }, address.cell.as_ptr());
    }

    #[inline]
    unsafe fn overwrite(slot: NonNull<u8>, address: Address) -> bool {
        // SAFETY: passed on.
        unsafe { Self::store(slot, address) };
        true
    }
}
