//! Changing the trie. A write builds and retires a few nodes, whatever is below its route.

use super::build::OwnedNode;
use super::node::{Link, LinkTarget, TrieNode};
use super::path::{self, Hop};
use super::place::NodePlace;
use super::popcount::Popcount;
use super::prefix::{Prefix, Route, Stem};
use crate::raw::reclaim::{Deadline, Readers, Retired};
use crate::sync::threshold;

/// From this many routes on, the top two levels are wide. They then take up to half a megabyte.
const MANY_ROUTES: usize = threshold(4096, 6, 6);
/// Writes from one look at the clock to the next. A retired node expires after about two.
const WRITES_A_ROUND: usize = threshold(64, 4, 1);
/// The most nodes that a write frees, which is more than it can retire.
const NODES_A_WRITE: usize = 6;

/// What only the writer of a trie touches. It needs no guard for nodes, since it alone frees them.
pub(super) struct TrieWriter {
    retired: Retired<OwnedNode>,
    retired_bytes: usize,
    /// The memory of the nodes in the trie.
    linked_bytes: usize,
    routes: usize,
    /// The writes of this round.
    writes: usize,
    /// The root's child to widen next.
    turn: u8,
    count: Popcount,
}

impl TrieWriter {
    pub(super) fn new() -> Self {
        Self {
            retired: Retired::new(Readers::Marked),
            retired_bytes: 0,
            linked_bytes: 0,
            routes: 0,
            writes: 0,
            turn: 0,
            count: Popcount::detect(),
        }
    }

    /// The memory of all nodes that have not been freed.
    pub(super) fn bytes(&self) -> usize {
        self.linked_bytes + self.retired_bytes + self.retired.bytes()
    }

    #[cfg(any(test, nestmap_checked))]
    pub(super) fn linked_bytes(&self) -> usize {
        self.linked_bytes
    }

    /// Brings what a write of this prefix will read into the processor's cache. Called while the cuckoo
    /// table's buckets are on their way, it overlaps the two waits.
    ///
    /// # Safety
    ///
    /// `root` is that of this writer's trie.
    #[inline]
    pub(super) unsafe fn prefetch<const N: usize, R>(&self, root: &Link<R>, prefix: &Prefix<N>) {
        let last = path::walk(root, prefix, self.count, |_, _| ());
        let node = last.node_for(prefix);
        let link = node.and_then(|node| node.get(prefix.place(node.depth()), self.count));
        link.map_or(last.target, Link::load).prefetch();
    }

