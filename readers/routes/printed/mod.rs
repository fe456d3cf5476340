//! Tables as routers and operating systems print them, all read by one rule.
//!
//! A line that has a destination after a few short codes starts an entry. The lines below it that
//! open with `via` or the like add next hops or further routes, and any other line is prose. Each hop
//! has a rank, from the router's marks, distance and metric, and the best hops are the value.

mod hops;
mod row;

use std::collections::BTreeSet;

use ipnet::IpNet;

use super::contents::Contents;
use super::prefix::{default_route, is_default, is_like_address, prefix, resembles_address};
use super::rank::{Best, Rank};
use super::rows;
use crate::text::{Input, InputError, Record, Separator, is_named, quoted};
use row::{KINDS, Row, is_flags, preference, without_zone};

/// An address this far to the right of the destination above is in the column of the gateways.
const GATEWAY_INDENT: usize = 12;

/// Whether the rows say more than a list would: they name hops with keywords, or have preferences,
/// marks, flags, or a router's header.
pub(super) fn fits(sample: &[Record], separator: Separator) -> bool {
    let is_spaced = matches!(separator, Separator::Spaces | Separator::Mixed);
    let has_rule = sample.iter().any(is_rule);
    let (mut routes, mut telling) = (0, 0);
    for record in sample {
        let row = Row::new(record.text());
        if routes == 0 && is_spaced && is_header(&row) && names_router_column(&row) {
            return true;
        }
        let has_keyword = ["via", "dev", "proto", "nhid", "directly"]
            .iter()
            .any(|name| row.setting(name).is_some());
        let is_telling = has_keyword
            || row
                .details
                .iter()
                .any(|word| word.ends_with(']') && preference(word).is_some())
            || row
                .codes
                .iter()
                .any(|code| KINDS.contains(code) || code.starts_with('*'))
            || row
                .flags()
                .is_some_and(|flags| row.netmask.is_some() || is_common(flags))
            || ((has_rule || row.netmask.is_some()) && row.windows_metric().is_some());
        routes += usize::from(row.destination.is_some());
        telling += usize::from(is_telling && (row.destination.is_some() || row.is_further()));
    }
    routes > 0 && 2 * telling >= routes
}

/// Flags that are not also the code of a country with many networks.
fn is_common(flags: &str) -> bool {
    flags == "U"
        || ["UG", "UH", "UC"]
            .iter()
            .any(|start| flags.starts_with(start))
}

/// Windows draws such a line between the parts of its output.
fn is_rule(record: &Record) -> bool {
    record.text().trim_start().starts_with("=====")
}

fn is_header(row: &Row<'_>) -> bool {
    let names_gateway =
        |word: &&str| is_named(word, &["gateway", "gateway/interface", "next hop", "hop"]);
    row.destination.is_none()
        && row.details.iter().any(names_gateway)
        && !row.details.iter().any(|word| resembles_address(word))
}

/// A plain list may have a gateway and a metric too, but not these.
fn names_router_column(header: &Row<'_>) -> bool {
    let mut words = header.codes.iter().chain(&header.details);
    words.any(|word| is_named(word, &["flags", "netif", "if", "met", "prf", "distance"]))
}

pub(super) fn read(input: &mut Input<'_>, contents: &mut Contents) -> Result<(), InputError> {
    let is_ipv6 = rows::is_ipv6(&input.sample()?);
    input.split_at(Separator::Nothing)?;
    let mut table = Table {
        is_ipv6,
        has_metrics: true,
        ..Table::default()
    };
    rows::for_each(input, |record| {
        table.add(record).map_err(|cause| record.error(cause))
    })?;
    table.close_entry().map_err(|cause| input.error(cause))?;

    let families: BTreeSet<_> = table.tables.iter().map(|(is_ipv6, _)| is_ipv6).collect();
    if table.tables.len() > families.len() {
        let note =
            "several tables were merged; where they share a prefix, the main or first one counts";
        contents.notes.push(note.to_owned());
    }
    contents.notes.extend(
        table
            .doubtful_line
            .map(|line| format!("line {line} holds a prefix, but was not read as a route")),
    );
    contents.updates = table.best.into_routes();
    Ok(())
}

/// The routes to one destination.
struct Entry {
    /// `None` for `default`, until a hop or the end of the entry shows its family.
    prefix: Option<IpNet>,
    is_ipv6: Option<bool>,
    indent: usize,
    /// The rank of its last route.
    route: Rank,
    hops: Vec<(Rank, String)>,
    /// Its hops were taken from columns, so any that a keyword names replace them.
    is_guessed: bool,
}

/// The routes so far, and what the lines above say about those below.
#[derive(Default)]
struct Table {
    best: Best,
    entry: Option<Entry>,
    /// The family of a `default` that nothing else explains.
    is_ipv6: bool,
    has_metrics: bool,
    /// The last route had a netmask in a column, so the next needs one.
    has_netmasks: bool,
    subnetted: Option<IpNet>,
    is_windows: bool,
    /// Windows lists the routes that it sets at boot below those that it uses.
    is_persistent: bool,
    /// How many titles of tables there were, and which tables had routes of which family.
    titles: usize,
    tables: BTreeSet<(bool, usize)>,
    doubtful_line: Option<u64>,
}

