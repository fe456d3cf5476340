//! What the answers must be, worked out with a plain hash map.

use std::collections::{BTreeSet, HashMap};
use std::net::IpAddr;

use ipnet::IpNet;
use nestmap::RoutingTable;

use crate::generate::address_in;
use crate::routes::{Action, Update};
use crate::text::Progress;

/// A route's value in the table: the position of its announcement in the history.
pub(crate) type Position = u32;
pub(crate) type Answer = Option<(IpNet, Position)>;

const MAX_PROBES: usize = 200_000;

/// An address to look up, and what is known about its answers.
pub(crate) struct Probe {
    pub(crate) address: IpAddr,
    /// The length of its longest route that is never withdrawn.
    shortest_allowed: Option<u8>,
    last_answer: Answer,
}

#[derive(Clone, Copy)]
struct Route {
    position: Position,
    /// Loaded with the table and never withdrawn.
    is_steady: bool,
}

pub(crate) struct Checker<'a> {
    history: &'a [Update],
    last_routes: HashMap<IpNet, Route>,
    pub(crate) probes: Vec<Probe>,
}

impl<'a> Checker<'a> {
    /// `history` is the `loaded` routes of the table, then the updates.
    pub(crate) fn new(history: &'a [Update], loaded: usize) -> Self {
        let probes = MAX_PROBES.min(16 * history.len());
        let steps = (history.len() + probes) as u64;
        let mut progress = Progress::new("working out the answers", Some(steps));

        let mut last_routes = HashMap::with_capacity(loaded);
        let mut lengths = BTreeSet::new();
        for (position, Update { prefix, action }) in (0..).zip(history) {
            lengths.insert((prefix.max_prefix_len(), prefix.prefix_len()));
            if *action == Action::Withdraw {
                last_routes.remove(prefix);
            } else {
                let is_steady = (position as usize) < loaded;
                let new = Route {
                    position,
                    is_steady,
                };
                last_routes.entry(*prefix).or_insert(new).position = position;
            }
            progress.step();
        }

        let mut rng = fastrand::Rng::with_seed(1);
        let probe = |_| {
            progress.step();
            let inside = history[rng.usize(..history.len())].prefix;
            let (address, bits) = (address_in(inside, &mut rng), inside.max_prefix_len());
            let mut matches = (lengths.range((bits, 0)..=(bits, bits)).rev())
                .map(|&(_, length)| IpNet::new_assert(address, length).trunc())
                .filter_map(|prefix| Some((prefix, *last_routes.get(&prefix)?)))
                .peekable();
            let last_answer = matches
                .peek()
                .map(|&(prefix, route)| (prefix, route.position));
            let steady = matches.find(|(_, route)| route.is_steady);
            Probe {
                address,
                shortest_allowed: steady.map(|(prefix, _)| prefix.prefix_len()),
                last_answer,
            }
        };
        let probes = (0..probes).map(probe).collect();
        Self {
            history,
            last_routes,
            probes,
        }
    }

    /// Checks an answer that was given while the updates ran.
    pub(crate) fn during(&self, probe: &Probe, answer: Answer) -> Result<(), String> {
        let is_announced_match = answer.is_none_or(|(prefix, position)| {
            prefix.contains(&probe.address) && self.history[position as usize].prefix == prefix
        });
        let length = answer.map(|(prefix, _)| prefix.prefix_len());
        if is_announced_match && length >= probe.shortest_allowed {
            return Ok(());
        }
        Err(format!(
            "wrong answer for {} during the updates: {answer:?}",
            probe.address
        ))
    }

    /// Checks every route and every probe after the last update.
    pub(crate) fn after(&self, table: &RoutingTable<Position>) -> Result<(), String> {
        let routes = table.pin();
        let is_present = |(prefix, route): (_, &Route)| routes.get(prefix) == Some(&route.position);
        if routes.len() != self.last_routes.len() || !self.last_routes.iter().all(is_present) {
            return Err("the table holds the wrong routes after the updates".to_owned());
        }
        for Probe {
            address,
            last_answer,
            ..
        } in &self.probes
        {
            let answer = routes
                .lookup(*address)
                .map(|(prefix, &position)| (prefix, position));
            if answer != *last_answer {
                return Err(format!(
                    "wrong answer for {address}: {answer:?}, not {last_answer:?}"
                ));
            }
        }
        Ok(())
    }
}
