//! A table of one family, its updates, and addresses to look up.

use std::collections::HashSet;
use std::path::Path;

use clap::ValueEnum;
use fastrand::Rng;
use harness::Result;
use ipnet::IpNet;

use crate::routes::{self, Action, Choices, Update};
use crate::tables::{Change, Net};
use crate::text::Input;
use crate::{Options, generate};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Kind {
    V4,
    V6,
    /// IPv4 with long prefixes added.
    V4Long,
    /// IPv6 with long prefixes added.
    V6Long,
}

impl Kind {
    pub fn title(self) -> &'static str {
        match self {
            Self::V4 => "IPv4",
            Self::V6 => "IPv6",
            Self::V4Long => "IPv4, long",
            Self::V6Long => "IPv6, long",
        }
    }

    pub fn is_ipv4(self) -> bool {
        matches!(self, Self::V4 | Self::V4Long)
    }

    pub fn is_long(self) -> bool {
        matches!(self, Self::V4Long | Self::V6Long)
    }
}

pub struct Workload<N: Net> {
    pub kind: Kind,
    pub routes: Vec<(N, u32)>,
    pub updates: Vec<Change<N>>,
    /// Each inside a random route.
    pub addresses: Vec<N::Addr>,
    /// Anywhere in IPv4, or in IPv6's global unicast range.
    pub uniform: Vec<N::Addr>,
}

impl<N: Net> Workload<N> {
    pub fn new(kind: Kind, options: &Options) -> Result<Self> {
        let rng = &mut Rng::with_seed(1);
        let (table, updates) = match &options.data {
            Some(folder) => from_files(folder, kind)?,
            None => generated(kind, options.scaled(1_000_000), rng),
        };
        let mut prefixes: Vec<_> = table.iter().map(|route| route.prefix).collect();
        if kind.is_long() {
            add_long_prefixes(&mut prefixes, if kind.is_ipv4() { 25 } else { 49 }, rng);
        }
        if prefixes.is_empty() || updates.is_empty() {
            return Err("the table and its updates must not be empty".into());
        }

        let narrow = |net| N::narrow(net).ok_or_else(|| format!("{net} is not {}", kind.title()));
        let mut values = 0..;
        let mut workload = Self {
            kind,
            routes: Vec::with_capacity(prefixes.len()),
            updates: Vec::with_capacity(updates.len()),
            addresses: Vec::new(),
            uniform: Vec::new(),
        };
        for (&prefix, value) in prefixes.iter().zip(&mut values) {
            workload.routes.push((narrow(prefix)?, value));
        }
        for (Update { prefix, action }, value) in updates.into_iter().zip(values) {
            let value = (action != Action::Withdraw).then_some(value);
            workload.updates.push((narrow(prefix)?, value));
        }
        let anywhere = if kind.is_ipv4() {
            "0.0.0.0/0"
        } else {
            "2000::/3"
        }
        .parse()?;
        for _ in 0..options.scaled(1_000_000) {
            let address = generate::address_in(anywhere, rng);
            workload.uniform.push(narrow(address.into())?.parts().0);
            let address = generate::address_in(prefixes[rng.usize(..prefixes.len())], rng);
            workload.addresses.push(narrow(address.into())?.parts().0);
        }
        Ok(workload)
    }
}

fn from_files(folder: &Path, kind: Kind) -> Result<(Vec<Update>, Vec<Update>)> {
    let family = if kind.is_ipv4() { "v4" } else { "v6" };
    let open = |what| Input::open(folder.join(format!("{what}-ris-20260511-{family}.txt.gz")));
    let table = routes::read_table(open("rib")?, Choices::default())?;
    let updates = routes::read_updates(open("updates")?, table.peers)?;
    Ok((table.updates, updates.updates))
}

fn generated(kind: Kind, size: usize, rng: &mut Rng) -> (Vec<Update>, Vec<Update>) {
    let table = match kind.is_ipv4() {
        true => generate::table(&generate::IPV4, size, rng),
        false => generate::table(&generate::IPV6, size / 4, rng),
    };
    let updates = generate::updates(&table, size, rng);
    (table, updates)
}

/// Adds a quarter as many prefixes again, each inside a random route. Half are host routes, and the
/// rest have any length from `shortest` up.
fn add_long_prefixes(prefixes: &mut Vec<IpNet>, shortest: u8, rng: &mut Rng) {
    let original = prefixes.len();
    let mut seen: HashSet<_> = prefixes.iter().copied().collect();
    while prefixes.len() < original + original / 4 {
        let outer = prefixes[rng.usize(..original)];
        let longest = outer.max_prefix_len();
        let length = if rng.bool() {
            longest
        } else {
            rng.u8(shortest..=longest)
        };
        let prefix = generate::prefix_in(outer, length, rng);
        if seen.insert(prefix) {
            prefixes.push(prefix);
        }
    }
}
