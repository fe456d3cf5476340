//! The de-amortization queue as readers see it: entries that wait for a slot.
//!
//! It is a trie on the hash whose nodes are ordinary buckets. An entry sits in the first node on its
//! hash's path that had room, so a queue of a few entries is one bucket, and no path is longer than
//! 16 nodes unless hashes collide in all 64 bits. It grows a node at a time, and an entry never
//! moves within it. Each slot has a [`Ticket`], with which the writer keeps the entries in order.

use std::cell::Cell;
use std::ptr::{self, NonNull};

use super::bucket::{Bucket, Slot, Word, copy_view};
use super::mix::Mixed;
use super::storage::Storage;
use super::tag::{Row, WIDTH};
use crate::raw::memory::{self, Block, Owned};
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};

const FANOUT: usize = 16;
/// Nodes down to this depth stay when empty, so that a short queue allocates nothing.
const KEPT_DEPTH: usize = 1;

/// Owns a node, and shows it to readers. Zeroed memory is a branch without one.
#[repr(transparent)]
pub(in crate::raw) struct Branch<S>(AtomicPtr<Node<S>>);

impl<S> Default for Branch<S> {
    fn default() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }
}

impl<S> Branch<S> {
    #[inline]
    fn get(&self) -> Option<&Node<S>> {
        // Acquire, with `set`: a new node is seen initialized; and a reader that finds a node gone
        // sees the moves that emptied it.
        let node = self.0.load(Acquire);
        // SAFETY: a node that is cut off is retired, so it outlives the pin that reached `self`.
        unsafe { node.as_ref() }
    }

    fn set(&self, node: Option<Owned<Node<S>>>) -> Option<Owned<Node<S>>> {
        let old = NonNull::new(self.0.load(Relaxed));
        let new = node.map_or(ptr::null_mut(), |node| node.leak().as_ptr());
        // Release, with `get`.
        self.0.store(new, Release);
        // SAFETY: the branch owned the old node, and no longer does.
        old.map(|old| unsafe { Owned::from_raw(old) })
    }

    /// Frees the nodes. It does not recurse: colliding hashes make a path of any length.
    ///
    /// # Safety
    ///
    /// Nothing refers to them any more.
    pub(super) unsafe fn free(&self) {
        let mut nodes = Vec::from_iter(self.get().and_then(|_| self.set(None)));
        while let Some(node) = nodes.pop() {
            nodes.extend(node.children.iter().filter_map(|child| child.set(None)));
        }
    }
}

impl<S: Storage> Branch<S> {
    /// The first slot on the hash's path that has its tag, and that `accept` takes.
    pub(in crate::raw) fn probe<'g>(
        &'g self,
        hash: Mixed,
        accept: &mut dyn FnMut(Spot<'g, S>) -> bool,
    ) -> Option<Spot<'g, S>> {
        let mut node = self.get()?;
        loop {
            let lanes = node.word.load().matching(Row::of(hash), WIDTH);
            if let Some(found) = lanes
                .map(|lane| Spot { node, lane })
                .find(|&spot| accept(spot))
            {
                return Some(found);
            }
            node = node.children[node.digit(hash)].get()?;
        }
    }

    /// For the writer: the first free slot on the hash's path. Counts a node that it has to add.
    pub(in crate::raw) fn vacancy(&self, hash: Mixed, nodes: &mut usize) -> Spot<'_, S> {
        let (mut branch, mut parent) = (self, None);
        loop {
            let Some(node) = branch.get() else {
                branch.set(Some(Node::new(parent)));
                *nodes += 1;
                continue;
            };
            if let Some(Slot { lane, .. }) = node.bucket().vacancy() {
                return Spot { node, lane };
            }
            let digit = node.digit(hash);
            (branch, parent) = (&node.children[digit], Some((node, digit)));
        }
    }
}

pub(in crate::raw) struct Node<S> {
    word: Word,
    slots: Block,
    children: [Branch<S>; FANOUT],
    /// The parent and this node's place in it. Like the rest, only the writer touches it.
    parent: Option<(NonNull<Node<S>>, usize)>,
    depth: usize,
    tickets: [Ticket<S>; WIDTH],
}

