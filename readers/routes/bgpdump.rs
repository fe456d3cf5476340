//! What `bgpdump -m` prints for a table or for updates.
//!
//! A row is `TYPE|TIME|ACTION|PEER|PEER_AS|PREFIX|PATH|ORIGIN|NEXT_HOP|LOCAL_PREF|MED|...`. A
//! withdrawal ends after its prefix. Types that end in `_AP` have a path's number after the prefix.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::net::IpAddr;

use ipnet::IpNet;

use super::contents::Contents;
use super::prefix::{address, prefix};
use super::rows;
use crate::text::{Input, InputError, Record, quoted};

/// BGP's number for a session that is up.
const ESTABLISHED: &str = "6";

/// What each peer announces. A route stays while any of them does.
#[derive(Debug, Default)]
pub(crate) struct Peers {
    /// The oldest of a prefix's paths comes first.
    paths: BTreeMap<IpNet, Vec<Path>>,
    /// A large table has tens of millions of paths, so these hold numbers in place of addresses.
    numbers: HashMap<IpAddr, u32>,
    addresses: Vec<IpAddr>,
}

#[derive(Debug)]
struct Path {
    /// The peer, and its number for the path.
    source: (u32, u32),
    next_hop: u32,
    /// BGP's first steps: the highest local preference, the fewest systems, and the lowest origin.
    rank: (Reverse<u32>, u16, u8),
}

impl Peers {
    fn number(&mut self, row: &Record, column: usize, expected: &str) -> Result<u32, InputError> {
        let found = address(row.column(column, expected)?).map_err(|cause| row.error(cause))?;
        Ok(*self.numbers.entry(found).or_insert_with(|| {
            self.addresses.push(found);
            self.addresses.len() as u32 - 1
        }))
    }

    /// Applies a row, and returns the prefixes that it touched.
    fn apply(&mut self, row: &Record) -> Result<Vec<IpNet>, InputError> {
        let action = row.column(2, "B, A, W or STATE")?;
        let peer = self.number(row, 3, "a peer")?;
        match action {
            "A" | "B" | "W" => {}
            "STATE" if row.cell(5) == ESTABLISHED && row.cell(6) != ESTABLISHED => {
                let lost = self.paths.iter_mut().filter_map(|(&prefix, paths)| {
                    let count = paths.len();
                    paths.retain(|path| path.source.0 != peer);
                    (paths.len() < count).then_some(prefix)
                });
                return Ok(lost.collect());
            }
            "STATE" => return Ok(Vec::new()),
            other => {
                let found = quoted(other);
                return Err(row.error(format_args!("expected B, A, W or STATE, found {found}")));
            }
        }
        let prefix = match row.column(5, "a prefix")? {
            text if text.contains('/') => prefix(text).map_err(|cause| row.error(cause))?,
            text => return Err(row.error(format_args!("{} has no length", quoted(text)))),
        };
        let (number, path) = match row.cell(0).ends_with("_AP") {
            true => (row.cell(6).parse().unwrap_or(0), 7),
            false => (0, 6),
        };
        let source = (peer, number);
        let announced = match action {
            "W" => None,
            _ => Some(Path {
                source,
                next_hop: self.number(row, path + 2, "a next hop")?,
                rank: rank(row, path),
            }),
        };
        let paths = self.paths.entry(prefix).or_default();
        paths.retain(|path| path.source != source);
        paths.extend(announced);
        Ok(vec![prefix])
    }

    fn next_hop(&self, prefix: &IpNet) -> Option<String> {
        let best = self.paths[prefix].iter().min_by_key(|path| path.rank)?;
        Some(self.addresses[best.next_hop as usize].to_string())
    }
}

fn rank(row: &Record, path: usize) -> (Reverse<u32>, u16, u8) {
    // A route without a local preference is printed with 0, and routers give it 100.
    let preference = row
        .cell(path + 3)
        .parse()
        .ok()
        .filter(|&number| number != 0);
    let systems = row.cell(path).split_whitespace().count();
    let origin = match row.cell(path + 1) {
        "IGP" => 0,
        "EGP" => 1,
        _ => 2,
    };
    (
        Reverse(preference.unwrap_or(100)),
        systems.try_into().unwrap_or(u16::MAX),
        origin,
    )
}

pub(super) fn fits(row: &Record) -> bool {
    let is_type = |kind: &str| kind.starts_with("TABLE_DUMP") || kind.starts_with("BGP4MP");
    matches!(rows::piped_fields(row)[..], [kind, _, ..] if is_type(kind))
}

/// Gives the best route to each prefix after the last row.
pub(super) fn read_table(input: &mut Input<'_>, contents: &mut Contents) -> Result<(), InputError> {
    let mut peers = Peers::default();
    rows::start_piped(input)?;
    rows::for_each(input, |row| peers.apply(row).map(drop))?;
    for prefix in peers.paths.keys() {
        if let Some(next_hop) = peers.next_hop(prefix) {
            (contents.announce([*prefix], Some(&next_hop))).map_err(|cause| input.error(cause))?;
        }
    }
    contents.peers = peers;
    Ok(())
}

/// Gives the best route, or a withdrawal if none is left, for each prefix that a row touches.
pub(super) fn read_updates(
    input: &mut Input<'_>,
    mut peers: Peers,
) -> Result<Contents, InputError> {
    let mut contents = Contents::new(super::Format::Bgpdump);
    rows::start_piped(input)?;
    rows::for_each(input, |row| {
        for prefix in peers.apply(row)? {
            match peers.next_hop(&prefix) {
                Some(next_hop) => contents.announce([prefix], Some(&next_hop)),
                None => contents.withdraw(prefix),
            }
            .map_err(|cause| row.error(cause))?;
        }
        Ok(())
    })?;
    Ok(contents)
}
