//! The next hops that one row names, and how the router ranks them.

use super::row::{KINDS, Row, preference, without_zone};
use crate::routes::prefix::{address, is_like_address};
use crate::routes::rank::Rank;
use crate::text::quoted;

/// Words that say that packets go no further.
#[rustfmt::skip]
const ENDS: &[&str] = &[
    "blackhole", "(blackhole)", "unreachable", "prohibited", "Discard", "Reject", "Receive",
];
/// Words that need a value after them.
const SETTINGS: &[&str] = &["via", "dev", "metric", "proto", "scope", "src", "table"];

/// The hops that words such as `via` and `dev` introduce: gateways, or else devices.
pub(super) fn named(row: &Row<'_>) -> Result<Vec<String>, String> {
    let words = &row.details[..];
    if let [before @ .., last] = words {
        let is_value = before.last().is_some_and(|word| SETTINGS.contains(word));
        if SETTINGS.contains(last) && !is_value {
            return Err(format!(
                "nothing follows {}; is the line cut short?",
                quoted(last)
            ));
        }
    }
    let kind = row.codes.iter().find(|code| KINDS.contains(code));
    let end = || words.iter().take(3).rfind(|word| ENDS.contains(word));
    let is_device = row.setting("dev").is_some();
    if let Some(kind) = kind.or(end().filter(|_| !is_device)) {
        return Ok(vec![kind.trim_matches(['(', ')']).to_lowercase()]);
    }
    let hops = words.split(|&word| word == "nexthop").filter_map(|words| {
        let after = |name| Some(&words[words.iter().position(|&word| word == name)? + 1..]);
        let to = words
            .strip_prefix(&["to"])
            .filter(|rest| rest.first().is_some_and(|word| is_like_address(word)));
        let rest = to.or_else(|| {
            ["via", "dev", "connected", "summary"]
                .into_iter()
                .find_map(after)
        })?;
        // A word may stand before the gateway, as in `via inet6 fe80::1`.
        let mut near = rest.iter().take(2);
        match near
            .find(|word| is_like_address(&without_zone(word)))
            .map(|word| gateway(word))
        {
            None | Some(Ok(None)) => rest
                .iter()
                .find(|word| is_name(word))
                .map(|&name| Ok(name.to_owned())),
            Some(found) => found.transpose(),
        }
    });
    hops.collect()
}

/// The hop of a row that has columns in place of such words.
pub(super) fn in_columns(row: &Row<'_>) -> Option<String> {
    let words = &row.details[..];
    let device = |words: &[&str]| {
        words
            .iter()
            .rfind(|word| is_name(word))
            .map(|&name| name.to_owned())
    };
    if let Some(flags) = row.flags() {
        return Some(match gateway(words[0]) {
            _ if flags.contains(['!', 'R']) => "unreachable".to_owned(),
            _ if flags.contains('B') => "blackhole".to_owned(),
            Ok(Some(gateway)) if flags.contains('G') => gateway,
            Err(_) if flags.contains('G') && !words[0].contains('#') => words[0].to_owned(),
            _ => device(&words[2..]).unwrap_or_else(|| words[0].to_owned()),
        });
    }
    if words
        .iter()
        .any(|word| preference(word).is_some() || SETTINGS.contains(word) || *word == "connected")
    {
        return None;
    }
    // Windows writes `On-link` in the user's language, and IPv4's rows go on with two more columns.
    let words = match (row.windows_metric(), row.netmask) {
        (Some(_), Some(_)) => &words[..words.len().saturating_sub(2)],
        _ => words,
    };
    match words.iter().find_map(|word| gateway(word).ok()) {
        Some(Some(gateway)) => Some(gateway),
        None if !words.is_empty() && words.iter().all(|word| is_name(word)) => {
            Some(words.join(" "))
        }
        // A single letter is the origin in a table of BGP.
        _ => device(words).filter(|name| name.len() > 1),
    }
}

/// The rank of the route that `row` starts. `has_metrics` is false if a header names no such column.
pub(super) fn rank(row: &Row<'_>, has_metrics: bool) -> Result<Rank, String> {
    let has_code = |mark| row.codes.iter().any(|code| code.contains(mark));
    let mut rank = Rank {
        is_unchosen: !has_code('>'),
        ..Rank::default()
    };
    if let Some(found) = row.details.iter().find_map(|word| preference(word)) {
        (rank.distance, rank.metric) = found;
        // Junos's mark touches the preference, and BIRD's stands before it.
        let is_mark =
            |word: &&str| *word == "*" || word.starts_with("*[") || word.starts_with("+[");
        let opens_row = row.destination.is_none() && row.details[0].starts_with('[');
        let has_mark =
            row.details.iter().any(is_mark) || (opens_row && (has_code('*') || has_code('+')));
        rank.is_unchosen &= !has_mark;
    } else if let Some(text) = row.setting("metric") {
        let invalid = |_| format!("{} is not a metric", quoted(text));
        rank.metric = text.parse().map_err(invalid)?;
    } else if let Some(flags) = row.flags() {
        // macOS uses such a route only for sockets that are bound to its interface.
        rank.distance = flags.contains('I').into();
        if has_metrics && row.details.len() >= 6 {
            // The highest metric is printed as -1.
            rank.metric = row.details[2].parse().unwrap_or(u64::MAX);
        }
    } else {
        rank.metric = row.windows_metric().unwrap_or(0);
    }
    Ok(rank)
}

/// The rank of the hops of `row`, which belong to a route of the rank `route`.
pub(super) fn rank_within(row: &Row<'_>, route: Rank) -> Rank {
    let codes = row.codes.concat();
    let is_marked = match row.destination {
        // Without `>`, a star is Cisco's mark for a default route.
        Some(_) => codes.contains('>') && codes.contains('*'),
        None => matches!(&*codes, "*" | ">") && preference(row.details[0]).is_none(),
    };
    let says = |words: &[&str]| row.details.iter().any(|word| words.contains(word));
    Rank {
        is_inactive: says(&["inactive", "dead", "(!)"]),
        is_spare: !is_marked,
        ..route
    }
}

/// An address as a next hop, or `None` for one that means no gateway. IPv6's keeps its zone.
pub(super) fn gateway(word: &str) -> Result<Option<String>, String> {
    let gateway = address(&without_zone(word.trim_start_matches('>')))?;
    let zone = word.find('%').filter(|_| gateway.is_ipv6());
    let zone = zone.map_or("", |at| &word[at..]);
    Ok((!gateway.is_unspecified()).then(|| format!("{gateway}{zone}")))
}

fn is_name(word: &str) -> bool {
    word.starts_with(char::is_alphabetic)
}
