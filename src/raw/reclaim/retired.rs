//! A writer's list of what it has unlinked, and readers may still have.
//!
//! From oldest to newest, its items are *expired*, *sealed* with one deadline, or *young*. Retiring
//! reads no clock: the young get their deadline together, when the writer next calls
//! [`Retired::update`].
//!
//! Doubling one array would copy a whole backlog in one write. So the list is a chain of chunks, which
//! grow large enough for a long backlog's memory to go back to the system.

use std::collections::LinkedList;
use std::marker::PhantomData;
use std::ptr;

use super::deadline::{Deadline, Readers};
use crate::raw::memory::{Block, WORTH_MAPPING, fail};

/// The items in a chunk of a list that has few.
const MIN_CHUNK: usize = 4;

/// Holds the items `first..end`, and has at least one.
struct Chunk<T> {
    block: Block,
    first: usize,
    end: usize,
    capacity: usize,
    items: PhantomData<T>,
}

// SAFETY: it owns its block and its items.
unsafe impl<T: Send> Send for Chunk<T> {}

impl<T> Chunk<T> {
    #[inline]
    fn at(&self, index: usize) -> *mut T {
        self.block.start().cast::<T>().as_ptr().wrapping_add(index)
    }

    fn items(&self) -> *mut [T] {
        ptr::slice_from_raw_parts_mut(self.at(self.first), self.end - self.first)
    }
}

impl<T> Drop for Chunk<T> {
    fn drop(&mut self) {
        // SAFETY: these have been written, and not yet read.
        unsafe { self.items().drop_in_place() };
    }
}

/// Dropping it drops all items, so there must be no readers by then.
pub(in crate::raw) struct Retired<T> {
    chunks: LinkedList<Chunk<T>>,
    len: usize,
    expired: usize,
    sealed: usize,
    deadline: Deadline,
    readers: Readers,
}

impl<T> Retired<T> {
    pub(in crate::raw) fn new(readers: Readers) -> Self {
        Self {
            chunks: LinkedList::new(),
            len: 0,
            expired: 0,
            sealed: 0,
            deadline: Deadline::default(),
            readers,
        }
    }

    pub(in crate::raw) fn len(&self) -> usize {
        self.len
    }

    /// How many items [`Self::pop`] would give.
    pub(in crate::raw) fn expired(&self) -> usize {
        self.expired
    }

    /// The list's own memory, less the room in chunks that no item has.
    pub(in crate::raw) fn bytes(&self) -> usize {
        self.len * size_of::<T>()
    }

    /// Takes an item, which must be unlinked by the next [`Self::update`].
    #[inline]
    pub(in crate::raw) fn push(&mut self, item: T) {
        let last = match self.chunks.back_mut() {
            Some(last) if last.end < last.capacity => last,
            _ => self.add_chunk(),
        };
        // SAFETY: the index is below the chunk's capacity, and holds nothing.
        unsafe { last.at(last.end).write(item) };
        last.end += 1;
        self.len += 1;
    }

    #[cold]
    fn add_chunk(&mut self) -> &mut Chunk<T> {
        let most = WORTH_MAPPING.div_ceil(size_of::<T>());
        // A short backlog needs little, and a long one should take little from the allocator.
        let capacity = match self.len {
            0..1024 => MIN_CHUNK + self.len,
            _ => most,
        };
        let block = Block::uninit(capacity * size_of::<T>(), align_of::<T>());
        self.chunks.push_back(Chunk {
            block: block.unwrap_or_else(|error| fail(error)),
            first: 0,
            end: 0,
            capacity,
            items: PhantomData,
        });
        self.chunks.back_mut().expect("a chunk was added")
    }

