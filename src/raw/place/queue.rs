//! The de-amortization queue: entries that wait for a slot, where readers can find them.
//!
//! To readers it is a [`Queue`], a trie on the hash whose nodes are ordinary buckets. An entry sits
//! in the first node on its hash's path that had room, so a queue of a few entries is one bucket,
//! and no path is longer than 16 nodes unless hashes collide in all 64 bits. It grows a node at a
//! time, and an entry never moves within it.
//!
//! To the writer it is also a [`Line`], a doubly linked list through the same slots.

use std::cell::Cell;
use std::ptr::{self, NonNull};

use crate::raw::bucket::{Bin, Bucket, Slot, Tag, WIDTH, copy_view};
use crate::raw::memory::{self, Block, Owned};
use crate::raw::mix::Mixed;
use crate::raw::storage::Storage;
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};

const FANOUT: usize = 16;
/// Nodes down to this depth stay when empty, so that a short queue allocates nothing.
const KEPT_DEPTH: usize = 1;

/// Owns a node, and shows it to readers.
struct Branch<S>(AtomicPtr<Node<S>>);

impl<S> Branch<S> {
    fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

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
        // Release, with `get`.
        self.0.store(
            node.map_or(ptr::null_mut(), |node| node.leak().as_ptr()),
            Release,
        );
        // SAFETY: the branch owned the old node, and no longer does.
        old.map(|old| unsafe { Owned::from_raw(old) })
    }
}

pub(in crate::raw) struct Node<S> {
    bucket: Block,
    children: [Branch<S>; FANOUT],
    /// The parent and this node's place in it. Like the rest, only the writer touches it.
    parent: Option<(NonNull<Node<S>>, usize)>,
    depth: usize,
    tickets: [Cell<Ticket<S>>; WIDTH],
}

impl<S: Storage> Node<S> {
    pub(in crate::raw) const BYTES: usize = size_of::<Self>() + Bin::<S>::PACKED_BYTES;

    fn new(parent: Option<(&Self, usize)>) -> Owned<Self> {
        let node = Self {
            bucket: Block::zeroed(Bin::<S>::PACKED_BYTES, 8).unwrap_or_else(|e| memory::fail(e)),
            children: std::array::from_fn(|_| Branch::new()),
            parent: parent.map(|(parent, digit)| (parent.into(), digit)),
            depth: parent.map_or(0, |(parent, _)| parent.depth + 1),
            tickets: std::array::from_fn(|_| Cell::new(Ticket::new(Mixed(0), 0))),
        };
        // SAFETY: the node is new.
        unsafe { node.bin().construct() };
        Owned::new(node)
    }

    fn bin(&self) -> Bin<'_, S> {
        // SAFETY: the block is one zeroed bin of this width, constructed in `new`.
        unsafe { Bin::packed(self.bucket.start()) }
    }

    fn bucket(&self) -> Bucket<'_, S> {
        self.bin().first()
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

/// The readers' side of the queue.
pub(in crate::raw) struct Queue<S> {
    root: Branch<S>,
    /// One slot, searched last, that keeps an entry visible while its own slot is rewritten.
    spare: Branch<S>,
}

impl<S: Storage> Queue<S> {
    pub(in crate::raw) fn new() -> Self {
        Self {
            root: Branch::new(),
            spare: Branch::new(),
        }
    }

    /// Visits the slots on the hash's path that have its tag, until `visit` returns something.
    pub(in crate::raw) fn probe<'g, R>(
        &'g self,
        hash: Mixed,
        mut visit: impl FnMut(Spot<'g, S>) -> Option<R>,
    ) -> Option<R> {
        let mut branch = &self.root;
        loop {
            let node = branch.get()?;
            let mut matches = node.bucket().tags().matching(Tag::of(hash));
            if let Some(found) = matches.find_map(|index| visit(Spot { node, index })) {
                return Some(found);
            }
            branch = &node.children[node.digit(hash)];
        }
    }

    pub(in crate::raw) fn spare(&self) -> Option<Slot<'_, S>> {
        Some(self.spare.get()?.bucket().slot(0))
    }

    /// The spare slot, for the writer.
    pub(super) fn make_spare(&self) -> Slot<'_, S> {
        self.spare().unwrap_or_else(|| {
            self.spare.set(Some(Node::new(None)));
            self.make_spare()
        })
    }
}

impl<S> Drop for Queue<S> {
    fn drop(&mut self) {
        // Not recursive: colliding hashes make a path of any length.
        let mut nodes: Vec<_> = [&self.root, &self.spare]
            .iter()
            .filter_map(|b| b.set(None))
            .collect();
        while let Some(node) = nodes.pop() {
            nodes.extend(node.children.iter().filter_map(|child| child.set(None)));
        }
    }
}

/// An occupied slot of the queue.
pub(in crate::raw) struct Spot<'g, S> {
    node: &'g Node<S>,
    index: usize,
}

copy_view!(Spot);

impl<'g, S: Storage> Spot<'g, S> {
    pub(in crate::raw) fn slot(self) -> Slot<'g, S> {
        self.node.bucket().slot(self.index)
    }

    /// The hash with which the entry was queued. For the writer.
    pub(in crate::raw) fn hash(self) -> Mixed {
        self.ticket().hash
    }

    /// The address of the bucket from which the entry was evicted, or 0. For the writer.
    pub(super) fn evicted_from(self) -> usize {
        self.ticket().evicted_from
    }

    #[cfg(nestmap_loom)]
    pub(in crate::raw) fn depth(self) -> usize {
        self.node.depth
    }

    fn ticket(self) -> Ticket<S> {
        self.node.tickets[self.index].get()
    }

    fn set_neighbor(self, end: End, neighbor: Option<Link<S>>) {
        let mut ticket = self.ticket();
        ticket.neighbors[end as usize] = neighbor;
        self.node.tickets[self.index].set(ticket);
    }

    fn link(self) -> Link<S> {
        (self.node.into(), self.index)
    }
}

