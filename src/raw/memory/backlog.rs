//! A first-in, first-out list in which every step takes constant time.
//!
//! Doubling one array would copy a whole backlog in one write. So it is a list of blocks, which are
//! large enough for a long backlog's memory to go back to the system.

use std::collections::LinkedList;
use std::marker::PhantomData;
use std::ptr;

use super::block::{Block, WORTH_MAPPING, fail};

/// Holds the items `first..end`, and has at least one.
struct Chunk<T> {
    block: Block,
    first: usize,
    end: usize,
    capacity: usize,
    items: PhantomData<T>,
}

impl<T> Chunk<T> {
    fn at(&self, index: usize) -> *mut T {
        self.block.start().cast::<T>().as_ptr().wrapping_add(index)
    }

    fn items(&self) -> &[T] {
        // SAFETY: these have been written, and not yet read.
        unsafe { &*ptr::slice_from_raw_parts(self.at(self.first), self.end - self.first) }
    }
}

pub(in crate::raw) struct Backlog<T> {
    chunks: LinkedList<Chunk<T>>,
    len: usize,
}

impl<T> Backlog<T> {
    pub(in crate::raw) fn new() -> Self {
        Self {
            chunks: LinkedList::new(),
            len: 0,
        }
    }

    pub(in crate::raw) fn len(&self) -> usize {
        self.len
    }

    /// The memory held, less the room in chunks that no item has.
    pub(in crate::raw) fn bytes(&self) -> usize {
        self.len * size_of::<T>()
    }

    pub(in crate::raw) fn push(&mut self, item: T) {
        if self
            .chunks
            .back()
            .is_none_or(|last| last.end == last.capacity)
        {
            self.add_chunk();
        }
        let last = self.chunks.back_mut().expect("there is a chunk with room");
        // SAFETY: the index is below the chunk's capacity, and holds nothing.
        unsafe { last.at(last.end).write(item) };
        (last.end, self.len) = (last.end + 1, self.len + 1);
    }

    #[cold]
    fn add_chunk(&mut self) {
        // A short backlog needs little, and a long one should take little from the allocator.
        let capacity = match self.len {
            0..64 => 4 + self.len,
            _ => WORTH_MAPPING.div_ceil(size_of::<T>()),
        };
        let block = Block::zeroed(capacity * size_of::<T>(), align_of::<T>());
        self.chunks.push_back(Chunk {
            block: block.unwrap_or_else(|error| fail(error)),
            first: 0,
            end: 0,
            capacity,
            items: PhantomData,
        });
    }

    #[inline]
    pub(in crate::raw) fn first(&self) -> Option<&T> {
        self.chunks.front()?.items().first()
    }

    pub(in crate::raw) fn pop(&mut self) -> Option<T> {
        let chunk = self.chunks.front_mut()?;
        // SAFETY: a chunk has at least one item, and this one is not read again.
        let item = unsafe { chunk.at(chunk.first).read() };
        (chunk.first, self.len) = (chunk.first + 1, self.len - 1);
        if chunk.first == chunk.end {
            self.chunks.pop_front();
        }
        Some(item)
    }

    pub(in crate::raw) fn iter(&self) -> impl Iterator<Item = &T> {
        self.chunks.iter().flat_map(Chunk::items)
    }
}

impl<T> Drop for Backlog<T> {
    fn drop(&mut self) {
        while self.pop().is_some() {}
    }
}

#[test]
fn items_come_out_in_order_and_are_dropped_once() {
    let (mut backlog, owner) = (Backlog::new(), std::rc::Rc::new(()));
    let (mut pushed, mut popped) = (0.., 0..);
    for (pushes, pops) in [(1, 1), (3, 2), (100, 101), (50_000, 30_000), (10, 5)] {
        (pushed.by_ref().take(pushes)).for_each(|number| backlog.push((number, owner.clone())));
        assert!((popped.by_ref().take(pops)).all(|number| backlog.pop().unwrap().0 == number));
        assert!(
            backlog
                .iter()
                .map(|item| item.0)
                .eq(popped.start..pushed.start)
        );
    }
    assert_eq!(backlog.len(), 20_005);
    drop(backlog);
    assert_eq!(std::rc::Rc::strong_count(&owner), 1);
}
