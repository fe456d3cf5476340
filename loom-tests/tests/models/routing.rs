//! Queries of a routing table while routes come and go.
//!
//! Routes of up to 8 bits are in a node of depth 0, those of up to 16 in one of depth 1, and so on.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr};

use harness::{Race, Tracked};
use nestmap::RoutingTable;
use nestmap::probe::guards::take_record;
use nestmap::routing::IpNet;

use Write::{Announce, Withdraw};

const ADDRESS: IpAddr = IpAddr::V4(Ipv4Addr::new(10, 1, 2, 3));

type Table = RoutingTable<Tracked>;
/// The values of the routes that a query returns.
type Answer = Vec<u64>;

#[derive(Clone, Copy)]
enum Write {
    Announce(&'static str),
    Withdraw(&'static str),
}

/// A large table has wide nodes at the top, and lookups take a shorter way through it.
#[derive(Clone, Copy, Debug)]
enum Size {
    Small,
    Large,
}

#[derive(Clone, Copy, Debug)]
enum Query {
    Lookup,
    Cloned,
    Batch,
    All,
}

impl Query {
    fn ask(self, table: &Table) -> Answer {
        take_record();
        let value = |(_, value): (IpNet, &Tracked)| value.get();
        match self {
            Self::Lookup => Vec::from_iter(table.pin().lookup(ADDRESS).map(value)),
            Self::Cloned => Vec::from_iter(table.lookup_cloned(ADDRESS).map(|route| route.1.get())),
            Self::Batch => Vec::from_iter(table.pin().lookup_many([ADDRESS]).flatten().map(value)),
            Self::All => table.pin().lookup_all(ADDRESS).map(value).collect(),
        }
    }

    fn scan(self, model: &BTreeMap<IpNet, u64>) -> Answer {
        let holding = model.iter().filter(|(prefix, _)| prefix.contains(&ADDRESS));
        let mut values = holding.map(|(_, &value)| value);
        match self {
            Self::Lookup | Self::Cloned | Self::Batch => values.next_back().into_iter().collect(),
            Self::All => values.collect(),
        }
    }
}

fn net(text: &str) -> IpNet {
    text.parse().unwrap()
}

/// The routes have the values 0, 1 and so on.
fn table(size: Size, present: &[&str]) -> Table {
    let table = Table::new();
    if let Size::Large = size {
        for first in 240..245 {
            let ballast = IpAddr::from([first, 0, 0, 0]);
            table.pin().insert(ballast.into(), Tracked::new(u64::MAX));
        }
    }
    for (prefix, value) in present.iter().zip(0..) {
        table.pin().insert(net(prefix), Tracked::new(value));
    }
    table
}

/// Announcements have the values 100, 101 and so on, by their place among the writes.
fn apply(table: &Table, writes: &[Write]) {
    for (write, value) in writes.iter().zip(100..) {
        match write {
            Announce(prefix) => _ = table.pin().insert(net(prefix), Tracked::new(value)),
            Withdraw(prefix) => _ = table.pin().remove(&net(prefix)),
        }
    }
}

/// The query must give the answers of the moments between the writes: every one, and no other.
fn race(query: Query, size: Size, present: &'static [&str], writes: &'static [Write]) {
    let mut model: BTreeMap<_, _> = present.iter().copied().map(net).zip(0..).collect();
    let mut answers = vec![[query.scan(&model)]];
    for (write, value) in writes.iter().zip(100..) {
        match write {
            Announce(prefix) => model.insert(net(prefix), value),
            Withdraw(prefix) => model.remove(&net(prefix)),
        };
        answers.push([query.scan(&model)]);
    }
    Race::new(move || table(size, present))
        .thread(move |table| apply(table, writes))
        .observer(move |table| query.ask(table))
        .preemptions(if writes.len() > 2 { 2 } else { 3 })
        .label(format!("{query:?}, {size:?}"))
        .expect(answers);
}

fn queries_against(present: &'static [&str], writes: &'static [Write]) {
    race(Query::Lookup, Size::Small, present, writes);
    race(Query::Lookup, Size::Large, present, writes);
    race(Query::Batch, Size::Large, present, writes);
    race(Query::All, Size::Small, present, writes);
}

#[test]
fn a_node_is_replaced_and_its_copy_then_changes() {
    queries_against(
        &["10.1.2.0/23", "10.1.9.0/24"],
        &[
            Announce("10.1.2.0/24"),
            Announce("10.1.2.0/23"),
            Withdraw("10.1.2.0/24"),
        ],
    );
}

#[test]
fn a_leaf_is_split() {
    queries_against(
        &["10.1.2.0/24", "10.9.0.0/24"],
        &[Announce("10.1.2.128/25"), Announce("10.1.2.0/25")],
    );
}

#[test]
fn a_node_is_put_above_another_and_left_out_again() {
    queries_against(
        &["10.0.0.0/8", "10.1.2.128/25", "10.1.2.192/26"],
        &[
            Announce("10.1.0.0/16"),
            Withdraw("10.1.0.0/16"),
            Announce("10.1.2.0/25"),
        ],
    );
}

#[test]
fn a_link_skips_a_byte_that_differs() {
    queries_against(
        &["10.1.9.0/25", "10.1.9.0/26", "10.9.0.0/24"],
        &[Announce("10.1.0.0/16"), Announce("10.1.2.0/25")],
    );
}

#[test]
fn a_node_gives_way_to_a_leaf() {
    queries_against(
        &["10.1.2.0/25", "10.1.2.0/26", "10.9.0.0/24"],
        &[Withdraw("10.1.2.0/26"), Withdraw("10.1.2.0/25")],
    );
}

#[test]
fn a_table_becomes_large() {
    queries_against(
        &[
            "10.1.0.0/16",
            "10.1.8.0/24",
            "10.1.9.0/24",
            "10.8.0.0/24",
            "10.9.0.0/24",
        ],
        &[Announce("10.1.2.0/24"), Withdraw("10.1.0.0/16")],
    );
}

#[test]
fn a_longer_route_arrives_and_then_a_shorter_one_leaves() {
    queries_against(
        &["10.1.0.0/16", "10.1.8.0/24", "10.1.9.0/24"],
        &[Announce("10.1.2.0/24"), Withdraw("10.1.0.0/16")],
    );
}

#[test]
fn a_shorter_route_arrives_and_then_a_longer_one_leaves() {
    queries_against(
        &["10.1.2.0/24", "10.1.8.0/24", "10.1.9.0/24"],
        &[Announce("0.0.0.0/0"), Withdraw("10.1.2.0/24")],
    );
}

#[test]
fn both_leave_and_the_shorter_first() {
    queries_against(
        &["10.1.0.0/16", "10.1.2.0/24", "10.1.8.0/24", "10.1.9.0/24"],
        &[Withdraw("10.1.0.0/16"), Withdraw("10.1.2.0/24")],
    );
}

#[test]
fn a_shorter_route_gets_a_value_after_a_longer_one_has_arrived() {
    queries_against(
        &["10.0.0.0/8", "10.1.8.0/24", "10.1.9.0/24"],
        &[Announce("10.1.2.0/24"), Announce("10.0.0.0/8")],
    );
}

#[test]
fn a_shorter_route_gets_a_value_before_a_longer_one_leaves() {
    queries_against(
        &["10.0.0.0/8", "10.1.2.0/24", "10.9.0.0/24"],
        &[Announce("10.0.0.0/8"), Withdraw("10.1.2.0/24")],
    );
}

/// The link to the /24 is empty before and after.
#[test]
fn a_value_is_hidden_for_all_of_its_life() {
    race(
        Query::Lookup,
        Size::Large,
        &["10.0.0.0/8", "10.8.0.0/24", "10.9.0.0/24"],
        &[
            Announce("10.1.2.0/24"),
            Announce("10.0.0.0/8"),
            Announce("10.0.0.0/8"),
            Withdraw("10.1.2.0/24"),
        ],
    );
}

/// The same, but an old copy of the root keeps that value.
#[test]
fn a_hidden_value_stays_in_a_node_that_has_left() {
    race(
        Query::Lookup,
        Size::Large,
        &["10.0.0.0/8", "10.8.0.0/24", "10.9.0.0/24"],
        &[
            Announce("10.1.2.0/24"),
            Announce("10.0.0.0/8"),
            Announce("11.0.0.0/8"),
            Announce("10.0.0.0/8"),
            Withdraw("10.1.2.0/24"),
        ],
    );
}

/// Two links hide it in turn. The upper one would then have its first node again, but for the copy.
#[test]
fn a_value_is_hidden_while_a_node_moves_down_and_up() {
    race(
        Query::Lookup,
        Size::Small,
        &["10.0.0.0/8", "10.1.2.128/25", "10.1.9.0/24"],
        &[
            Announce("10.1.0.0/16"),
            Announce("10.0.0.0/8"),
            Announce("10.1.2.0/25"),
            Withdraw("10.1.0.0/16"),
        ],
    );
}

fn matched_length(table: &Table) -> Option<u8> {
    Some(table.pin().lookup(ADDRESS)?.0.prefix_len())
}

#[test]
fn a_route_that_get_has_seen_is_matched() {
    let has_host = |table: &Table| table.pin().contains_key(&ADDRESS.into());
    Race::new(|| table(Size::Large, &["10.1.2.0/24", "10.9.0.0/24"]))
        .thread(|table| apply(table, &[Announce("10.1.2.3/32")]))
        .observer(move |table| (has_host(table), matched_length(table)))
        .expect([[(false, Some(24))], [(false, Some(32))], [(true, Some(32))]]);
}

#[test]
fn a_route_that_a_lookup_has_passed_over_is_gone() {
    let has_longer = |table: &Table| table.pin().contains_key(&net("10.1.2.0/24"));
    Race::new(|| table(Size::Large, &["10.1.2.0/23", "10.1.2.0/24"]))
        .thread(|table| apply(table, &[Withdraw("10.1.2.0/24")]))
        .observer(move |table| (matched_length(table), has_longer(table)))
        .expect([[(Some(24), true)], [(Some(24), false)], [(Some(23), false)]]);
}

#[test]
fn a_listing_has_each_steady_route_once() {
    let present = &["10.0.0.0/8", "10.1.1.0/24", "10.1.2.0/24", "10.1.3.0/24"];
    Race::new(|| table(Size::Small, present))
        .thread(|table| apply(table, &[Withdraw("10.1.1.0/24"), Announce("10.1.2.3/32")]))
        .observer(|table| Answer::from_iter(table.pin().iter_sorted().map(|route| route.1.get())))
        .expect([
            [vec![0, 1, 2, 3]],
            [vec![0, 2, 3]],
            [vec![0, 2, 101, 3]],
            [vec![0, 1, 2, 101, 3]],
        ]);
}

#[test]
fn two_updates_of_one_route_both_count() {
    let increment = |table: &Table| {
        let add_one = |count: &Tracked| Tracked::new(count.get() + 1);
        table.pin().update(net("10.0.0.0/8"), add_one);
    };
    Race::new(|| table(Size::Small, &["10.0.0.0/8"]))
        .thread(increment)
        .thread(increment)
        .finally(|table| Query::Lookup.ask(table))
        .preemptions(2)
        .expect([[vec![2]]]);
}

/// The first write retires the node that the query reads, and the second may free it. No route leaves,
/// so only the query's own mark is in the way.
fn frees_a_node_beside(label: &str, query: fn(&Table) -> Answer) {
    Race::new(|| table(Size::Small, &["10.0.0.0/8", "11.0.0.0/8"]))
        .thread(|table| apply(table, &[Announce("12.0.0.0/8"), Announce("13.0.0.0/8")]))
        .observer(query)
        .real_marks()
        .preemptions(2)
        .label(label.into())
        .expect([[vec![0]]]);
}

#[test]
fn a_node_is_freed_beside_a_marked_reader() {
    frees_a_node_beside("Lookup", |table| Query::Lookup.ask(table));
    frees_a_node_beside("Cloned", |table| Query::Cloned.ask(table));
    frees_a_node_beside("First call", |table| {
        Vec::from_iter(table.lookup_cloned(ADDRESS).map(|route| route.1.get()))
    });
    frees_a_node_beside("Batch", |table| Query::Batch.ask(table));
    frees_a_node_beside("All", |table| Query::All.ask(table));
    frees_a_node_beside("Exact", |table| {
        Vec::from_iter(table.pin().get(&net("10.0.0.0/8")).map(Tracked::get))
    });
    frees_a_node_beside("Prefix", |table| {
        let routes = table.pin();
        Vec::from_iter(
            routes
                .lookup_prefix(&net("10.1.0.0/16"))
                .map(|route| route.1.get()),
        )
    });
    frees_a_node_beside("Within", |table| {
        Vec::from_iter(
            table
                .pin()
                .within(&net("10.0.0.0/8"))
                .map(|route| route.1.get()),
        )
    });
}

#[test]
fn a_value_is_dropped_beside_a_lookup_that_clones_it() {
    Race::new(|| table(Size::Small, &["10.0.0.0/8"]))
        .thread(|table| {
            apply(table, &[Announce("10.0.0.0/8")]);
            table.reclaim();
        })
        .observer(|table| Query::Cloned.ask(table))
        .real_marks()
        .preemptions(2)
        .expect([[vec![0]], [vec![100]]]);
}
