//! The way from the root to a prefix, and the queries that may combine several of its nodes.
//!
//! Such a query walks down and loads the routes that it wants. Then it loads the path's last link
//! again, and after that all the others. Only the last can have changed and changed back. So if all
//! are as before, all held their values at the moment that it was loaded again.

use super::node::{Link, LinkTarget, TrieNode};
use super::place::{self, NodePlace};
use super::popcount::Popcount;
use super::prefix::{Prefix, Route};

/// A link on the way, and what it held.
pub(super) struct Hop<'g, R> {
    pub(super) link: &'g Link<R>,
    pub(super) target: LinkTarget<'g, R>,
}

impl<'g, R> Hop<'g, R> {
    #[inline]
    pub(super) fn take(link: &'g Link<R>) -> Self {
        let target = link.load();
        Self { link, target }
    }

    #[inline]
    fn is_current(&self) -> bool {
        self.link.load() == self.target
    }

    /// The node that it reached, if a route with this prefix belongs in or below that.
    #[inline]
    pub(super) fn node_for<const N: usize>(&self, prefix: &Prefix<N>) -> Option<TrieNode<'g, R>> {
        (self.target.node()).filter(|node| node.stem().leads_to(prefix))
    }
}

impl<R> Clone for Hop<'_, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<R> Copy for Hop<'_, R> {}

/// Goes as far towards `prefix` as the trie does, and shows `visit` each node that
/// [leads to it](super::prefix::Stem::leads_to). Returns the last hop. That is to the last of those
/// nodes, or else to a leaf, to a node that leads elsewhere, or to nothing.
#[inline]
pub(super) fn walk<'g, const N: usize, R>(
    root: &'g Link<R>,
    prefix: &Prefix<N>,
    count: Popcount,
    mut visit: impl FnMut(Hop<'g, R>, TrieNode<'g, R>),
) -> Hop<'g, R> {
    let mut hop = Hop::take(root);
    while let Some(node) = hop.node_for(prefix) {
        visit(hop, node);
        if node.depth() == prefix.depth() {
            break;
        }
        match node.child(node.byte_of(&prefix.address()), count) {
            Some(child) => hop = Hop::take(child),
            None => break,
        }
    }
    hop
}

/// All the hops of a [`walk`].
struct Path<'g, const N: usize, R> {
    /// Those to the nodes that it visited, from the root down. No two have the same depth.
    hops: [Hop<'g, R>; N],
    len: usize,
    last: Hop<'g, R>,
}

impl<'g, const N: usize, R> Path<'g, N, R> {
    /// A path that has not been [followed](Self::follow). A whole one would be dear to return.
    #[inline]
    fn new(root: &'g Link<R>) -> Self {
        let unused = Hop {
            link: root,
            target: LinkTarget::NOTHING,
        };
        Self {
            hops: [unused; N],
            len: 0,
            last: unused,
        }
    }

    /// Walks from the root, in the place of any earlier walk.
    #[inline]
    fn follow(&mut self, root: &'g Link<R>, prefix: &Prefix<N>, count: Popcount) {
        self.len = 0;
        self.last = walk(root, prefix, count, |hop, _| {
            self.hops[self.len] = hop;
            self.len += 1;
        });
    }

    /// The nodes, from the root down.
    #[inline]
    fn nodes(&self) -> impl DoubleEndedIterator<Item = TrieNode<'g, R>> {
        (self.hops[..self.len].iter()).filter_map(|hop| hop.target.node())
    }

    #[inline]
    fn confirms(&self, routes: impl IntoIterator<Item = Hop<'g, R>>) -> bool {
        confirm(self.last, self.hops[..self.len].iter().copied(), routes)
    }
}

/// Whether a path, and these routes of its nodes, all were as loaded at one moment.
#[inline]
pub(super) fn confirm<'g, R: 'g>(
    last: Hop<'g, R>,
    above: impl IntoIterator<Item = Hop<'g, R>>,
    routes: impl IntoIterator<Item = Hop<'g, R>>,
) -> bool {
    last.is_current() && are_current(above) && are_current(routes)
}

#[inline]
fn are_current<'g, R: 'g>(hops: impl IntoIterator<Item = Hop<'g, R>>) -> bool {
    hops.into_iter().all(|hop| hop.is_current())
}

/// The route with exactly this prefix. One link decides that.
#[inline]
pub(super) fn exact<'g, const N: usize, V>(
    root: &'g Link<Route<N, V>>,
    prefix: &Prefix<N>,
    count: Popcount,
) -> Option<&'g Route<N, V>> {
    let last = walk(root, prefix, count, |_, _| ());
    match last.node_for(prefix) {
        Some(node) => node.get(prefix.place(node.depth()), count)?.load().route(),
        None => last.target.route().filter(|leaf| leaf.prefix == *prefix),
    }
}

/// The longest route that covers `prefix`.
#[inline]
pub(super) fn longest<'g, const N: usize, V>(
    root: &'g Link<Route<N, V>>,
    prefix: &Prefix<N>,
    count: Popcount,
) -> Option<&'g Route<N, V>> {
    let mut path = Path::new(root);
    loop {
        path.follow(root, prefix, count);
        if let Some(leaf) = covering_leaf(&path, prefix) {
            return Some(leaf);
        }
        let found = path.nodes().rev().find_map(|node| {
            let (byte, bits) = prefix.byte(node.depth());
            node.first(byte, place::covering(byte, bits), count)
        });
        let found = found.map(Hop::take);
        if path.confirms(found) {
            return found?.target.route();
        }
    }
}

/// The routes that cover `prefix`, shortest first.
pub(super) fn covering<'g, const N: usize, V>(
    root: &'g Link<Route<N, V>>,
    prefix: &Prefix<N>,
    count: Popcount,
) -> Vec<&'g Route<N, V>> {
    let mut path = Path::new(root);
    loop {
        path.follow(root, prefix, count);
        let links = path.nodes().flat_map(|node| {
            let (byte, bits) = prefix.byte(node.depth());
            covering_links(node, byte, bits, count)
        });
        let found: Vec<_> = links.map(Hop::take).collect();
        if path.confirms(found.iter().copied()) {
            let routes = found.iter().filter_map(|hop| hop.target.route());
            return routes.chain(covering_leaf(&path, prefix)).collect();
        }
    }
}

#[inline]
fn covering_leaf<'g, const N: usize, V>(
    path: &Path<'g, N, Route<N, V>>,
    prefix: &Prefix<N>,
) -> Option<&'g Route<N, V>> {
    let leaf = path.last.target.route();
    leaf.filter(|leaf| leaf.prefix.covers(prefix))
}

/// The node's routes that cover the top `bits` of `byte`, shortest first.
#[inline]
fn covering_links<R>(
    node: TrieNode<'_, R>,
    byte: u8,
    bits: u8,
    count: Popcount,
) -> impl Iterator<Item = &Link<R>> {
    (0..=bits).filter_map(move |bits| node.get(NodePlace::route(byte, bits), count))
}
