//! Errors that name the file, the line and the cause.

use std::fmt::{self, Display};

/// Why a file could not be read. It prints as `FILE:LINE: CAUSE`.
#[derive(Debug)]
pub(crate) struct InputError {
    file: String,
    line: Option<u64>,
    cause: String,
}

impl InputError {
    pub(super) fn new(file: &str, line: Option<u64>, cause: impl Display) -> Self {
        Self {
            file: file.to_owned(),
            line,
            cause: cause.to_string(),
        }
    }

    /// Adds how the file was being read, since a wrong guess there may be the real cause.
    pub(crate) fn read_as(mut self, reading: impl Display) -> Self {
        self.cause += &format!(" (read as {reading}; --format overrides that)");
        self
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

/// The cause to give when a list cannot grow. A small file may stand for more rows than fit.
pub(crate) const NO_MEMORY: &str = "the input needs more memory than there is";

/// The start of `text`, fit for a message on a terminal.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
