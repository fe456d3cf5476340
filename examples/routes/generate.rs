//! A made-up routing table shaped like the Internet's, updates for it, and addresses to look up.

use std::collections::HashSet;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use fastrand::Rng;
use ipnet::IpNet;

use crate::routes::{Action, Update};

/// How one family's address space is handed out and announced.
pub(crate) struct Shape {
    space: IpNet,
    /// The lengths of the blocks that networks hold, each with its weight.
    blocks: &'static [(u8, u32)],
    /// The lengths of the routes that they announce inside them.
    routes: &'static [(u8, u32)],
}

pub(crate) const IPV4: Shape = Shape {
    space: IpNet::new_assert(IpAddr::V4(Ipv4Addr::UNSPECIFIED), 0),
    blocks: &[
        (12, 1),
        (14, 4),
        (16, 40),
        (17, 25),
        (18, 40),
        (19, 75),
        (20, 115),
    ],
    routes: &[(21, 5), (22, 11), (23, 11), (24, 70), (28, 1), (32, 2)],
};

pub(crate) const IPV6: Shape = Shape {
    space: IpNet::new_assert(IpAddr::V6(Ipv6Addr::new(0x2000, 0, 0, 0, 0, 0, 0, 0)), 4),
    blocks: &[(29, 15), (32, 70), (36, 15)],
    routes: &[
        (40, 12),
        (44, 13),
        (46, 4),
        (47, 5),
        (48, 62),
        (64, 2),
        (128, 2),
    ],
};

const MAX_ROUTES_IN_BLOCK: usize = 24;
const NEXT_HOPS: u32 = 16;

/// A table of `count` different routes.
pub(crate) fn table(shape: &Shape, count: usize, rng: &mut Rng) -> Vec<Update> {
    let mut seen = HashSet::with_capacity(count);
    let mut routes = Vec::with_capacity(count);
    while routes.len() < count {
        let block = prefix_in(shape.space, weighted(shape.blocks, rng), rng);
        for nth in 0..rng.usize(1..=MAX_ROUTES_IN_BLOCK) {
            let prefix = match nth {
                0 => block,
                _ => prefix_in(block, weighted(shape.routes, rng), rng),
            };
            if routes.len() < count && seen.insert(prefix) {
                routes.push(announce(prefix, rng));
            }
        }
    }
    routes
}

/// `count` updates. As on the Internet, most are new values for a few unstable routes.
pub(crate) fn updates(table: &[Update], count: usize, rng: &mut Rng) -> Vec<Update> {
    let unstable: Vec<_> = (0..table.len().div_ceil(10))
        .map(|_| table[rng.usize(..table.len())].prefix)
        .collect();
    let update = |_| {
        let prefix = unstable[rng.usize(..unstable.len())];
        match rng.u32(..10) {
            0 => Update {
                prefix,
                action: Action::Withdraw,
            },
            _ => announce(prefix, rng),
        }
    };
    (0..count).map(update).collect()
}

/// A random address that `prefix` holds.
pub(crate) fn address_in(prefix: IpNet, rng: &mut Rng) -> IpAddr {
    match prefix {
        IpNet::V4(net) => (net.network() | (net.hostmask() & Ipv4Addr::from(rng.u32(..)))).into(),
        IpNet::V6(net) => (net.network() | (net.hostmask() & Ipv6Addr::from(rng.u128(..)))).into(),
    }
}

/// A random prefix of this length inside `outer`.
pub(crate) fn prefix_in(outer: IpNet, length: u8, rng: &mut Rng) -> IpNet {
    IpNet::new_assert(address_in(outer, rng), length).trunc()
}

fn announce(prefix: IpNet, rng: &mut Rng) -> Update {
    let next_hop = format!("peer-{}", rng.u32(1..=NEXT_HOPS));
    Update {
        prefix,
        action: Action::Announce(Some(next_hop.into())),
    }
}

fn weighted(lengths: &[(u8, u32)], rng: &mut Rng) -> u8 {
    let mut ticket = rng.u32(..lengths.iter().map(|&(_, weight)| weight).sum::<u32>());
    for &(length, weight) in lengths {
        match ticket.checked_sub(weight) {
            Some(rest) => ticket = rest,
            None => return length,
        }
    }
    unreachable!("the ticket is below the sum of the weights")
}
