//! Reading a text file record by record, with errors that name the file, the line and the cause.

use std::borrow::Cow;
use std::fmt::{self, Display};
use std::fs::File;
use std::io::{self, BufRead, Read};
use std::path::Path;

use super::columns::Columns;
use super::decode;

/// A longer line means that the file is not text.
const MAX_LINE_BYTES: usize = 1 << 20;

/// Why a file could not be read. It prints as `FILE:LINE: CAUSE`.
#[derive(Debug)]
pub(crate) struct InputError {
    file: String,
    line: Option<u64>,
    cause: String,
}

impl InputError {
    fn new(file: &str, line: Option<u64>, cause: impl Display) -> Self {
        Self {
            file: file.to_owned(),
            line,
            cause: cause.to_string(),
        }
    }
}

impl Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}: {}", self.file, self.cause),
            None => write!(f, "{}: {}", self.file, self.cause),
        }
    }
}

impl std::error::Error for InputError {}

/// A plain or gzip text file in UTF-8, UTF-16 or UTF-32, with any kind of line end.
///
/// ```ignore
/// let mut input = Input::open(path)?;
/// while let Some(record) = input.next_record()? {
///     let key = record.column(0, "a key")?;
/// }
/// ```
pub(crate) struct Input<'a> {
    name: String,
    text: Box<dyn BufRead + 'a>,
    line: String,
    lines_read: u64,
    records_read: u64,
    /// The last line ended in CR, so an LF that follows belongs to it.
    after_return: bool,
}

impl<'a> Input<'a> {
    /// Opens a file, or standard input for `-`.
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
        Ok(Self {
            name: name.to_owned(),
            text: decode::text(source).map_err(|error| unreadable(name, None, error))?,
            line: String::new(),
            lines_read: 0,
            records_read: 0,
            after_return: false,
        })
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// An error about the file as a whole.
    pub(crate) fn error(&self, cause: impl Display) -> InputError {
        InputError::new(&self.name, None, cause)
    }

    /// The next line that is neither blank nor a comment.
    pub(crate) fn next_record(&mut self) -> Result<Option<Record<'_>>, InputError> {
        loop {
            self.lines_read += 1;
            match self.read_line() {
                Err(error) => return Err(unreadable(&self.name, Some(self.lines_read), error)),
                Ok(false) => return Ok(None),
                Ok(true) if self.holds_record() => break,
                Ok(true) => {}
            }
        }
        self.records_read += 1;
        Ok(Some(Record {
            file: &self.name,
            text: &self.line,
            line: self.lines_read,
            is_first: self.records_read == 1,
        }))
    }

    fn holds_record(&self) -> bool {
        // Spreadsheets may name their separator in the first line, and write an empty row as `,,`.
        let names_separator = self.lines_read == 1 && self.line.starts_with("sep=");
        !names_separator && Columns::new(&self.line).any(|column| !column.is_empty())
    }

    /// Reads a line into `self.line`, and says whether there was one.
    fn read_line(&mut self) -> io::Result<bool> {
        let mut bytes = std::mem::take(&mut self.line).into_bytes();
        bytes.clear();
        if std::mem::take(&mut self.after_return) && self.text.fill_buf()?.starts_with(b"\n") {
            self.text.consume(1);
        }
        loop {
            let buffer = self.text.fill_buf()?;
            if buffer.is_empty() && bytes.is_empty() {
                return Ok(false);
            }
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let length = end.unwrap_or(buffer.len());
            bytes.extend_from_slice(&buffer[..length]);
            if bytes.len() > MAX_LINE_BYTES {
                return Err(io::Error::other(
                    "the line is over 1 MiB long; is this text?",
                ));
            }
            let complete = end.is_some() || buffer.is_empty();
            self.after_return = buffer.get(length) == Some(&b'\r');
            self.text.consume(length + usize::from(end.is_some()));
            if complete {
                break;
            }
        }
        self.line = String::from_utf8(bytes)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned());
        // Byte-order marks also turn up inside files that were joined, and DOS ends a file in ^Z.
        if !self.line.is_ascii() || self.line.ends_with('\x1a') {
            self.line
                .retain(|character| !matches!(character, '\u{feff}' | '\u{200b}' | '\x1a'));
        }
        Ok(true)
    }
}

fn unreadable(file: &str, line: Option<u64>, error: io::Error) -> InputError {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => InputError::new(file, line, "the gzip data is cut short"),
        _ => InputError::new(file, line, error),
    }
}

/// A line that holds data, or perhaps the header row.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Record<'a> {
    file: &'a str,
    text: &'a str,
    line: u64,
    is_first: bool,
}

impl<'a> Record<'a> {
    /// The line's number, from 1.
    pub(crate) fn line(&self) -> u64 {
        self.line
    }

    /// Whether this is the file's first record, the only one that may be a header row.
    pub(crate) fn is_first(&self) -> bool {
        self.is_first
    }

    /// Every column, with U+FFFD in place of bytes that are not valid text.
    pub(crate) fn columns(&self) -> Columns<'a> {
        Columns::new(self.text)
    }

    /// The column at `index`, from 0, unless it is missing or empty.
    pub(crate) fn optional_column(&self, index: usize) -> Result<Option<Cow<'a, str>>, InputError> {
        match self.columns().nth(index) {
            Some(column) if column.contains(char::REPLACEMENT_CHARACTER) => {
                Err(self.error(format_args!(
                    "column {} is not valid text; save the file as UTF-8",
                    index + 1
                )))
            }
            column => Ok(column.filter(|column| !column.is_empty())),
        }
    }

    /// The column at `index`, from 0. `expected` says what belongs there, as in "a key".
    pub(crate) fn column(&self, index: usize, expected: &str) -> Result<Cow<'a, str>, InputError> {
        self.optional_column(index)?
            .ok_or_else(|| self.error(format_args!("expected {expected} in column {}", index + 1)))
    }

    /// An error about this line.
    pub(crate) fn error(&self, cause: impl Display) -> InputError {
        InputError::new(self.file, Some(self.line), cause)
    }
}
