//! Finding the rows above a trace's data, and the column of its keys.

use super::column::TARGETS;
use super::{Choices, Column};
use crate::text::{Input, InputError, MAX_HEADING_ROWS, Record, has_digit, is_named, quoted};

/// What headers call the column of the keys.
const KEY_NAMES: &[&str] = &["key", "cache key", "object", "object id", "obj id"];
/// What stands for a missing number. A row with one of these is data.
const NO_NUMBER: &[&str] = &["", "n/a", "nan", "none", "null"];

pub(super) struct Heading {
    /// How many rows stand above the data.
    pub(super) rows: usize,
    /// The one that names the columns.
    pub(super) header: Option<Record>,
    /// The column of the keys, from 0.
    pub(super) key: usize,
    /// Whether a flag or the header says so.
    pub(super) is_key_named: bool,
}

impl Heading {
    pub(super) fn find(input: &mut Input<'_>, choices: &Choices) -> Result<Self, InputError> {
        let sample = input.sample()?;
        let names = match &choices.column {
            Some(Column::Name(name)) => &[name.as_str()],
            _ => KEY_NAMES,
        };
        let key_under = |header: Option<&Record>| match choices.column {
            Some(Column::Index(index)) => index,
            _ => header.and_then(|row| row.position_of(names)).unwrap_or(0),
        };
        let is_named = |&at: &usize| sample[at].position_of(names).is_some();
        let names_target = |&at: &usize| sample[at].position_of(TARGETS).is_some();
        let headers: Vec<_> = (0..choices.skip.unwrap_or(MAX_HEADING_ROWS).min(sample.len()))
            .filter(|at| {
                let key = key_under(sample.get(*at));
                choices.skip.is_some()
                    || is_header(&sample, *at, key, is_named(at) || names_target(at))
            })
            .collect();
        let at = (headers.iter().copied().find(is_named)).or(headers.last().copied());
        let header = at.map(|at| sample[at].clone());
        if matches!(choices.column, Some(Column::Name(_))) && !at.as_ref().is_some_and(is_named) {
            let name = quoted(names[0]);
            return Err(input.error(format_args!("no header names a column {name}")));
        }
        let key = key_under(header.as_ref());
        let has_units = |at: usize| sample.get(at + 1).is_some_and(|row| is_units(row, key));
        let rows = at.map(|at| at + 1 + usize::from(has_units(at)));
        let rows = rows.unwrap_or_else(|| titles(&sample, key));
        let rows = choices.skip.unwrap_or(rows);
        let is_key_named = choices.column.is_some() || at.as_ref().is_some_and(is_named);
        Ok(Self {
            rows,
            header,
            key,
            is_key_named,
        })
    }
}

/// Whether row `at` names the columns: it holds words, and either they stand over numbers or one of
/// them names the keys.
fn is_header(sample: &[Record], at: usize, key: usize, names_keys: bool) -> bool {
    let (above, row, below) = (&sample[..at], &sample[at], &sample[at + 1..]);
    let is_number = |cell: &String| cell.starts_with(|first: char| first.is_ascii_digit());
    // Files that were joined repeat their header.
    let is_copy = |other: &Record| row.cells().len() > 1 && other.cells() == row.cells();
    let below: Vec<_> = below.iter().filter(|other| !is_copy(other)).collect();
    let recurs = |column| {
        below
            .iter()
            .any(|other| other.cell(column) == row.cell(column))
    };
    if row.cells().iter().any(is_number) || has_digit(row.cell(key)) || recurs(key) {
        return false;
    }
    let stands_over_numbers = |column: usize| {
        let numbers = below.iter().filter(|other| has_digit(other.cell(column)));
        let is_title = |cell| !has_digit(cell) && !is_named(cell, NO_NUMBER);
        is_title(row.cell(column))
            && 2 * numbers.count() > below.len()
            && !recurs(column)
            && (names_keys || !above.iter().any(|other| has_digit(other.cell(column))))
    };
    let is_widest = (above.iter()).all(|title| title.filled_width() < row.filled_width());
    // A word over keys with digits may be one more key. Only the whole file can tell.
    let is_telling = |&column: &usize| column != key || names_keys || (at > 0 && is_widest);
    let mut columns = (0..row.cells().len()).filter(is_telling);
    (names_keys && is_widest) || columns.any(stands_over_numbers)
}

/// How many titles stand above a table that has no header. A title is a phrase alone in its row.
fn titles(sample: &[Record], key: usize) -> usize {
    let is_title =
        |row: &&Record| row.filled_width() == 1 && (key > 0 || row.cell(0).contains(' '));
    let top = sample.iter().take(MAX_HEADING_ROWS);
    let (titles, table) = sample.split_at(top.take_while(is_title).count());
    let is_data = |row: &Record| {
        row.filled_width() > 1 && titles.iter().all(|title| title.cell(0) != row.cell(0))
    };
    match table.len() > titles.len() && table.iter().all(is_data) {
        true => titles.len(),
        false => 0,
    }
}

/// Whether a row below the header gives units, such as `,,bytes`.
fn is_units(row: &Record, key: usize) -> bool {
    row.cells().len() > 1 && matches!(row.cell(key), "" | "-") && !has_digit(row.text())
}
