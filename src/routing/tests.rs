//! Tests that need the invariant checker.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::{IpNet, RoutingTable};
use crate::raw;

#[test]
fn the_trie_keeps_nothing_of_removed_routes() {
    let mut rng = fastrand::Rng::with_seed(1);
    // Few free bits, so that routes share nodes.
    let prefixes: Vec<_> = (0..600)
        .map(|_| {
            let v4 = Ipv4Addr::from(rng.u32(..) & 0x0100_3183);
            let v6 = Ipv6Addr::from(rng.u128(..) & (1 << 100 | 1 << 81 | 1 << 70 | 3));
            match rng.bool() {
                true => IpNet::new_assert(v4.into(), rng.u8(..=32)),
                false => IpNet::new_assert(v6.into(), rng.u8(..=128)),
            }
        })
        .collect();
    let table = RoutingTable::new();
    for _ in 0..20 {
        for _ in 0..200 {
            let prefix = prefixes[rng.usize(..prefixes.len())];
            match rng.bool() {
                true => _ = table.pin().insert(prefix, ()),
                false => _ = table.pin().remove(&prefix),
            }
        }
        table.check_invariants();
    }
    table.pin().clear();
    table.check_invariants();
}

#[test]
fn a_table_stays_whole_while_it_widens_and_narrows() {
    // With the last two, all routes share their first byte or more.
    [0x0f3f_ffff, 0x003f_ffff, 0x0000_ffff]
        .into_iter()
        .for_each(widen_and_narrow);
}

fn widen_and_narrow(free_bits: u32) {
    let mut rng = fastrand::Rng::with_seed(1);
    let table = RoutingTable::new();
    for round in 0..6 {
        for _ in 0..if cfg!(miri) { 20 } else { 1500 } {
            let address = Ipv4Addr::from(0x2000_0000 | rng.u32(..) & free_bits);
            let length = rng.u8(free_bits.leading_zeros() as u8 + 8..=32);
            let prefix = IpNet::new_assert(address.into(), length);
            table.pin().insert(prefix, round);
        }
        table.check_invariants();
    }
    for round in 0..6 {
        table.pin().retain(|_, &added| added != round);
        table.check_invariants();
        table.pin().shrink_to_fit();
        table.check_invariants();
    }
}

#[test]
fn only_a_first_load_ends_a_growth() {
    let host = |n: u32| (IpNet::from(IpAddr::from(Ipv4Addr::from(n * 77))), ());
    let is_growing = |table: &RoutingTable<()>| table.families.v4.is_growing(&raw::pin());
    let table = RoutingTable::new();
    (&table).extend((0..1000).map(host));
    let mut next = 1000..;
    while !is_growing(&table) {
        (&table).extend(next.by_ref().take(4).map(host));
        assert!(
            next.start < 100_000,
            "each small batch moved the whole table"
        );
    }

    let loaded = RoutingTable::new();
    (&loaded).extend((0..next.start).map(host));
    assert!(!is_growing(&loaded));
}
