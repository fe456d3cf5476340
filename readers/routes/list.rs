//! Lists with a route in each row: a prefix, or an address with a length, a mask or a last address.

use std::net::IpAddr;

use ipnet::IpNet;

use super::columns::{Columns, Extent};
use super::contents::Contents;
use super::format::Format;
use super::prefix::{self, address, slashed_wildcard, with_length, with_wildcard};
use super::rank::{Best, Rank};
use super::rows::{self, most};
use crate::text::{Input, InputError, Record, quoted};

/// Reads the list in the `chosen` format, or else in the likeliest.
pub(super) fn read(
    input: &mut Input<'_>,
    columns: &Columns,
    chosen: Option<Format>,
) -> Result<Contents, InputError> {
    let (format, doubt) = match chosen {
        Some(format) => (format, None),
        None => guess(columns)?,
    };
    let mut contents = Contents::new(describe(format, input, columns));
    contents.notes.extend(doubt);
    let rival = columns.rival.map(|column| {
        format!(
            "if the routes are in column {0}, pass --column {0}",
            column + 1
        )
    });
    contents.notes.extend(rival.clone());

    let extent = match format {
        Format::Pfx2as | Format::Netmasks => Some(Extent::Length),
        Format::Wildcards => Some(Extent::Wildcard),
        Format::Ranges => Some(Extent::Last),
        _ => None,
    };
    let is_end = |text: &str| {
        address(text).is_ok() || (format == Format::Ranges && text.parse::<u128>().is_ok())
    };
    let is_bare = |row: &Record| is_end(row.cell(columns.address));
    let value_column = columns.value(extent.is_some() && columns.sample.iter().any(is_bare));
    let is_ipv6 = rows::is_ipv6(&columns.sample);
    let (metric_column, mut best) = (columns.metric(), Best::default());
    input.skip(columns.heading)?;
    let read = rows::for_each(input, |row| {
        let text = row.column(columns.address, "a prefix")?;
        let mut value = row.optional_column(value_column)?;
        let prefixes = match (address(text), extent) {
            (_, Some(extent)) if is_end(text) => reach(
                text,
                extent,
                row.column(columns.extent, "a length, mask or address")?,
            ),
            (Ok(first), None) if chosen.is_none() => {
                host(first, row.cell(columns.extent)).map(|host| vec![host])
            }
            _ => {
                // A row with a whole prefix needs no extent, so its value may stand there.
                let in_extent = extent.and(row.cells().get(columns.extent));
                value = value.or(in_extent.map(String::as_str));
                let gateway = value.and_then(|value| address(value).ok());
                let is_ipv6 = gateway.map_or(is_ipv6, |gateway| gateway.is_ipv6());
                match slashed_wildcard(text) {
                    Some(net) if format == Format::Wildcards => net.map(|net| vec![net]),
                    _ if prefix::is_default(text) => Ok(vec![prefix::default_route(is_ipv6)]),
                    _ => prefix::prefixes(text),
                }
            }
        };
        let prefixes = prefixes.map_err(|cause| match &rival {
            Some(rival) => row.error(format_args!("{cause}; {rival}")),
            None => row.error(cause),
        })?;
        let Some(column) = metric_column else {
            return (contents.announce(prefixes, value)).map_err(|cause| row.error(cause));
        };
        let metric = without_point(row.cell(column)).parse().unwrap_or(0);
        for prefix in prefixes {
            let rank = Rank {
                metric,
                ..Rank::default()
            };
            (best.offer(prefix, rank, value.as_slice())).map_err(|cause| row.error(cause))?;
        }
        Ok(())
    });
    read.map_err(|error| error.read_as(format))?;
    contents.updates.extend(best.into_routes());
    Ok(contents)
}

/// The prefixes that start at `first` and reach as far as `text` says.
pub(super) fn reach(first: &str, extent: Extent, text: &str) -> Result<Vec<IpNet>, String> {
    if let Some(range) = prefix::numbered_range(first, text).filter(|_| extent == Extent::Last) {
        return range;
    }
    let first = address(first)?;
    match extent {
        Extent::Length => Ok(vec![with_length(first, &without_point(text))?]),
        Extent::Wildcard => Ok(vec![with_wildcard(first, text)?]),
        Extent::Last => prefix::range(first, address(text)?),
    }
}

/// A whole number that a spreadsheet or a data frame wrote as `24.0`, in plain digits.
fn without_point(text: &str) -> String {
    let number = text.parse::<f64>();
    number.map_or_else(|_| text.to_owned(), |number| number.to_string())
}

/// The host route of an address, unless the `next` cell may be its length or mask.
pub(super) fn host(first: IpAddr, next: &str) -> Result<IpNet, String> {
    let host = IpNet::from(first);
    let Ok(net) = with_length(first, next).or_else(|_| with_wildcard(first, next)) else {
        return Ok(host);
    };
    Err(format!(
        "{first} before {} is ambiguous; write {net} or {host}",
        quoted(next)
    ))
}

fn describe(format: Format, input: &Input<'_>, columns: &Columns) -> String {
    let mut text = format.to_string();
    if columns.sample.iter().any(|row| row.cells().len() > 1) {
        let (column, separator) = (columns.address + 1, input.separator());
        text += &format!(", from column {column}, with {separator} between columns");
    }
    match columns.heading {
        0 => text,
        1 => text + ", below a header",
        rows => text + &format!(", below {rows} rows of heading"),
    }
}

