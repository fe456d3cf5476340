//! The longest match for an address: singly, and in batches.
//!
//! The cache misses of successive lookups overlap in spite of the mark's fence, but only while each
//! makes few loads, and none of what it has stored since the fence. So the usual ways are inlined, and
//! keep the address in registers: with it on the stack, a large table's lookups take over half as long
//! again.

use super::node::{Link, LinkTarget, Next, WIDE_LEVELS};
use super::path::{self, Hop};
use super::place;
use super::popcount::Popcount;
use super::prefix::{Address, Prefix, Route};
use crate::raw::prefetch;
use crate::sync::hint::cold_path;

/// The most addresses in a batch: enough that a pass over them outlasts a trip to memory.
pub(crate) const BATCH: usize = 64;

/// The longest route that holds an address, if any does.
pub(super) type Answer<'g, const N: usize, V> = Option<&'g Route<N, V>>;

/// The answer, unless it takes [`by_path`]. It calls no function, so that all stays in registers.
#[inline(always)]
pub(super) fn attempt<'g, const N: usize, V>(
    root: &'g Link<Route<N, V>>,
    address: Address<N>,
    count: &Popcount,
) -> Option<Answer<'g, N, V>> {
    let ([.., Hop { mut target, .. }], mut depth) = wide_hops(root, address);
    if depth == 0 && !count.is_best() {
        return None;
    }
    // SAFETY: that was just tested, or else by the writer that made the root wide.
    let count = unsafe { Popcount::assume_best() };
    while let Some(node) = target.narrow_node() {
        // As a branch, this lets the CPU choose the byte before the node has arrived.
        if node.depth() != depth {
            cold_path();
            if !node.stem().prefix().holds(&address.bytes()) {
                break;
            }
            depth = node.depth();
        }
        match node.next(address.byte(depth), count) {
            Some(Next::Route(route)) => return Some(Some(route)),
            Some(Next::Child(child)) => target = child.load(),
            None => break,
        }
        depth += 1;
    }
    match matching(target, address) {
        None => further_up(root, target, address, count),
        leaf => Some(leaf),
    }
}

/// The hop from the root, and one through each wide level. Where there is no wide node, the last hop
/// is repeated. Also gives the number of wide nodes.
#[inline]
fn wide_hops<const N: usize, R>(
    root: &Link<R>,
    address: Address<N>,
) -> ([Hop<'_, R>; WIDE_LEVELS + 1], usize) {
    let top = Hop::take(root);
    let Some(second) = top.target.wide_child(address.byte(0)).map(Hop::take) else {
        cold_path();
        return ([top; 3], 0);
    };
    match second.target.wide_child(address.byte(1)) {
        Some(third) => ([top, second, Hop::take(third)], 2),
        None => ([top, second, second], 1),
    }
}

/// The target, if it is a route that holds the address.
#[inline]
fn matching<const N: usize, V>(
    target: LinkTarget<'_, Route<N, V>>,
    address: Address<N>,
) -> Option<&Route<N, V>> {
    (target.route()).filter(|route| route.prefix.holds(&address.bytes()))
}

/// The answer for an address that nothing in or below `dead_end` holds.
///
/// For most addresses that are drawn at random, as those of scans and floods are, there are only wide
/// nodes above it. Going through them again is quicker than having kept the hops.
#[inline(always)]
fn further_up<'g, const N: usize, V>(
    root: &'g Link<Route<N, V>>,
    dead_end: LinkTarget<'g, Route<N, V>>,
    address: Address<N>,
    count: Popcount,
) -> Option<Answer<'g, N, V>> {
    let ([top, second, last], _) = wide_hops(root, address);
    if last.target == dead_end {
        let route_in = |hop: Hop<'g, _>, byte| {
            (hop.target.wide_node()?).first(byte, place::holding(byte), count)
        };
        let found = route_in(second, address.byte(1)).or_else(|| route_in(top, address.byte(0)));
        let found = found.map(Hop::take);
        if path::confirm(last, [top, second], found) {
            return Some(found.and_then(|hop| hop.target.route()));
        }
    }
    None
}

/// The answer, wherever it is.
#[inline(never)]
pub(super) fn by_path<const N: usize, V>(
    root: &Link<Route<N, V>>,
    address: [u8; N],
    count: Popcount,
) -> Answer<'_, N, V> {
    path::longest(root, &Prefix::host(address), count)
}

/// Answers up to [`BATCH`] addresses. It takes them all down a node at a time: each pass starts
/// fetching what the next will read, and has no branch on whether an address goes on.
///
/// It looks at no stem. If the route that it ends at holds the address, so do all stems above that.
#[inline]
pub(super) fn batch<'g, const N: usize, V>(
    root: &'g Link<Route<N, V>>,
    addresses: &[[u8; N]],
    answers: &mut [Answer<'g, N, V>; BATCH],
    count: Popcount,
) {
    let mut targets = [LinkTarget::NOTHING; BATCH];
    // The positions whose target is a narrow node.
    let (mut descending, mut len) = ([0; BATCH], 0);
    for ((at, &address), target) in addresses.iter().enumerate().zip(&mut targets) {
        let ([.., last], _) = wide_hops(root, Address::new(address));
        *target = last.target;
        target.prefetch();
        descending[len % BATCH] = at as u8;
        len += usize::from(target.narrow_node().is_some());
    }
    while len > 0 {
        len = descend(&mut targets, &mut descending[..len], addresses, count);
    }
    for ((&address, &target), answer) in addresses.iter().zip(&targets).zip(answers) {
        let address = Address::new(address);
        *answer = matching(target, address).or_else(|| {
            attempt(root, address, &count).unwrap_or_else(|| by_path(root, address.bytes(), count))
        });
    }
}

/// Takes the targets at these positions a node down. Moves the positions that have a node again to the
/// front, and returns their number.
#[inline]
fn descend<const N: usize, R>(
    targets: &mut [LinkTarget<'_, R>; BATCH],
    positions: &mut [u8],
    addresses: &[[u8; N]],
    count: Popcount,
) -> usize {
    let mut bytes = [0; BATCH];
    for (&at, byte) in positions.iter().zip(&mut bytes) {
        if let Some(node) = targets[usize::from(at) % BATCH].narrow_node() {
            *byte = node.byte_of(&addresses[usize::from(at)]);
            node.group_for(*byte).prefetch_bitmap();
        }
    }
    let mut links = [None; BATCH];
    for ((&at, &byte), link) in positions.iter().zip(&bytes).zip(&mut links) {
        let node = targets[usize::from(at) % BATCH].narrow_node();
        *link = node.and_then(|node| node.first(byte, place::holding(byte), count));
        link.inspect(|&link| prefetch(link));
    }
    let mut deeper = 0;
    for (index, link) in (0..positions.len()).zip(&links) {
        let (at, target) = (
            positions[index],
            link.map_or(LinkTarget::NOTHING, Link::load),
        );
        target.prefetch();
        targets[usize::from(at) % BATCH] = target;
        positions[deeper] = at;
        deeper += usize::from(target.narrow_node().is_some());
    }
    deeper
}
