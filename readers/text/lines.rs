//! The lines of a text, with any kind of line end, and a look at those to come.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read};
use std::rc::Rc;

use super::decode::decode;
use super::error::InputError;
use super::unpack::{Stream, unpack};

/// A longer line means that the file is not text.
pub(super) const MAX_LINE_BYTES: usize = 1 << 20;
/// JSON may be one line, whatever its size.
pub(crate) const MAX_JSON_BYTES: usize = 256 << 20;

/// Whether `text` opens as JSON does, and not with a title such as `[routes]` or a time in brackets.
pub(super) fn opens_json(text: &[u8]) -> bool {
    let text = text
        .strip_prefix("\u{feff}".as_bytes())
        .unwrap_or(text)
        .trim_ascii_start();
    let inside = text.iter().find(|byte| !b"[]{} \t".contains(byte));
    matches!(
        (text.first(), inside),
        (Some(b'[' | b'{'), None | Some(b'"'))
    )
}

pub(super) struct Line {
    /// From 1.
    pub(super) number: u64,
    /// With U+FFFD in place of bytes that are not valid text.
    pub(super) text: Rc<str>,
}

/// The lines that are not blank.
pub(super) struct Lines<'a> {
    pub(super) file: Rc<str>,
    source: BufReader<Stream<'a>>,
    ahead: VecDeque<Line>,
    bytes: Vec<u8>,
    lines_read: u64,
    /// The last line ended in CR, so an LF that follows belongs to it.
    after_return: bool,
    /// Spares a terminal from being asked for the end of input again.
    has_ended: bool,
}

impl<'a> Lines<'a> {
    pub(super) fn new(file: &str, source: impl Read + 'a) -> Result<Self, InputError> {
        let text = unpack(source).and_then(decode);
        let text = text.map_err(|error| InputError::new(file, None, error))?;
        Ok(Self {
            file: file.into(),
            source: BufReader::with_capacity(1 << 16, text),
            ahead: VecDeque::new(),
            bytes: Vec::new(),
            lines_read: 0,
            after_return: false,
            has_ended: false,
        })
    }

    /// The line that is `offset` lines ahead.
    pub(super) fn peek(&mut self, offset: usize) -> Result<Option<&Line>, InputError> {
        while self.ahead.len() <= offset && !self.has_ended {
            self.lines_read += 1;
            let number = self.lines_read;
            let read = self.read_line();
            read.map_err(|error| InputError::new(&self.file, Some(number), error))?;
            let mut text = String::from_utf8_lossy(&self.bytes);
            // Byte-order marks also turn up inside files that were joined; DOS ends a file in ^Z.
            if !text.is_ascii() || text.ends_with('\x1a') {
                let visible = text.replace(['\u{feff}', '\u{200b}', '\x1a'], "");
                text = visible.replace(['\u{a0}', '\u{202f}'], " ").into();
            }
            // Colours, as `ip -c route` prints them.
            if text.contains('\x1b') {
                text = console::strip_ansi_codes(&text).into_owned().into();
            }
            if !text.trim().is_empty() {
                let text = text.into();
                self.ahead.push_back(Line { number, text });
            }
        }
        Ok(self.ahead.get(offset))
    }

    /// Moves past `count` lines, which must have been peeked at.
    pub(super) fn advance(&mut self, count: usize) {
        self.ahead.drain(..count);
    }

    /// Reads a line into `self.bytes`.
    fn read_line(&mut self) -> io::Result<()> {
        self.bytes.clear();
        if self.after_return && self.source.fill_buf()?.starts_with(b"\n") {
            self.source.consume(1);
        }
        loop {
            let buffer = self.source.fill_buf()?;
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let length = end.unwrap_or(buffer.len());
            self.bytes.extend_from_slice(&buffer[..length]);
            if self.bytes.len() > MAX_JSON_BYTES {
                return Err(io::Error::other("the line is over 256 MiB long"));
            }
            if self.bytes.len() > MAX_LINE_BYTES && !opens_json(&self.bytes[..1024]) {
                let cause = "the line is over 1 MiB long; is this text?";
                return Err(io::Error::other(cause));
            }
            self.has_ended = buffer.is_empty();
            self.after_return = buffer.get(length) == Some(&b'\r');
            self.source.consume(length + usize::from(end.is_some()));
            if end.is_some() || self.has_ended {
                return Ok(());
            }
        }
    }
}
