//! Tests of `RoutingTable` through its public interface.

#![cfg(feature = "routing")]

mod basics;
mod model;
mod threads;
mod values;

use std::net::IpAddr;

use nestmap::routing::IpNet;

/// One type for most tests, since each other compiles the engine again.
type Table = nestmap::RoutingTable<usize>;

fn net(text: &str) -> IpNet {
    text.parse().unwrap()
}

fn ip(text: &str) -> IpAddr {
    text.parse().unwrap()
}
