//! An array of atomic words that allocates only the pages that have been written.

use crate::raw::prefetch;
use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{LOOM, OnceLock};

const WORDS: usize = 1 << 20;
/// Fewer under loom, whose atomics are slow to make.
const PAGE_WORDS: usize = if LOOM { 128 } else { 1024 };

type Lazy<T, const N: usize> = OnceLock<Box<[T; N]>>;
type Page = Lazy<AtomicU64, PAGE_WORDS>;

/// 2^20 words, all zero at first, for one writer at a time and any number of readers.
///
/// A page stays until the array is dropped, so readers need no pin. They never wait for one that
/// is being allocated: it reads as the zeros that it is about to hold.
#[derive(Default)]
pub(super) struct SparseWords(Lazy<Page, { WORDS / PAGE_WORDS }>);

impl SparseWords {
    #[inline]
    fn word(&self, index: usize) -> Option<&AtomicU64> {
        let page = self.0.get()?[index / PAGE_WORDS].get()?;
        Some(&page[index % PAGE_WORDS])
    }

    #[inline]
    pub(super) fn get(&self, index: usize) -> u64 {
        // Acquire, with `toggle`: a reader that sees a bit cleared sees the writes before that.
        self.word(index).map_or(0, |word| word.load(Acquire))
    }

    #[inline]
    pub(super) fn prefetch(&self, index: usize) {
        if let Some(word) = self.word(index) {
            prefetch(word);
        }
    }

    pub(super) fn toggle(&self, index: usize, bits: u64) {
        let page = self.0.get_or_init(boxed)[index / PAGE_WORDS].get_or_init(boxed);
        let word = &page[index % PAGE_WORDS];
        word.store(word.load(Relaxed) ^ bits, Release);
    }

    pub(super) fn bytes(&self) -> usize {
        self.0.get().map_or(0, |directory| {
            let pages = directory.iter().filter_map(Page::get);
            size_of_val(&**directory) + pages.map(|page| size_of_val(&**page)).sum::<usize>()
        })
    }

    /// The words that are not zero, with their indices.
    #[cfg(any(test, nestmap_fuzz))]
    pub(super) fn contents(&self) -> impl Iterator<Item = (usize, u64)> {
        let firsts = (0..WORDS).step_by(PAGE_WORDS);
        let firsts = firsts.filter(|&first| self.word(first).is_some());
        let indices = firsts.flat_map(|first| first..first + PAGE_WORDS);
        let words = indices.map(|index| (index, self.get(index)));
        words.filter(|&(_, word)| word != 0)
    }
}

/// An array of defaults that is never on the stack.
fn boxed<T: Default, const N: usize>() -> Box<[T; N]> {
    let items: Box<[T]> = (0..N).map(|_| T::default()).collect();
    items.try_into().ok().expect("there are N items")
}
