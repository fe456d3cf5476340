//! What lookups see while routes change.

use std::net::IpAddr;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

use nestmap::routing::IpNet;

use crate::{Table, ip, net};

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
fn lookups_are_linearizable(address: IpAddr, lengths: [u8; 4]) {
    let prefixes = lengths.map(|length| IpNet::new_assert(address, length).trunc());
    let mut rng = fastrand::Rng::with_seed(1);
    let mut present = [Some(0), None, None, None];
    let mut writes = vec![(0, present[0])];
    let mut answers = vec![(prefixes[0], 0)];
    for step in 1..=WRITES {
        let which = rng.usize(..4);
        let is_needed = present.iter().flatten().count() == 1 || present[which].is_none();
        present[which] = is_needed.then_some(step);
        writes.push((which, present[which]));
        answers.extend((0..4).rev().find_map(|n| Some((prefixes[n], present[n]?))));
    }

    let table = Table::from_iter([answers[0]]);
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
        let routes = table.pin();
        let first = finished.load(SeqCst);
        let mut seen = vec![routes.lookup(address)];
        seen.extend(routes.lookup_many([address; 3]));
        let last = WRITES.min(finished.load(SeqCst) + 1);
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
    lookups_are_linearizable(ip("10.1.2.3"), [0, 16, 24, 32]);
}

#[test]
fn ipv6_lookups_are_linearizable() {
    lookups_are_linearizable(ip("2001:db8:77::1"), [19, 44, 48, 128]);
}

#[test]
fn a_steady_route_is_found_while_writers_grow_and_empty_the_table() {
    let steady = ["10.0.0.0/8", "10.1.2.0/24", "10.1.2.128/32"].map(net);
    let table: Table = steady.into_iter().zip(0..).collect();
    // The writers' routes share nodes and hints with each other and with the steady ones.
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
    });
    assert_eq!(table.len(), 3);
}
