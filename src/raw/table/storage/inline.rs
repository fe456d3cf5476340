//! Slots that hold plain data as atomic words.
//!
//! While a slot holds an entry, only its last word ever changes. So a copy is that of one moment,
//! unless the slot was emptied meanwhile, which the reader checks.

use std::marker::PhantomData;
use std::ptr::NonNull;
use std::{slice, vec};

use bytemuck::NoUninit;

use super::slots::Storage;
use crate::raw::memory::Live;
use crate::sync::LOOM;
use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};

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

    /// # Safety
    ///
    /// `slot` is as [`Storage`] requires.
    #[inline(always)]
    unsafe fn words<'g>(slot: NonNull<u8>) -> &'g [AtomicU64] {
        // SAFETY: a slot of this storage is `WORDS` atomic words.
        unsafe { slice::from_raw_parts(slot.cast().as_ptr(), Self::WORDS) }
    }

    #[inline(always)]
    fn store_word(word: &AtomicU64, new: u64) {
        // Release, with `load`: a reader that copies this word sees all that came before it, such
        // as the emptying of the slot.
        word.store(new, Release);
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
}

impl<K: NoUninit, V: NoUninit> Storage for Inline<K, V> {
    type Entry = (K, V);
    type Ref<'g> = (K, V);
    type Held<'g> = (K, V);
    type Snapshot<'g> = vec::IntoIter<(K, V)>;

    const COPIED: bool = true;
    const SLOT_BYTES: usize = Self::WORDS * size_of::<AtomicU64>();
    const PAIR_WIDTH: usize = if LOOM { 2 } else { 4 };

    #[inline(always)]
    fn share<'g>(entry: Self::Held<'g>) -> Self::Ref<'g> {
        entry
    }

    #[inline(always)]
    unsafe fn adopt<'g>(
        entry: (K, V),
        _: impl FnOnce((K, V)) -> NonNull<(K, V)>,
    ) -> Self::Held<'g> {
        entry
    }

    #[inline(always)]
    fn cell(_: Self::Held<'_>) -> Option<NonNull<(K, V)>> {
        None
    }

    fn snapshot<'g>(
        _: impl FnOnce() -> Live<'g, (K, V)>,
        slots: impl FnOnce() -> Vec<Self::Held<'g>>,
    ) -> Self::Snapshot<'g> {
        slots().into_iter()
    }

    unsafe fn take(snapshot: Self::Snapshot<'_>) -> Vec<(K, V)> {
        snapshot.collect()
    }

    unsafe fn construct(slot: NonNull<u8>) {
        for index in 0..Self::WORDS {
            let word = slot.cast::<AtomicU64>().as_ptr().wrapping_add(index);
            // SAFETY: the caller lends us the slot's words.
            unsafe { word.write(AtomicU64::new(0)) };
        }
    }

    #[inline(always)]
    unsafe fn load<'g>(
        slot: NonNull<u8>,
        is_whole: impl FnOnce() -> bool,
    ) -> Option<Self::Held<'g>> {
        let mut copy = Words::default();
        // SAFETY: passed on.
        for (copy, word) in copy.iter_mut().zip(unsafe { Self::words(slot) }) {
            // Acquire, with `store_word`.
            *copy = word.load(Acquire);
        }
        // SAFETY: the slot held an entry throughout, of which only the last word can have changed,
        // from that of one encoded entry to that of another.
        is_whole().then(|| unsafe { Self::decode(&copy) })
    }

    #[inline(always)]
    unsafe fn prefetch(_: NonNull<u8>) {}

    #[inline(always)]
    unsafe fn store(slot: NonNull<u8>, entry: Option<Self::Held<'_>>) {
        if let Some(entry) = entry {
            // SAFETY: passed on.
            for (word, new) in unsafe { Self::words(slot) }.iter().zip(Self::encode(entry)) {
                Self::store_word(word, new);
            }
        }
    }

    #[inline(always)]
    unsafe fn overwrite(slot: NonNull<u8>, entry: Self::Held<'_>) -> bool {
        // SAFETY: passed on.
        let Some((last, others)) = unsafe { Self::words(slot) }.split_last() else {
            return true;
        };
        let new = Self::encode(entry);
        let fits = (others.iter().zip(new)).all(|(word, new)| word.load(Relaxed) == new);
        if fits {
            Self::store_word(last, new[others.len()]);
        }
        fits
    }
}
