//! Reading a text file record by record.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::cells::{Separator, Splitter};
use super::error::InputError;
use super::guess;
use super::lines::{Line, Lines, MAX_LINE_BYTES, opens_json};
use super::record::{Record, usual_width};

/// A file's format is decided from this many records, or from those that fit in `SAMPLE_BYTES`.
const SAMPLE_RECORDS: usize = 1000;
const SAMPLE_BYTES: usize = 4 << 20;

/// A text file, plain or packed, with one separator for all of its rows.
///
/// ```ignore
/// let mut input = Input::open(path)?;
/// while let Some(record) = input.next_record()? {
///     let key = record.column(0, "a key")?;
/// }
/// ```
pub(crate) struct Input<'a> {
    lines: Lines<'a>,
    splitter: Splitter,
    rival: Option<Separator>,
    doubtful_comment: Option<u64>,
}

/// What some lines hold.
enum Item {
    Record(Record),
    /// A record with a quote that never closes, split as if quotes meant nothing.
    Unclosed(Record),
    /// A comment that might be data, such as `#7`, with the number of its line.
    DoubtfulComment(u64),
    Nothing,
}

impl<'a> Input<'a> {
    /// Opens a file, or standard input for `-`, and guesses its separator.
    pub(crate) fn open(path: impl AsRef<Path>) -> Result<Self, InputError> {
        let path = path.as_ref();
        if path == Path::new("-") {
            return Self::new("standard input", io::stdin());
        }
        let name = path.display().to_string();
        let file = File::open(path).map_err(|error| InputError::new(&name, None, error))?;
        Self::new(&name, file)
    }

    /// Reads a file's contents from memory. Errors call it `name`.
    pub(crate) fn from_bytes(name: &str, bytes: &'a [u8]) -> Result<Self, InputError> {
        Self::new(name, bytes)
    }

    fn new(name: &str, source: impl Read + 'a) -> Result<Self, InputError> {
        let mut input = Self {
            lines: Lines::new(name, source)?,
            splitter: Splitter::new(Separator::Spaces),
            rival: None,
            doubtful_comment: None,
        };
        let named = match input.extension().as_str() {
            "csv" => Some(Separator::Comma),
            "tsv" | "tab" => Some(Separator::Tab),
            _ => None,
        };
        let (separator, rival) = match input.declared_separator()? {
            Some(separator) => (separator, None),
            None if input.is_json()? => (Separator::Nothing, None),
            None => guess::separator(named, |separator| {
                input.splitter = Splitter::new(separator);
                input.sample()
            })?,
        };
        input.split_at(separator)?;
        input.rival = rival;
        Ok(input)
    }

    /// Spreadsheets may name their separator in the first line, as in `sep=;`.
    fn declared_separator(&mut self) -> Result<Option<Separator>, InputError> {
        let first = self.lines.peek(0)?;
        let separator = match first.map(|line| line.text.trim_matches([' ', '"'])) {
            Some("sep=,") => Separator::Comma,
            Some("sep=;") => Separator::Semicolon,
            Some("sep=\t") => Separator::Tab,
            Some("sep=|") => Separator::Pipe,
            _ => return Ok(None),
        };
        self.lines.advance(1);
        Ok(Some(separator))
    }

    /// Whether the next lines, apart from comments, open as JSON does.
    pub(crate) fn is_json(&mut self) -> Result<bool, InputError> {
        for offset in 0..SAMPLE_RECORDS {
            match self.lines.peek(offset)?.map(|line| line.text.trim()) {
                Some(text) if text.starts_with(['#', '/', '`']) => {}
                text => return Ok(text.is_some_and(|text| opens_json(text.as_bytes()))),
            }
        }
        Ok(false)
    }

    pub(crate) fn name(&self) -> &str {
        &self.lines.file
    }

    /// The extension of the file's name in lower case, not counting that of its compression.
    pub(crate) fn extension(&self) -> String {
        let name = self.name().to_lowercase();
        let name = name.trim_end_matches(".gz").trim_end_matches(".zst");
        let extension = name.rsplit_once('.').map(|(_, extension)| extension);
        extension.unwrap_or_default().to_owned()
    }

    pub(crate) fn separator(&self) -> Separator {
        self.splitter.separator
    }

    /// Another separator that fits the file as well as the one that was guessed.
    pub(crate) fn rival(&self) -> Option<Separator> {
        self.rival
    }

    /// Overrides the guess.
    pub(crate) fn split_at(&mut self, separator: Separator) -> Result<(), InputError> {
        self.splitter = Splitter::new(separator);
        self.splitter.width = usual_width(&self.sample()?).0;
        self.rival = None;
        Ok(())
    }

    /// From now on, `#7` is data and only `# 7` is a comment.
    pub(crate) fn allow_marks_in_data(&mut self) {
        self.splitter.marks_are_data = true;
    }

    /// The last line so far that was skipped, and that `allow_marks_in_data` would have kept.
    pub(crate) fn doubtful_comment(&self) -> Option<u64> {
        self.doubtful_comment
    }

