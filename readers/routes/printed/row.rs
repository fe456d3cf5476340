//! The parts of one line of a printed table: `CODES DESTINATION DETAILS`.

use std::net::{IpAddr, Ipv4Addr};

use ipnet::IpNet;

use crate::routes::prefix::{
    address, is_default, is_like_address, is_network, prefix, with_length,
};

/// Kinds of route that have no next hop, or whose next hop says less than their kind.
#[rustfmt::skip]
pub(super) const KINDS: &[&str] = &[
    "anycast", "blackhole", "broadcast", "local", "multicast", "nat", "prohibit", "throw",
    "unreachable",
];
/// Words that open a further line of the route above.
#[rustfmt::skip]
const OPENERS: &[&str] = &[
    "via", "to", "dev", "nexthop", "is", "directly", "unicast", "multipath", "blackhole",
    "unreachable", "prohibited", "Local", "Discard", "Reject", "Receive",
];
const MARKS: [char; 6] = ['*', '>', '+', '=', '%', '?'];

pub(super) struct Row<'a> {
    /// Such as `O IA`, `B>*`, `blackhole`, or Windows's interface and metric.
    pub(super) codes: Vec<&'a str>,
    /// What stands where a destination would, if it is like one, and how far into the line.
    pub(super) destination: Option<(&'a str, usize)>,
    /// The words after those, apart from a netmask.
    pub(super) details: Vec<&'a str>,
    pub(super) netmask: Option<&'a str>,
}

impl<'a> Row<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        let is_gap = |next: char| next.is_whitespace() || ",;|\"\x08".contains(next);
        let words = text
            .split(is_gap)
            .filter(|word| !matches!(*word, "" | "--More--"));
        let mut details: Vec<_> = words.collect();
        let is_kind = |word| word == "unicast" || KINDS.contains(&word);
        let count = match details[..] {
            [_, _, flags, ..] if is_flags(flags) && is_shortened(details[0]) => 0,
            // `netsh` puts two words before the metric.
            [_, _, metric, next, ..] if metric.parse::<u32>().is_ok() && is_network(next) => 3,
            [kind, next, ..] if is_kind(kind) && is_like_destination(next) => 1,
            _ => details
                .iter()
                .take(5)
                .take_while(|word| is_code(word))
                .count(),
        };
        let mut codes: Vec<_> = details.drain(..count).collect();
        // Codes may touch what follows, as in `*via` and `*>i192.0.2.0/24`.
        if let Some(word) = details.first_mut() {
            let bare = word.trim_start_matches(|next: char| !next.is_ascii_digit());
            let is_glued = word.starts_with('i') || word.contains('*');
            let after = match is_glued && is_like_address(bare) {
                true => bare,
                false => word.trim_start_matches(MARKS),
            };
            codes.extend(word.strip_suffix(after).filter(|code| !code.is_empty()));
            *word = after;
        }
        let is_destination = match details[..] {
            [word, _, flags, ..] if is_flags(flags) && is_shortened(word) => true,
            [word] if is_default(word) => codes.iter().any(|&code| is_kind(code)),
            // The word also turns up in titles and legends.
            [word, next, ..] if is_default(word) => {
                !next.to_lowercase().starts_with("gateway") && details.get(2) != Some(&"-")
            }
            [word, ..] => is_like_address(&without_zone(word)),
            [] => false,
        };
        let destination = is_destination.then(|| details.remove(0));
        let netmask = destination.and_then(|word| take_netmask(word, &mut details));
        let offset = |word: &str| word.as_ptr().addr() - text.as_ptr().addr();
        let destination = destination.map(|word| (word, offset(word)));
        Self {
            codes,
            destination,
            details,
            netmask,
        }
    }

    /// Whether the row goes on with the route above it.
    pub(super) fn is_further(&self) -> bool {
        let opens = |word: &&str| OPENERS.contains(word) || preference(word).is_some();
        self.destination.is_none() && self.details.first().is_some_and(opens)
    }

    /// The flags of a row of `netstat` or `route -n`, which follow the gateway.
    pub(super) fn flags(&self) -> Option<&'a str> {
        let has_keyword = self
            .details
            .first()
            .is_some_and(|word| OPENERS.contains(word));
        self.details
            .get(1)
            .copied()
            .filter(|word| is_flags(word) && !has_keyword)
    }

    /// The word after `name`.
    pub(super) fn setting(&self, name: &str) -> Option<&'a str> {
        let pair = self.details.windows(2).find(|pair| pair[0] == name);
        pair.map(|pair| pair[1])
    }

    /// The metric in a row of Windows's, which is last for IPv4 and before the prefix otherwise.
    pub(super) fn windows_metric(&self) -> Option<u64> {
        match (&self.codes[..], &self.details[..]) {
            ([interface, metric], _) => interface.parse::<u64>().and(metric.parse()).ok(),
            ([_, _, metric], _) => metric.parse().ok(),
            ([], [_, .., interface, metric]) if self.netmask.is_some() => {
                address(interface).ok().and(metric.parse().ok())
            }
            _ => None,
        }
    }

    /// The prefix that `word`, the destination, stands for. `subnetted` is the last network whose
    /// subnets Cisco said to have one length.
    pub(super) fn prefix(&self, word: &str, subnetted: Option<IpNet>) -> Result<IpNet, String> {
        let text = without_zone(word);
        if let Some(netmask) = self.netmask {
            return with_length(address(&text)?, netmask);
        }
        if self.flags().is_some() && is_shortened(&text) {
            // BSD leaves out the zeros at the end, and a length that the other bytes imply.
            let (bytes, length) = text.split_once('/').unzip();
            let bytes = bytes.unwrap_or(&text);
            let count = bytes.split('.').count();
            let first = format!("{bytes}{}", ".0".repeat(4_usize.saturating_sub(count)));
            let implied = (8 * count).to_string();
            return with_length(address(&first)?, length.unwrap_or(&implied));
        }
        let has_protocol = self
            .codes
            .iter()
            .any(|code| !KINDS.contains(code) && *code != "unicast");
        match address(&text) {
            Ok(IpAddr::V4(first)) if has_protocol => classful(first, subnetted),
            _ => prefix(&text),
        }
    }
}

