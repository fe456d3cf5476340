//! A first-in, first-out list in which every step takes constant time.

use std::collections::{LinkedList, VecDeque};

/// The most items in a chunk. Doubling one array instead would copy a whole backlog in one write.
const CHUNK: usize = 64;

/// No chunk is empty, unless it is the only one.
pub(super) struct Backlog<T>(LinkedList<VecDeque<T>>);

impl<T> Backlog<T> {
    pub(super) fn new() -> Self {
        Self(LinkedList::new())
    }

    pub(super) fn push(&mut self, item: T) {
        match self.0.back_mut() {
            Some(chunk) if chunk.len() < CHUNK => chunk.push_back(item),
            _ => self.0.push_back(VecDeque::from([item])),
        }
    }

    #[inline]
    pub(super) fn first(&self) -> Option<&T> {
        self.0.front()?.front()
    }

    pub(super) fn pop(&mut self) -> Option<T> {
        let item = self.0.front_mut()?.pop_front();
        if self.first().is_none() && self.0.len() > 1 {
            self.0.pop_front();
        }
        item
    }

    /// At least the number of items.
    pub(super) fn most(&self) -> usize {
        self.0.len() * CHUNK
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter().flatten()
    }

    /// The memory held. Chunks between the ends are full.
    pub(super) fn bytes(&self) -> usize {
        let mut chunks = self.0.iter();
        let ends = [chunks.next(), chunks.next_back()].into_iter().flatten();
        (ends.map(VecDeque::capacity).sum::<usize>() + chunks.len() * CHUNK) * size_of::<T>()
    }

    /// Frees the last chunk if it is empty.
    pub(super) fn trim(&mut self) {
        if self.first().is_none() {
            self.0.clear();
        }
    }
}
