//! Linux's own table, as `ip route` and `route -n` print it.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use ipnet::IpNet;

use super::contents::Contents;
use super::prefix::{address, default_route, is_default, is_destination, prefix, with_length};
use super::rows;
use crate::text::{Input, InputError, Record, Separator, quoted, usual_width};

/// Kinds of route, which `ip route` prints before the destination.
#[rustfmt::skip]
const KINDS: &[&str] = &[
    "anycast", "blackhole", "broadcast", "local", "multicast", "nat", "prohibit", "throw",
    "unicast", "unreachable",
];
/// Words of `ip route` that are followed by their value.
const SETTINGS: &[&str] = &[
    "dev", "encap", "from", "metric", "nhid", "pref", "proto", "scope", "src", "table", "tos",
    "via",
];

struct Route {
    prefix: IpNet,
    metric: u32,
    /// Gateways, or devices where there are none.
    hops: Vec<String>,
}

/// Of several routes to one prefix, the kernel uses the first with the lowest metric.
fn announce(mut routes: Vec<Route>, contents: &mut Contents) {
    routes.reverse();
    routes.sort_by_key(|route| Reverse(route.metric));
    for route in routes {
        contents.announce([route.prefix], Some(&route.hops.join(", ")));
    }
}

pub(super) fn fits_ip_route(row: &Record) -> bool {
    match row.text().split_whitespace().collect::<Vec<_>>()[..] {
        [kind, destination, ..] if KINDS.contains(&kind) => is_destination(destination),
        [first, setting, _, ..] => {
            (first == "nexthop" || is_destination(first)) && SETTINGS.contains(&setting)
        }
        _ => false,
    }
}

pub(super) fn read_ip_route(
    input: &mut Input<'_>,
    contents: &mut Contents,
) -> Result<(), InputError> {
    input.split_at(Separator::Spaces)?;
    let sample = input.sample()?;
    let is_ipv6 = rows::is_ipv6(&sample);
    let (mut routes, mut tables) = (Vec::<Route>::new(), BTreeSet::new());
    rows::for_each(input, |row| {
        let words: Vec<_> = row.cells().iter().map(String::as_str).collect();
        let read = match (words[0], routes.last_mut()) {
            ("nexthop", Some(route)) => add_hops(route, &words),
            ("cache", Some(_)) => Ok(()),
            _ => {
                tables.insert(setting(&words, "table").unwrap_or("main").to_owned());
                ip_route(&words, is_ipv6).map(|route| routes.push(route))
            }
        };
        read.map_err(|cause| row.error(cause))
    })?;
    if tables.len() > 1 {
        let tables = Vec::from_iter(tables).join(", ");
        contents.notes.push(format!(
            "the routes of several tables were merged: {tables}"
        ));
    }
    announce(routes, contents);
    Ok(())
}

fn ip_route(words: &[&str], file_is_ipv6: bool) -> Result<Route, String> {
    let (kind, destination, settings) = match words {
        [kind, destination, settings @ ..] if KINDS.contains(kind) => {
            (*kind, *destination, settings)
        }
        _ => ("unicast", words[0], &words[1..]),
    };
    // Only IPv6 routes have a preference. An IPv4 route may lead `via inet6 ADDRESS`.
    let is_ipv6 = || {
        let own_address = |name| prefix(setting(settings, name)?).ok();
        let known = ["src", "from", "via"].into_iter().find_map(own_address);
        let is_foreign = setting(settings, "via") == Some("inet6");
        setting(settings, "pref").is_some()
            || known.map_or(file_is_ipv6 && !is_foreign, |known| known.addr().is_ipv6())
    };
    let prefix = match is_default(destination) {
        true => default_route(is_ipv6()),
        false => prefix(destination)?,
    };
    let metric = setting(settings, "metric").unwrap_or("0");
    let metric = metric
        .parse()
        .map_err(|_| format!("{} is not a metric", quoted(metric)))?;
    let hops = Vec::new();
    let mut route = Route {
        prefix,
        metric,
        hops,
    };
    add_hops(&mut route, settings)?;
    if kind != "unicast" {
        route.hops = vec![kind.to_owned()];
    }
    Ok(route)
}

/// Adds the next hop in `words`, or each of several.
fn add_hops(route: &mut Route, words: &[&str]) -> Result<(), String> {
    if let [.., last] = words {
        let is_value = words.len() > 1 && SETTINGS.contains(&words[words.len() - 2]);
        if SETTINGS.contains(last) && !is_value {
            return Err(format!(
                "nothing follows {}; is the line cut short?",
                quoted(last)
            ));
        }
    }
    for hop in words.split(|&word| word == "nexthop") {
        let name = match setting(hop, "via") {
            Some(family @ ("inet" | "inet6")) => {
                address(setting(hop, family).unwrap_or(""))?.to_string()
            }
            Some(gateway) => address(gateway)?.to_string(),
            None => match setting(hop, "dev") {
                Some(device) => device.to_owned(),
                None => continue,
            },
        };
        route.hops.push(name);
    }
    Ok(())
}

/// The word after `name`.
fn setting<'a>(words: &[&'a str], name: &str) -> Option<&'a str> {
    let pair = words.windows(2).find(|pair| pair[0] == name);
    pair.map(|pair| pair[1])
}

/// The rows are `DESTINATION GATEWAY NETMASK FLAGS METRIC ... DEVICE`. IPv6's have no netmask.
pub(super) fn fits_route_n(row: &Record) -> bool {
    let flags = row.cell(flags_column(row));
    let has_flags = flags.starts_with(['U', '!']) && flags.chars().skip(1).all(char::is_alphabetic);
    has_flags && row.cells().len() >= 7 && route_n(row).is_ok()
}

pub(super) fn read_route_n(
    input: &mut Input<'_>,
    contents: &mut Contents,
) -> Result<(), InputError> {
    let heading = rows::heading(&input.sample()?, Some(0));
    input.skip(heading)?;
    // The two families differ by a column.
    let least_width = usual_width(&input.sample()?).0.min(8).saturating_sub(1);
    let mut routes = Vec::new();
    rows::for_each(input, |row| {
        // Each family has a heading of its own.
        if ["Kernel", "Destination"]
            .iter()
            .any(|word| row.cell(0).starts_with(word))
        {
            return Ok(());
        }
        if row.cells().len() < least_width {
            return Err(row.error("the row has too few columns; is it cut short?"));
        }
        routes.push(route_n(row).map_err(|cause| row.error(cause))?);
        Ok(())
    })?;
    announce(routes, contents);
    Ok(())
}

fn flags_column(row: &Record) -> usize {
    if row.cell(0).contains('/') { 2 } else { 3 }
}

fn route_n(row: &Record) -> Result<Route, String> {
    let destination = row.cell(0).replace(['[', ']'], "");
    let flags = flags_column(row);
    let prefix = match flags {
        _ if is_default(&destination) => default_route(false),
        2 => prefix(&destination)?,
        _ => with_length(address(&destination)?, row.cell(2))?,
    };
    let hop = match row.cell(1) {
        _ if row.cell(flags).contains('!') => "unreachable",
        "0.0.0.0" | "*" | "::" | "[::]" => row.cell(row.filled_width().saturating_sub(1)),
        gateway => gateway,
    };
    Ok(Route {
        prefix,
        // The highest metric is printed as -1.
        metric: row.cell(flags + 1).parse().unwrap_or(u32::MAX),
        hops: vec![hop.to_owned()],
    })
}
