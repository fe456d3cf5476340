//! What the fields of one JSON object say about a route.

use ipnet::IpNet;
use serde_json::{Map, Value};

use crate::routes::columns::{Extent, VALUES};
use crate::routes::list;
use crate::routes::prefix::{self, address, is_default, is_like_address, is_network};
use crate::routes::rank::Rank;
use crate::text::is_named;

pub(super) type Object = Map<String, Value>;

/// What the field of the destination may be called, the likeliest first.
#[rustfmt::skip]
const DESTINATIONS: &[&str] = &[
    "prefix", "cidr", "ip prefix", "ipv4 prefix", "ipv6 prefix", "dst", "destination", "network",
    "subnet", "route", "net", "range",
];
/// Names that other addresses have too.
#[rustfmt::skip]
const ADDRESSES: &[&str] = &[
    "start", "first", "start ip", "ip start", "ip from", "start address", "from", "address", "ip",
];
/// What a list of next hops may be called, and the fields of each.
const HOP_LISTS: &[&str] = &["next hops", "next hop", "gateways", "vias", "via"];
#[rustfmt::skip]
const HOP_FIELDS: &[&str] = &[
    "gateway", "via", "host", "ip", "address", "next hop", "next hop addr", "dev", "interface",
    "interface name",
];
const ENDS: &[&str] = &[
    "blackhole",
    "unreachable",
    "prohibit",
    "throw",
    "local",
    "broadcast",
];

/// The text of a string or a number, unless it is empty.
pub(super) fn text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) if !text.trim().is_empty() => Some(text.trim().to_owned()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

/// The values of the fields with these names, in the order of the names.
fn named<'a>(object: &'a Object, names: &'a [&str]) -> impl Iterator<Item = &'a Value> {
    names.iter().flat_map(move |&name| {
        let fields = object.iter().filter(move |(key, _)| is_named(key, &[name]));
        fields.map(|(_, value)| value)
    })
}

pub(super) fn is_hops(name: &str) -> bool {
    is_named(name, HOP_LISTS)
}

pub(super) fn is_destinations(name: &str) -> bool {
    is_named(
        name,
        &[
            "prefixes", "cidrs", "subnets", "routes", "networks", "ranges",
        ],
    )
}

pub(super) fn named_destinations(object: &Object) -> impl Iterator<Item = String> {
    named(object, DESTINATIONS).filter_map(text)
}

/// The destinations that the names of their fields leave in no doubt: one of each family at most.
pub(super) fn destinations(object: &Object) -> Vec<String> {
    let has_hop = || !hops(object).is_empty();
    let is_destination = |text: &String| is_like_address(text) || (is_default(text) && has_hop());
    let mut found = named_destinations(object).filter(is_destination);
    let Some(first) = found.next() else {
        return Vec::new();
    };
    let other = found.find(|text| is_network(text) && text.contains(':') != first.contains(':'));
    [first].into_iter().chain(other).collect()
}

/// The likeliest destination: one of those, or the object's only prefix, or an address.
pub(super) fn destination(object: &Object) -> Option<String> {
    let only_prefix = || {
        let mut prefixes = object
            .values()
            .filter_map(text)
            .filter(|text| is_network(text));
        prefixes.next().filter(|_| prefixes.next().is_none())
    };
    let is_address = |text: &String| {
        let is_range = || extent(object).is_some_and(|(_, kind, _)| kind == Extent::Last);
        let names_ip = || object.keys().any(|key| key.to_lowercase().contains("ip"));
        is_like_address(text) || (text.parse::<u128>().is_ok() && is_range() && names_ip())
    };
    let address = || named(object, ADDRESSES).filter_map(text).find(is_address);
    destinations(object)
        .into_iter()
        .next()
        .or_else(only_prefix)
        .or_else(address)
}

pub(super) fn has_details(object: &Object) -> bool {
    extent(object).is_some() || !hops(object).is_empty()
}

fn extent(object: &Object) -> Option<(&String, Extent, &Value)> {
    object
        .iter()
        .find_map(|(key, value)| Some((key, Extent::named(key)?, value)))
}

/// The prefixes of an object whose destination is `found`.
pub(super) fn prefixes(
    object: &Object,
    found: &str,
    hops: &[String],
) -> Result<Vec<IpNet>, String> {
    if is_default(found) {
        // As in the text of `ip route`, only IPv6 routes have a preference, and `via` leads to a
        // gateway of the other family.
        let is_ipv6 = hops
            .iter()
            .any(|hop| address(hop).is_ok_and(|hop| hop.is_ipv6()));
        let is_foreign = Value::Object(object.clone())
            .to_string()
            .contains(r#""via":{"#);
        return Ok(vec![prefix::default_route(
            object.contains_key("pref") || (is_ipv6 && !is_foreign),
        )]);
    }
    let Some((key, extent, value)) = extent(object).filter(|_| !found.contains(['/', '-'])) else {
        return prefix::prefixes(found);
    };
    let text = text(value).ok_or_else(|| format!("the field {key:?} has no value"))?;
    list::reach(found, extent, &text)
}

/// A route's kind if it has no next hop, or else its next hops, or else another value.
pub(super) fn hops(object: &Object) -> Vec<String> {
    let kind = named(object, &["type"])
        .filter_map(text)
        .find(|kind| ENDS.contains(&&**kind));
    let listed = || {
        named(object, HOP_LISTS)
            .map(hop_names)
            .find(|hops| !hops.is_empty())
    };
    let single = || {
        named(object, VALUES)
            .filter_map(text)
            .find(|text| is_specified(text))
    };
    kind.map(|kind| vec![kind])
        .or_else(listed)
        .unwrap_or_else(|| Vec::from_iter(single()))
}

/// The hops in a name, an object that describes one, or a list of either.
pub(super) fn hop_names(value: &Value) -> Vec<String> {
    match value {
        Value::Array(hops) => {
            // FRR marks those that it has installed.
            let has_marks = hops.iter().any(|hop| hop["fib"] == true);
            let used = hops.iter().filter(|hop| !has_marks || hop["fib"] == true);
            used.flat_map(hop_names).collect()
        }
        Value::Object(hop) => match ["blackhole", "unreachable"]
            .into_iter()
            .find(|&kind| value[kind] == true)
        {
            Some(kind) => vec![kind.to_owned()],
            None => named(hop, HOP_FIELDS)
                .map(hop_names)
                .find(|hops| !hops.is_empty())
                .unwrap_or_default(),
        },
        _ => Vec::from_iter(text(value).filter(|text| is_specified(text))),
    }
}

fn is_specified(hop: &str) -> bool {
    !address(hop).is_ok_and(|hop| hop.is_unspecified())
}

/// The rank of a route, if a router wrote it. `ip -j route` leaves out a metric of 0.
pub(super) fn rank(object: &Object) -> Option<Rank> {
    let number = |names| named(object, names).find_map(|value| text(value)?.parse::<u64>().ok());
    let is_chosen = named(object, &["selected", "best"]).any(|value| *value == true);
    let distance = number(&["distance", "admin distance"]);
    let metric = number(&["metric", "route metric"]);
    let is_ranked = is_chosen || distance.or(metric).is_some() || object.contains_key("dst");
    let table = object.get("table").filter(|_| object.contains_key("dst"));
    is_ranked.then(|| Rank {
        table: table.is_some_and(|table| table != "main").into(),
        is_unchosen: !is_chosen,
        distance: distance.unwrap_or(0),
        metric: metric.unwrap_or(0),
        ..Rank::default()
    })
}
