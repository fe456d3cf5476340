//! The calls of `RoutingTable` that name an exact prefix, on prefixes that nest.

use std::net::{Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;
use nestmap::{RoutingTable, Stats};

use super::{Subject, Write};
use crate::checker::Effect::{self, Swap};
use crate::checker::Value;

/// Even keys are the nodes of a binary tree under an IPv4 /20, odd ones under an IPv6 /44.
fn prefix(key: usize) -> IpNet {
    let node = key as u32 / 2 + 1;
    let depth = node.ilog2();
    let (address, length) = match key % 2 {
        0 => (Ipv4Addr::from(node << (12 - depth)).into(), 20),
        _ => (Ipv6Addr::from(u128::from(node) << (84 - depth)).into(), 44),
    };
    IpNet::new(address, length + depth as u8).unwrap()
}

/// Each value carries its key.
impl Subject for RoutingTable<(usize, u64)> {
    fn get(&self, key: usize) -> Value {
        self.pin().get(&prefix(key)).map(|route| route.1)
    }

    fn write(&self, write: Write, key: usize, value: u64) -> Effect {
        let routes = self.pin();
        let (old, new) = match write {
            Write::Remove | Write::RemoveIfOdd | Write::Update => {
                (routes.remove(&prefix(key)), None)
            }
            _ => (routes.insert(prefix(key), (key, value)), Some(value)),
        };
        Swap(old.map(|route| route.1), new)
    }

    fn entries(&self) -> Vec<(usize, u64)> {
        let entry = |(listed, &(key, value))| {
            assert_eq!(prefix(key), listed);
            (key, value)
        };
        self.pin().iter().map(entry).collect()
    }

    fn shrink_to_fit(&self) {
        self.pin().shrink_to_fit();
    }

    fn stats(&self) -> Stats {
        self.stats()
    }
}
