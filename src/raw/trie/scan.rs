//! Listing routes in order, a few at a time.

use std::collections::VecDeque;
use std::ops::{Bound, ControlFlow, RangeBounds};

use super::node::{Link, LinkTarget};
use super::place::{self, NodePlace};
use super::popcount::Popcount;
use super::prefix::{Prefix, Route};
use crate::sync::threshold;

/// The routes to list for each walk from the root.
const PORTION: usize = threshold(128, 3, 3);

/// Appends the first routes inside `prefix` that come after `after`. Returns whether there may be more.
///
/// A route that stays in the trie is in or below every version of each node on its way, so the scan
/// meets it, and it meets each place only once.
pub(super) fn next_portion<'g, const N: usize, V>(
    root: &'g Link<Route<N, V>>,
    prefix: Prefix<N>,
    after: Option<Prefix<N>>,
    routes: &mut VecDeque<&'g Route<N, V>>,
    count: Popcount,
) -> bool {
    let mut scan = Scan {
        start: after.map_or(Bound::Included(prefix), Bound::Excluded),
        first: after.unwrap_or(prefix).address(),
        last: prefix.last_address(),
        routes,
        count,
    };
    scan.visit(root.load()).is_break()
}

struct Scan<'s, 'g, const N: usize, V> {
    start: Bound<Prefix<N>>,
    /// The addresses at which a route may begin.
    first: [u8; N],
    last: [u8; N],
    routes: &'s mut VecDeque<&'g Route<N, V>>,
    count: Popcount,
}

impl<'g, const N: usize, V> Scan<'_, 'g, N, V> {
    fn visit(&mut self, target: LinkTarget<'g, Route<N, V>>) -> ControlFlow<()> {
        let Some(node) = target.node() else {
            return self.offer(target);
        };
        let stem = node.stem().prefix();
        let first = self.first.max(stem.address());
        let last = self.last.min(stem.last_address());
        if first > last {
            return ControlFlow::Continue(());
        }
        let (low, high) = (node.byte_of(&first), node.byte_of(&last));
        let (is_wide, short) = (node.is_wide(), node.group(None).bitmap());
        let is_held = |byte| (node.group_for(byte).bitmap() | short) & place::holding(byte) != 0;
        for byte in (low..=high).filter(|&byte| is_wide || is_held(byte)) {
            for bits in 8 - byte.trailing_zeros() as u8..9 {
                if let Some(link) = node.get(NodePlace::route(byte, bits), self.count) {
                    self.offer(link.load())?;
                }
            }
            if let Some(child) = node.child(byte, self.count) {
                self.visit(child.load())?;
            }
        }
        ControlFlow::Continue(())
    }

    fn offer(&mut self, target: LinkTarget<'g, Route<N, V>>) -> ControlFlow<()> {
        let wanted = (self.start, Bound::Included(Prefix::host(self.last)));
        let route = target.route();
        self.routes
            .extend(route.filter(|route| wanted.contains(&route.prefix)));
        match self.routes.len() < PORTION {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        }
    }
}
