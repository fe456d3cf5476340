//! The calls of `RoutingTable` that name an exact prefix, and `lookup_cloned`, on prefixes that nest.

use std::net::{Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;
use nestmap::routing::Outcome;
use nestmap::{Operation, RoutingTable, Stats};

use super::{Subject, Write};
use crate::checker::Effect::{self, Read, Swap};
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
    /// The longest match for a prefix's address tells of that prefix, unless a longer one hides it.
    fn get(&self, key: usize) -> Value {
        let asked = prefix(key);
        match self.lookup_cloned(asked.addr()) {
            Some((found, (found_key, value))) if found.prefix_len() >= asked.prefix_len() => {
                assert_eq!(prefix(found_key), found);
                match found == asked {
                    true => Some(value),
                    false => self.get_many(&[key])[0],
                }
            }
            _ => None,
        }
    }

    fn get_many(&self, keys: &[usize]) -> Vec<Value> {
        let routes = self.pin();
        let get = |&key: &usize| routes.get(&prefix(key)).map(|route| route.1);
        keys.iter().map(get).collect()
    }

    fn write(&self, write: Write, key: usize, value: u64) -> Effect {
        let (routes, prefix, new) = (self.pin(), prefix(key), (key, value));
        let swap = |old: Option<&(usize, u64)>, new| Swap(old.map(|route| route.1), new);
        match write {
            Write::Insert | Write::InsertWithinCapacity => {
                swap(routes.insert(prefix, new), Some(value))
            }
            Write::TryInsert => match routes.get_or_insert_with(prefix, || new).1 {
                kept if kept == value => Swap(None, Some(value)),
                kept => Read(Some(kept)),
            },
            Write::Update => {
                let mut seen = None;
                let updated = routes.update(prefix, |old| {
                    seen = Some(old.1);
                    new
                });
                updated.map_or(Read(None), |new| Swap(seen, Some(new.1)))
            }
            Write::Remove => swap(routes.remove(&prefix), None),
            Write::RemoveIfOdd => {
                let outcome = routes.compute(prefix, |old| match old.map(|route| route.1) {
                    Some(old) if old % 2 == 1 => Operation::Remove,
                    kept => Operation::Abort(kept),
                });
                match outcome {
                    Outcome::Removed(old) => swap(Some(old), None),
                    Outcome::Aborted(kept) => Read(kept),
                    outcome => panic!("nothing was to be stored, but {outcome:?}"),
                }
            }
        }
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
