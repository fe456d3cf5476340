//! Splitting a line into cells, and leaving out its comment.

use std::fmt::{self, Display};

use csv_core::{ReadFieldResult, ReaderBuilder, Terminator};

/// Cells that start as a comment does.
const SPREADSHEET_ERRORS: [&str; 7] = [
    "#N/A", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!",
];

/// What stands between the cells of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Separator {
    Comma,
    Semicolon,
    Tab,
    Pipe,
    /// Tabs that line columns up, so that several count as one.
    Tabs,
    /// Any run of white space.
    Spaces,
    /// White space, a comma or a semicolon, as in a list that was typed by hand. A cell after a
    /// tab, comma or semicolon runs to the next of the same.
    Mixed,
    /// The line is one cell.
    Nothing,
}

impl Separator {
    /// The character, if this is a dialect of CSV.
    pub(super) fn delimiter(self) -> Option<char> {
        match self {
            Self::Comma => Some(','),
            Self::Semicolon => Some(';'),
            Self::Tab | Self::Tabs => Some('\t'),
            Self::Pipe => Some('|'),
            Self::Spaces | Self::Mixed | Self::Nothing => None,
        }
    }
}

impl Display for Separator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Comma => "commas",
            Self::Semicolon => "semicolons",
            Self::Tab => "tabs",
            Self::Pipe => "pipes",
            Self::Tabs => "runs of tabs",
            Self::Spaces => "spaces",
            Self::Mixed => "spaces, tabs or commas",
            Self::Nothing => "nothing",
        })
    }
}

/// Splits the lines of one file. Cells come trimmed and unquoted.
pub(super) struct Splitter {
    pub(super) separator: Separator,
    /// The usual number of cells. In CSV, a comment cannot start before the last of them.
    pub(super) width: usize,
    /// Data may start with `#` or `;`, so a comment needs a space after its mark.
    pub(super) marks_are_data: bool,
    /// Slow to build, and not needed for every separator that is tried.
    csv: Option<csv_core::Reader>,
}

impl Splitter {
    pub(super) fn new(separator: Separator) -> Self {
        Self {
            separator,
            width: 0,
            marks_are_data: false,
            csv: None,
        }
    }

    /// Whether `text` is a comment from its first character on.
    pub(super) fn is_comment(&self, text: &str) -> bool {
        if !text.starts_with(['#', ';']) {
            return false;
        }
        let starts_with_empty_cell =
            self.separator == Separator::Semicolon && text.starts_with(';');
        let starts_with_error = SPREADSHEET_ERRORS
            .iter()
            .any(|error| text.starts_with(error));
        let may_be_data = self.marks_are_data || starts_with_empty_cell || starts_with_error;
        !may_be_data || is_spaced_comment(text) || text == "#"
    }

    /// The cells of `text`, or `None` if it ends inside a quoted cell of CSV.
    pub(super) fn split(&mut self, text: &str) -> Option<Vec<String>> {
        let mut cells = match self.separator {
            Separator::Nothing => vec![text.trim().to_owned()],
            Separator::Spaces => self.words(text, &[]),
            Separator::Mixed => self.words(text, &['\t', ',', ';']),
            _ => self.fields(text)?,
        };
        if self.separator == Separator::Tabs {
            cells.retain(|cell| !cell.is_empty());
        }
        Some(cells)
    }

    fn fields(&mut self, text: &str) -> Option<Vec<String>> {
        let terminated = [text, "\r"].concat();
        let (mut rest, mut cells) = (terminated.as_str(), Vec::new());
        let mut buffer = vec![0; terminated.len()];
        let csv = self.csv.get_or_insert_with(|| {
            ReaderBuilder::new()
                .delimiter(self.separator.delimiter().unwrap_or(',') as u8)
                .terminator(Terminator::Any(b'\r'))
                .build()
        });
        csv.reset();
        loop {
            rest = rest.trim_start_matches(' ');
            let (result, read, written) = csv.read_field(rest.as_bytes(), &mut buffer);
            let ReadFieldResult::Field { record_end } = result else {
                return None;
            };
            let cell = String::from_utf8_lossy(&buffer[..written]);
            let raw = &rest[..read - 1];
            let unquoted = match raw.starts_with('"') {
                true => raw.rsplit('"').next().unwrap_or(raw),
                false => raw,
            };
            let comment = trailing_comment(unquoted).filter(|_| cells.len() + 1 >= self.width);
            let data = comment.and_then(|comment| cell.strip_suffix(comment));
            cells.push(data.unwrap_or(&cell).trim().to_owned());
            if record_end || comment.is_some() {
                return Some(cells);
            }
            rest = &rest[read..];
        }
    }

    /// Splits at white space and at `marks`.
    fn words(&self, text: &str, marks: &[char]) -> Vec<String> {
        let starts_comment = |text: &str| match text.starts_with(char::is_whitespace) {
            true => self.is_comment(text.trim_start()),
            false => text.starts_with(';') && is_spaced_comment(text),
        };
        let (mut rest, mut cells, mut mark) = (text.trim(), Vec::new(), None);
        while !rest.is_empty() && !starts_comment(rest) {
            rest = rest.trim_start();
            let (cell, after) = quoted(rest).unwrap_or_else(|| {
                // A run of white space is looked into once, from its start.
                let is_in_run = |at| rest[..at].ends_with(char::is_whitespace);
                let ends = |&(at, next): &(usize, char)| {
                    let is_space = next.is_whitespace() || marks.contains(&next);
                    mark.map_or(is_space, |mark| next == mark)
                        || (!is_in_run(at) && starts_comment(&rest[at..]))
                };
                let end = rest.char_indices().find(ends);
                let (cell, after) = rest.split_at(end.map_or(rest.len(), |(at, _)| at));
                (cell.trim_end().to_owned(), after)
            });
            cells.push(cell);
            if starts_comment(after) {
                break;
            }
            rest = after.trim_start_matches(|next: char| next != '\t' && next.is_whitespace());
            mark = rest.chars().next().filter(|next| marks.contains(next));
            rest = &rest[usize::from(mark.is_some())..];
        }
        cells
    }
}

fn is_spaced_comment(text: &str) -> bool {
    let after_mark = text.strip_prefix(['#', ';']);
    after_mark.is_some_and(|after| after.starts_with(char::is_whitespace))
}

/// The comment that ends a field of CSV. Its mark stands apart, unlike that of `Room #4`.
fn trailing_comment(field: &str) -> Option<&str> {
    let starts = field.match_indices(['#', ';']).map(|(at, _)| at);
    starts
        .filter(|&at| at == 0 || field[..at].ends_with(char::is_whitespace))
        .map(|at| &field[at..])
        .find(|rest| is_spaced_comment(rest))
}

/// The quoted word that `text` starts with, in which `""` stands for `"`, and what follows it.
fn quoted(text: &str) -> Option<(String, &str)> {
    let inside = text.strip_prefix('"')?;
    let mut end = inside.find('"')?;
    while inside[end + 1..].starts_with('"') {
        end += 2 + inside[end + 2..].find('"')?;
    }
    let word = inside[..end].trim().replace("\"\"", "\"");
    Some((word, &inside[end + 1..]))
}
