//! The invariant checker, for tests and fuzzers.

use super::node::{Link, LinkTarget, WIDE_LEVELS};
use super::path;
use super::popcount::Popcount;
use super::prefix::Route;

/// Panics unless the trie has exactly these routes, no node that it could do without, and `bytes` in
/// its nodes.
pub(super) fn check<'g, const N: usize, V>(
    root: &'g Link<Route<N, V>>,
    routes: impl ExactSizeIterator<Item = &'g Route<N, V>>,
    bytes: usize,
) {
    assert_eq!(measure(root.load(), true), (routes.len(), bytes));
    for route in routes {
        let linked = path::exact(root, &route.prefix, Popcount::detect());
        let is_linked = linked.is_some_and(|linked| std::ptr::eq(linked, route));
        assert!(is_linked, "{:?} is not linked", route.prefix);
    }
}

/// The routes and the bytes of nodes, in and below a target.
fn measure<R>(target: LinkTarget<'_, R>, is_root: bool) -> (usize, usize) {
    let Some(node) = target.node() else {
        return (target.route().iter().len(), 0);
    };
    let is_needed = node.contents().count() >= 2 || is_root && node.is_wide();
    assert!(is_needed, "a node should have been left out");
    assert!(node.depth() < WIDE_LEVELS || !node.is_wide());
    assert!(!is_root || node.depth() == 0 || !node.is_wide());
    let mut sums = (0, node.bytes(Popcount::detect()));
    for (_, target) in node.contents() {
        if let Some(child) = target.node() {
            assert!(child.depth() > node.depth() && (node.is_wide() || !child.is_wide()));
        }
        let (routes, bytes) = measure(target, false);
        sums = (sums.0 + routes, sums.1 + bytes);
    }
    sums
}
