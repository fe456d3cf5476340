//! Slots that hold plain data as atomic words.
//!
//! While a slot holds an entry, only its last word ever changes. So a copy is that of one moment,
//! unless the slot was emptied meanwhile, which the reader checks.

use std::marker::PhantomData;
use std::ptr::NonNull;
use std::vec;

use bytemuck::NoUninit;

use super::{Format, Storage, store_word, words};
use crate::raw::memory::Live;
use crate::sync::atomic::Ordering::{Acquire, Relaxed};
use crate::sync::threshold;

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
    type Raw = (K, V);
    type Ref<'g> = (K, V);
    type Snapshot<'g> = vec::IntoIter<(K, V)>;

    const FORMAT: Format = Format::Words {
        len: Self::WORDS as u8,
        has_version: true,
    };
    const WIDTH: usize = threshold(4, 4, 2);

    #[inline]
    unsafe fn view(entry: &(K, V)) -> &(K, V) {
        entry
    }

    #[inline]
    unsafe fn share<'g>(entry: (K, V)) -> Self::Ref<'g> {
        entry
    }

    #[inline]
    fn adopt(entry: (K, V), _: impl FnOnce((K, V)) -> NonNull<(K, V)>) -> (K, V) {
        entry
    }

    #[inline]
    fn cell(_: (K, V)) -> Option<NonNull<(K, V)>> {
        None
    }

    fn snapshot<'g>(
        _: impl FnOnce() -> Live<'g, (K, V)>,
        slots: impl FnOnce() -> Vec<(K, V)>,
    ) -> Self::Snapshot<'g> {
        slots().into_iter()
    }

    unsafe fn take(snapshot: Self::Snapshot<'_>) -> Vec<(K, V)> {
        snapshot.collect()
    }

    #[inline]
    unsafe fn load(slot: NonNull<u8>, is_whole: impl FnOnce() -> bool) -> Option<(K, V)> {
        let mut copy = Words::default();
        // SAFETY: passed on.
        for (copy, word) in copy.iter_mut().zip(unsafe { words(slot, Self::WORDS) }) {
            // Acquire, with `store_word`.
            *copy = word.load(Acquire);
        }
        // SAFETY: the slot held an entry throughout, of which only the last word can have changed,
        // from that of one encoded entry to that of another.
        is_whole().then(|| unsafe { Self::decode(&copy) })
    }

    #[inline]
    unsafe fn store(slot: NonNull<u8>, entry: (K, V)) {
        // SAFETY: passed on.
        let words = unsafe { words(slot, Self::WORDS) };
        for (word, new) in words.iter().zip(Self::encode(entry)) {
            store_word(word, new);
        }
    }

    #[inline]
    unsafe fn overwrite(slot: NonNull<u8>, entry: (K, V)) -> bool {
        // SAFETY: passed on.
        let Some((last, others)) = unsafe { words(slot, Self::WORDS) }.split_last() else {
            return true;
        };
        let new = Self::encode(entry);
        let fits = (others.iter().zip(new)).all(|(word, new)| word.load(Relaxed) == new);
        if fits {
            store_word(last, new[others.len()]);
        }
        fits
    }
}
