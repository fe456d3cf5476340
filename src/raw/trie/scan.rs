//! Listing routes in order, a few at a time.

use std::collections::VecDeque;
use std::ops::{Bound, ControlFlow, RangeBounds};

use super::node::{Link, Target};
use super::place::{self, Place};
use super::popcount::Popcount;
use super::prefix::{Prefix, Route};
use crate::sync::LOOM;

/// The routes to list for each walk from the root.
const PORTION: usize = if LOOM || cfg!(nestmap_fuzz) { 3 } else { 128 };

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
    scan.visit(root.load(), 0, true, true).is_break()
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
    /// The flags say whether the target is on the way to the first address, and to the last.
    fn visit(
        &mut self,
        target: Target<'g, Route<N, V>>,
        depth: usize,
        at_first: bool,
        at_last: bool,
    ) -> ControlFlow<()> {
        let Some(node) = target.node() else {
            return self.offer(target);
        };
        let low = if at_first { self.first[depth] } else { 0 };
        let high = if at_last { self.last[depth] } else { u8::MAX };
        let (is_wide, short) = (node.is_wide(), node.group(None).bitmap());
        let is_held = |byte| (node.group_for(byte).bitmap() | short) & place::holding(byte) != 0;
        for byte in (low..=high).filter(|&byte| is_wide || is_held(byte)) {
            for bits in 8 - byte.trailing_zeros() as u8..9 {
                if let Some(link) = node.get(Place::route(byte, bits), self.count) {
                    self.offer(link.load())?;
                }
            }
            if let Some(child) = node.child(byte, self.count) {
                let (at_first, at_last) = (at_first && byte == low, at_last && byte == high);
                self.visit(child.load(), depth + 1, at_first, at_last)?;
            }
        }
        ControlFlow::Continue(())
    }

    fn offer(&mut self, target: Target<'g, Route<N, V>>) -> ControlFlow<()> {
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
