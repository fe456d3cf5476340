//! Changing the trie. A write builds or retires at most one node a level, whatever is below its route.

use super::node::{Link, Node, Target};
use super::path::{self, Path, Step};
use super::popcount::Popcount;
use super::prefix::{Prefix, Route};
use super::reclaim::Retired;
use crate::sync::LOOM;

/// From this many routes on, the top two levels are wide. They then take up to half a megabyte.
const MANY_ROUTES: usize = if LOOM || cfg!(nestmap_fuzz) { 6 } else { 4096 };

/// What only the writer of a trie touches. It needs no pin for nodes, since it alone frees them.
pub(super) struct Writer {
    pub(super) retired: Retired,
    /// The memory of the nodes in the trie.
    pub(super) bytes: usize,
    routes: usize,
    /// The root's child to widen next.
    turn: u8,
    count: Popcount,
}

impl Writer {
    pub(super) fn new() -> Self {
        Self {
            retired: Retired::default(),
            bytes: 0,
            routes: 0,
            turn: 0,
            count: Popcount::detect(),
        }
    }

    /// Brings what a write of this prefix will read into the processor's cache. Called while the cuckoo
    /// table's buckets are on their way, it overlaps the two waits.
    ///
    /// # Safety
    ///
    /// `root` is that of this writer's trie.
    #[inline]
    pub(super) unsafe fn prefetch<const N: usize, R>(&self, root: &Link<R>, prefix: &Prefix<N>) {
        let (depth, Step { target, .. }) = path::walk(root, prefix, self.count, |_, _| ());
        let link = target
            .node()
            .and_then(|node| node.get(prefix.place(depth), self.count));
        link.map_or(target, Link::load).prefetch();
    }

    /// Adds a route, or puts it in the place of the one with its prefix.
    ///
    /// # Safety
    ///
    /// `root` is that of this writer's trie. The route stays allocated until it has been replaced or
    /// removed there, and all pins from before that have ended.
    #[inline]
    pub(super) unsafe fn insert<'g, const N: usize, V>(
        &mut self,
        root: &'g Link<Route<N, V>>,
        route: &'g Route<N, V>,
    ) {
        let (prefix, new, count) = (&route.prefix, Target::of_route(route), self.count);
        let (depth, Step { link, target }) = path::walk(root, prefix, count, |_, _| ());
        if let Some(node) = target.node() {
            let place = prefix.place(depth);
            match node.get(place, count) {
                Some(link) => return publish(link, new),
                // SAFETY: the caller vouches for the route, and `&mut self` is the one writer.
                None => self.replace(link, node, unsafe { node.with(place, new, count) }),
            }
        } else {
            match target.route() {
                Some(leaf) if leaf.prefix == *prefix => return publish(link, new),
                Some(leaf) => publish(link, self.split([leaf, route], depth)),
                None => publish(link, new),
            }
        }
        self.routes += 1;
        if self.routes >= MANY_ROUTES {
            self.widen(root, prefix.address()[0]);
        }
    }

    /// Builds the nodes from this depth down to where two routes part.
    fn split<'g, const N: usize, V>(
        &mut self,
        routes: [&'g Route<N, V>; 2],
        depth: usize,
    ) -> Target<'g, Route<N, V>> {
        let [a, b] = routes.map(|route| (route.prefix.place(depth), Target::of_route(route)));
        let contents: &mut [_] = match a.0 == b.0 {
            true => &mut [(a.0, self.split(routes, depth + 1))],
            false => &mut [a, b],
        };
        // SAFETY: the callers of `insert` vouched for the routes. Two that differ share only a child.
        let node = unsafe { Node::of(contents, false) };
        self.bytes += node.bytes(self.count);
        node.target()
    }

    /// Removes a route that is in the trie.
    ///
    /// # Safety
    ///
    /// `root` is that of this writer's trie.
    pub(super) unsafe fn remove<const N: usize, V>(
        &mut self,
        root: &Link<Route<N, V>>,
        route: &Route<N, V>,
    ) {
        let prefix: &Prefix<N> = &route.prefix;
        let mut path = Path::new(root);
        path.follow(prefix, self.count);
        self.routes -= 1;
        let Some((depth, link, node)) = path.nodes().next_back() else {
            return publish(root, Target::NOTHING);
        };
        let place = prefix.place(depth);
        match sole(node.contents().filter(|&(other, _)| other != place)) {
            Some((_, survivor)) if !survivor.is_node() => self.prune(&path, survivor),
            _ if node.is_wide() && place.as_child().is_some() => {
                publish(path.last().link, Target::NOTHING);
            }
            // SAFETY: `&mut self` is the one writer.
            _ => self.replace(link, node, unsafe { node.without(place, self.count) }),
        }
    }

    /// Puts a leaf in the place of the path's last node, and of those above that lead only to it.
    fn prune<const N: usize, R>(&mut self, path: &Path<'_, N, R>, leaf: Target<'_, R>) {
        let above = path.nodes().rev().skip(1);
        let chain = above.take_while(|(_, _, node)| sole(node.contents()).is_some());
        let pruned = chain.count() + 1;
        let (_, link, _) = path
            .nodes()
            .nth_back(pruned - 1)
            .expect("it was just counted");
        publish(link, leaf);
        for (_, _, node) in path.nodes().rev().take(pruned) {
            self.retire(node);
        }
    }

    /// Widens the root, its child for this byte and one other, so that no write pays for all.
    fn widen<R>(&mut self, root: &Link<R>, byte: u8) {
        self.reshape(root, true);
        for byte in [byte, self.turn] {
            if let Some(child) = root.load().wide_child(byte) {
                self.reshape(child, true);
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
        if self.routes < MANY_ROUTES {
            for child in (0..=255).filter_map(|byte| root.load().wide_child(byte)) {
                self.reshape(child, false);
            }
            self.reshape(root, false);
        }
    }

    fn reshape<R>(&mut self, link: &Link<R>, wide: bool) {
        if let Some(node) = link.load().node().filter(|node| node.is_wide() != wide) {
            self.replace(link, node, node.reshaped());
        }
    }

    fn replace<R>(&mut self, link: &Link<R>, old: Node<'_, R>, new: Node<'_, R>) {
        self.bytes += new.bytes(self.count);
        publish(link, new.target());
        self.retire(old);
    }

    fn retire<R>(&mut self, node: Node<'_, R>) {
        self.bytes -= node.bytes(self.count);
        // SAFETY: the node has just lost its one link in the trie, and the list waits for its readers.
        self.retired.push(unsafe { node.into_owned(self.count) });
    }
}

/// The store by which a write takes effect.
#[inline]
fn publish<R>(link: &Link<R>, target: Target<'_, R>) {
    // SAFETY: this file links only nodes that it built, which it frees by `retire`, and routes that
    // the caller of `insert` vouched for. Nodes and nothing go only to the root and to child links.
    unsafe { link.store(target) };
}

/// The item, if there is exactly one.
fn sole<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}
