//! What the formats share in going through a file's rows.

use super::prefix::{is_destination, prefix, resembles_address};
use crate::text::{
    Input, InputError, MAX_HEADING_ROWS, Progress, Record, Separator, has_digit, quoted,
};

/// Calls `read` for each row that is left, and shows the progress. It may fail on a row of totals.
pub(super) fn for_each(
    input: &mut Input<'_>,
    mut read: impl FnMut(&Record) -> Result<(), InputError>,
) -> Result<(), InputError> {
    let mut progress = Progress::new(format!("reading {}", input.name()), None);
    while let Some(record) = input.next_record()? {
        match read(&record) {
            Err(_) if input.is_totals(&record)? => {}
            result => result?,
        }
        progress.step();
    }
    Ok(())
}

/// Corrects the guess at the separator, knowing that an address holds none. The address is expected
/// in one of the first `columns`.
pub(super) fn settle_separator(input: &mut Input<'_>, columns: usize) -> Result<(), InputError> {
    let sample = input.sample()?;
    let has_pipe = |row: &Record| row.cells().iter().take(2).any(|cell| cell.contains('|'));
    let was_not_split = |cell: &String| {
        let words = cell.split(|next: char| next.is_whitespace() || matches!(next, ',' | ';'));
        !is_destination(cell) && words.take(columns).any(is_destination)
    };
    let mut leading_cells = sample
        .iter()
        .flat_map(|row| row.cells().iter().take(columns));
    let is_piped =
        |row: &Record| has_pipe(row) && (!is_destination(row.cell(0)) || row.cell(1) == "|");
    if input.rival() == Some(Separator::Pipe) && most(&sample, is_piped) {
        input.split_at(Separator::Pipe)
    } else if input.separator() == Separator::Spaces || leading_cells.any(was_not_split) {
        input.split_at(Separator::Mixed)
    } else {
        Ok(())
    }
}

/// How many rows of titles and column names stand above the routes, whose addresses are in `column`
/// or else in any. A row with anything like an address in it is a mistyped route, unless it is a
/// title above such a row.
pub(super) fn heading(sample: &[Record], column: Option<usize>) -> usize {
    let is_route = |row: &Record| match column {
        Some(column) => is_destination(row.cell(column)),
        None => row.cells().iter().any(|cell| is_destination(cell)),
    };
    let is_numbered = most(sample, |row| {
        numbered_column(row).is_some() && !is_route(row)
    });
    let is_route = |row: &Record| is_route(row) || (is_numbered && numbered_column(row).is_some());
    // With nothing below it, a row is no heading.
    let top = &sample[..sample.len().saturating_sub(1).min(MAX_HEADING_ROWS)];
    let may_be_title = |row: &&Record| !is_route(row) && !resembles_address(row.cell(0));
    let titles = &top[..top.iter().take_while(may_be_title).count()];
    let is_words = |row: &Record| !row.cells().iter().any(|cell| resembles_address(cell));
    titles.iter().rposition(is_words).map_or(0, |last| last + 1)
}

/// The first of two columns that may be a range of addresses written as numbers. From 1.0.0.0 on,
/// those have eight digits or more.
pub(super) fn numbered_column(row: &Record) -> Option<usize> {
    row.cells().windows(2).position(|pair| {
        match (pair[0].parse::<u128>(), pair[1].parse::<u128>()) {
            (Ok(first), Ok(last)) => {
                first <= last && pair[1].len() >= 8 && (first == 0 || pair[0].len() >= 8)
            }
            _ => false,
        }
    })
}

/// Fails if the file is a few rows of words, with nothing below them.
pub(super) fn refuse_bare_header(input: &mut Input<'_>) -> Result<(), InputError> {
    let top = input.peek(MAX_HEADING_ROWS + 1)?;
    let is_words = |row: &Record| {
        let has_default = row.cells().iter().any(|cell| is_destination(cell));
        !has_default && !resembles_address(row.text()) && numbered_column(row).is_none()
    };
    match top.last() {
        Some(last) if top.len() <= MAX_HEADING_ROWS && top.iter().all(is_words) => {
            Err(last.error(format_args!(
                "there is only a header, {}, and no route",
                quoted(last.text())
            )))
        }
        _ => Ok(()),
    }
}

/// Splits at pipes, as the registries and `bgpdump` do, unless a spreadsheet has saved the rows with
/// another separator. Then moves past any titles.
pub(super) fn start_piped(input: &mut Input<'_>) -> Result<(), InputError> {
    if most(&input.sample()?, |row| row.text().contains('|')) {
        input.split_at(Separator::Pipe)?;
    }
    let top = input.peek(MAX_HEADING_ROWS)?;
    let is_title = |row: &&Record| row.filled_width() == 1 || !has_digit(row.text());
    let titles = top.iter().take_while(is_title).count();
    input.skip(if titles < top.len() { titles } else { 0 })
}

/// The fields of a row that `start_piped` has yet to split.
pub(super) fn piped_fields(row: &Record) -> Vec<&str> {
    match row.text().contains('|') {
        true => (row.text().split('|'))
            .map(|field| field.trim_matches([' ', '\t', '"']))
            .collect(),
        false => row.cells().iter().map(String::as_str).collect(),
    }
}

/// Whether a `default` that nothing else explains is IPv6's: the file has no other family.
pub(super) fn is_ipv6(sample: &[Record]) -> bool {
    let first_prefix = |row: &Record| row.cells().iter().find_map(|cell| prefix(cell).ok());
    let mut prefixes = sample.iter().filter_map(first_prefix).peekable();
    prefixes.peek().is_some() && prefixes.all(|prefix| prefix.addr().is_ipv6())
}

pub(super) fn most(rows: &[Record], holds: impl Fn(&Record) -> bool) -> bool {
    2 * rows.iter().filter(|row| holds(row)).count() > rows.len()
}
