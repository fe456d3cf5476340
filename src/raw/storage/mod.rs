//! What a slot holds: a pointer into the arena, or plain data.

mod arena;
mod inline;
mod live;
mod paged;

use std::borrow::Borrow;
use std::ptr::NonNull;

pub(super) use arena::{Arena, Cell, MAX_RESERVED_ENTRY};
pub(crate) use inline::Inline;
pub(crate) use paged::Paged;

use super::bucket::{Slot, Tag};

/// How entries are kept in slots. All but [`load`](Self::load) and [`prefetch`](Self::prefetch)
/// are for the writer.
///
/// Each of `fill`, `vacate` and `overwrite` takes effect at one store, which publishes all that
/// the writer did before it to a reader that sees the effect.
#[expect(
    private_interfaces,
    reason = "others name the trait, but only the engine calls it"
)]
pub(crate) trait Storage: Sized {
    /// What is stored.
    type Entry;
    /// What a lookup returns.
    type Ref<'g>: Copy + Borrow<Self::Entry>
    where
        Self: 'g;
    /// The entries of one moment.
    type Snapshot<'g>: ExactSizeIterator<Item = Self::Ref<'g>> + Clone + Default
    where
        Self: 'g;

    /// Whether entries take cells of the arena.
    const IN_ARENA: bool;
    /// The size of what a bucket keeps in front of its slots.
    const HEADER_BYTES: usize;
    /// The size of a slot.
    const SLOT_BYTES: usize;

    /// Constructs the atomics of an empty bucket's body.
    ///
    /// # Safety
    ///
    /// `body` is the aligned, unshared memory of a header and `width` slots.
    unsafe fn construct(body: NonNull<u8>, width: usize);

    /// The entry that the slot held at some moment of this call, whatever its tag.
    fn load<'g>(slot: Slot<'g, Self>) -> Option<Self::Ref<'g>>;

    /// Starts fetching the slot's entry.
    fn prefetch(slot: Slot<'_, Self>);

    /// Puts an entry in an empty slot.
    fn fill<'g>(slot: Slot<'g, Self>, tag: Tag, entry: Self::Ref<'g>);

    /// Empties a slot.
    fn vacate(slot: Slot<'_, Self>);

    /// Replaces a slot's entry if one store can do so. Otherwise changes nothing.
    fn overwrite<'g>(slot: Slot<'g, Self>, entry: Self::Ref<'g>) -> bool;

    /// Takes ownership of a new entry.
    ///
    /// # Safety
    ///
    /// The arena outlives `'g`, and the entry's cell is not freed within `'g`.
    unsafe fn adopt<'g>(arena: &mut Arena<Self::Entry>, entry: Self::Entry) -> Self::Ref<'g>;

    /// Notes that an entry is no longer in the map, and returns the cell to be freed, if it has one.
    fn retire(arena: &mut Arena<Self::Entry>, entry: Self::Ref<'_>) -> Option<Cell<Self::Entry>>;

    /// Adds a shard's entries to a snapshot. `scan` lists them, for a storage with no quicker way.
    ///
    /// # Safety
    ///
    /// The arena outlives `'g`, and no cell that is live now is freed within `'g`.
    unsafe fn snapshot<'g>(
        arena: &Arena<Self::Entry>,
        scan: impl Iterator<Item = Self::Ref<'g>>,
        snapshot: &mut Self::Snapshot<'g>,
    );

    /// Moves an entry out of a shard.
    ///
    /// # Safety
    ///
    /// The entry is live in this arena, and no reference to it, in a slot or not, is used again.
    unsafe fn take(arena: &mut Arena<Self::Entry>, entry: Self::Ref<'_>) -> Self::Entry;
}