/// Cisco leaves out a length that a line above gives, or that is the one of the address's class.
fn classful(first: Ipv4Addr, subnetted: Option<IpNet>) -> Result<IpNet, String> {
    let length = match first.octets()[0] {
        0 => 0,
        1..128 => 8,
        128..192 => 16,
        _ => 24,
    };
    let class = IpNet::new_assert(first.into(), length);
    let subnetted = subnetted.filter(|network| class.contains(&network.addr()));
    let net = IpNet::new_assert(first.into(), subnetted.unwrap_or(class).prefix_len());
    match net == net.trunc() {
        true => Ok(net),
        false => Err(format!(
            "{first} has no length, and no line above gives one"
        )),
    }
}

/// A netmask follows the destination, or in `route -n` the gateway.
fn take_netmask<'a>(destination: &str, details: &mut Vec<&'a str>) -> Option<&'a str> {
    let first = if is_default(destination) {
        "0.0.0.0"
    } else {
        destination
    };
    let first = address(first).ok().filter(IpAddr::is_ipv4)?;
    let is_netmask = |word: &&str| {
        let fits = || with_length(first, word).is_ok_and(|net| net.addr() == first);
        word.starts_with("255.") || (address(word).is_ok() && fits())
    };
    let has_flags = details.get(2).is_some_and(|word| is_flags(word));
    let at = usize::from(has_flags && details.get(1).is_some_and(is_netmask));
    details
        .get(at)
        .is_some_and(is_netmask)
        .then(|| details.remove(at))
}

/// `fe80::%en0/64` and `[::]/0` as others write them.
pub(super) fn without_zone(word: &str) -> String {
    let zone = word.find('%').unwrap_or(word.len());
    let length = word[zone..].find('/').map_or("", |at| &word[zone + at..]);
    word[..zone].replace(['[', ']'], "") + length
}

/// The distance and the metric in `[110/20]`, Junos's `[OSPF/10]` or BIRD's `(150/20)`.
pub(super) fn preference(word: &str) -> Option<(u64, u64)> {
    let word = word.trim_start_matches(['*', '+', '-', '@']);
    if let Some(inside) = word
        .strip_prefix('(')
        .and_then(|word| word.strip_suffix(')'))
    {
        let higher_is_better: u64 = inside.split('/').next()?.parse().ok()?;
        return Some((u64::MAX - higher_is_better, 0));
    }
    let (first, second) = word.strip_prefix('[')?.strip_suffix(']')?.split_once('/')?;
    let second = second.split('/').next()?.parse().ok()?;
    Some(first.parse().map_or((second, 0), |first| (first, second)))
}

pub(super) fn is_flags(word: &str) -> bool {
    word.starts_with(['U', '!']) && word[1..].chars().all(char::is_alphanumeric)
}

fn is_like_destination(word: &str) -> bool {
    is_default(word) || is_like_address(word)
}

fn is_shortened(word: &str) -> bool {
    word.chars()
        .all(|next| matches!(next, '0'..='9' | '.' | '/'))
}

fn is_code(word: &str) -> bool {
    let letters = word.chars().filter(|next| next.is_alphabetic()).count();
    let is_plain = |next: char| next.is_ascii_alphanumeric() || MARKS.contains(&next);
    letters <= 3 && word.chars().all(is_plain) && !OPENERS.contains(&word.trim_start_matches(MARKS))
}
