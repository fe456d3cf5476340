//! `RoutingTable` against a linear scan.

#![no_main]

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use arbitrary::Arbitrary;
use nestmap::RoutingTable;
use nestmap::routing::IpNet;

/// Keeps the scans quick.
const MAX_OPERATIONS: usize = 400;

#[derive(Arbitrary, Debug)]
enum Operation {
    /// Moves to another address, to which the operations after it apply.
    Jump(u128),
    FlipBit(u8),
    SwitchFamily,
    Insert {
        length: u8,
    },
    Remove {
        length: u8,
    },
    /// Removes a route that is present.
    RemoveNth(u8),
    RetainMultiplesOf(u8),
    ShrinkToFit,
    Reclaim,
}

type Model = BTreeMap<IpNet, usize>;

fn scan(model: &Model, address: IpAddr) -> Option<(IpNet, &usize)> {
    let matches = model.iter().filter(|(prefix, _)| prefix.contains(&address));
    let longest = matches.max_by_key(|(prefix, _)| prefix.prefix_len());
    longest.map(|(&prefix, value)| (prefix, value))
}

fn address(bits: u128, is_ipv6: bool) -> IpAddr {
    match is_ipv6 {
        true => Ipv6Addr::from(bits).into(),
        false => Ipv4Addr::from(bits as u32).into(),
    }
}

/// With the address's host bits left in.
fn prefix(address: IpAddr, length: u8) -> IpNet {
    IpNet::new_assert(
        address,
        length % (IpNet::from(address).max_prefix_len() + 1),
    )
}

libfuzzer_sys::fuzz_target!(|operations: Vec<Operation>| {
    let (table, mut model) = (RoutingTable::new(), Model::new());
    let (mut bits, mut is_ipv6) = (0, false);
    let mut visited = Vec::new();
    for (step, operation) in operations.into_iter().take(MAX_OPERATIONS).enumerate() {
        let here = address(bits, is_ipv6);
        match operation {
            Operation::Jump(to) => bits = to,
            Operation::FlipBit(bit) => bits ^= 1 << (bit % IpNet::from(here).max_prefix_len()),
            Operation::SwitchFamily => is_ipv6 = !is_ipv6,
            Operation::Insert { length } => {
                let prefix = prefix(here, length);
                let old = model.insert(prefix.trunc(), step);
                assert_eq!(table.pin().insert(prefix, step), old.as_ref());
            }
            Operation::Remove { length } => {
                let prefix = prefix(here, length);
                let old = model.remove(&prefix.trunc());
                assert_eq!(table.pin().get(&prefix), old.as_ref());
                assert_eq!(table.pin().remove(&prefix), old.as_ref());
            }
            Operation::RemoveNth(nth) => {
                if let Some(&prefix) = model.keys().nth(usize::from(nth) % model.len().max(1)) {
                    assert_eq!(table.pin().remove(&prefix), model.remove(&prefix).as_ref());
                }
            }
            Operation::RetainMultiplesOf(factor) => {
                model.retain(|_, value| value.is_multiple_of(factor.into()));
                table
                    .pin()
                    .retain(|_, value| value.is_multiple_of(factor.into()));
            }
            Operation::ShrinkToFit => table.pin().shrink_to_fit(),
            Operation::Reclaim => table.reclaim(),
        }
        assert_eq!(table.len(), model.len());
        assert_eq!(table.pin().lookup(here), scan(&model, here));
        visited.push(here);
    }

    table.check_invariants();
    let routes = table.pin();
    let expected = visited.iter().map(|&address| scan(&model, address));
    assert!(routes.lookup_many(visited.iter().copied()).eq(expected));
    let listed: Model = routes
        .iter()
        .map(|(prefix, &value)| (prefix, value))
        .collect();
    assert_eq!(listed, model);
});
