//! Files of updates: `A PREFIX [VALUE]` announces, and `W PREFIX` withdraws.

use super::columns::VALUES;
use super::contents::Contents;
use super::prefix::{address, is_destination, prefix};
use super::{list, rows};
use crate::text::{Input, InputError, Record, Separator, is_named, quoted};

const ANNOUNCE: &[&str] = &["A", "announce"];
const WITHDRAW: &[&str] = &["W", "withdraw"];

fn is_action(text: &str) -> bool {
    is_named(text, ANNOUNCE) || is_named(text, WITHDRAW)
}

pub(super) fn fits(sample: &[Record]) -> bool {
    let rows = &sample[rows::heading(sample, None)..];
    let is_update = |row: &Record| is_action(row.cell(0)) && is_destination(row.cell(1));
    !rows.is_empty() && rows.iter().all(is_update)
}

pub(super) fn read(input: &mut Input<'_>) -> Result<Contents, InputError> {
    let sample = input.sample()?;
    let (titles, sample) = sample.split_at(rows::heading(&sample, None));
    let find = |holds: fn(&str) -> bool| {
        let columns = 0..sample.first().map_or(0, |row| row.cells().len());
        let mut columns = columns.filter(|_| input.separator() != Separator::Mixed);
        columns.find(|&column| rows::most(sample, |row| holds(row.cell(column))))
    };
    let action_column = find(is_action).unwrap_or(0);
    let (prefix_column, value_column) = match action_column {
        0 => (1, 2),
        _ => {
            let column = find(|cell| cell.contains('/') && prefix(cell).is_ok());
            let column = column.unwrap_or(action_column + 1);
            let named = titles.iter().find_map(|row| row.position_of(VALUES));
            (column, named.unwrap_or(column.max(action_column) + 1))
        }
    };

    let mut contents = Contents::new(format_args!(
        "A and W, with {} between columns",
        input.separator()
    ));
    input.skip(titles.len())?;
    rows::for_each(input, |row| {
        let action = row.column(action_column, "A or W")?;
        if !is_action(action) {
            let found = quoted(action);
            return Err(row.error(format_args!(
                "expected A (announce) or W (withdraw), found {found}"
            )));
        }
        let text = row.column(prefix_column, "a prefix")?;
        let prefix = match address(text) {
            Ok(first) => list::host(first, row.cell(prefix_column + 1)),
            Err(_) => prefix(text),
        };
        let prefix = prefix.map_err(|cause| row.error(cause))?;
        match is_named(action, ANNOUNCE) {
            true => contents.announce([prefix], row.optional_column(value_column)?),
            false => contents.withdraw(prefix),
        }
        .map_err(|cause| row.error(cause))
    })?;
    Ok(contents)
}
