//! What a slot holds: a pointer into the arena, or plain data.
//!
//! Moving an entry needs only its slot's [`Format`], so all of placement is compiled once. Only what
//! reads an entry, or stores a new one, knows the [`Storage`].

#[cfg(feature = "cache")]
mod external;
mod inline;
mod paged;

use std::borrow::Borrow;
use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::slice;

#[cfg(feature = "cache")]
pub(in crate::raw) use external::{Address, External};
pub(crate) use inline::Inline;
pub(crate) use paged::Paged;

use crate::raw::memory::Live;
use crate::raw::simd;
use crate::sync::atomic::Ordering::{Relaxed, Release};
use crate::sync::atomic::{AtomicPtr, AtomicU64};

/// The atomics that a slot consists of.
///
/// Wherever a function here takes a `slot`, that must be one of the format in question, aligned for
/// it. It began as zeros, and has been through [`construct`](Self::construct). Only the slot's one
/// writer may call those that store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    /// A pointer to the entry, or null.
    Pointer,
    /// The entry's own words, which readers copy. `has_version` is false where the spare byte of the
    /// slot's tag word has another use.
    Words { len: u8, has_version: bool },
}

impl Format {
    #[inline]
    pub(in crate::raw) const fn bytes(self) -> usize {
        match self {
            Self::Pointer => size_of::<AtomicPtr<u8>>(),
            Self::Words { len, .. } => len as usize * size_of::<AtomicU64>(),
        }
    }

    /// The distance between slots if none is to straddle two cache lines.
    #[inline]
    pub(super) const fn aligned_bytes(self) -> usize {
        match self.bytes() {
            0 => 0,
            bytes => bytes.next_power_of_two(),
        }
    }

    #[inline]
    pub(in crate::raw) const fn is_copied(self) -> bool {
        matches!(self, Self::Words { .. })
    }

    pub(super) fn without_version(mut self) -> Self {
        if let Self::Words { has_version, .. } = &mut self {
            *has_version = false;
        }
        self
    }

    /// Constructs the atomics of a new slot, which only loom needs.
    ///
    /// # Safety
    ///
    /// See the type. Nothing has used the slot yet.
    pub(super) unsafe fn construct(self, slot: NonNull<u8>) {
        let Self::Words { len, .. } = self else {
            // SAFETY: the caller lends us the slot.
            return unsafe { slot.cast().write(AtomicPtr::<u8>::new(ptr::null_mut())) };
        };
        for index in 0..len.into() {
            let word = slot.cast::<AtomicU64>().as_ptr().wrapping_add(index);
            // SAFETY: the caller lends us the slot's words.
            unsafe { word.write(AtomicU64::new(0)) };
        }
    }

    /// Writes one slot's entry to another, as [`Storage::store`] would.
    ///
    /// # Safety
    ///
    /// As for that, and the caller is the writer of both.
    #[inline]
    pub(super) unsafe fn copy(self, from: NonNull<u8>, to: NonNull<u8>) {
        if let Self::Words { len, .. } = self {
            // SAFETY: passed on.
            let [from, to] = [from, to].map(|slot| unsafe { words(slot, len.into()) });
            (to.iter().zip(from)).for_each(|(to, from)| store_word(to, from.load(Relaxed)));
        } else {
            // SAFETY: passed on.
            let [from, to] = [from, to].map(|slot| unsafe { pointer(slot) });
            store_pointer(to, from.load(Relaxed));
        }
    }

    /// Makes a pointer null. Words stay as they are.
    ///
    /// # Safety
    ///
    /// See the type.
    #[inline]
    pub(super) unsafe fn clear(self, slot: NonNull<u8>) {
        if self == Self::Pointer {
            // SAFETY: passed on.
            store_pointer(unsafe { pointer(slot) }, ptr::null_mut());
        }
    }

    /// Starts fetching what the slot points to.
    ///
    /// # Safety
    ///
    /// See the type.
    #[inline]
    pub(super) unsafe fn prefetch_entry(self, slot: NonNull<u8>) {
        if self == Self::Pointer {
            // SAFETY: passed on.
            simd::prefetch(unsafe { pointer(slot) }.load(Relaxed));
        }
    }
}

/// # Safety
///
/// The slot is a pointer, and lives for `'t`.
#[inline]
unsafe fn pointer<'t>(slot: NonNull<u8>) -> &'t AtomicPtr<u8> {
    // SAFETY: passed on.
    unsafe { slot.cast().as_ref() }
}

