//! The de-amortization queue as readers see it: entries that wait for a slot.
//!
//! It is a trie on the hash whose nodes are ordinary buckets. An entry sits in the first node on its
//! hash's path that had room, so a queue of a few entries is one bucket, and no path is longer than
//! 16 nodes unless hashes collide in all 64 bits. It grows a node at a time, and an entry never
//! moves within it. Each slot has a [`Ticket`], with which the writer keeps the entries in order.

use std::cell::Cell;
use std::ptr::{self, NonNull};

use super::bucket::{Bucket, Slot, Word};
use super::mix::Mixed;
use super::storage::Format;
use super::tag::{Lanes, TagInfo, WIDTH};
use crate::raw::memory::{self, Block, Owned};
use crate::sync::LOOM;
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};

const FANOUT: usize = 16;
/// Nodes down to this depth stay when empty, so that a short queue allocates nothing.
const KEPT_DEPTH: usize = 1;

/// Owns a node, and shows it to readers. Zeroed memory is a branch without one.
#[repr(transparent)]
pub(super) struct Branch(AtomicPtr<QueueNode>);

impl Default for Branch {
    fn default() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }
}

impl Branch {
    #[inline]
    fn get(&self) -> Option<&QueueNode> {
        // Acquire, with `set`: a new node is seen initialized; and a reader that finds a node gone
        // sees the moves that emptied it.
        let node = self.0.load(Acquire);
        // SAFETY: a node that is cut off is retired, so it outlives the guard that reached `self`.
        unsafe { node.as_ref() }
    }

    fn set(&self, node: Option<Owned<QueueNode>>) -> Option<Owned<QueueNode>> {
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

    /// The first slot on the hash's path that has its tag, and that `accept` takes.
    pub(super) fn probe<'t>(
        &'t self,
        hash: Mixed,
        accept: &mut dyn FnMut(QueueSlot<'t>) -> bool,
    ) -> Option<QueueSlot<'t>> {
        let mut node = self.get()?;
        loop {
            let lanes = node
                .word
                .load()
                .matching(TagInfo::of(hash), Lanes::first(WIDTH));
            if let Some(found) = lanes
                .map(|lane| QueueSlot { node, lane })
                .find(|&slot| accept(slot))
            {
                return Some(found);
            }
            node = node.children[node.digit(hash)].get()?;
        }
    }

    /// For the writer: the first free slot on the hash's path. Counts the bytes of a node that it adds.
    pub(super) fn vacancy(&self, hash: Mixed, format: Format, bytes: &mut usize) -> QueueSlot<'_> {
        let (mut branch, mut parent) = (self, None);
        loop {
            let Some(node) = branch.get() else {
                let node = QueueNode::new(parent, format);
                *bytes += node.bytes();
                branch.set(Some(node));
                continue;
            };
            if let Some(Slot { lane, .. }) = node.bucket().vacancy() {
                return QueueSlot { node, lane };
            }
            let digit = node.digit(hash);
            (branch, parent) = (&node.children[digit], Some((node, digit)));
        }
    }
}

pub(super) struct QueueNode {
    word: Word,
    slots: Block,
    format: Format,
    children: [Branch; FANOUT],
    /// The parent and this node's place in it. Like the rest, only the writer touches it.
    parent: Option<(NonNull<QueueNode>, usize)>,
    depth: usize,
    tickets: [Ticket; WIDTH],
}

impl QueueNode {
    pub(super) fn bytes(&self) -> usize {
        size_of::<Self>() + self.slots.bytes()
    }

    fn new(parent: Option<(&Self, usize)>, format: Format) -> Owned<Self> {
        let slots = Block::zeroed(WIDTH * format.bytes(), size_of::<Word>());
        let node = Self {
            word: Word::default(),
            slots: slots.unwrap_or_else(|error| memory::fail(error)),
            format,
            children: Default::default(),
            parent: parent.map(|(parent, digit)| (parent.into(), digit)),
            depth: parent.map_or(0, |(parent, _)| parent.depth + 1),
            tickets: std::array::from_fn(|_| Ticket {
                hash: Cell::default(),
                evicted_from: Cell::default(),
                neighbors: Default::default(),
            }),
        };
        if LOOM {
            // SAFETY: the node is new.
            unsafe { node.bucket().construct() };
        }
        Owned::new(node)
    }

    fn bucket(&self) -> Bucket<'_> {
        let (slots, format) = (self.slots.start(), self.format);
        // SAFETY: the block is this many zeroed slots, constructed in `new`.
        unsafe {
            Bucket::new(
                &self.word,
                slots,
                format.bytes(),
                Lanes::first(WIDTH),
                format,
            )
        }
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
#[derive(Clone, Copy)]
pub(in crate::raw) struct QueueSlot<'t> {
    node: &'t QueueNode,
    lane: usize,
}

/// A [`QueueSlot`] without its lifetime.
pub(super) type Link = (NonNull<QueueNode>, usize);

/// What the writer knows of a queued entry.
pub(super) struct Ticket {
    pub(super) hash: Cell<Mixed>,
    /// The address of the bucket from which the entry was evicted, or 0.
    pub(super) evicted_from: Cell<usize>,
    /// The next entry towards each end.
    pub(super) neighbors: [Cell<Option<Link>>; 2],
}

impl<'t> QueueSlot<'t> {
    pub(in crate::raw) fn slot(self) -> Slot<'t> {
        self.node.bucket().slot(self.lane)
    }

    #[cfg(nestmap_checked)]
    pub(in crate::raw) fn depth(self) -> usize {
        self.node.depth
    }

    /// The address of the bucket from which the entry was evicted, or 0. For the writer.
    pub(in crate::raw) fn evicted_from(self) -> usize {
        self.ticket().evicted_from.get()
    }

    /// For the writer.
    pub(super) fn ticket(self) -> &'t Ticket {
        &self.node.tickets[self.lane]
    }

    /// The hash with which the entry was queued. For the writer.
    pub(in crate::raw) fn hash(self) -> Mixed {
        self.ticket().hash.get()
    }

    pub(super) fn link(self) -> Link {
        (self.node.into(), self.lane)
    }

    /// # Safety
    ///
    /// The link is of a slot that is occupied, in a queue that is reached under the guard of `'t`.
    pub(super) unsafe fn follow((node, lane): Link) -> Self {
        // SAFETY: an occupied node is not pruned, so it is retired under our guard at the earliest.
        let node = unsafe { node.as_ref() };
        Self { node, lane }
    }

    /// For the writer, once the slot is empty: cuts off the nodes that are no longer needed.
    pub(super) fn prune(self, mut retire: impl FnMut(Owned<QueueNode>)) {
        let mut node = self.node;
        while node.depth > KEPT_DEPTH && node.is_empty_leaf() {
            let (parent, digit) = node.parent.expect("only the root has no parent");
            // SAFETY: a node with a child is not pruned, so the parent is in the queue.
            node = unsafe { parent.as_ref() };
            node.children[digit].set(None).map(&mut retire);
        }
    }
}
