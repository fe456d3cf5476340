//! Choosing a file's separator from its first rows.

use std::cmp::Reverse;

use super::cells::Separator::{self, Comma, Mixed, Pipe, Semicolon, Spaces, Tab, Tabs};
use super::error::InputError;
use super::record::{MAX_HEADING_ROWS, Record, has_digit, usual_width};

/// The likeliest separator, and another that fits the file as well but gives other cells.
pub(super) type Guess = (Separator, Option<Separator>);

/// The first rows of a file, as one separator splits them.
struct Reading {
    separator: Separator,
    rows: Vec<Record>,
}

impl Reading {
    /// The rows below any titles, which are taken to hold no digit.
    fn body(&self) -> &[Record] {
        let mut top = self.rows.iter().take(MAX_HEADING_ROWS + 1);
        &self.rows[top.position(|row| has_digit(row.text())).unwrap_or(0)..]
    }

    fn width(&self) -> usize {
        usual_width(self.body()).0
    }

    fn is_even(&self) -> bool {
        usual_width(self.body()).1 == self.body().len()
    }

    fn is_table(&self) -> bool {
        self.is_even() && self.width() > 1
    }

    fn split_rows(&self) -> usize {
        let body = self.body().iter();
        body.filter(|row| row.cells().len() > 1).count()
    }

    fn splits_most_rows(&self) -> bool {
        2 * self.split_rows() > self.body().len() && self.body().iter().any(is_wide)
    }

    fn most_rows_hold(&self, text: &str) -> bool {
        let holding = self.body().iter().filter(|row| row.text().contains(text));
        2 * holding.count() > self.body().len()
    }

    /// Where the separator first stands in the first row.
    fn first_position(&self) -> Option<usize> {
        let text = self.rows.first()?.text();
        text.find(self.separator.delimiter()?)
    }

    fn differs_from(&self, other: &Self) -> bool {
        let cells = Record::cells;
        !(self.body().iter().map(cells)).eq(other.body().iter().map(cells))
    }
}

fn is_wide(row: &Record) -> bool {
    row.filled_width() > 1
}

/// `named` is the separator that the file's extension stands for. `sample` splits its first rows.
pub(super) fn separator(
    named: Option<Separator>,
    mut sample: impl FnMut(Separator) -> Result<Vec<Record>, InputError>,
) -> Result<Guess, InputError> {
    let mut read = |separator| sample(separator).map(|rows| Reading { separator, rows });
    let delimited = [read(Tab)?, read(Semicolon)?, read(Comma)?, read(Pipe)?];
    let (tabs, spaces, mixed) = (read(Tabs)?, read(Spaces)?, read(Mixed)?);
    let [tab, _, _, pipe] = &delimited;

    let mut fitting: Vec<_> = (delimited.iter())
        .filter(|reading| fits(reading, named))
        .collect();
    fitting.sort_by_key(|reading| {
        let is_tab = reading.separator == Tab;
        let evenness = (reading.split_rows(), usual_width(&reading.rows).1);
        let likelihood = (is_tab && named == Some(Tab), evenness, is_tab);
        let position = reading.first_position().unwrap_or(usize::MAX);
        (Reverse(likelihood), position)
    });
    let Some(&best) = fitting.first() else {
        let separator = match (spaces.is_even(), named) {
            (false, _) if mixed.is_table() => Mixed,
            (false, Some(named)) => return Ok((named, Some(Spaces))),
            _ => Spaces,
        };
        return Ok((separator, pipe.is_table().then_some(Pipe)));
    };
    if best.separator == Tab && tab.differs_from(&tabs) {
        return Ok(empty_cells_or_alignment(tab, &tabs, named));
    }

    // In `a, b` the spaces are padding.
    let is_padded = [", ", "; ", "| "]
        .iter()
        .any(|mark| best.most_rows_hold(mark));
    let spaces_fit = spaces.is_table() && !is_padded && spaces.differs_from(best);
    let misses_rows = best.split_rows() < best.body().len();
    let is_minor = named.is_none() && best.separator != Tab && spaces.width() > best.width();
    if spaces_fit && (misses_rows || is_minor) {
        return Ok((Spaces, Some(best.separator)));
    }
    if misses_rows && mixed.is_table() {
        return Ok((Mixed, Some(best.separator)));
    }
    let second = fitting.get(1).filter(|second| second.is_table());
    let second = second.map(|second| second.separator);
    let rival = second.or((spaces_fit && named.is_none()).then_some(Spaces));
    Ok((best.separator, rival))
}

/// Whether a dialect of CSV is worth considering.
fn fits(reading: &Reading, named: Option<Separator>) -> bool {
    let is_named = named == Some(reading.separator) && reading.split_rows() > 0;
    let is_data = match reading.separator {
        // `key ; remark` and `key; remark` end in comments.
        Semicolon => {
            let ends_row = named.is_none() && reading.width() == 2;
            [" ;", "\t;"]
                .iter()
                .any(|mark| reading.most_rows_hold(mark))
                || (ends_row && reading.most_rows_hold("; "))
        }
        // Keys such as `user|7` are common, so it takes a header to make a table of them.
        Pipe => {
            let mut top = reading.rows.iter().take(MAX_HEADING_ROWS);
            !top.any(|row| is_wide(row) && !has_digit(row.text()))
        }
        _ => false,
    };
    !is_data && (is_named || reading.splits_most_rows())
}

/// Two tabs in a row either enclose an empty cell or line up a column.
fn empty_cells_or_alignment(tab: &Reading, tabs: &Reading, named: Option<Separator>) -> Guess {
    let has_header = tab.body().len() < tab.rows.len();
    let header_fits = has_header && tab.rows[0].filled_width() == tab.width();
    match (tab.is_even(), tabs.is_even()) {
        (true, false) => (Tab, None),
        (false, true) => (Tabs, None),
        _ if named == Some(Tab) || (header_fits && tab.rows[0].cells() == tabs.rows[0].cells()) => {
            (Tab, Some(Tabs))
        }
        _ => (Tabs, Some(Tab)),
    }
}
