//! Lengths, host bits, families, and the calls around them.

use std::cell::Cell;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::panic::{RefUnwindSafe, UnwindSafe};

use nestmap::RoutingTable;
use nestmap::routing::{IpNet, Pinned};

use crate::{Table, ballast, ip, net};

fn with_bit_flipped(address: IpAddr, bit: u8) -> IpAddr {
    match address {
        IpAddr::V4(address) => Ipv4Addr::from(address.to_bits() ^ (1 << 31 >> bit)).into(),
        IpAddr::V6(address) => Ipv6Addr::from(address.to_bits() ^ (1 << 127 >> bit)).into(),
    }
}

fn host_routes(count: u32) -> impl Iterator<Item = (IpNet, usize)> {
    let addresses = (0..count).map(|n| Ipv4Addr::from(n.wrapping_mul(0x9e37_79b1)));
    addresses.map(|address| IpAddr::V4(address).into()).zip(0..)
}

#[test]
fn every_length_matches_exactly_its_addresses() {
    let all_ones = "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff";
    let addresses = [
        "0.0.0.0",
        "203.0.113.77",
        "255.255.255.255",
        "::",
        "2001:db8::9:a5",
        all_ones,
    ];
    for address in addresses.map(ip) {
        let bits = IpNet::from(address).max_prefix_len();
        let prefix = |length| IpNet::new_assert(address, length).trunc();
        let table: Table = (0..=bits)
            .map(|length| (prefix(length), length.into()))
            .collect();
        let routes = table.pin();
        for length in 0..bits {
            let neighbour = with_bit_flipped(address, length);
            assert_eq!(
                routes.lookup(neighbour),
                Some((prefix(length), &length.into()))
            );
        }
        for length in (0..=bits).rev() {
            assert_eq!(
                routes.lookup(address),
                Some((prefix(length), &length.into()))
            );
            assert_eq!(routes.remove(&prefix(length)), Some(&length.into()));
        }
        assert_eq!(routes.lookup(address), None);
        assert!(routes.is_empty());
    }
}

#[test]
fn host_bits_are_ignored() {
    let table = Table::new();
    let routes = table.pin();
    routes.insert(net("10.1.2.3/8"), 1);
    assert_eq!(routes.insert(net("10.9.9.9/8"), 2), Some(&1));
    assert!(routes.iter().eq([(net("10.0.0.0/8"), &2)]));
    assert_eq!(routes.get(&net("10.4.4.4/8")), Some(&2));
    assert!(!routes.contains_key(&net("10.0.0.0/9")));
    assert_eq!(routes.remove(&net("10.5.5.5/8")), Some(&2));
}

#[test]
fn the_families_never_mix() {
    let table = Table::from_iter([(net("0.0.0.0/0"), 4), (net("10.0.0.0/8"), 8)]);
    let routes = table.pin();
    for address in ["::", "::ffff:10.0.0.1", "::10.0.0.1", "a00::1"] {
        assert_eq!(routes.lookup(ip(address)), None);
    }
    routes.clear();
    routes.insert(net("::/0"), 6);
    assert_eq!(routes.lookup(ip("0.0.0.0")), None);
}

#[test]
fn batches_of_every_size_keep_their_order() {
    let table = Table::from_iter([(net("0.0.0.0/1"), 4), (net("::/1"), 6)]);
    let routes = table.pin();
    let pool = ["1.1.1.1", "::1", "200.1.1.1", "ff00::"].map(ip);
    let mut rng = fastrand::Rng::with_seed(1);
    for size in 0..200 {
        let addresses: Vec<_> = (0..size).map(|_| pool[rng.usize(..4)]).collect();
        let mut answers = routes.lookup_many(addresses.iter().copied());
        for (done, &address) in addresses.iter().enumerate() {
            assert_eq!(answers.size_hint(), (size - done, Some(size - done)));
            assert_eq!(answers.next(), Some(routes.lookup(address)));
        }
        assert_eq!(answers.next(), None);
    }
}

#[test]
fn a_batch_folds_from_wherever_it_stands() {
    let table = Table::from_iter(ballast().map(|(prefix, _)| prefix).zip(0..));
    let routes = table.pin();
    let mut addresses: Vec<_> = ballast().step_by(20).map(|route| route.0.addr()).collect();
    // Runs of one family, and then both.
    addresses.extend(
        addresses
            .clone()
            .iter()
            .step_by(7)
            .flat_map(|&a| [a, ip("::1")]),
    );
    for skipped in [0, 1, 63, 64, 65, 300] {
        let mut answers = routes.lookup_many(addresses.iter().copied());
        (0..skipped).for_each(|_| _ = answers.next());
        let mut expected = addresses[skipped..].iter().map(|&a| routes.lookup(a));
        answers.for_each(|answer| assert_eq!(Some(answer), expected.next()));
        assert_eq!(expected.next(), None);
    }
}

#[test]
fn a_loop_over_a_prefix_may_remove_its_routes() {
    let table: Table = host_routes(5000).collect();
    let routes = table.pin();
    let half = net("128.0.0.0/1");
    for (prefix, value) in routes.within(&half) {
        assert_eq!(routes.remove(&prefix), Some(value));
    }
    let kept = host_routes(5000).filter(|(prefix, _)| !half.contains(prefix));
    assert_eq!(
        (routes.len(), routes.within(&half).count()),
        (kept.count(), 0)
    );
}

#[test]
fn auto_traits_follow_the_values() {
    fn plain<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    fn sendable<T: Send>() {}
    fn shorten<'a>(routes: Pinned<'static, u8>) -> Pinned<'a, u8> {
        routes
    }
    plain::<Table>();
    sendable::<RoutingTable<Cell<u8>>>();
    _ = shorten;
}

#[test]
fn iteration_is_a_snapshot() {
    let table: Table = host_routes(100).chain([(net("::/0"), 100)]).collect();
    let routes = table.pin();
    let snapshot = routes.iter();
    routes.clear();
    routes.insert(net("10.0.0.0/8"), 999);
    assert_eq!(snapshot.len(), 101);
    let mut values: Vec<_> = snapshot.map(|(_, &value)| value).collect();
    values.sort_unstable();
    assert!(values.into_iter().eq(0..=100));
}

#[test]
fn retain_spares_a_route_that_was_replaced_meanwhile() {
    let table = Table::from_iter([(net("10.0.0.0/8"), 1)]);
    table
        .pin()
        .retain(|prefix, _| table.pin().insert(prefix, 2).is_none());
    assert_eq!(format!("{table:?}"), "{10.0.0.0/8: 2}");
}

#[test]
fn a_clone_is_independent() {
    let table = Table::from_iter([(net("10.0.0.0/8"), 1)]);
    let clone = table.clone();
    table.pin().clear();
    assert_eq!(
        clone.pin().lookup(ip("10.0.0.1")),
        Some((net("10.0.0.0/8"), &1))
    );
}

#[test]
fn growth_keeps_writes_bounded_and_shrinking_gives_slots_back() {
    let table = Table::new();
    assert_eq!(table.stats().slots, 0);
    for (prefix, value) in host_routes(20_000) {
        table.pin().insert(prefix, value);
    }
    let full = table.stats();
    assert_eq!(full.len, 20_000);
    assert!(full.rebuilds > 0 && full.max_moves <= 8, "{full:?}");

    table.pin().retain(|_, &value| value < 100);
    table.pin().shrink_to_fit();
    assert!(table.stats().slots < full.slots / 20);
    for (prefix, value) in host_routes(100) {
        assert_eq!(table.pin().lookup(prefix.addr()), Some((prefix, &value)));
    }
}