/// # Safety
///
/// The slot is so many words, and lives for `'t`.
#[inline]
unsafe fn words<'t>(slot: NonNull<u8>, len: usize) -> &'t [AtomicU64] {
    // SAFETY: passed on.
    unsafe { slice::from_raw_parts(slot.cast().as_ptr(), len) }
}

#[inline]
fn store_pointer(slot: &AtomicPtr<u8>, entry: *mut u8) {
    // Release, with `Paged::load`: a reader sees the entry initialized; and one that finds an entry
    // gone sees the copy and the stamp that came before.
    slot.store(entry, Release);
}

#[inline]
fn store_word(word: &AtomicU64, new: u64) {
    // Release, with `Inline::load`: a reader that copies this word sees all that came before it, such
    // as the emptying of the slot.
    word.store(new, Release);
}

/// How entries of one type are kept in slots. A `slot` must be as its [`Format`] requires.
pub(crate) trait Storage: Sized {
    /// What is stored.
    type Entry;
    /// What a slot holds. Unlike a reference, it keeps the right to reuse the entry's cell.
    type Raw: Copy;
    /// What a lookup under a pin returns.
    type Ref<'g>: Copy + Borrow<Self::Entry>
    where
        Self: 'g;
    /// The entries of one moment.
    type Snapshot<'g>: ExactSizeIterator<Item = Self::Ref<'g>> + Clone + Default
    where
        Self: 'g;

    const FORMAT: Format;
    /// The slots in a bucket with default settings: 8, or fewer if it needs the spare byte.
    const WIDTH: usize;

    /// # Safety
    ///
    /// The entry lives as long as the reference.
    unsafe fn view(entry: &Self::Raw) -> &Self::Entry;

    /// # Safety
    ///
    /// The entry lives for `'g`.
    unsafe fn share<'g>(entry: Self::Raw) -> Self::Ref<'g>;

    /// Takes ownership of a new entry, through `allocate` if it needs a cell.
    fn adopt(
        entry: Self::Entry,
        allocate: impl FnOnce(Self::Entry) -> NonNull<Self::Entry>,
    ) -> Self::Raw;

    /// The entry's cell in the arena, if it has one.
    fn cell(entry: Self::Raw) -> Option<NonNull<Self::Entry>>;

    /// Lists the entries: those of the arena, or else those in the slots.
    fn snapshot<'g>(
        arena: impl FnOnce() -> Live<'g, Self::Entry>,
        slots: impl FnOnce() -> Vec<Self::Raw>,
    ) -> Self::Snapshot<'g>;

    /// Moves the entries of a snapshot out.
    ///
    /// # Safety
    ///
    /// The entries are not used or dropped where they are.
    unsafe fn take(snapshot: Self::Snapshot<'_>) -> Vec<Self::Entry>;

    /// The entry that the slot held at some moment of this call. A copy is accepted only if
    /// `is_whole` then agrees.
    ///
    /// # Safety
    ///
    /// See the trait. `is_whole` agrees only if the slot held an entry, and was not emptied,
    /// throughout the call.
    unsafe fn load(slot: NonNull<u8>, is_whole: impl FnOnce() -> bool) -> Option<Self::Raw>;

    /// Writes an entry where readers may be looking.
    ///
    /// # Safety
    ///
    /// See the trait. If entries are copied, no `is_whole` may agree to a copy made meanwhile.
    unsafe fn store(slot: NonNull<u8>, entry: Self::Raw);

    /// Replaces the slot's entry if one store can do so. Otherwise changes nothing.
    ///
    /// # Safety
    ///
    /// See the trait.
    unsafe fn overwrite(slot: NonNull<u8>, entry: Self::Raw) -> bool;
}

/// An entry of a table, which lives for `'g` even if it leaves the table.
pub(crate) struct Held<'g, S: Storage>(S::Raw, PhantomData<&'g S>);

impl<S: Storage> Clone for Held<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Storage> Copy for Held<'_, S> {}

impl<'g, S: Storage> Held<'g, S> {
    /// # Safety
    ///
    /// The entry lives for `'g`.
    #[inline]
    pub(super) unsafe fn new(entry: S::Raw) -> Self {
        Self(entry, PhantomData)
    }

    #[inline]
    pub(in crate::raw) fn raw(self) -> S::Raw {
        self.0
    }

    #[inline]
    pub(crate) fn get(&self) -> &S::Entry {
        // SAFETY: it lives for `'g`.
        unsafe { S::view(&self.0) }
    }

    #[inline]
    pub(crate) fn share(self) -> S::Ref<'g> {
        // SAFETY: it lives for `'g`.
        unsafe { S::share(self.0) }
    }
}
