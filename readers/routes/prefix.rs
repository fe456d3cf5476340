//! The ways to write a set of addresses. An error is a cause, for the caller to give a place.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::{IpNet, Ipv4Subnets, Ipv6Subnets};

use crate::text::quoted;

pub(super) fn address(text: &str) -> Result<IpAddr, String> {
    let invalid = |_| format!("{} is not an IPv4 or IPv6 address", quoted(text));
    text.parse().map_err(invalid)
}

/// `ADDRESS/LENGTH`, `ADDRESS/NETMASK`, or an address alone for a host route.
pub(super) fn prefix(text: &str) -> Result<IpNet, String> {
    let (first, length) = text.split_once('/').unzip();
    let first = address(first.unwrap_or(text)).map_err(|_| {
        format!(
            "{} is not a prefix such as 192.0.2.0/24 or 2001:db8::/32",
            quoted(text)
        )
    })?;
    let host = IpNet::from(first);
    length.map_or(Ok(host), |length| {
        let most = host.max_prefix_len();
        let invalid = |_| format!("{} needs a length from 0 to {most}", quoted(text));
        with_length(first, length).map_err(invalid)
    })
}

/// A prefix, or a range `FIRST-LAST`.
pub(super) fn prefixes(text: &str) -> Result<Vec<IpNet>, String> {
    let ends = text.split_once('-');
    match ends.and_then(|(first, last)| Some((address(first.trim()).ok()?, last))) {
        Some((first, last)) => range(first, address(last.trim())?),
        None => Ok(vec![prefix(text)?]),
    }
}

/// The prefix of this length or netmask.
pub(super) fn with_length(first: IpAddr, text: &str) -> Result<IpNet, String> {
    let most = IpNet::from(first).max_prefix_len();
    let invalid = || {
        format!(
            "{} is no netmask, and no length from 0 to {most}",
            quoted(text)
        )
    };
    let net = match text.parse::<IpAddr>() {
        Ok(mask) if mask.is_ipv4() == first.is_ipv4() => IpNet::with_netmask(first, mask),
        _ => {
            let length = text.strip_prefix('/').unwrap_or(text).parse();
            IpNet::new(first, length.map_err(|_| invalid())?)
        }
    };
    Ok(net.map_err(|_| invalid())?.trunc())
}

/// The prefix whose host bits are set in the mask `text`.
pub(super) fn with_wildcard(first: IpAddr, text: &str) -> Result<IpNet, String> {
    let netmask = match (first, text.parse()) {
        (IpAddr::V4(_), Ok(IpAddr::V4(wildcard))) => IpAddr::V4(!wildcard),
        (IpAddr::V6(_), Ok(IpAddr::V6(wildcard))) => IpAddr::V6(!wildcard),
        _ => return Err(format!("{} is not a wildcard mask", quoted(text))),
    };
    let has_gaps = |_| format!("the wildcard mask {text} has gaps, so it is no prefix");
    Ok(IpNet::with_netmask(first, netmask)
        .map_err(has_gaps)?
        .trunc())
}

/// `ADDRESS/WILDCARD`, if `text` is written so.
pub(super) fn slashed_wildcard(text: &str) -> Option<Result<IpNet, String>> {
    let (first, mask) = text.split_once('/')?;
    let first = address(mask).and(address(first)).ok()?;
    Some(with_wildcard(first, mask))
}

/// The fewest prefixes that hold exactly the addresses from `first` to `last`.
pub(super) fn range(first: IpAddr, last: IpAddr) -> Result<Vec<IpNet>, String> {
    match (first, last) {
        _ if first.is_ipv4() != last.is_ipv4() => {
            Err(format!("{first} and {last} are of different families"))
        }
        (IpAddr::V4(first), IpAddr::V4(last)) if first <= last => {
            Ok(Ipv4Subnets::new(first, last, 0).map(IpNet::V4).collect())
        }
        (IpAddr::V6(first), IpAddr::V6(last)) if first <= last => {
            Ok(Ipv6Subnets::new(first, last, 0).map(IpNet::V6).collect())
        }
        _ => Err(format!("the range from {first} to {last} runs backwards")),
    }
}

/// The range between two addresses that are written as numbers, as in databases of locations.
pub(super) fn numbered_range(first: &str, last: &str) -> Option<Result<Vec<IpNet>, String>> {
    let ends = [first.parse::<u128>().ok()?, last.parse().ok()?];
    let as_ipv4 = |number| {
        let plain = u32::try_from(number).ok().map(Ipv4Addr::from_bits);
        plain.or(Ipv6Addr::from_bits(number).to_ipv4_mapped())
    };
    let is_narrow = ends[0].abs_diff(ends[1]) <= u32::MAX.into();
    Some(match ends.map(as_ipv4) {
        [Some(first), Some(last)] if is_narrow => range(first.into(), last.into()),
        _ => range(
            Ipv6Addr::from_bits(ends[0]).into(),
            Ipv6Addr::from_bits(ends[1]).into(),
        ),
    })
}

pub(super) fn is_default(text: &str) -> bool {
    text.eq_ignore_ascii_case("default")
}

pub(super) fn default_route(is_ipv6: bool) -> IpNet {
    let first = match is_ipv6 {
        true => IpAddr::V6(Ipv6Addr::UNSPECIFIED),
        false => IpAddr::V4(Ipv4Addr::UNSPECIFIED),
    };
    IpNet::new_assert(first, 0)
}

/// Whether a cell says by itself which addresses it means.
pub(super) fn is_destination(text: &str) -> bool {
    is_default(text) || prefixes(text).is_ok()
}

/// Whether `text` is a prefix with a length.
pub(super) fn is_network(text: &str) -> bool {
    text.contains('/') && prefix(text).is_ok()
}

/// Whether `text` is written as an address, a prefix or a range is, rightly or not. A version, a time
/// and a hardware address are not.
pub(super) fn is_like_address(text: &str) -> bool {
    let (first, length) = text.split_once(['/', '-']).unzip();
    let first = first.unwrap_or(text).trim_end();
    let is_ipv4 = first.chars().all(|next| matches!(next, '0'..='9' | '.'))
        && first.starts_with(|next: char| next.is_ascii_digit())
        && !first.contains("..")
        && first.matches('.').count()
            >= if length.is_some() && text.contains('/') {
                2
            } else {
                3
            };
    let is_ipv6 = first
        .chars()
        .all(|next| next.is_ascii_hexdigit() || next == ':')
        && first.contains("::");
    is_ipv4 || is_ipv6 || address(first).is_ok()
}

/// Whether `text` has anything like an address in it, if only a mistyped one.
pub(super) fn resembles_address(text: &str) -> bool {
    let mut pairs = text.as_bytes().windows(2);
    pairs.any(|pair| matches!(pair, [b'.' | b':' | b'/', b'0'..=b'9'] | b"::"))
}
