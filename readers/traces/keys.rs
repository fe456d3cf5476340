//! Traces with a key in each row. A key is any text.

use std::collections::HashMap;

use super::Choices;
use super::Trace;
use super::format::Format;
use super::heading::Heading;
use crate::text::{Input, InputError, Progress, Record, Separator};
use crate::text::{has_digit, quoted, usual_width};

pub(super) fn read(input: &mut Input<'_>, choices: &Choices) -> Result<Trace, InputError> {
    let mut heading = Heading::find(input, choices)?;
    input.skip(heading.rows)?;
    let sample = input.sample()?;
    let mut rows = Rows::new(usual_width(&sample).0);

    let mut progress = Progress::new(format!("reading {}", input.name()), None);
    while let Some(record) = input.next_record()? {
        let header = heading.header.as_ref().filter(|_| rows.width > 1);
        if header.is_some_and(|header| header.cells() == record.cells()) {
            continue;
        }
        let is_guessed = choices.format.is_none();
        if is_guessed && input.is_totals(&record)? && !rows.numbers.contains_key(record.cell(0)) {
            rows.totals = Some(record.line());
            continue;
        }
        rows.add(&record, heading.key)?;
        progress.step();
    }
    if heading.rows == 0 && choices.skip.is_none() && rows.starts_with_title() {
        heading.rows = 1;
        rows.requests.remove(0);
        rows.numbers.retain(|_, number| *number != 0);
    }
    Ok(Trace {
        name: input.name().to_owned(),
        format: Some(describe(input.separator(), &heading, rows.width)),
        notes: notes(input, choices, &heading, &sample, &rows),
        keys: rows.numbers.len(),
        requests: rows.requests,
    })
}

/// The rows so far.
#[derive(Default)]
struct Rows {
    /// The keys, numbered from 0 in the order in which they came.
    numbers: HashMap<String, u64>,
    requests: Vec<u64>,
    /// The usual number of cells.
    width: usize,
    /// The first row with another number of them.
    uneven: Option<Record>,
    /// The first line whose key holds a comma or a semicolon, and which of the two.
    marked: Option<(u64, Separator)>,
    /// The line of a last row that sums up the others.
    totals: Option<u64>,
}

impl Rows {
    fn new(width: usize) -> Self {
        Self {
            width,
            ..Self::default()
        }
    }

    fn add(&mut self, record: &Record, column: usize) -> Result<(), InputError> {
        let key = record.column(column, "a key")?;
        let next = self.numbers.len() as u64;
        let number = self.numbers.get(key).copied().unwrap_or_else(|| {
            let marks = [(',', Separator::Comma), (';', Separator::Semicolon)];
            let mark = marks.iter().find(|(mark, _)| key.contains(*mark));
            self.marked = (self.marked).or(mark.map(|&(_, separator)| (record.line(), separator)));
            self.numbers.insert(key.to_owned(), next);
            next
        });
        self.requests.push(number);
        if record.cells().len() != self.width && self.uneven.is_none() {
            self.uneven = Some(record.clone());
        }
        Ok(())
    }

    /// The only key without a digit, if it stands in the first row alone, is the column's title.
    fn starts_with_title(&self) -> bool {
        let mut keys = self.numbers.iter();
        keys.len() > 1
            && keys.all(|(key, &number)| has_digit(key) == (number != 0))
            && !self.requests[1..].contains(&0)
    }
}

fn describe(separator: Separator, heading: &Heading, width: usize) -> String {
    let mut text = Format::of(separator).to_string();
    text += &match width {
        1 => ", one key a row".to_owned(),
        _ => format!(", the key in column {} of {width}", heading.key + 1),
    };
    if let Some(header) = &heading.header {
        text += &format!(" ({})", quoted(header.cell(heading.key)));
    }
    match heading.rows {
        0 => text,
        1 => text + ", below a header (--skip 0 reads it as data)",
        rows => text + &format!(", below {rows} rows of heading (--skip N overrides that)"),
    }
}

/// The reasons to doubt what was guessed.
fn notes(
    input: &Input<'_>,
    choices: &Choices,
    heading: &Heading,
    sample: &[Record],
    rows: &Rows,
) -> Vec<String> {
    let mut notes = Vec::new();
    let format = Format::of(input.separator());
    let is_guessed = choices.format.is_none();
    let is_default_column = choices.column.is_none() && heading.key == 0;

    if let Some(row) = &rows.uneven {
        let (line, cells, width) = (row.line(), row.cells().len(), rows.width);
        notes.push(format!(
            "most rows have {width} columns, but line {line} has {cells}"
        ));
    }
    let may_be_one_key = rows.uneven.is_some()
        || (rows.width > 1 && format == Format::Spaces)
        || (rows.width > 1 && sample.iter().all(|row| is_grouped_number(row.text())));
    if is_guessed && is_default_column && may_be_one_key {
        notes.push("if the whole line is the key, pass --format lines".to_owned());
    }
    if let (true, Format::Spaces, Some((line, separator))) = (is_guessed, format, rows.marked) {
        let format = Format::of(separator);
        notes.push(format!(
            "{separator} were read as part of a key, as in line {line}; \
             if they separate columns, pass --format {format}"
        ));
    }
    let first_line = heading.header.as_ref().or(sample.first()).map(Record::line);
    if let Some(line) = input
        .doubtful_comment()
        .filter(|&line| Some(line) > first_line)
    {
        notes.push(format!(
            "line {line} was skipped as a comment; if keys start with # or ;, pass --format {format}"
        ));
    }
    if is_default_column && rows.width > 1 && rows.requests.is_sorted() {
        let note = "no key comes back after another, as if column 1 held times; try --column 2";
        notes.push(note.to_owned());
    } else if is_default_column && rows.width > 1 && sample.iter().all(|row| is_time(row.cell(0))) {
        notes.push("column 1 seems to hold times; try --column 2".to_owned());
    }
    notes.extend(rows.totals.map(|line| {
        format!("line {line} was skipped as a row of totals; --format {format} reads it")
    }));
    notes
}

/// Whether `text` is like `1,048,576`.
fn is_grouped_number(text: &str) -> bool {
    let mut groups = text.trim().split(',').enumerate();
    groups.all(|(at, group)| group.parse::<u16>().is_ok() && (at == 0 || group.len() == 3))
}

/// Whether `text` is like `2026-01-05T09:00:01Z`, `09:00:01` or `1767225600.25`.
fn is_time(text: &str) -> bool {
    let whole = text.split('.').next().unwrap_or(text);
    let is_epoch = matches!(whole.len(), 10 | 13) && whole.starts_with('1');
    let is_calendar = text.matches([':', '-', '/']).count() >= 2;
    (is_epoch || is_calendar) && text.chars().all(|next| "0123456789:-/.+TZ ".contains(next))
}
