//! The way from the root to a prefix, and the queries that may combine several of its nodes.
//!
//! Such a query walks down and loads the routes that it wants. Then it loads the path's last link
//! again, and after that all the others. Only the last can have changed and changed back. So if all
//! are as before, all held their values at the moment that it was loaded again.

use super::node::{Link, Node, Target};
use super::place::{self, Place};
use super::popcount::Popcount;
use super::prefix::{Prefix, Route};
use crate::sync::hint::select;

/// A link on the way, and what it held.
pub(super) struct Step<'g, R> {
    pub(super) link: &'g Link<R>,
    pub(super) target: Target<'g, R>,
}

impl<'g, R> Step<'g, R> {
    #[inline(always)]
    fn take(link: &'g Link<R>) -> Self {
        let target = link.load();
        Self { link, target }
    }

    #[inline(always)]
    fn is_current(&self) -> bool {
        self.link.load() == self.target
    }
}

impl<R> Clone for Step<'_, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<R> Copy for Step<'_, R> {}

/// Goes as far towards the node of `prefix` as the trie does. Shows each node's step to `pass` with its
/// depth, but for the last step, which it returns. That may be to a node, a leaf or nothing.
#[inline(always)]
pub(super) fn walk<'g, const N: usize, R>(
    root: &'g Link<R>,
    prefix: &Prefix<N>,
    count: Popcount,
    mut pass: impl FnMut(usize, Step<'g, R>),
) -> (usize, Step<'g, R>) {
    let bottom = usize::from(prefix.length().saturating_sub(1) / 8).min(N - 1);
    let mut step = Step::take(root);
    for depth in 0..bottom {
        let (byte, _) = prefix.byte(depth);
        let Some(child) = step.target.node().and_then(|node| node.child(byte, count)) else {
            return (depth, step);
        };
        pass(depth, step);
        step = Step::take(child);
    }
    (bottom, step)
}

/// All the steps of a [`walk`].
pub(super) struct Path<'g, const N: usize, R> {
    /// By depth, up to that of the last.
    steps: [Step<'g, R>; N],
    depth: usize,
}

impl<'g, const N: usize, R> Path<'g, N, R> {
    /// A path that has not been [followed](Self::follow). A whole one would be dear to return.
    #[inline(always)]
    pub(super) fn new(root: &'g Link<R>) -> Self {
        let unused = Step {
            link: root,
            target: Target::NOTHING,
        };
        Self {
            steps: [unused; N],
            depth: 0,
        }
    }

    /// Walks from the root, in the place of any earlier walk.
    #[inline(always)]
    pub(super) fn follow(&mut self, prefix: &Prefix<N>, count: Popcount) {
        let root = self.steps[0].link;
        let (depth, last) = walk(root, prefix, count, |depth, step| self.steps[depth] = step);
        (self.depth, self.steps[depth]) = (depth, last);
    }

    #[inline(always)]
    pub(super) fn last(&self) -> Step<'g, R> {
        self.steps[self.depth]
    }

    /// The nodes, from the root down, each with its depth and the link to it.
    #[inline(always)]
    pub(super) fn nodes(
        &self,
    ) -> impl DoubleEndedIterator<Item = (usize, &'g Link<R>, Node<'g, R>)> {
        let steps = self.steps[..self.depth + 1].iter().enumerate();
        steps.filter_map(|(depth, step)| Some((depth, step.link, step.target.node()?)))
    }

    /// Whether the path and these routes of its nodes all were as loaded at one moment.
    #[inline(always)]
    fn confirms(&self, routes: &[Step<'g, R>]) -> bool {
        let are_current = |steps: &[Step<'g, R>]| steps.iter().all(Step::is_current);
        self.last().is_current() && are_current(&self.steps[..self.depth]) && are_current(routes)
    }
}

/// The route with exactly this prefix. One link decides that.
#[inline]
pub(super) fn exact<'g, const N: usize, V>(
    root: &'g Link<Route<N, V>>,
    prefix: &Prefix<N>,
    count: Popcount,
) -> Option<&'g Route<N, V>> {
    let (depth, Step { target, .. }) = walk(root, prefix, count, |_, _| ());
    match target.node() {
        Some(node) => node.get(prefix.place(depth), count)?.load().route(),
        None => target.route().filter(|leaf| leaf.prefix == *prefix),
    }
}

/// The longest route that covers `prefix`.
#[inline(always)]
pub(super) fn longest<'g, const N: usize, V>(
    root: &'g Link<Route<N, V>>,
    prefix: &Prefix<N>,
    count: Popcount,
) -> Option<&'g Route<N, V>> {
    let mut path = Path::new(root);
    loop {
        path.follow(prefix, count);
        if let Some(leaf) = covering_leaf(&path, prefix) {
            return Some(leaf);
        }
        // Which group has the answer cannot be predicted, so it is chosen with no branch.
        let mut best = (path.steps[0].target.node()?.group(None), 0);
        for (depth, _, node) in path.nodes() {
            let (byte, bits) = prefix.byte(depth);
            let mask = place::covering(byte, bits);
            for group in [node.group(None), node.group_for(byte)] {
                let has_route = group.has_any(mask);
                best = (
                    select(has_route, group, best.0),
                    select(has_route, mask, best.1),
                );
            }
        }
        let found = best.0.first(best.1, count).map(Step::take);
        if path.confirms(found.as_slice()) {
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
        path.follow(prefix, count);
        let links = path.nodes().flat_map(|(depth, _, node)| {
            let (byte, bits) = prefix.byte(depth);
            covering_links(node, byte, bits, count)
        });
        let found: Vec<_> = links.map(Step::take).collect();
        if path.confirms(&found) {
            let routes = found.iter().filter_map(|step| step.target.route());
            return routes.chain(covering_leaf(&path, prefix)).collect();
        }
    }
}

#[inline(always)]
fn covering_leaf<'g, const N: usize, V>(
    path: &Path<'g, N, Route<N, V>>,
    prefix: &Prefix<N>,
) -> Option<&'g Route<N, V>> {
    let leaf = path.last().target.route();
    leaf.filter(|leaf| leaf.prefix.covers(prefix))
}

/// The node's routes that cover the top `bits` of `byte`, shortest first.
#[inline]
fn covering_links<R>(
    node: Node<'_, R>,
    byte: u8,
    bits: u8,
    count: Popcount,
) -> impl Iterator<Item = &Link<R>> {
    (0..=bits).filter_map(move |bits| node.get(Place::route(byte, bits), count))
}
