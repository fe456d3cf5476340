//! Tests that need the invariant checker, or a write stopped halfway.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::{IpNet, RoutingTable};
use crate::raw;

#[test]
fn the_index_keeps_nothing_of_removed_routes() {
    let mut rng = fastrand::Rng::with_seed(1);
    // Few free bits, so that routes share nodes and hints.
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
fn a_write_frozen_between_index_and_route_stops_no_lookup() {
    let covering: IpNet = "10.0.0.0/8".parse().unwrap();
    let table = RoutingTable::from_iter([(covering, ())]);
    let routes = table.pin();
    for (address, expected) in [(0x0a01_0203, Some((covering, &()))), (0x0b01_0203, None)] {
        table.v4.index.insert(address, 32, &raw::pin());
        let address = IpAddr::from(Ipv4Addr::from(address));
        assert_eq!(routes.lookup(address), expected);
        assert!(routes.lookup_many([address]).eq([expected]));
    }
}
