//! The invariant checker, for tests and fuzzers.

use super::node::{Link, Target, WIDE_LEVELS};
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
    assert_eq!(measure(root.load(), 0), (routes.len(), bytes));
    for route in routes {
        let linked = path::exact(root, &route.prefix, Popcount::detect());
        let is_linked = linked.is_some_and(|linked| std::ptr::eq(linked, route));
        assert!(is_linked, "{:?} is not linked", route.prefix);
    }
}

/// The routes and the bytes of nodes, in and below a target.
fn measure<R>(target: Target<'_, R>, depth: usize) -> (usize, usize) {
    let Some(node) = target.node() else {
        return (target.route().iter().len(), 0);
    };
    let parts = node
        .contents()
        .map(|(_, target)| measure(target, depth + 1));
    let (routes, bytes) = parts.fold((0, node.bytes(Popcount::detect())), |a, b| {
        (a.0 + b.0, a.1 + b.1)
    });
    assert!(routes >= 2, "a node should be a leaf");
    assert!(depth < WIDE_LEVELS || !node.is_wide());
    (routes, bytes)
}
