//! Random operations, compared with a linear scan.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use fastrand::Rng;
use nestmap::routing::{IpNet, Pinned};

use crate::{Table, ballast};

/// Addresses that differ in only a few bits, so that their prefixes nest and share nodes.
struct Space {
    base: u128,
    free: u128,
}

impl Space {
    fn new(rng: &mut Rng) -> Self {
        let bit = |rng: &mut Rng| (1 << rng.u32(..32)) | (1 << rng.u32(..128));
        Self {
            base: rng.u128(..),
            free: (0..rng.u32(1..12)).fold(0, |free, _| free | bit(rng)),
        }
    }

    fn address(&self, rng: &mut Rng) -> IpAddr {
        let bits = self.base ^ (rng.u128(..) & self.free);
        match rng.bool() {
            true => Ipv4Addr::from(bits as u32).into(),
            false => Ipv6Addr::from(bits).into(),
        }
    }

    fn prefix(&self, rng: &mut Rng) -> IpNet {
        let address = self.address(rng);
        IpNet::new_assert(address, rng.u8(..=IpNet::from(address).max_prefix_len()))
    }
}

fn scan(model: &[(IpNet, usize)], address: IpAddr) -> Option<(IpNet, &usize)> {
    let matches = model.iter().filter(|(prefix, _)| prefix.contains(&address));
    let longest = matches.max_by_key(|(prefix, _)| prefix.prefix_len());
    longest.map(|(prefix, value)| (*prefix, value))
}

fn take(model: &mut Vec<(IpNet, usize)>, prefix: IpNet) -> Option<usize> {
    let position = model.iter().position(|route| route.0 == prefix.trunc())?;
    Some(model.swap_remove(position).1)
}

/// Checks every query for a prefix.
fn check_queries(routes: &Pinned<'_, usize>, model: &[(IpNet, usize)], prefix: IpNet, seed: u64) {
    let sorted = |is_wanted: &dyn Fn(&IpNet) -> bool| {
        let wanted = model.iter().filter(|(route, _)| is_wanted(route));
        let mut wanted: Vec<_> = wanted.map(|(route, value)| (*route, value)).collect();
        wanted.sort_unstable();
        wanted
    };
    let covering = sorted(&|route| route.contains(&prefix));
    assert_eq!(
        routes.lookup_prefix(&prefix),
        covering.last().copied(),
        "seed {seed}"
    );
    assert!(routes.covering(&prefix).eq(covering), "seed {seed}");
    let holding = sorted(&|route| route.contains(&prefix.addr()));
    assert!(routes.lookup_all(prefix.addr()).eq(holding), "seed {seed}");
    let inside = sorted(&|route| prefix.contains(route));
    assert!(routes.within(&prefix).eq(inside), "seed {seed}");
}

/// The `steady` routes come first in the model, and stay.
fn run(seed: u64, steady: &[(IpNet, usize)]) {
    let rng = &mut Rng::with_seed(seed);
    let space = Space::new(rng);
    let table = Table::from_iter(steady.iter().copied());
    let mut model = steady.to_vec();
    // Small tables have the misses and the unused levels; large ones the growth.
    let size = 1 << rng.u32(1..9);
    for step in 0..600 {
        let routes = table.pin();
        let own = &model[steady.len()..];
        let prefix = match rng.choice(own) {
            Some(route) if rng.usize(..size) < own.len() => route.0,
            _ => space.prefix(rng),
        };
        let old = take(&mut model, prefix);
        assert_eq!(routes.get(&prefix), old.as_ref(), "seed {seed}");
        if rng.u32(..3) == 0 {
            assert_eq!(routes.remove(&prefix), old.as_ref(), "seed {seed}");
        } else {
            assert_eq!(routes.insert(prefix, step), old.as_ref(), "seed {seed}");
            model.push((prefix.trunc(), step));
        }
        assert_eq!(routes.len(), model.len(), "seed {seed}");

        let addresses = [prefix.network(), prefix.broadcast(), space.address(rng)];
        let expected = addresses.map(|address| scan(&model, address));
        assert_eq!(
            addresses.map(|address| routes.lookup(address)),
            expected,
            "seed {seed}"
        );
        assert!(routes.lookup_many(addresses).eq(expected), "seed {seed}");
        assert_eq!(
            addresses.map(|address| table.lookup_cloned(address)),
            expected.map(|route| route.map(|(prefix, &value)| (prefix, value))),
            "seed {seed}"
        );
        let asked = if rng.bool() {
            prefix
        } else {
            space.prefix(rng)
        };
        check_queries(&routes, &model, asked, seed);
    }

    let routes = table.pin();
    let addresses: Vec<_> = (0..300).map(|_| space.address(rng)).collect();
    let expected = addresses.iter().map(|&address| scan(&model, address));
    assert!(
        routes.lookup_many(addresses.iter().copied()).eq(expected),
        "seed {seed}"
    );
    let mut listed: Vec<_> = routes
        .iter()
        .map(|(prefix, &value)| (prefix, value))
        .collect();
    listed.sort_unstable();
    model.sort_unstable();
    assert_eq!(listed, model, "seed {seed}");
    let sorted = routes.iter_sorted().map(|(prefix, &value)| (prefix, value));
    assert!(sorted.eq(model), "seed {seed}");
}

#[test]
fn answers_match_a_linear_scan() {
    (0..150).for_each(|seed| run(seed, &[]));
}

/// The table is large before its routes differ in their first bytes.
#[test]
fn answers_match_a_linear_scan_in_a_large_table_of_one_network() {
    let v4 = (0..5000).map(|n| IpAddr::from(Ipv4Addr::from(0xf001_0000 + n * 7)));
    let v6 = (0..5000).map(|n| IpAddr::from(Ipv6Addr::from((0xf001_0002 << 96) + (n << 60))));
    let steady = Vec::from_iter(v4.chain(v6).map(|host| (host.into(), usize::MAX)));
    (156..160).for_each(|seed| run(seed, &steady));
}

#[test]
fn answers_match_a_linear_scan_in_a_large_table() {
    let steady = Vec::from_iter(ballast());
    (150..156).for_each(|seed| run(seed, &steady));
}
