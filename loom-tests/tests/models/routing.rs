//! Longest-prefix match while routes come and go.

use std::net::{IpAddr, Ipv4Addr};

use harness::Race;
use nestmap::RoutingTable;
use nestmap::routing::IpNet;

const ADDRESS: IpAddr = IpAddr::V4(Ipv4Addr::new(10, 1, 2, 3));

type Table = RoutingTable<u8>;

fn prefix(length: u8) -> IpNet {
    IpNet::new_assert(ADDRESS, length)
}

/// Routes of the `present` lengths that hold the address, each with its length as its value.
///
/// Those `to_come` are added and removed again, since loom cannot see how a page is published.
fn table(present: &[u8], to_come: &[u8]) -> Table {
    let table = Table::new();
    for &length in present.iter().chain(to_come) {
        table.pin().insert(prefix(length), length);
    }
    for &length in to_come {
        table.pin().remove(&prefix(length));
    }
    table
}

fn lookup(table: &Table) -> Option<u8> {
    table.pin().lookup(ADDRESS).map(|(_, &value)| value)
}

fn lookup_in_batch(table: &Table) -> Option<u8> {
    let routes = table.pin();
    let answer = routes.lookup_many([ADDRESS]).next().unwrap();
    answer.map(|(_, &value)| value)
}

/// A route of length `new` is added, and then the one of length `old` is withdrawn.
fn hand_over(old: u8, new: u8, lookup: fn(&Table) -> Option<u8>) {
    Race::new(move || table(&[old], &[new]))
        .thread(move |table| {
            table.pin().insert(prefix(new), new);
            table.pin().remove(&prefix(old));
        })
        .observer(lookup)
        .preemptions(0)
        .expect([[Some(old)], [Some(new)]]);
}

#[test]
fn an_address_that_is_always_covered_has_a_route() {
    hand_over(16, 24, lookup);
}

#[test]
fn an_address_that_is_always_covered_has_a_route_in_a_batch() {
    hand_over(16, 24, lookup_in_batch);
}

#[test]
fn a_default_route_hands_over_to_a_prefix_that_spans_the_stripes() {
    hand_over(0, 8, lookup);
}

#[test]
fn a_value_that_was_never_the_best_match_is_not_returned() {
    Race::new(|| table(&[24], &[32]))
        .thread(|table| {
            table.pin().insert(prefix(32), 32);
            table.pin().insert(prefix(24), 0);
        })
        .observer(lookup)
        .preemptions(0)
        .expect([[Some(24)], [Some(32)]]);
}

#[test]
fn a_withdrawal_uncovers_the_latest_value_of_the_shorter_route() {
    Race::new(|| table(&[8, 16], &[]))
        .thread(|table| {
            table.pin().insert(prefix(8), 0);
            table.pin().remove(&prefix(16));
        })
        .observer(lookup)
        .preemptions(0)
        .expect([[Some(0)], [Some(16)]]);
}

#[test]
fn a_route_that_get_has_seen_is_matched() {
    Race::new(|| table(&[24], &[32]))
        .thread(|table| _ = table.pin().insert(prefix(32), 32))
        .observer(|table| (table.pin().contains_key(&prefix(32)), lookup(table)))
        .preemptions(0)
        .expect([[(false, Some(24))], [(false, Some(32))], [(true, Some(32))]]);
}

#[test]
fn a_route_that_a_lookup_has_passed_over_is_gone() {
    Race::new(|| table(&[23, 24], &[]))
        .thread(|table| _ = table.pin().remove(&prefix(24)))
        .observer(|table| (lookup(table), table.pin().contains_key(&prefix(24))))
        .preemptions(0)
        .expect([[(Some(24), true)], [(Some(24), false)], [(Some(23), false)]]);
}
