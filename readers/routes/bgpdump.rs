//! What `bgpdump -m` prints for a table or for updates.
//!
//! A row is `TYPE|TIME|ACTION|PEER|PEER_AS|PREFIX|PATH|ORIGIN|NEXT_HOP|...`. A withdrawal ends after
//! its prefix. Types that end in `_AP` have a path's number after the prefix.

use super::contents::Contents;
use super::prefix::{address, prefix};
use super::rows;
use crate::text::{Input, InputError, Record, quoted};

pub(super) fn fits(row: &Record) -> bool {
    let is_type = |kind: &str| kind.starts_with("TABLE_DUMP") || kind.starts_with("BGP4MP");
    matches!(rows::piped_fields(row)[..], [kind, _, ..] if is_type(kind))
}

pub(super) fn read(input: &mut Input<'_>, contents: &mut Contents) -> Result<(), InputError> {
    rows::start_piped(input)?;
    rows::for_each(input, |row| {
        let prefix = || match row.column(5, "a prefix")? {
            text if text.contains('/') => prefix(text).map_err(|cause| row.error(cause)),
            text => Err(row.error(format_args!("{} has no length", quoted(text)))),
        };
        match row.column(2, "B, A, W or STATE")? {
            "STATE" => {}
            "W" => contents.withdraw(prefix()?),
            action @ ("A" | "B") => {
                let prefix = prefix()?;
                let column = if row.cell(0).ends_with("_AP") { 9 } else { 8 };
                let next_hop = row.column(column, "a next hop")?;
                address(next_hop).map_err(|cause| row.error(cause))?;
                // A table lists a prefix once for each peer. Only the last counts, or takes memory.
                if action == "B"
                    && contents
                        .updates
                        .last()
                        .is_some_and(|last| last.prefix == prefix)
                {
                    contents.updates.pop();
                }
                contents.announce([prefix], Some(next_hop));
            }
            other => {
                let found = quoted(other);
                return Err(row.error(format_args!("expected B, A, W or STATE, found {found}")));
            }
        }
        Ok(())
    })
}
