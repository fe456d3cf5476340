//! Markdown tables that also line up in a terminal.

use std::fmt;

/// A table, shown as Markdown by `Display`. Columns of numbers are aligned to the right.
#[derive(Clone, Debug)]
pub struct Table {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Table {
    /// A table with these column titles and no rows.
    pub fn new(header: impl IntoIterator<Item: Into<String>>) -> Self {
        Self {
            header: header.into_iter().map(Into::into).collect(),
            rows: Vec::new(),
        }
    }

    /// Appends a row. Panics unless it has one cell for each column.
    pub fn row(&mut self, cells: impl IntoIterator<Item: Into<String>>) {
        let cells: Vec<String> = cells.into_iter().map(Into::into).collect();
        assert_eq!(cells.len(), self.header.len(), "cells in {cells:?}");
        self.rows.push(cells);
    }

    fn column(&self, index: usize) -> Column {
        let cells = || self.rows.iter().map(|row| &row[index]);
        let widths = cells()
            .chain([&self.header[index]])
            .map(|c| c.chars().count());
        Column {
            width: widths.fold(3, usize::max),
            numeric: cells().all(|cell| is_number(cell)),
        }
    }
}

/// Whether `cell` is empty or starts with a digit, in bold or not.
fn is_number(cell: &str) -> bool {
    let first = cell.trim_start_matches('*').chars().next();
    first.is_none_or(|first| first.is_ascii_digit())
}

struct Column {
    width: usize,
    numeric: bool,
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns: Vec<_> = (0..self.header.len()).map(|i| self.column(i)).collect();
        let rule = columns
            .iter()
            .map(|column| "-".repeat(column.width - 1) + if column.numeric { ":" } else { "-" })
            .collect();
        for row in [&self.header, &rule].into_iter().chain(&self.rows) {
            for (cell, &Column { width, numeric }) in row.iter().zip(&columns) {
                if numeric {
                    write!(f, "| {cell:>width$} ")?;
                } else {
                    write!(f, "| {cell:<width$} ")?;
                }
            }
            writeln!(f, "|")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_go_left_and_numbers_right() {
        let mut table = Table::new(["case", "µs"]);
        table.row(["hit", "4.91"]);
        table.row(["batched", ""]);
        let expected = "\
            | case    |   µs |\n\
            | ------- | ---: |\n\
            | hit     | 4.91 |\n\
            | batched |      |\n";
        assert_eq!(table.to_string(), expected);
    }
}