impl Table {
    fn add(&mut self, record: &Record) -> Result<(), String> {
        let mut row = Row::new(record.text());
        match (row.destination, &mut self.entry) {
            (Some(_), _) if self.is_persistent => return Ok(()),
            (Some((word, indent)), Some(entry))
                if hops::gateway(word).is_ok()
                    && row.netmask.is_none()
                    && (indent >= entry.indent + GATEWAY_INDENT
                        || (entry.hops.is_empty() && row.details.is_empty())) =>
            {
                row.details.insert(0, word);
                if !row.codes.is_empty() {
                    entry.route = Rank {
                        table: entry.route.table,
                        ..hops::rank(&row, false)?
                    };
                }
                entry
                    .hops
                    .extend(hops::in_columns(&row).map(|hop| (entry.route, hop)));
                return Ok(());
            }
            (Some((word, _)), _) if row.details.contains(&"subnetted") => {
                self.close_entry()?;
                let network = row
                    .netmask
                    .map_or(word.to_owned(), |mask| format!("{word}/{mask}"));
                self.subnetted = prefix(&network)
                    .ok()
                    .filter(|_| !row.details.contains(&"variably"));
                return Ok(());
            }
            (Some((word, indent)), _) => self.open_entry(&row, word, indent)?,
            (None, Some(entry)) if row.is_further() => {
                if row.details.iter().any(|word| preference(word).is_some()) {
                    entry.route = Rank {
                        table: entry.route.table,
                        ..hops::rank(&row, false)?
                    };
                }
            }
            (None, _) => return self.add_prose(&row, record),
        }
        let entry = self
            .entry
            .as_mut()
            .expect("the row opened an entry or went on with one");
        let mut found = hops::named(&row)?;
        if found.is_empty() && row.destination.is_some() {
            found.extend(hops::in_columns(&row));
            entry.is_guessed = true;
        } else if !found.is_empty() && std::mem::take(&mut entry.is_guessed) {
            entry.hops.clear();
        }
        entry.is_ipv6 = entry.is_ipv6.or_else(|| family(&row));
        let rank = hops::rank_within(&row, entry.route);
        entry.hops.extend(found.into_iter().map(|hop| (rank, hop)));
        Ok(())
    }

    fn open_entry(&mut self, row: &Row<'_>, word: &str, indent: usize) -> Result<(), String> {
        self.close_entry()?;
        let prefix = match is_default(word) {
            true => None,
            false => Some(row.prefix(word, self.subnetted)?),
        };
        let is_bare = word.parse::<std::net::Ipv4Addr>().is_ok() && row.codes.is_empty();
        if self.has_netmasks && is_bare && (row.netmask.is_none() || row.details.len() < 2) {
            return Err("the row has too few columns; is it cut short?".to_owned());
        }
        self.has_netmasks = row.netmask.is_some();
        self.is_windows = row.windows_metric().is_some();
        let table = match row.setting("table") {
            None | Some("main") => self.titles,
            Some(_) => usize::MAX,
        };
        self.entry = Some(Entry {
            prefix,
            is_ipv6: None,
            indent,
            route: Rank {
                table,
                ..hops::rank(row, self.has_metrics)?
            },
            hops: Vec::new(),
            is_guessed: false,
        });
        Ok(())
    }

    fn close_entry(&mut self) -> Result<(), &'static str> {
        let Some(entry) = self.entry.take() else {
            return Ok(());
        };
        let prefix = entry
            .prefix
            .unwrap_or(default_route(entry.is_ipv6.unwrap_or(self.is_ipv6)));
        let rank = entry.hops.iter().map(|&(rank, _)| rank).min();
        let mut seen = BTreeSet::new();
        let best = entry
            .hops
            .iter()
            .filter(|hop| Some(hop.0) == rank && seen.insert(&hop.1));
        let best: Vec<_> = best.map(|(_, hop)| hop).collect();
        self.tables
            .insert((prefix.addr().is_ipv6(), entry.route.table));
        self.best.offer(prefix, rank.unwrap_or(entry.route), &best)
    }

    fn add_prose(&mut self, row: &Row<'_>, record: &Record) -> Result<(), String> {
        let text = record.text();
        let is_indented = text.starts_with(char::is_whitespace);
        let is_route = |word: &&str| is_flags(word) && is_common(word);
        if !is_indented && row.details.iter().skip(2).take(2).any(is_route) {
            let name = quoted(row.details[0]);
            return Err(format!("{name} is not an address; print the table with -n"));
        }
        if let Some(entry) = self
            .entry
            .as_mut()
            .filter(|_| is_indented && !is_header(row))
        {
            // Windows wraps a long row before its gateway. Other such lines are a route's attributes.
            if self.is_windows && entry.hops.is_empty() {
                entry.hops.push((entry.route, text.trim().to_owned()));
            }
            return Ok(());
        }
        if is_rule(record) {
            self.is_persistent = self.is_windows && self.entry.is_some();
        }
        self.close_entry()?;
        self.has_netmasks = false;
        if is_header(row) {
            self.has_metrics = row
                .details
                .iter()
                .any(|word| is_named(word, &["metric", "met"]));
        }
        for word in row.codes.iter().chain(&row.details) {
            match word.trim_end_matches(':').to_lowercase().as_str() {
                "persistent" => self.is_persistent = true,
                "internet" | "ipv4" => self.is_ipv6 = false,
                "internet6" | "ipv6" => self.is_ipv6 = true,
                "table" | "vrf" | "destinations" => self.titles += 1,
                word if word.contains('/') && is_like_address(word) => {
                    self.doubtful_line.get_or_insert(record.line());
                }
                _ => {}
            }
        }
        Ok(())
    }
}

/// Whether a row shows its route to be IPv6's. Only those have a `pref` in `ip route`, where an IPv4
/// route may lead `via inet6 ADDRESS`.
fn family(row: &Row<'_>) -> Option<bool> {
    match (row.setting("pref"), row.setting("via")) {
        (Some(_), _) => Some(true),
        (_, Some("inet6")) => Some(false),
        _ if row.netmask.is_some() => Some(false),
        _ => (row.details.iter())
            .find_map(|word| Some(prefix(&without_zone(word)).ok()?.addr().is_ipv6())),
    }
}