/// A spot that is in the line, and so in a node of the line's queue.
type Link<S> = (NonNull<Node<S>>, usize);

/// What the writer knows of a queued entry.
struct Ticket<S> {
    hash: Mixed,
    evicted_from: usize,
    /// The next entry towards each end.
    neighbors: [Option<Link<S>>; 2],
}

impl<S> Ticket<S> {
    fn new(hash: Mixed, evicted_from: usize) -> Self {
        Self {
            hash,
            evicted_from,
            neighbors: [None; 2],
        }
    }
}

impl<S> Clone for Ticket<S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S> Copy for Ticket<S> {}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    Head,
    Back,
}

impl End {
    fn opposite(self) -> Self {
        if self == Self::Head {
            Self::Back
        } else {
            Self::Head
        }
    }
}

/// The writer's side of the queue. Every method takes the one queue that the line belongs to.
pub(in crate::raw) struct Line<S> {
    ends: [Option<Link<S>>; 2],
    len: usize,
    nodes: usize,
    /// Nodes that were cut off, and must be retired.
    pub(in crate::raw) pruned: Vec<Owned<Node<S>>>,
}

impl<S: Storage> Line<S> {
    pub(super) fn new() -> Self {
        Self {
            ends: [None; 2],
            len: 0,
            nodes: 0,
            pruned: Vec::new(),
        }
    }

    #[inline]
    pub(in crate::raw) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn bytes(&self) -> usize {
        self.nodes * Node::<S>::BYTES
    }

    fn follow((node, index): Link<S>, _: &Queue<S>) -> Spot<'_, S> {
        // SAFETY: an occupied node is not pruned, so it is in the queue now, and like any node
        // reached through the queue it outlives this borrow of it.
        let node = unsafe { node.as_ref() };
        Spot { node, index }
    }

    /// The entries from head to back.
    pub(in crate::raw) fn iter<'g>(
        &self,
        queue: &'g Queue<S>,
    ) -> impl Iterator<Item = Spot<'g, S>> + use<'g, S> {
        let head = self.ends[End::Head as usize].map(|link| Self::follow(link, queue));
        std::iter::successors(head, move |spot| {
            Some(Self::follow(
                spot.ticket().neighbors[End::Back as usize]?,
                queue,
            ))
        })
    }

    pub(in crate::raw) fn head<'g>(&self, queue: &'g Queue<S>) -> Option<Spot<'g, S>> {
        Some(Self::follow(self.ends[End::Head as usize]?, queue))
    }

    pub(super) fn is_head(&self, spot: Spot<'_, S>) -> bool {
        self.ends[End::Head as usize] == Some(spot.link())
    }

    pub(super) fn push<'g>(
        &mut self,
        queue: &'g Queue<S>,
        end: End,
        hash: Mixed,
        evicted_from: usize,
        entry: S::Ref<'g>,
    ) {
        let (mut branch, mut parent) = (&queue.root, None);
        let spot = loop {
            let Some(node) = branch.get() else {
                branch.set(Some(Node::new(parent)));
                self.nodes += 1;
                continue;
            };
            if let Some(slot) = node.bucket().vacancy() {
                break Spot {
                    node,
                    index: slot.index(),
                };
            }
            let digit = node.digit(hash);
            (branch, parent) = (&node.children[digit], Some((node, digit)));
        };
        spot.node.tickets[spot.index].set(Ticket::new(hash, evicted_from));
        self.attach(queue, spot, end);
        S::fill(spot.slot(), Tag::of(hash), entry);
    }

    pub(super) fn remove(&mut self, queue: &Queue<S>, spot: Spot<'_, S>) {
        self.detach(queue, spot);
        S::vacate(spot.slot());
        let mut node = spot.node;
        while let Some((parent, digit)) = node.parent
            && node.depth > KEPT_DEPTH
            && node.is_empty_leaf()
        {
            // SAFETY: a node with a child is not pruned, so the parent is in the queue.
            node = unsafe { parent.as_ref() };
            self.pruned.extend(node.children[digit].set(None));
            self.nodes -= 1;
        }
    }

    /// Sends an entry to the back. Readers see no change.
    pub(super) fn postpone(&mut self, queue: &Queue<S>, spot: Spot<'_, S>) {
        self.detach(queue, spot);
        self.attach(queue, spot, End::Back);
    }

    fn attach(&mut self, queue: &Queue<S>, spot: Spot<'_, S>, end: End) {
        let inner = self.ends[end as usize].replace(spot.link());
        spot.set_neighbor(end, None);
        spot.set_neighbor(end.opposite(), inner);
        self.point(queue, inner, end, Some(spot.link()));
        self.len += 1;
    }

    fn detach(&mut self, queue: &Queue<S>, spot: Spot<'_, S>) {
        let [ahead, behind] = spot.ticket().neighbors;
        self.point(queue, ahead, End::Back, behind);
        self.point(queue, behind, End::Head, ahead);
        self.len -= 1;
    }

    /// Makes `to` the neighbor of `from` in this direction. With no `from`, `to` becomes the end
    /// from which one sets out in that direction.
    fn point(
        &mut self,
        queue: &Queue<S>,
        from: Option<Link<S>>,
        towards: End,
        to: Option<Link<S>>,
    ) {
        match from {
            Some(from) => Self::follow(from, queue).set_neighbor(towards, to),
            None => self.ends[towards.opposite() as usize] = to,
        }
    }
}
