//! The longest match for an address: singly, and in batches.
//!
//! Both count on wide nodes at the top, and on an answer that one link decides. In a small table, or
//! if the route is further up than the last node, they fall back on [`by_path`].

use std::num::NonZero;

use super::node::{Link, Next, Target, WIDE_LEVELS};
use super::popcount::Popcount;
use super::prefix::{Prefix, Route};
use super::{path, place};
use crate::raw::prefetch;

/// The most addresses in a batch: enough that a pass over them outlasts a trip to memory.
pub(crate) const BATCH: usize = u64::BITS as usize;

/// The answer, if one link decides it.
///
/// The fewer its instructions, the more its cache misses overlap with those of the next lookup.
#[inline(always)]
pub(super) fn single<'g, const N: usize, V>(
    root: &'g Link<Route<N, V>>,
    address: &[u8; N],
    count: Popcount,
) -> Option<&'g Route<N, V>> {
    let mut target = below_wide_levels(root.load(), address)?;
    for &byte in &address[WIDE_LEVELS..] {
        let Some(node) = target.narrow_node() else {
            break;
        };
        match node.next(byte, count)? {
            Next::Child(child) => target = child.load(),
            Next::Route(route) => return Some(route),
        }
    }
    target.route().filter(|leaf| leaf.prefix.holds(address))
}

/// The answer, wherever it is.
#[inline(never)]
pub(super) fn by_path<const N: usize, V>(
    root: &Link<Route<N, V>>,
    address: [u8; N],
    count: Popcount,
) -> Option<&Route<N, V>> {
    path::longest(root, &Prefix::host(address), count)
}

/// Answers the first `len` addresses. It takes them all down a level at a time: each pass starts
/// fetching what the next will read, and has no branch on whether an address goes on.
#[inline]
pub(super) fn batch<'g, const N: usize, V>(
    root: &'g Link<Route<N, V>>,
    addresses: &[[u8; N]; BATCH],
    len: usize,
    answers: &mut [Option<&'g Route<N, V>>; BATCH],
    count: Popcount,
) {
    let top = root.load();
    let mut targets = [Target::NOTHING; BATCH];
    let (mut descending, mut depth) = (Positions::default(), WIDE_LEVELS);
    for (at, address) in addresses[..len].iter().enumerate() {
        targets[at] = below_wide_levels(top, address).unwrap_or(Target::NOTHING);
        targets[at].prefetch();
        descending.insert_if(at, targets[at].narrow_node().is_some());
    }
    while !descending.is_empty() && depth < N {
        descending = descend(&mut targets, descending, |at| addresses[at][depth], count);
        depth += 1;
    }
    for ((address, target), answer) in addresses[..len].iter().zip(&targets).zip(answers) {
        *answer = match target.route() {
            Some(route) if route.prefix.holds(address) => Some(route),
            _ => by_path(root, *address, count),
        };
    }
}

/// Takes the nodes at these positions a level down. Returns the positions that have a node again.
#[inline(always)]
fn descend<R>(
    targets: &mut [Target<'_, R>; BATCH],
    nodes: Positions,
    byte_at: impl Fn(usize) -> u8,
    count: Popcount,
) -> Positions {
    for at in nodes {
        if let Some(node) = targets[at].narrow_node() {
            node.group_for(byte_at(at)).prefetch_bitmap();
        }
    }
    let mut links = [None; BATCH];
    for at in nodes {
        let (node, byte) = (targets[at].narrow_node(), byte_at(at));
        links[at] = node.and_then(|node| node.first(byte, place::holding(byte), count));
        links[at].inspect(|&link| prefetch(link));
    }
    let mut deeper = Positions::default();
    for at in nodes {
        targets[at] = links[at].map_or(Target::NOTHING, Link::load);
        targets[at].prefetch();
        deeper.insert_if(at, targets[at].narrow_node().is_some());
    }
    deeper
}

#[inline(always)]
fn below_wide_levels<'g, const N: usize, R>(
    root: Target<'g, R>,
    address: &[u8; N],
) -> Option<Target<'g, R>> {
    let mut bytes = address[..WIDE_LEVELS].iter();
    bytes.try_fold(root, |target, &byte| Some(target.wide_child(byte)?.load()))
}

/// A set of positions in a batch.
#[derive(Clone, Copy, Default)]
struct Positions(u64);

impl Positions {
    #[inline(always)]
    fn insert_if(&mut self, at: usize, condition: bool) {
        self.0 |= u64::from(condition) << at;
    }

    #[inline(always)]
    fn is_empty(self) -> bool {
        self.0 == 0
    }
}

impl Iterator for Positions {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let at = NonZero::new(self.0)?.trailing_zeros();
        self.0 &= self.0 - 1;
        Some(at as usize)
    }
}
