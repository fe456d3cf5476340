//! The interface of a storage.

use std::borrow::Borrow;
use std::ptr::NonNull;

use crate::raw::memory::Live;

/// How entries are kept in slots.
///
/// Wherever a method takes `slot`, that must be the `SLOT_BYTES` of a slot of this storage, aligned
/// for a word. It began as zeros, has been through [`construct`](Self::construct), and lives for
/// `'g`. Only the slot's one writer may call those that store.
pub(crate) trait Storage: Sized {
    /// What is stored.
    type Entry;
    /// What a lookup returns.
    type Ref<'g>: Copy + Borrow<Self::Entry>
    where
        Self: 'g;
    /// What a slot holds. Unlike a reference, it keeps the right to reuse the entry's cell.
    type Held<'g>: Copy + Borrow<Self::Entry>
    where
        Self: 'g;
    /// The entries of one moment.
    type Snapshot<'g>: ExactSizeIterator<Item = Self::Ref<'g>> + Clone + Default
    where
        Self: 'g;

    /// Whether readers copy entries out of their slots. Otherwise a slot points into the arena.
    const COPIED: bool;
    /// The size of a slot.
    const SLOT_BYTES: usize;
    /// The slots in a bucket with default settings: 8, or fewer if it needs the spare byte.
    const PAIR_WIDTH: usize;

    fn share<'g>(entry: Self::Held<'g>) -> Self::Ref<'g>;

    /// Takes ownership of a new entry, through `allocate` if it needs a cell.
    ///
    /// # Safety
    ///
    /// `allocate` returns a cell that holds the entry for all of `'g`.
    unsafe fn adopt<'g>(
        entry: Self::Entry,
        allocate: impl FnOnce(Self::Entry) -> NonNull<Self::Entry>,
    ) -> Self::Held<'g>;

    /// The entry's cell in the arena, if it has one.
    fn cell(entry: Self::Held<'_>) -> Option<NonNull<Self::Entry>>;

    /// Lists the entries: those of the arena, or else those in the slots.
    fn snapshot<'g>(
        arena: impl FnOnce() -> Live<'g, Self::Entry>,
        slots: impl FnOnce() -> Vec<Self::Held<'g>>,
    ) -> Self::Snapshot<'g>;

    /// Moves the entries of a snapshot out.
    ///
    /// # Safety
    ///
    /// The entries are not used or dropped where they are.
    unsafe fn take(snapshot: Self::Snapshot<'_>) -> Vec<Self::Entry>;

    /// Constructs the atomics of a new slot, which only loom needs.
    ///
    /// # Safety
    ///
    /// See the trait. Nothing has used the slot yet.
    unsafe fn construct(slot: NonNull<u8>);

    /// The entry that the slot held at some moment of this call. A copy is accepted only if
    /// `is_whole` then agrees.
    ///
    /// # Safety
    ///
    /// See the trait. `is_whole` agrees only if the slot held an entry, and was not emptied,
    /// throughout the call.
    unsafe fn load<'g>(
        slot: NonNull<u8>,
        is_whole: impl FnOnce() -> bool,
    ) -> Option<Self::Held<'g>>;

    /// Starts fetching what the slot points to.
    ///
    /// # Safety
    ///
    /// See the trait.
    unsafe fn prefetch(slot: NonNull<u8>);

    /// Writes an entry, or the lack of one, where readers may be looking.
    ///
    /// # Safety
    ///
    /// See the trait. If entries are copied, no `is_whole` may agree to a copy made meanwhile.
    unsafe fn store(slot: NonNull<u8>, entry: Option<Self::Held<'_>>);

    /// Replaces the slot's entry if one store can do so. Otherwise changes nothing.
    ///
    /// # Safety
    ///
    /// See the trait.
    unsafe fn overwrite(slot: NonNull<u8>, entry: Self::Held<'_>) -> bool;
}
