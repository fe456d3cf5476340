//! Reading a routing table and its updates.

use std::net::IpAddr;

use ipnet::IpNet;

use crate::common::{Input, InputError, Progress, Record};

/// A line of a table, which announces its route, or of an update file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Update {
    /// With its host bits cleared.
    pub(crate) prefix: IpNet,
    pub(crate) action: Action,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    /// Adds or replaces the route, with the value in the next column if there is one.
    Announce(Option<Box<str>>),
    Withdraw,
}

/// Reads lines of the form `PREFIX [VALUE]`.
pub(crate) fn table(input: Input<'_>) -> Result<Vec<Update>, InputError> {
    each_record(input, |record| announcement(record, 0))
}

/// Reads lines of the forms `A PREFIX [VALUE]` and `W PREFIX`.
pub(crate) fn updates(input: Input<'_>) -> Result<Vec<Update>, InputError> {
    each_record(input, |record| {
        let action = record.column(0, "A or W")?;
        let is = |words: [&str; 2]| words.iter().any(|word| action.eq_ignore_ascii_case(word));
        if is(["A", "announce"]) {
            announcement(record, 1)
        } else if is(["W", "withdraw"]) {
            let (prefix, action) = (prefix(record, 1)?, Action::Withdraw);
            Ok(Update { prefix, action })
        } else {
            let found = quoted(&action);
            Err(record.error(format_args!(
                "expected A (announce) or W (withdraw), found {found}"
            )))
        }
    })
}

fn each_record(
    mut input: Input<'_>,
    parse: impl Fn(Record<'_>) -> Result<Update, InputError>,
) -> Result<Vec<Update>, InputError> {
    let mut progress = Progress::new(format!("reading {}", input.name()), None);
    let mut updates = Vec::new();
    let mut header_error = None;
    while let Some(record) = input.next_record()? {
        match parse(record) {
            Ok(update) => updates.push(update),
            Err(error) if is_header(record) => header_error = Some(error),
            Err(error) => return Err(error),
        }
        progress.step();
    }
    // With nothing below it, it was no header.
    match header_error {
        Some(error) if updates.is_empty() => Err(error),
        _ => Ok(updates),
    }
}

/// A first line with anything like an address in it is a mistyped route, not a header.
fn is_header(record: Record<'_>) -> bool {
    let resembles_address = |text: &str| {
        let mut pairs = text.as_bytes().windows(2);
        pairs.any(|pair| matches!(pair, [b'.' | b':' | b'/', b'0'..=b'9'] | b"::"))
    };
    record.is_first() && !record.columns().any(|column| resembles_address(&column))
}

fn announcement(record: Record<'_>, column: usize) -> Result<Update, InputError> {
    Ok(Update {
        prefix: prefix(record, column)?,
        action: Action::Announce(record.optional_column(column + 1)?.map(Box::from)),
    })
}

/// `ADDRESS/LENGTH`, `ADDRESS/NETMASK`, or an address alone for a host route.
fn prefix(record: Record<'_>, column: usize) -> Result<IpNet, InputError> {
    let text = record.column(column, "a prefix")?;
    let invalid = |cause: &str| record.error(format_args!("{} {cause}", quoted(&text)));
    let (address, length) = match text.split_once('/') {
        Some((address, length)) => (address, Some(length)),
        None => (&*text, None),
    };
    let address: IpAddr = address
        .parse()
        .map_err(|_| invalid("is not a prefix such as 192.0.2.0/24 or 2001:db8::/32"))?;
    let host = IpNet::from(address);
    match length {
        Some(length) => with_length(address, length).ok_or_else(|| {
            invalid(&format!(
                "needs a length from 0 to {}",
                host.max_prefix_len()
            ))
        }),
        None => match record.columns().nth(column + 1) {
            Some(next) if with_length(address, next.trim_start_matches('/')).is_some() => {
                let (next, full) = (next.trim_start_matches('/'), host.max_prefix_len());
                Err(invalid(&format!(
                    "is ambiguous here; write {text}/{next} or {text}/{full}"
                )))
            }
            _ => Ok(host),
        },
    }
}

fn with_length(address: IpAddr, length_or_netmask: &str) -> Option<IpNet> {
    let net = match length_or_netmask.parse::<IpAddr>() {
        Ok(mask) if mask.is_ipv4() == address.is_ipv4() => IpNet::with_netmask(address, mask),
        _ => IpNet::new(address, length_or_netmask.parse().ok()?),
    };
    Some(net.ok()?.trunc())
}

/// The start of `text`, fit for a message on a terminal.
fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
