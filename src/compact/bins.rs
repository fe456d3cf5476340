//! The bins in shared memory: one writer replaces a bin of many words, and no reader waits for it.
//!
//! # Protocol
//!
//! Beside the bins lie one spare bin, the *shadow*, and a few version counters, each shared by a
//! stripe of bins. To replace a bin, the writer
//!
//! 1. fills the shadow with the new contents and the bin's number;
//! 2. makes the version odd, which is the linearization point;
//! 3. copies the new contents into the bin;
//! 4. makes the version even.
//!
//! A reader loads the version. If it is odd and the shadow has its bin's number, it reads the
//! shadow; if not, the bin. Either way, the copy that it chose is not written until the version
//! changes, so it trusts its answer if the version is still the same afterwards.
//!
//! Unlike a sequence lock, an odd version turns no reader away. Wherever the writer stops, one copy
//! is whole and readers use it. A reader starts again only because the writer took step 2 or 4.

use super::bits::Words;
use super::layout::Layout;
use crate::TryReserveError;
use crate::raw::{self, AtomicWords};
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicU64, fence};

/// The most version counters. A write makes the readers of one stripe start again.
///
/// Loom gets few, so that a small model has bins that share one and bins that do not.
const STRIPES: usize = if crate::sync::LOOM { 2 } else { 64 };

impl Words for [AtomicU64] {
    #[inline]
    fn word(&self, index: usize) -> u64 {
        self.get(index).map_or(0, |word| word.load(Relaxed))
    }
}

pub(super) struct Bins {
    words: AtomicWords,
    /// A bin's number, then its contents.
    shadow: AtomicWords,
    /// A power of two of them.
    versions: AtomicWords,
    bin_words: usize,
}

impl Bins {
    pub(super) fn new(layout: &Layout) -> Result<Self, TryReserveError> {
        Ok(Self {
            words: AtomicWords::zeroed(layout.bins.saturating_mul(layout.words))?,
            shadow: AtomicWords::zeroed(1 + layout.words)?,
            versions: AtomicWords::zeroed(layout.bins.min(STRIPES))?,
            bin_words: layout.words,
        })
    }

    /// Backs bins that are still empty with memory, if the system can spare it.
    pub(super) fn commit(&mut self) {
        self.words.commit();
    }

    pub(super) fn bytes(&self) -> usize {
        self.words.bytes() + self.shadow.bytes() + self.versions.bytes()
    }

    #[inline]
    pub(super) fn prefetch(&self, index: usize, word: usize) {
        raw::prefetch(
            self.words
                .as_ptr()
                .wrapping_add(index * self.bin_words + word),
        );
    }

    /// The answer of a call to `read` during which bin `index` did not change.
    ///
    /// Earlier calls, whose answers are dropped, may see any mixture of words.
    #[inline]
    pub(super) fn read<R>(&self, index: usize, read: impl Fn(&[AtomicU64]) -> R) -> R {
        let version = self.version(index);
        loop {
            // Pairs with the store in `advance`: the copy that this version names is whole.
            let before = version.load(Acquire);
            let in_shadow = before % 2 == 1 && self.shadow[0].load(Relaxed) == index as u64;
            let answer = read(if in_shadow {
                &self.shadow[1..]
            } else {
                self.bin(index)
            });
            // Pairs with the fence in `advance`: if `read` saw a store made after the version
            // changed, in the bin, the shadow or the backyard, the load below sees the change.
            fence(Acquire);
            if version.load(Relaxed) == before {
                return answer;
            }
            crate::sync::model::start_over();
        }
    }

    /// Copies bin `index` out. Only for the holder of the writer lock.
    pub(super) fn load(&self, index: usize, contents: &mut [u64]) {
        for (copy, word) in contents.iter_mut().zip(self.bin(index)) {
            *copy = word.load(Relaxed);
        }
    }

    /// Copies all bins out. Only for the holder of the writer lock.
    pub(super) fn to_vec(&self) -> Vec<u64> {
        self.words.iter().map(|word| word.load(Relaxed)).collect()
    }

    /// Replaces bin `index` in one step. Only for the holder of the writer lock.
    pub(super) fn replace(&self, index: usize, contents: &[u64]) {
        self.shadow[0].store(index as u64, Relaxed);
        store(&self.shadow[1..], contents);
        advance(self.version(index));
        store(self.bin(index), contents);
        advance(self.version(index));
    }

    #[inline]
    fn bin(&self, index: usize) -> &[AtomicU64] {
        &self.words[index * self.bin_words..][..self.bin_words]
    }

    #[inline]
    fn version(&self, index: usize) -> &AtomicU64 {
        &self.versions[index & (self.versions.len() - 1)]
    }
}

fn store(words: &[AtomicU64], contents: &[u64]) {
    for (word, &value) in words.iter().zip(contents) {
        word.store(value, Relaxed);
    }
}

/// Sends readers to the copy just written, and frees the other for writing.
fn advance(version: &AtomicU64) {
    // Pairs with the first load in `read`, which must not reach the new copy before its words do.
    version.store(version.load(Relaxed) + 1, Release);
    // Pairs with the fence in `read`, which must not accept later stores under the old version.
    fence(Release);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Stops a write after each of its stores, and reads two bins of one stripe there.
    #[test]
    fn a_stopped_writer_stops_no_reader() {
        let layout = Layout::new(32, 7, 2, 7);
        let bins = Bins::new(&layout).unwrap();
        let (index, neighbour) = (1, 1 + STRIPES);
        let (old, new) = (vec![1; layout.words], vec![2; layout.words]);
        let other = vec![3; layout.words];
        bins.replace(index, &old);
        bins.replace(neighbour, &other);
        let check = |expected: &[u64]| {
            let copy = |bin: &[AtomicU64]| (0..bin.len()).map(|i| bin.word(i)).collect::<Vec<_>>();
            assert_eq!(bins.read(index, copy), expected);
            assert_eq!(bins.read(neighbour, copy), other);
        };

        bins.shadow[0].store(index as u64, Relaxed);
        for done in 0..=layout.words {
            store(&bins.shadow[1..], &new[..done]);
            check(&old);
        }
        advance(bins.version(index));
        for done in 0..=layout.words {
            store(bins.bin(index), &new[..done]);
            check(&new);
        }
        advance(bins.version(index));
        check(&new);
    }
}