/// How well an address and the cell of its extent suit a format.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    No,
    /// Such a row may be in the format, rightly written or not.
    Loose,
    /// It is the way that networks are written: host bits are clear, and a range is a few blocks.
    Exact,
}

fn fit(format: Format, row: &Record, columns: &Columns) -> Fit {
    let (Ok(first), text) = (address(row.cell(columns.address)), row.cell(columns.extent)) else {
        return Fit::No;
    };
    let is_address = address(text).is_ok();
    let (net, is_similar) = match format {
        Format::Pfx2as if !is_address => {
            // `24.0` is a length only where it fits exactly. Elsewhere it is a host's value.
            let exact = with_length(first, &without_point(text));
            let exact = exact.ok().filter(|net| net.addr() == first);
            (exact.map_or_else(|| with_length(first, text), Ok), false)
        }
        Format::Netmasks if is_address => (with_length(first, text), text.starts_with("255.")),
        Format::Wildcards if is_address => (with_wildcard(first, text), text.starts_with("0.")),
        Format::Ranges => {
            return match reach(row.cell(columns.address), Extent::Last, text) {
                Ok(nets) if are_few_blocks(&nets) => Fit::Exact,
                Ok(_) => Fit::Loose,
                Err(_) => Fit::No,
            };
        }
        _ => return Fit::No,
    };
    match net {
        Ok(net) if net.addr() == first => Fit::Exact,
        _ if net.is_ok() || is_similar => Fit::Loose,
        _ => Fit::No,
    }
}

fn are_few_blocks(nets: &[IpNet]) -> bool {
    let is_block = |net: &IpNet| net.prefix_len() + 2 <= net.max_prefix_len();
    nets.len() <= 8 && nets.iter().all(is_block)
}

/// The likeliest format, and a note if there is another.
fn guess(columns: &Columns) -> Result<(Format, Option<String>), InputError> {
    let sample = &columns.sample;
    let has_slashed_wildcard = |row: &Record| {
        let text = row.cell(columns.address);
        matches!(slashed_wildcard(text), Some(Ok(_))) && prefix::prefix(text).is_err()
    };
    if sample.iter().any(has_slashed_wildcard) {
        return Ok((Format::Wildcards, None));
    }
    let count = |format, least| {
        let rows = sample.iter();
        rows.filter(|row| fit(format, row, columns) >= least)
            .count()
    };
    let suits = |format, least| 2 * count(format, least) > sample.len();
    let is_host = |row: &Record| address(row.cell(columns.address)).is_ok();
    if most(sample, |row| {
        rows::numbered_column(row) == Some(columns.address)
    }) {
        return match columns.stated_extent {
            Some(Extent::Last) => Ok((Format::Ranges, None)),
            _ => Err(sample[0]
                .error("if these numbers are first and last addresses, pass --format ranges")),
        };
    }
    match columns.stated_extent.filter(|_| most(sample, is_host)) {
        Some(Extent::Last) => return Ok((Format::Ranges, None)),
        Some(Extent::Wildcard) => return Ok((Format::Wildcards, None)),
        Some(Extent::Length) if suits(Format::Pfx2as, Fit::Loose) => {
            return Ok((Format::Pfx2as, None));
        }
        _ => {}
    }

    // A host with a small number or a next hop is easily taken for a length or a range.
    let mut formats = vec![
        (Format::Pfx2as, Fit::Exact),
        (Format::Netmasks, Fit::Loose),
        (Format::Wildcards, Fit::Loose),
        (Format::Ranges, Fit::Exact),
    ];
    formats.retain(|&(format, least)| suits(format, least));
    let score = |format| (count(format, Fit::Exact), count(format, Fit::Loose));
    formats.sort_by_key(|&(format, _)| score(format));
    let is_round = |row: &Record| {
        [".0", "::"]
            .iter()
            .any(|end| row.cell(columns.address).ends_with(end))
    };
    let is_backward_range = |row: &Record| {
        let last = row.cell(columns.address);
        is_host(row)
            && reach(row.cell(columns.extent), Extent::Last, last)
                .is_ok_and(|nets| are_few_blocks(&nets))
    };
    let note = |text: &str| Some(text.to_owned());
    Ok(match formats[..] {
        [.., (second, _), (best, _)] if score(second) == score(best) => {
            return Err(sample[0].error(format_args!(
                "the rows have two readings; pass --format {second} or --format {best}"
            )));
        }
        [.., (Format::Ranges, _)] => (
            Format::Ranges,
            note("if each row is a host and its next hop, pass --format prefixes"),
        ),
        [.., (best, _)] => (best, None),
        [] if suits(Format::Pfx2as, Fit::Loose) => {
            return Err(sample[0].error(
                "the number after each address may be its length or its value; \
                 pass --format pfx2as or --format prefixes",
            ));
        }
        [] if suits(Format::Ranges, Fit::Loose) => (
            Format::Prefixes,
            note("if each row is a first and a last address, pass --format ranges"),
        ),
        [] if most(sample, is_backward_range) => (
            Format::Prefixes,
            note("if each row is a range, put its first address first and pass --format ranges"),
        ),
        [] if most(sample, |row| is_host(row) && is_round(row)) => (
            Format::Prefixes,
            note("addresses that look like networks have no length, and were read as host routes"),
        ),
        [] => (Format::Prefixes, None),
    })
}