    /// An error about the file as a whole.
    pub(crate) fn error(&self, cause: impl Display) -> InputError {
        InputError::new(self.name(), None, cause)
    }

    /// The next records, which stay to be read.
    pub(crate) fn sample(&mut self) -> Result<Vec<Record>, InputError> {
        self.peek(SAMPLE_RECORDS)
    }

    /// Up to `count` of the next records, which stay to be read.
    pub(crate) fn peek(&mut self, count: usize) -> Result<Vec<Record>, InputError> {
        let (mut records, mut offset, mut bytes) = (Vec::new(), 0, 0);
        while records.len() < count && bytes < SAMPLE_BYTES {
            let Some((item, lines)) = self.item_at(offset)? else {
                break;
            };
            if let Item::Record(record) | Item::Unclosed(record) = item {
                records.push(record);
            }
            for offset in offset..offset + lines {
                let line = self.lines.peek(offset)?;
                bytes += size_of::<Line>() + line.map_or(0, |line| line.text.len());
            }
            offset += lines;
        }
        Ok(records)
    }

    /// The next row that is neither blank nor a comment.
    pub(crate) fn next_record(&mut self) -> Result<Option<Record>, InputError> {
        while let Some((item, lines)) = self.item_at(0)? {
            self.lines.advance(lines);
            let is_csv = matches!(self.separator(), Separator::Comma | Separator::Semicolon);
            match item {
                Item::Unclosed(record) if is_csv => {
                    return Err(record.error("a quote opens here and does not close"));
                }
                // Many programs write TSV without any quoting.
                Item::Record(record) | Item::Unclosed(record) => return Ok(Some(record)),
                Item::DoubtfulComment(line) => self.doubtful_comment = Some(line),
                Item::Nothing => {}
            }
        }
        Ok(None)
    }

    /// Whether `record`, which was just read, is a spreadsheet's last row that sums up the others.
    pub(crate) fn is_totals(&mut self, record: &Record) -> Result<bool, InputError> {
        Ok(record.is_labelled_total() && self.peek(1)?.is_empty())
    }

    /// Moves past `count` records, or to the end.
    pub(crate) fn skip(&mut self, count: usize) -> Result<(), InputError> {
        for _ in 0..count {
            if self.next_record()?.is_none() {
                break;
            }
        }
        Ok(())
    }

    /// What starts `offset` lines ahead, and how many lines it takes.
    fn item_at(&mut self, offset: usize) -> Result<Option<(Item, usize)>, InputError> {
        let Some(Line { number, text }) = self.lines.peek(offset)? else {
            return Ok(None);
        };
        let (line, text) = (*number, text.clone());
        let trimmed = text.trim();
        // Spreadsheets write an empty row as `,,`, and text that was pasted may keep its fence.
        let is_filler = |next: char| next.is_whitespace() || matches!(next, ',' | ';' | '|' | '"');
        let is_blank = trimmed.chars().all(is_filler) && self.separator() != Separator::Nothing;
        if is_blank || trimmed.starts_with("```") {
            return Ok(Some((Item::Nothing, 1)));
        }
        if self.splitter.is_comment(trimmed) {
            let item = match trimmed[1..].starts_with(char::is_alphanumeric) {
                true => Item::DoubtfulComment(line),
                false => Item::Nothing,
            };
            return Ok(Some((item, 1)));
        }
        let file = self.lines.file.clone();
        let record = |cells| Record {
            file,
            line,
            text: text.clone(),
            cells,
        };
        Ok(Some(match self.cells_at(offset, line, &text)? {
            Some((cells, lines)) => (Item::Record(record(cells)), lines),
            None => {
                let delimiter = self.separator().delimiter();
                let cells = text.split(|next| Some(next) == delimiter);
                let cells = cells.map(|cell| cell.trim().to_owned()).collect();
                (Item::Unclosed(record(cells)), 1)
            }
        }))
    }

    /// The cells of the row that starts with `first` in line `number`, and how many lines it takes.
    fn cells_at(
        &mut self,
        offset: usize,
        mut number: u64,
        first: &str,
    ) -> Result<Option<(Vec<String>, usize)>, InputError> {
        if let Some(cells) = self.splitter.split(first) {
            return Ok(Some((cells, 1)));
        }
        let delimiter = self.separator().delimiter();
        let (mut text, mut lines) = (first.to_owned(), 1);
        while let Some(line) = self.lines.peek(offset + lines)? {
            // Blank lines inside a cell are part of it.
            text.extend((number..line.number).map(|_| '\n'));
            text += &line.text;
            number = line.number;
            lines += 1;
            if text.len() > MAX_LINE_BYTES {
                break;
            }
            let undoubled = line.text.replace("\"\"", "");
            let Some((_, after)) = undoubled.split_once('"') else {
                continue;
            };
            // A quote that does not end its cell belongs to a later row.
            let next = after.trim_start_matches(' ').chars().next();
            if next.is_some() && next != delimiter {
                break;
            }
            if let Some(cells) = self.splitter.split(&text) {
                return Ok(Some((cells, lines)));
            }
        }
        Ok(None)
    }
}