impl<S: Storage> Node<S> {
    pub(in crate::raw) const BYTES: usize = size_of::<Self>() + WIDTH * S::SLOT_BYTES;

    fn new(parent: Option<(&Self, usize)>) -> Owned<Self> {
        let slots = Block::zeroed(WIDTH * S::SLOT_BYTES, size_of::<Word>());
        let node = Self {
            word: Word::default(),
            slots: slots.unwrap_or_else(|error| memory::fail(error)),
            children: Default::default(),
            parent: parent.map(|(parent, digit)| (parent.into(), digit)),
            depth: parent.map_or(0, |(parent, _)| parent.depth + 1),
            tickets: std::array::from_fn(|_| Ticket {
                hash: Cell::default(),
                evicted_from: Cell::default(),
                neighbors: Default::default(),
            }),
        };
        // SAFETY: the node is new.
        unsafe { node.bucket().construct() };
        Owned::new(node)
    }

    fn bucket(&self) -> Bucket<'_, S> {
        // SAFETY: the block is this many zeroed slots, constructed in `new`.
        unsafe { Bucket::new(&self.word, self.slots.start(), S::SLOT_BYTES, WIDTH) }
    }

    /// Which child is on the hash's path.
    fn digit(&self, hash: Mixed) -> usize {
        // The low byte, the tag, comes last.
        hash.0.rotate_right(8 + 4 * (self.depth % 16) as u32) as usize % FANOUT
    }

    fn is_empty_leaf(&self) -> bool {
        self.bucket().occupied().next().is_none() && self.children.iter().all(|c| c.get().is_none())
    }
}

/// A slot of the queue.
pub(in crate::raw) struct Spot<'g, S> {
    node: &'g Node<S>,
    lane: usize,
}

copy_view!(Spot);

/// A [`Spot`] without its lifetime.
pub(in crate::raw) type Link<S> = (NonNull<Node<S>>, usize);

/// What the writer knows of a queued entry.
pub(in crate::raw) struct Ticket<S> {
    pub(in crate::raw) hash: Cell<Mixed>,
    /// The address of the bucket from which the entry was evicted, or 0.
    pub(in crate::raw) evicted_from: Cell<usize>,
    /// The next entry towards each end.
    pub(in crate::raw) neighbors: [Cell<Option<Link<S>>>; 2],
}

impl<'g, S: Storage> Spot<'g, S> {
    pub(in crate::raw) fn slot(self) -> Slot<'g, S> {
        self.node.bucket().slot(self.lane)
    }

    #[cfg(nestmap_checked)]
    pub(in crate::raw) fn depth(self) -> usize {
        self.node.depth
    }

    /// For the writer.
    pub(in crate::raw) fn ticket(self) -> &'g Ticket<S> {
        &self.node.tickets[self.lane]
    }

    /// The hash with which the entry was queued. For the writer.
    pub(in crate::raw) fn hash(self) -> Mixed {
        self.ticket().hash.get()
    }

    pub(in crate::raw) fn link(self) -> Link<S> {
        (self.node.into(), self.lane)
    }

    /// # Safety
    ///
    /// The link is of a spot that is occupied, in a queue that is reached under the pin of `'g`.
    pub(in crate::raw) unsafe fn follow((node, lane): Link<S>) -> Self {
        // SAFETY: an occupied node is not pruned, so it is retired under our pin at the earliest.
        let node = unsafe { node.as_ref() };
        Self { node, lane }
    }

    /// For the writer, once the slot is empty: cuts off the nodes that are no longer needed.
    pub(in crate::raw) fn prune(self, pruned: &mut Vec<Owned<Node<S>>>) {
        let mut node = self.node;
        while node.depth > KEPT_DEPTH && node.is_empty_leaf() {
            let (parent, digit) = node.parent.expect("only the root has no parent");
            // SAFETY: a node with a child is not pruned, so the parent is in the queue.
            node = unsafe { parent.as_ref() };
            pruned.extend(node.children[digit].set(None));
        }
    }
}
