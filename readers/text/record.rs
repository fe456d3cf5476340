//! One row of a file.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::rc::Rc;

use super::error::InputError;

/// How many rows of titles and column names may stand above the data.
pub(crate) const MAX_HEADING_ROWS: usize = 10;

/// A row of data, or perhaps a title or a header.
#[derive(Clone, Debug)]
pub(crate) struct Record {
    pub(super) file: Rc<str>,
    pub(super) line: u64,
    pub(super) text: Rc<str>,
    pub(super) cells: Vec<String>,
}

impl Record {
    /// The number of its first line, from 1.
    pub(crate) fn line(&self) -> u64 {
        self.line
    }

    /// Its first line, as it stands in the file.
    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// Every cell, with U+FFFD in place of bytes that are not valid text.
    pub(crate) fn cells(&self) -> &[String] {
        &self.cells
    }

    /// The cell at `index`, from 0, which is empty if the row is shorter.
    pub(crate) fn cell(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", String::as_str)
    }

    /// The number of cells up to the last that is filled.
    pub(crate) fn filled_width(&self) -> usize {
        let last = self.cells.iter().rposition(|cell| !cell.is_empty());
        last.map_or(0, |last| last + 1)
    }

    /// Whether it starts as a spreadsheet's row of totals does.
    pub(crate) fn is_labelled_total(&self) -> bool {
        self.filled_width() > 1
            && ["Total", "Totals", "TOTAL", "Grand Total", "Sum"].contains(&self.cell(0))
    }

    /// The first column whose cell is one of `names`, as `is_named` compares them.
    pub(crate) fn position_of(&self, names: &[&str]) -> Option<usize> {
        self.cells.iter().position(|cell| is_named(cell, names))
    }

    /// The cell at `index` unless it is empty, and an error unless it is valid text.
    pub(crate) fn optional_column(&self, index: usize) -> Result<Option<&str>, InputError> {
        match self.cell(index) {
            "" => Ok(None),
            cell if cell.contains(char::REPLACEMENT_CHARACTER) => Err(self.error(format_args!(
                "column {} is not valid text; save the file as UTF-8",
                index + 1
            ))),
            cell => Ok(Some(cell)),
        }
    }

    /// The cell at `index`. `expected` says what belongs there, as in "a key".
    pub(crate) fn column(&self, index: usize, expected: &str) -> Result<&str, InputError> {
        self.optional_column(index)?
            .ok_or_else(|| self.error(format_args!("expected {expected} in column {}", index + 1)))
    }

    /// An error about this row.
    pub(crate) fn error(&self, cause: impl Display) -> InputError {
        InputError::new(&self.file, Some(self.line), cause)
    }
}

/// The most common number of cells, and how many of `records` have it.
pub(crate) fn usual_width(records: &[Record]) -> (usize, usize) {
    let mut counts = BTreeMap::new();
    for record in records {
        *counts.entry(record.cells.len()).or_insert(0) += 1;
    }
    let most = counts.into_iter().max_by_key(|&(_, count)| count);
    most.unwrap_or_default()
}

/// Whether `text` is one of `names`, apart from case, spaces and punctuation.
pub(crate) fn is_named(text: &str, names: &[&str]) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = char> {
        let letters = text.chars().filter(|next| next.is_alphanumeric());
        letters.flat_map(char::to_lowercase)
    }
    names.iter().any(|name| letters(text).eq(letters(name)))
}

pub(crate) fn has_digit(text: &str) -> bool {
    text.bytes().any(|byte| byte.is_ascii_digit())
}
