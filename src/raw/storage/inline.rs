//! Slots that hold plain data as atomic words.
//!
//! The tag says whether a slot holds an entry, and storing it is the linearization point. A slot's
//! words are written only while its tag is empty, except that one word alone may be replaced.
//! Either way the bucket's version is raised first. A reader loads the version, sees the tag
//! occupied, copies the words, and accepts them only if the version is still the same.
//!
//! The version has no "being written" state, so a frozen writer holds up nobody: a reader that
//! comes after the raise finds the tag empty, or the one word either old or new.

use std::marker::PhantomData;
use std::ptr::NonNull;
use std::{slice, vec};

use bytemuck::NoUninit;

use super::{Arena, Cell, Slot, Storage, Tag};
use crate::raw::simd;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicU64, fence};

/// The bytes of the largest entry.
type Words = [u64; 8];

/// The storage for small plain keys and values. Lookups return copies.
pub(crate) struct Inline<K, V>(PhantomData<(K, V)>);

impl<K: NoUninit, V: NoUninit> Inline<K, V> {
    const WORDS: usize = {
        let bytes = size_of::<K>() + size_of::<V>();
        assert!(
            bytes <= size_of::<Words>(),
            "an InlineMap entry is at most 64 bytes: use HashMap for larger keys and values"
        );
        bytes.div_ceil(8)
    };

    /// Where the value starts: at a word if that costs nothing, so that fewer words change with it.
    const VALUE_AT: usize = {
        let aligned = size_of::<K>().next_multiple_of(8);
        if aligned + size_of::<V>() <= 8 * Self::WORDS {
            aligned
        } else {
            size_of::<K>()
        }
    };

    #[inline]
    fn version<'g>(slot: Slot<'g, Self>) -> &'g AtomicU64 {
        // SAFETY: the header of this storage is one atomic word, in a bin that lives for `'g`.
        unsafe { slot.header().cast().as_ref() }
    }

    #[inline]
    fn words<'g>(slot: Slot<'g, Self>) -> &'g [AtomicU64] {
        // SAFETY: a slot of this storage is `WORDS` atomic words, in a bin that lives for `'g`.
        unsafe { slice::from_raw_parts(slot.contents().cast().as_ptr(), Self::WORDS) }
    }

    #[inline]
    fn encode((key, value): (K, V)) -> Words {
        let mut words = Words::default();
        let bytes = bytemuck::bytes_of_mut(&mut words);
        bytes[..size_of::<K>()].copy_from_slice(bytemuck::bytes_of(&key));
        bytes[Self::VALUE_AT..][..size_of::<V>()].copy_from_slice(bytemuck::bytes_of(&value));
        words
    }

    /// # Safety
    ///
    /// `words` is the result of one call of [`Self::encode`].
    #[inline]
    unsafe fn decode(words: &Words) -> (K, V) {
        let start = words.as_ptr();
        // SAFETY: these are the bytes of a `K`, which is `Copy`.
        let key = unsafe { start.cast::<K>().read_unaligned() };
        // SAFETY: and these of a `V`.
        let value = unsafe {
            start
                .wrapping_byte_add(Self::VALUE_AT)
                .cast::<V>()
                .read_unaligned()
        };
        (key, value)
    }

    /// Invalidates every copy that is being made from the slot's bucket.
    #[inline]
    fn raise_version(slot: Slot<'_, Self>) {
        let version = Self::version(slot);
        // Release, with the first load in `load`: a reader of this version sees the tag cleared,
        // and every word replaced, before it.
        version.store(version.load(Relaxed) + 1, Release);
        // With the fence in `load`: a reader that copies a word stored after this sees the version.
        fence(Release);
    }
}

#[expect(private_interfaces, reason = "as on the trait")]
impl<K: NoUninit, V: NoUninit> Storage for Inline<K, V> {
    type Entry = (K, V);
    type Ref<'g> = (K, V);
    type Snapshot<'g> = vec::IntoIter<(K, V)>;

    const IN_ARENA: bool = false;
    const HEADER_BYTES: usize = size_of::<AtomicU64>();
    const SLOT_BYTES: usize = Self::WORDS * size_of::<AtomicU64>();

    unsafe fn construct(body: NonNull<u8>, width: usize) {
        for index in 0..=width * Self::WORDS {
            let word = body.cast::<AtomicU64>().as_ptr().wrapping_add(index);
            // SAFETY: the caller lends us the version and the words of `width` slots.
            unsafe { word.write(AtomicU64::new(0)) };
        }
    }

    #[inline]
    fn load<'g>(slot: Slot<'g, Self>) -> Option<Self::Ref<'g>> {
        loop {
            // Acquire, with the store in `raise_version`.
            let version = Self::version(slot).load(Acquire);
            if slot.bucket().tags().get(slot.index()) == Tag::EMPTY {
                return None;
            }
            let mut copy = Words::default();
            for (copy, word) in copy.iter_mut().zip(Self::words(slot)) {
                *copy = word.load(Relaxed);
            }
            // With the fence in `raise_version`.
            fence(Acquire);
            if Self::version(slot).load(Relaxed) == version {
                // SAFETY: the slot was occupied under this version, and at most one word changes
                // under a version, from one encoded entry to another.
                return Some(unsafe { Self::decode(&copy) });
            }
            crate::hint::cold_path();
        }
    }

    #[inline]
    fn prefetch(slot: Slot<'_, Self>) {
        simd::prefetch(slot.contents().as_ptr());
    }

    #[inline]
    fn fill<'g>(slot: Slot<'g, Self>, tag: Tag, entry: Self::Ref<'g>) {
        debug_assert_eq!(slot.tag(), Tag::EMPTY);
        Self::raise_version(slot);
        for (word, new) in Self::words(slot).iter().zip(Self::encode(entry)) {
            word.store(new, Relaxed);
        }
        slot.set_tag(tag);
    }

    #[inline]
    fn vacate(slot: Slot<'_, Self>) {
        slot.set_tag(Tag::EMPTY);
    }

    #[inline]
    fn overwrite<'g>(slot: Slot<'g, Self>, entry: Self::Ref<'g>) -> bool {
        let words = Self::words(slot).iter().zip(Self::encode(entry));
        let mut changes = words.filter(|(word, new)| word.load(Relaxed) != *new);
        match (changes.next(), changes.next()) {
            (None, _) => true,
            (Some((word, new)), None) => {
                Self::raise_version(slot);
                word.store(new, Relaxed);
                true
            }
            (Some(_), Some(_)) => false,
        }
    }

    #[inline]
    unsafe fn adopt<'g>(_: &mut Arena<(K, V)>, entry: (K, V)) -> Self::Ref<'g> {
        entry
    }

    #[inline]
    fn retire(_: &mut Arena<(K, V)>, _: Self::Ref<'_>) -> Option<Cell<(K, V)>> {
        None
    }

    unsafe fn snapshot<'g>(
        _: &Arena<(K, V)>,
        scan: impl Iterator<Item = Self::Ref<'g>>,
        snapshot: &mut Self::Snapshot<'g>,
    ) {
        let mut copies: Vec<_> = std::mem::take(snapshot).collect();
        copies.extend(scan);
        *snapshot = copies.into_iter();
    }

    unsafe fn take(_: &mut Arena<(K, V)>, entry: Self::Ref<'_>) -> (K, V) {
        entry
    }
}
