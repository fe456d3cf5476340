//! The regional registries' delegation files.
//!
//! A row is `REGISTRY|COUNTRY|TYPE|START|SIZE|DATE|STATUS`. The size of an IPv4 block is a count of
//! addresses, which need not be a power of two. That of an IPv6 block is its length.

use std::net::{IpAddr, Ipv4Addr};

use ipnet::IpNet;

use super::contents::Contents;
use super::prefix::{address, range, resembles_address, with_length};
use super::rows;
use crate::text::{Input, InputError, Record, quoted};

pub(super) fn fits(row: &Record) -> bool {
    let fields = rows::piped_fields(row);
    matches!(fields[..], [registry, _, "asn" | "ipv4" | "ipv6", _, _, _, ..] if !resembles_address(registry))
}

pub(super) fn read(input: &mut Input<'_>, contents: &mut Contents) -> Result<(), InputError> {
    rows::start_piped(input)?;
    let (mut promised, mut records) = (0_u64, 0);
    rows::for_each(input, |row| {
        // The header starts with the format's version, and counts the records.
        if row
            .cell(0)
            .starts_with(|first: char| first.is_ascii_digit())
            && row.cells().len() > 3
        {
            promised = promised.saturating_add(row.cell(3).parse().unwrap_or(0));
            return Ok(());
        }
        if row.cell(5) == "summary" {
            return Ok(());
        }
        let status = row.column(6, "a status")?;
        records += 1;
        let prefixes = block(row.cell(2), row.cell(3), row.cell(4));
        let value = row.optional_column(1)?.unwrap_or(status);
        let prefixes = prefixes.map_err(|cause| row.error(cause))?;
        (contents.announce(prefixes, Some(value))).map_err(|cause| row.error(cause))?;
        Ok(())
    })?;
    if records < promised {
        return Err(input.error(format_args!(
            "the header counts {promised} records, but the file has {records}; \
             if it was shortened on purpose, remove the header"
        )));
    }
    Ok(())
}

fn block(kind: &str, start: &str, size: &str) -> Result<Vec<IpNet>, String> {
    if kind == "asn" {
        return Ok(Vec::new());
    }
    match (kind, address(start)?) {
        ("ipv6", first @ IpAddr::V6(_)) => Ok(vec![with_length(first, size)?]),
        ("ipv4", IpAddr::V4(first)) => {
            let more = size
                .parse::<u64>()
                .ok()
                .and_then(|count| count.checked_sub(1));
            let last = more.and_then(|more| first.to_bits().checked_add(more.try_into().ok()?));
            let last = last.ok_or_else(|| {
                format!(
                    "{} is not a count of addresses that fit after {first}",
                    quoted(size)
                )
            })?;
            range(first.into(), Ipv4Addr::from_bits(last).into())
        }
        _ => Err(format!(
            "{start} is not an address of the type {}",
            quoted(kind)
        )),
    }
}
