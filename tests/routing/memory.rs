//! What a table takes, by its own statistics.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use nestmap::routing::IpNet;

use crate::{Table, ballast, eventually, net};

/// Neighboring /24s, which fill their nodes.
fn dense(count: u32) -> impl Iterator<Item = (IpNet, usize)> {
    (0..count).map(|n| (IpNet::new_assert(Ipv4Addr::from(n << 8).into(), 24), 0))
}

fn settles_below(table: &Table, bytes: usize) {
    eventually(|| {
        table.reclaim();
        table.stats().bytes < bytes
    });
}

#[test]
fn a_host_has_a_small_table() {
    let routes = ["0.0.0.0/0", "192.168.1.0/24", "fe80::/64"].map(net);
    settles_below(&routes.into_iter().zip(0..).collect(), 8 << 10);
}

#[test]
fn a_table_that_was_large_shrinks_to_a_small_one() {
    let table: Table = ballast().collect();
    table.pin().clear();
    table.pin().shrink_to_fit();
    settles_below(&table, 8 << 10);
}

/// Routes in pairs, which share a long prefix with each other and a short one with the others.
#[test]
fn sparse_deep_routes_build_no_chains_of_nodes() {
    const PAIRS: usize = 5000;
    let mut rng = fastrand::Rng::with_seed(1);
    for (length, differing_bit) in [(128, 0), (128, 40), (127, 1), (96, 32), (64, 64)] {
        let mut pair = |_| {
            let first = 0x2001 << 112 | rng.u128(..) >> 16;
            [first, first ^ 1 << differing_bit].map(|bits| IpAddr::from(Ipv6Addr::from(bits)))
        };
        let addresses = Vec::from_iter((0..PAIRS).flat_map(&mut pair));
        let route = |&address| IpNet::new_assert(address, length);
        let table: Table = addresses.iter().map(route).zip(0..).collect();
        settles_below(&table, 2 * PAIRS * 150);
        for (value, address) in addresses.iter().enumerate() {
            let found = table.lookup_cloned(*address);
            assert_eq!(found, Some((route(address).trunc(), value)));
        }
    }
}

#[test]
fn a_default_route_copies_nothing_below_it() {
    let table: Table = dense(50_000).collect();
    let before = table.stats().bytes;
    table.pin().insert(net("0.0.0.0/0"), 0);
    table.pin().remove(&net("0.0.0.0/0"));
    assert!(table.stats().bytes < before + (8 << 10));
}

/// The copies of its nodes would take a kilobyte a route.
#[test]
fn loading_under_one_pin_does_not_keep_old_nodes() {
    eventually(|| {
        let table = Table::new();
        let routes = table.pin();
        for (prefix, value) in dense(20_000) {
            routes.get_or_insert_with(prefix, || value);
        }
        table.stats().bytes < 20_000 * 200
    });
}

#[test]
fn loading_beside_a_pin_that_has_read_does_not_keep_old_nodes() {
    let other: Table = dense(1).collect();
    eventually(|| {
        let idle = other.pin();
        assert_eq!(idle.get(&net("0.0.0.0/24")), Some(&0));
        let table: Table = dense(20_000).collect();
        table.stats().bytes < 20_000 * 200
    });
}
