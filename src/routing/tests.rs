//! Tests that need the invariant checker.

use std::net::{Ipv4Addr, Ipv6Addr};

use super::{IpNet, RoutingTable};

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
    let mut rng = fastrand::Rng::with_seed(1);
    let table = RoutingTable::new();
    for round in 0..6 {
        for _ in 0..if cfg!(miri) { 20 } else { 1500 } {
            let address = Ipv4Addr::from(rng.u32(..) & 0x0f3f_ffff);
            table
                .pin()
                .insert(IpNet::new_assert(address.into(), rng.u8(12..=32)), round);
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
