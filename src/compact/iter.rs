//! Iteration over a copy of a compact set.

use std::fmt;
use std::iter::FusedIterator;
use std::marker::PhantomData;

use super::layout::Layout;
use super::permutation::{CompactKey, Permutation};

/// The keys that a [`CompactSet`](super::CompactSet) held at one moment, in no particular order.
#[derive(Clone)]
pub struct Iter<T> {
    layout: Layout,
    permutation: Permutation,
    /// The bins not yet decoded. They are taken from the end.
    bins: Vec<u64>,
    /// The codes to yield next: at first the backyard's, then those of one bin.
    codes: Vec<u64>,
    remaining: usize,
    keys: PhantomData<T>,
}

impl<T> Iter<T> {
    pub(super) fn new(
        layout: Layout,
        permutation: Permutation,
        bins: Vec<u64>,
        backyard: Vec<u64>,
        len: usize,
    ) -> Self {
        Self {
            layout,
            permutation,
            bins,
            codes: backyard,
            remaining: len,
            keys: PhantomData,
        }
    }
}

impl<T: CompactKey> Iterator for Iter<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        loop {
            if let Some(code) = self.codes.pop() {
                self.remaining -= 1;
                return Some(self.permutation.decode(code));
            }
            let start = self.bins.len().checked_sub(self.layout.words)?;
            self.layout.decode(
                &self.bins[start..],
                start / self.layout.words,
                &mut self.codes,
            );
            self.bins.truncate(start);
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.remaining, Some(self.remaining))
    }
}

impl<T: CompactKey> ExactSizeIterator for Iter<T> {}

impl<T: CompactKey> FusedIterator for Iter<T> {}

impl<T: CompactKey> fmt::Debug for Iter<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}
