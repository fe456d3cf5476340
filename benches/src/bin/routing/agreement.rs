//! Checks that we answer as prefix-trie does, before and after the updates.

use std::net::IpAddr;

use fastrand::Rng;
use harness::Result;
use ipnet::IpNet;
use nestmap::RoutingTable;
use prefix_trie::PrefixMap;

use crate::generate::address_in;
use crate::tables::{Net, Table};
use crate::workload::Workload;

/// Returns a row: routes before and after, and the addresses compared each time.
pub fn run<N: Net>(workload: &Workload<N>) -> Result<Vec<String>> {
    let (mut ours, mut theirs) = (RoutingTable::new(), PrefixMap::new());
    ours.load(&workload.routes);
    theirs.load(&workload.routes);
    let addresses = addresses(workload);
    let before = compare(&ours, &theirs, &addresses)?;
    for &change in &workload.updates {
        ours.apply(change);
        theirs.apply(change);
    }
    let after = compare(&ours, &theirs, &addresses)?;
    let counts = [before, after, addresses.len()].map(|count| count.to_string());
    Ok([workload.kind.title().to_owned()]
        .into_iter()
        .chain(counts)
        .collect())
}

/// The workload's addresses, and half as many as it has inside routes in and near updated routes.
fn addresses<N: Net>(workload: &Workload<N>) -> Vec<IpAddr> {
    let rng = &mut Rng::with_seed(2);
    let mut addresses: Vec<IpAddr> = workload.addresses.iter().map(|&a| a.into()).collect();
    for _ in 0..addresses.len() / 4 {
        let updated: IpNet = workload.updates[rng.usize(..workload.updates.len())]
            .0
            .into();
        let wider = IpNet::new_assert(updated.addr(), rng.u8(..=updated.prefix_len()));
        addresses.extend([address_in(updated, rng), address_in(wider, rng)]);
    }
    addresses.extend(workload.uniform.iter().map(|&a| a.into()));
    addresses
}

/// Returns the number of routes.
fn compare<N: Net>(
    ours: &RoutingTable<u32>,
    theirs: &PrefixMap<N, u32>,
    addresses: &[IpAddr],
) -> Result<usize> {
    let routes = ours.pin();
    let batched = routes.lookup_many(addresses.iter().copied());
    for (&address, batched) in addresses.iter().zip(batched) {
        let host = N::narrow(address.into()).expect("an address of the table's family");
        let expected = theirs
            .get_lpm(&host)
            .map(|(prefix, value)| (prefix.into(), value));
        let single = routes.lookup(address);
        let cloned = ours.lookup_cloned(address);
        let cloned = cloned.as_ref().map(|(prefix, value)| (*prefix, value));
        if [single, cloned, batched] != [expected; 3] {
            let ours = format!("{single:?}, cloned {cloned:?}, batched {batched:?}");
            let answers = format!("{ours}, prefix-trie {expected:?}");
            return Err(format!("answers for {address} differ: {answers}").into());
        }
    }
    if ours.len() != theirs.len() {
        return Err(format!(
            "{} routes, but prefix-trie has {}",
            ours.len(),
            theirs.len()
        )
        .into());
    }
    Ok(ours.len())
}