    /// Adds a route, or puts it in the place of the one with its prefix.
    ///
    /// # Safety
    ///
    /// `root` is that of this writer's trie. The route stays allocated until it has been replaced or
    /// removed there, and all guards from before that have ended.
    #[inline]
    pub(super) unsafe fn insert<'g, const N: usize, V>(
        &mut self,
        root: &'g Link<Route<N, V>>,
        route: &'g Route<N, V>,
    ) {
        let (prefix, new, count) = (&route.prefix, LinkTarget::of_route(route), self.count);
        let last @ Hop { link, target } = path::walk(root, prefix, count, |_, _| ());
        if let Some(node) = last.node_for(prefix) {
            let place = prefix.place(node.depth());
            match node.get(place, count) {
                Some(link) => return publish(link, new),
                // SAFETY: the caller vouches for the route, and `&mut self` is the one writer.
                None => self.replace(link, node, unsafe { node.with(place, new, count) }),
            }
        } else if let Some(node) = target.node() {
            let address = node.stem().prefix().address();
            publish(link, self.fork(route, target, Prefix::host(address)));
        } else {
            match target.route() {
                Some(leaf) if leaf.prefix == *prefix => return publish(link, new),
                Some(leaf) => publish(link, self.fork(route, target, leaf.prefix)),
                None => publish(link, new),
            }
        }
        self.routes += 1;
        // A wide root also tells lookups how to count.
        if self.routes >= MANY_ROUTES && count.is_best() {
            self.widen(root, prefix.address()[0]);
        }
    }

    /// Builds the node at which a new route parts from a leaf, or from a node that leads elsewhere.
    /// `inside` is the leaf's prefix, or any in the node.
    fn fork<'g, const N: usize, V>(
        &mut self,
        route: &'g Route<N, V>,
        other: LinkTarget<'g, Route<N, V>>,
        inside: Prefix<N>,
    ) -> LinkTarget<'g, Route<N, V>> {
        let deepest = route.prefix.depth().min(inside.depth());
        let stem = Stem::shared(route.prefix.address(), inside.address(), deepest);
        let mut contents = [
            (
                route.prefix.place(stem.depth()),
                LinkTarget::of_route(route),
            ),
            (inside.place(stem.depth()), other),
        ];
        // SAFETY: the callers of `insert` vouched for the routes. A host prefix is a route's place only
        // at the last depth, and the stem is shorter than that of a node that leads elsewhere.
        self.adopt(unsafe { TrieNode::of(stem, &mut contents, false) })
    }

    /// Removes the route with this prefix, which is in the trie.
    ///
    /// # Safety
    ///
    /// `root` is that of this writer's trie.
    pub(super) unsafe fn remove<const N: usize, R>(&mut self, root: &Link<R>, prefix: &Prefix<N>) {
        let mut holder = None;
        let last = path::walk(root, prefix, self.count, |hop, node| {
            holder = Some((hop.link, node));
        });
        self.routes -= 1;
        let Some((link, node)) = holder else {
            return publish(root, LinkTarget::NOTHING);
        };
        let place = prefix.place(node.depth());
        let is_wide_root = node.is_wide() && node.depth() == 0;
        let others = node.contents().filter(|&(other, _)| other != place);
        match sole(others) {
            Some((_, survivor)) if !is_wide_root => self.bypass(link, node, survivor),
            _ if node.is_wide() && place.as_child().is_some() => {
                publish(last.link, LinkTarget::NOTHING);
            }
            // SAFETY: `&mut self` is the one writer.
            _ => self.replace(link, node, unsafe { node.without(place, self.count) }),
        }
    }

    /// Puts what is left of a node's contents in its place.
    fn bypass<R>(&mut self, link: &Link<R>, node: TrieNode<'_, R>, survivor: LinkTarget<'_, R>) {
        match survivor.node() {
            // The link may have held this child before, and must not take a node twice.
            // SAFETY: `&mut self` is the one writer.
            Some(child) => self.replace(link, child, unsafe { child.copied(self.count) }),
            None => publish(link, survivor),
        }
        self.retire(node);
    }

    /// Widens the root, its child for this byte and one other, so that no write pays for all.
    fn widen<R>(&mut self, root: &Link<R>, byte: u8) {
        if let Some(node) = root.load().node().filter(|node| node.depth() > 0) {
            let place = NodePlace::child(node.stem().first_byte());
            // SAFETY: the node is in the trie, and goes to a child link.
            let above = unsafe { TrieNode::of(Stem::EMPTY, &mut [(place, node.target())], true) };
            publish(root, self.adopt(above));
        }
        self.reshape(root, 0, true);
        for byte in [byte, self.turn] {
            if let Some(child) = root.load().wide_child(byte) {
                self.reshape(child, 1, true);
            }
        }
        self.turn = self.turn.wrapping_add(1);
    }

    /// Narrows the wide nodes of a trie that has become small.
    ///
    /// # Safety
    ///
    /// `root` is that of this writer's trie.
    pub(super) unsafe fn shrink_to_fit<R>(&mut self, root: &Link<R>) {
        let Some(node) = (root.load().wide_node()).filter(|_| self.routes < MANY_ROUTES) else {
            return;
        };
        for child in (0..=255).filter_map(|byte| root.load().wide_child(byte)) {
            self.reshape(child, 1, false);
        }
        let mut targets = node.contents().map(|(_, target)| target);
        match (targets.next(), targets.next()) {
            (survivor, None) => self.bypass(root, node, survivor.unwrap_or(LinkTarget::NOTHING)),
            _ => self.reshape(root, 0, false),
        }
    }

    /// Makes the link's target wide or narrow, if it is a node of this depth.
    #[inline]
    fn reshape<R>(&mut self, link: &Link<R>, depth: usize, wide: bool) {
        let is_meant = |node: &TrieNode<'_, R>| node.is_wide() != wide && node.depth() == depth;
        if let Some(node) = link.load().node().filter(is_meant) {
            self.replace(link, node, node.reshaped());
        }
    }

    fn replace<R>(&mut self, link: &Link<R>, old: TrieNode<'_, R>, new: TrieNode<'_, R>) {
        publish(link, self.adopt(new));
        self.retire(old);
    }

    /// Counts a new node, which is about to be linked.
    fn adopt<'g, R>(&mut self, node: TrieNode<'g, R>) -> LinkTarget<'g, R> {
        self.linked_bytes += node.bytes(self.count);
        node.target()
    }

    fn retire<R>(&mut self, node: TrieNode<'_, R>) {
        // SAFETY: the node has just left the trie, and the list waits for its readers.
        let node = unsafe { node.into_owned(self.count) };
        self.linked_bytes -= node.bytes();
        self.retired_bytes += node.bytes();
        self.retired.push(node);
    }

    /// Does a write's share of freeing nodes. Now and then it returns a deadline for the caller to hasten.
    #[inline]
    pub(super) fn end_write(&mut self) -> Option<Deadline> {
        if self.retired.len() == 0 {
            return None;
        }
        self.writes = (self.writes + 1) % WRITES_A_ROUND;
        let deadline = (self.writes == 0).then(|| self.update()).flatten();
        self.free(NODES_A_WRITE);
        deadline
    }

    /// Looks at the clock. Returns the deadline that retired nodes are still waiting for.
    pub(super) fn update(&mut self) -> Option<Deadline> {
        self.retired.update()
    }

    /// How many nodes [`Self::free`] could free.
    pub(super) fn expired(&self) -> usize {
        self.retired.expired()
    }

    /// Frees up to so many of the nodes that have expired.
    #[inline]
    pub(super) fn free(&mut self, most: usize) {
        for node in std::iter::from_fn(|| self.retired.pop()).take(most) {
            self.retired_bytes -= node.bytes();
        }
    }
}

/// The store by which a write takes effect.
#[inline]
fn publish<R>(link: &Link<R>, target: LinkTarget<'_, R>) {
    // SAFETY: this file links only nodes that it built, which it frees by `retire`, and routes that
    // the caller of `insert` vouched for. Nodes and nothing go only to the root and to child links.
    unsafe { link.store(target) };
}

/// The item, if there is exactly one.
fn sole<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}
