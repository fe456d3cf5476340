//! What lookups see while routes change.

use std::net::IpAddr;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

use nestmap::routing::IpNet;

use crate::{Table, ballast, ip, net};

const WRITES: usize = 100_000;

/// Runs `read` over and over while `write` runs.
fn race(write: impl FnOnce() + Send, mut read: impl FnMut()) {
    thread::scope(|scope| {
        let writer = scope.spawn(write);
        while !writer.is_finished() {
            read();
        }
    });
}

/// One writer toggles routes that hold `address`, never leaving it without one. Each answer must
/// be the longest match after one of the writes that overlap the call.
fn lookups_are_linearizable(table: Table, address: IpAddr, lengths: [u8; 4]) {
    let prefixes = lengths.map(|length| IpNet::new_assert(address, length).trunc());
    let mut rng = fastrand::Rng::with_seed(1);
    let mut present = [Some(0), None, None, None];
    let mut writes = vec![(0, present[0])];
    let mut answers = vec![(prefixes[0], 0)];
    let mut states = vec![present];
    for step in 1..=WRITES {
        let which = rng.usize(..4);
        let is_needed = present.iter().flatten().count() == 1 || present[which].is_none();
        present[which] = is_needed.then_some(step);
        writes.push((which, present[which]));
        states.push(present);
        answers.extend((0..4).rev().find_map(|n| Some((prefixes[n], present[n]?))));
    }

    table.pin().insert(prefixes[0], 0);
    let finished = AtomicUsize::new(0);
    let write = || {
        for (step, &(which, value)) in writes.iter().enumerate().skip(1) {
            match value {
                Some(value) => _ = table.pin().insert(prefixes[which], value),
                None => _ = table.pin().remove(&prefixes[which]),
            }
            finished.store(step, SeqCst);
        }
    };
    race(write, || {
        let first = finished.load(SeqCst);
        let cloned = table.lookup_cloned(address);
        let routes = table.pin();
        let mut seen = vec![routes.lookup(address)];
        seen.push(cloned.as_ref().map(|(prefix, value)| (*prefix, value)));
        seen.extend(routes.lookup_many([address; 3]));
        seen.push(routes.lookup_prefix(&prefixes[3]));
        let all: Vec<_> = routes.lookup_all(address).collect();
        let last = WRITES.min(finished.load(SeqCst) + 1);
        let value_of = |prefix| Some(*all.iter().find(|route| route.0 == prefix)?.1);
        assert!(
            states[first..=last].contains(&prefixes.map(value_of)),
            "{all:?} at {first}"
        );
        for answer in seen {
            let (prefix, &value) = answer.expect("some route always holds the address");
            assert!(
                answers[first..=last].contains(&(prefix, value)),
                "{prefix} at {first}"
            );
        }
    });
}

#[test]
fn ipv4_lookups_are_linearizable() {
    for table in [Table::new(), ballast().collect()] {
        lookups_are_linearizable(table, ip("10.1.2.3"), [0, 16, 24, 32]);
    }
}

#[test]
fn ipv6_lookups_are_linearizable() {
    for table in [Table::new(), ballast().collect()] {
        lookups_are_linearizable(table, ip("2001:db8:77::1"), [19, 44, 48, 128]);
    }
}

#[test]
fn a_steady_route_is_found_while_writers_grow_and_empty_the_table() {
    let steady = ["10.0.0.0/8", "10.1.2.0/24", "10.1.2.128/32"].map(net);
    let table: Table = steady.into_iter().zip(0..).collect();
    // The writers' routes share nodes with each other and with the steady ones.
    let churn = |parity: u8| {
        let hosts = (0..20_000_u16).map(|n| {
            let [high, low] = n.to_be_bytes();
            IpNet::from(IpAddr::from([10, high, low, 130 + parity]))
        });
        for prefix in hosts.clone() {
            table.pin().insert(prefix, 9);
        }
        for prefix in hosts {
            let routes = table.pin();
            assert_eq!(routes.lookup(prefix.addr()), Some((prefix, &9)));
            assert_eq!(routes.remove(&prefix), Some(&9));
        }
        table.pin().shrink_to_fit();
    };
    let write = || {
        thread::scope(|scope| {
            scope.spawn(|| churn(0));
            churn(1);
        });
    };
    race(write, || {
        let routes = table.pin();
        let expected = steady
            .iter()
            .zip(&[0, 1, 2])
            .map(|(&prefix, value)| Some((prefix, value)));
        let addresses = steady.map(|prefix| prefix.addr());
        assert!(
            expected
                .clone()
                .eq(addresses.map(|address| routes.lookup(address)))
        );
        assert!(expected.eq(routes.lookup_many(addresses)));
        let listed: Vec<_> = routes.iter_sorted().collect();
        assert!(listed.is_sorted_by(|a, b| a.0 < b.0));
        let stayed = listed.iter().filter(|route| *route.1 != 9);
        assert!(stayed.map(|route| route.0).eq(steady));
    });
    assert_eq!(table.len(), 3);
}