    /// Lets the sealed items expire if their time has come, and seals the young ones if it can.
    /// Returns the deadline that items are waiting for.
    pub(in crate::raw) fn update(&mut self) -> Option<Deadline> {
        if self.sealed > 0 && self.deadline.has_passed() {
            self.expired += std::mem::take(&mut self.sealed);
        }
        if self.expired + self.sealed < self.len {
            let deadline = Deadline::now(self.readers);
            if self.sealed == 0 || self.deadline.may_become(deadline) {
                (self.sealed, self.deadline) = (self.len - self.expired, deadline);
            }
        }
        (self.sealed > 0).then_some(self.deadline)
    }

    /// The oldest item, if it has expired.
    #[inline]
    pub(in crate::raw) fn pop(&mut self) -> Option<T> {
        // SAFETY: the item is not read again.
        let item = unsafe { ptr::read(self.peek(1).first()?) };
        self.forget(1);
        Some(item)
    }

    /// Some of the oldest items that have expired, at most `most`, for a caller that is quicker with
    /// many at once. It then calls [`Self::forget`].
    pub(in crate::raw) fn peek(&self, most: usize) -> &[T] {
        // SAFETY: these have been written, and not yet read.
        let items = (self.chunks.front()).map_or(&[][..], |chunk| unsafe { &*chunk.items() });
        &items[..items.len().min(self.expired).min(most)]
    }

    /// Takes out so many of the items that [`Self::peek`] has shown, and does not drop them.
    pub(in crate::raw) fn forget(&mut self, count: usize) {
        assert_eq!(self.peek(count).len(), count);
        let Some(chunk) = self.chunks.front_mut() else {
            return;
        };
        chunk.first += count;
        if chunk.first == chunk.end {
            self.chunks.pop_front();
        }
        (self.len, self.expired) = (self.len - count, self.expired - count);
    }

    /// Takes all items of another list. They must have expired, and become the oldest of this one.
    pub(in crate::raw) fn adopt(&mut self, other: &mut Self) {
        assert_eq!(other.expired, other.len);
        other.chunks.append(&mut self.chunks);
        self.chunks = std::mem::take(&mut other.chunks);
        self.len += std::mem::take(&mut other.len);
        self.expired += std::mem::take(&mut other.expired);
    }

    pub(in crate::raw) fn iter(&self) -> impl Iterator<Item = &T> {
        // SAFETY: these have been written, and not yet read.
        (self.chunks.iter()).flat_map(|chunk| unsafe { &*chunk.items() })
    }
}

#[test]
fn items_expire_in_order_and_are_dropped_once() {
    let (mut list, owner) = (Retired::new(Readers::Marked), std::rc::Rc::new(()));
    let (mut pushed, mut popped) = (0.., 0..);
    for (pushes, pops) in [(1, 1), (3, 2), (100, 101), (50_000, 30_000), (10, 5)] {
        let expired = list.expired();
        (pushed.by_ref().take(pushes)).for_each(|number| list.push((number, owner.clone())));
        super::marked(|_| {
            list.update().unwrap().wait_briefly();
            assert!(list.update().is_some() && list.expired() == expired);
        });
        // Other tests may be marked too.
        while let Some(deadline) = list.update() {
            deadline.wait_briefly();
        }
        assert!((popped.by_ref().take(pops)).all(|number| list.pop().unwrap().0 == number));
        assert!(
            list.iter()
                .map(|item| item.0)
                .eq(popped.start..pushed.start)
        );
    }
    assert_eq!(list.len(), 20_005);
    drop(list);
    assert_eq!(std::rc::Rc::strong_count(&owner), 1);
}

#[test]
fn adopted_items_stay_expired_and_the_others_do_not_expire() {
    let (mut list, mut other) = (Retired::new(Readers::Marked), Retired::new(Readers::Marked));
    (0..10).for_each(|number| other.push(number));
    while let Some(deadline) = other.update() {
        deadline.wait_briefly();
    }
    list.push(10);
    list.adopt(&mut other);
    list.push(11);
    assert!(std::iter::from_fn(|| list.pop()).eq(0..10));
    assert!(list.iter().eq(&[10, 11]) && other.len() == 0);
}
