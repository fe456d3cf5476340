//! Slots that point to entries in the arena.
//!
//! The pointer alone says what a slot holds, and storing it is the linearization point. The tag
//! only leads readers there, so it is set before the pointer and cleared after it. Otherwise a
//! reader with a stale tag could see an entry that its next lookup misses.

use std::marker::PhantomData;
use std::ptr::{self, NonNull};

use super::live::Live;
use super::{Arena, Cell, Slot, Storage, Tag};
use crate::raw::simd;
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// The storage for any entry. Entries never move, so lookups return references.
pub(crate) struct Paged<T>(PhantomData<T>);

impl<T> Paged<T> {
    #[inline]
    fn pointer<'g>(slot: Slot<'g, Self>) -> &'g AtomicPtr<T> {
        // SAFETY: a slot of this storage is one atomic pointer, in a bin that lives for `'g`.
        unsafe { slot.contents().cast().as_ref() }
    }

    #[inline]
    fn store(slot: Slot<'_, Self>, entry: *const T) {
        // Release, with `load`: a reader sees the entry initialized; and one that finds an entry
        // gone sees the copy and the stamp that came before.
        Self::pointer(slot).store(entry.cast_mut(), Release);
    }
}

#[expect(private_interfaces, reason = "as on the trait")]
impl<T> Storage for Paged<T> {
    type Entry = T;
    type Ref<'g>
        = &'g T
    where
        T: 'g;
    type Snapshot<'g>
        = Live<'g, T>
    where
        T: 'g;

    const IN_ARENA: bool = true;
    const HEADER_BYTES: usize = 0;
    const SLOT_BYTES: usize = size_of::<AtomicPtr<T>>();

    unsafe fn construct(body: NonNull<u8>, width: usize) {
        for index in 0..width {
            let slot = body.cast::<AtomicPtr<T>>().as_ptr().wrapping_add(index);
            // SAFETY: the caller lends us `width` slots.
            unsafe { slot.write(AtomicPtr::new(ptr::null_mut())) };
        }
    }

    #[inline]
    fn load<'g>(slot: Slot<'g, Self>) -> Option<&'g T> {
        // Acquire, with `store`.
        let entry = Self::pointer(slot).load(Acquire);
        // SAFETY: a slot points only to an entry of its shard's arena. The entry is retired only
        // after it has left the slot, so after the pin of `'g` began, and outlives that pin.
        unsafe { entry.as_ref() }
    }

    #[inline]
    fn prefetch(slot: Slot<'_, Self>) {
        simd::prefetch(Self::pointer(slot).load(Relaxed));
    }

    #[inline]
    fn fill<'g>(slot: Slot<'g, Self>, tag: Tag, entry: &'g T) {
        slot.set_tag(tag);
        Self::store(slot, entry);
    }

    #[inline]
    fn vacate(slot: Slot<'_, Self>) {
        Self::store(slot, ptr::null());
        slot.set_tag(Tag::EMPTY);
    }

    #[inline]
    fn overwrite<'g>(slot: Slot<'g, Self>, entry: &'g T) -> bool {
        Self::store(slot, entry);
        true
    }

    #[inline]
    unsafe fn adopt<'g>(arena: &mut Arena<T>, entry: T) -> &'g T {
        // SAFETY: the cell was just initialized, and the caller keeps it so for `'g`.
        unsafe { arena.insert(entry).as_ref() }
    }

    #[inline]
    fn retire(arena: &mut Arena<T>, entry: &T) -> Option<Cell<T>> {
        Some(arena.retire(entry))
    }

    unsafe fn snapshot<'g>(
        arena: &Arena<T>,
        _: impl Iterator<Item = Self::Ref<'g>>,
        snapshot: &mut Live<'g, T>,
    ) {
        for (cells, live) in arena.live_cells() {
            // SAFETY: the bitmap marks initialized cells, which the caller keeps so for `'g`.
            unsafe { snapshot.push(cells, live) };
        }
    }

    unsafe fn take(arena: &mut Arena<T>, entry: &T) -> T {
        let cell = arena.retire(entry);
        // SAFETY: the cell was live, and is now neither live nor garbage, so nothing drops it.
        unsafe { cell.entry().read() }
    }
}
