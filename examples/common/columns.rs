//! Splitting a line into columns.
//!
//! A tab, a comma, a semicolon or a run of spaces separates columns. A column that follows a tab,
//! comma or semicolon runs to the next of the same, so it may hold spaces; so may one in double
//! quotes. `#` starts a comment at the start of the line or after white space, and `;` there or
//! before white space.

use std::borrow::Cow;

/// The columns of one line, trimmed and unquoted.
#[derive(Clone, Debug)]
pub(crate) struct Columns<'a> {
    rest: Option<&'a str>,
    /// The separator before `rest`, unless that was only spaces.
    separator: Option<char>,
}

impl<'a> Columns<'a> {
    pub(super) fn new(line: &'a str) -> Self {
        let line = line.trim();
        Self {
            rest: (!line.starts_with(['#', ';'])).then_some(line),
            separator: None,
        }
    }

    /// The length of the unquoted column that `text` starts with.
    fn column_length(&self, text: &str) -> usize {
        let ends = |&(at, character): &(usize, char)| match self.separator {
            Some(separator) => character == separator || starts_comment(&text[at..]),
            None => character.is_whitespace() || matches!(character, ',' | ';'),
        };
        let end = text.char_indices().find(ends);
        end.map_or(text.len(), |(at, _)| at)
    }

    /// Moves past the separator that `text` starts with.
    fn advance(&mut self, text: &'a str) {
        let next = text.trim_start_matches(is_padding);
        (self.rest, self.separator) = match next.chars().next() {
            None => (None, None),
            _ if starts_comment(text) => (None, None),
            Some(separator @ ('\t' | ',' | ';')) => (Some(&next[1..]), Some(separator)),
            Some(_) => (Some(next), None),
        };
    }
}

impl<'a> Iterator for Columns<'a> {
    type Item = Cow<'a, str>;

    fn next(&mut self) -> Option<Self::Item> {
        let padded = self.rest?;
        if padded.starts_with(char::is_whitespace) && starts_comment(padded) {
            return None;
        }
        // Tabs line columns up, so several count as one.
        let text = padded.trim_start();
        let (column, rest) = quoted(text).unwrap_or_else(|| {
            let (column, rest) = text.split_at(self.column_length(text));
            (column.trim_end().into(), rest)
        });
        self.advance(rest);
        Some(column)
    }
}

fn is_padding(character: char) -> bool {
    character != '\t' && character.is_whitespace()
}

/// Whether `text`, which follows something else on its line, is a comment.
fn starts_comment(text: &str) -> bool {
    match text.strip_prefix(';') {
        Some(after) => after.starts_with(char::is_whitespace),
        None => text.starts_with(char::is_whitespace) && text.trim_start().starts_with(['#', ';']),
    }
}

/// The quoted column that `text` starts with, in which `""` stands for `"`, and what follows it.
fn quoted(text: &str) -> Option<(Cow<'_, str>, &str)> {
    let inside = text.strip_prefix('"')?;
    let mut end = inside.find('"')?;
    while inside[end + 1..].starts_with('"') {
        end += 2 + inside[end + 2..].find('"')?;
    }
    let column = inside[..end].trim();
    let column = match column.contains('"') {
        true => column.replace("\"\"", "\"").into(),
        false => column.into(),
    };
    Some((column, &inside[end + 1..]))
}
