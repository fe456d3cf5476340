//! Tests of `RoutingTable` through its public interface.

#![cfg(feature = "routing")]

mod basics;
mod compute;
mod memory;
mod model;
#[cfg(feature = "serde")]
mod serde;
mod threads;
mod values;

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::time::{Duration, Instant};

use nestmap::routing::IpNet;

/// One type for most tests, since each other compiles the engine again.
type Table = nestmap::RoutingTable<usize>;

fn net(text: &str) -> IpNet {
    text.parse().unwrap()
}

fn ip(text: &str) -> IpAddr {
    text.parse().unwrap()
}

/// Host routes in 240.0.0.0/8 and f000::/8, enough that a table takes the shape of a large one.
fn ballast() -> impl Iterator<Item = (IpNet, usize)> {
    let v4 = (0..5000).map(|n| IpAddr::from(Ipv4Addr::from(0xf000_0000 + n * 3000)));
    let v6 = (0..5000).map(|n| IpAddr::from(Ipv6Addr::from((0xf000_0000 + n * 3000) << 96)));
    v4.chain(v6).map(|address| (address.into(), usize::MAX))
}

/// Repeats `step` until it returns `true`. The pins of other tests can hold garbage up for a while.
fn eventually(mut step: impl FnMut() -> bool) {
    let start = Instant::now();
    while !step() {
        assert!(
            start.elapsed() < Duration::from_secs(60),
            "it never happened"
        );
        std::thread::yield_now();
    }
}
