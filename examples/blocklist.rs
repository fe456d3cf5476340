//! A blocklist that is reloaded while requests are checked against it.
//!
//! Each reload builds a new table and swaps it in. `clear` and then `extend` on one table would let
//! blocked addresses through in between.

use std::net::{IpAddr, Ipv4Addr};
use std::sync::Arc;
use std::thread;

use arc_swap::ArcSwap;
use ipnet::IpNet;
use nestmap::RoutingTable;

/// Stands in for a download. Each edition blocks one network, and one host of its own.
fn download(edition: u8) -> RoutingTable<&'static str> {
    let network = IpNet::new_assert(Ipv4Addr::new(203, 0, 113, 0).into(), 24);
    let entries = [(network, "spam"), (host(edition).into(), "scanner")];
    entries.into_iter().collect()
}

fn host(number: u8) -> IpAddr {
    Ipv4Addr::new(198, 51, 100, number).into()
}

fn main() {
    let blocklist = ArcSwap::from_pointee(download(0));
    let why_blocked = |address| {
        let table = blocklist.load();
        table.pin().lookup(address).map(|(_, &reason)| reason)
    };

    let spammer = Ipv4Addr::new(203, 0, 113, 7).into();
    let mut reloads = 0_u64;
    thread::scope(|scope| {
        let server = scope.spawn(|| {
            for _ in 0..1_000_000 {
                assert_eq!(why_blocked(spammer), Some("spam"));
            }
        });
        while !server.is_finished() {
            reloads += 1;
            blocklist.store(Arc::new(download(reloads as u8)));
        }
    });
    println!("none of a million requests got through during {reloads} reloads");

    let edition = reloads as u8;
    assert_eq!(why_blocked(host(edition)), Some("scanner"));
    assert_eq!(why_blocked(host(edition.wrapping_sub(1))), None);
}
