//! Traces with a key in each row. A key is any text.

use std::collections::HashMap;

use indicatif::HumanCount;

use super::Choices;
use super::Trace;
use super::column;
use super::format::Format;
use super::heading::Heading;
use crate::text::{Input, InputError, NO_MEMORY, Progress, Record, Separator};
use crate::text::{has_digit, quoted, usual_width};

const MAX_REQUESTS: usize = 250_000_000;

pub(super) fn read(input: &mut Input<'_>, choices: &Choices) -> Result<Trace, InputError> {
    let mut heading = Heading::find(input, choices)?;
    let top = input.peek(heading.rows + 2)?;
    input.skip(heading.rows)?;
    let mut sample = input.sample()?;
    let is_names = |row: &Record| row.filled_width() > 1 && !has_digit(row.text());
    let is_lone_header = choices.skip.is_none() && matches!(&top[..], [row] if is_names(row));
    if let Some(last) = top.last().filter(|_| sample.is_empty() || is_lone_header) {
        let text = quoted(last.text());
        return Err(last.error(format_args!(
            "there is only a header, {text}, and no request; --skip 0 reads it as one"
        )));
    }
    if let Some(last) = sample.last() {
        let is_copy = |row: &Record| {
            heading
                .header
                .as_ref()
                .is_some_and(|header| header.cells() == row.cells())
        };
        let totals = last.is_labelled_total().then(|| last.line());
        sample.retain(|row| !is_copy(row) && Some(row.line()) != totals);
    }
    let (width, even_rows) = usual_width(&sample);
    let mut rows = Rows::new(width);

    // Words of a phrase and groups of digits are no columns to choose from.
    let has_path = |row: &Record| row.cells().iter().any(|cell| column::is_path(cell));
    let is_phrases = input.separator() == Separator::Spaces
        && 2 * even_rows <= sample.len()
        && !sample.iter().all(has_path);
    let is_numbers = sample.iter().all(|row| is_grouped_number(row.text()));
    let requests = column::of_requests(&sample).filter(|_| input.separator() != Separator::Nothing);
    let mut doubt = None;
    match requests {
        _ if heading.is_key_named => {}
        Some(column) => heading.key = column,
        None if width > 1 && !is_phrases && !is_numbers => {
            (heading.key, doubt) = column::choose(&sample, heading.header.as_ref());
        }
        None => {}
    }
    let is_log = requests == Some(heading.key);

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
        if !is_log {
            rows.add(&record, record.column(heading.key, "a key")?)?;
        } else if let Some(request) = record.cells().iter().find_map(|cell| column::request(cell)) {
            rows.add(&record, request)?;
        } else {
            rows.malformed.get_or_insert(record.line());
        }
        progress.step();
    }
    if heading.rows == 0 && choices.skip.is_none() && rows.starts_with_title() {
        heading.rows = 1;
        rows.requests.remove(0);
        rows.numbers.retain(|_, number| *number != 0);
    }
    let mut notes = Vec::from_iter(doubt);
    if is_log {
        notes.extend(
            rows.malformed.map(|line| {
                format!("rows without an HTTP request were skipped, such as line {line}")
            }),
        );
    } else {
        notes.extend(doubts(input, choices, &heading, &sample, &rows));
    }
    Ok(Trace {
        name: input.name().to_owned(),
        format: Some(describe(input.separator(), &heading, &rows)),
        notes,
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
    /// The first line of a log that holds no request.
    malformed: Option<u64>,
}

impl Rows {
    fn new(width: usize) -> Self {
        Self {
            width,
            ..Self::default()
        }
    }

    fn add(&mut self, record: &Record, key: &str) -> Result<(), InputError> {
        if self.requests.len() == MAX_REQUESTS {
            let limit = HumanCount(MAX_REQUESTS as u64);
            return Err(record.error(format_args!("the trace is over {limit} requests long")));
        }
        let room = self
            .requests
            .try_reserve(1)
            .and(self.numbers.try_reserve(1));
        room.map_err(|_| record.error(NO_MEMORY))?;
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

fn describe(separator: Separator, heading: &Heading, rows: &Rows) -> String {
    let mut text = Format::of(separator).to_string();
    text += &match rows.width {
        1 => ", one key a row".to_owned(),
        width => format!(", the key in column {} of {width}", heading.key + 1),
    };
    if let Some(header) = &heading.header {
        text += &format!(" ({})", quoted(header.cell(heading.key)));
    }
    if let Some((key, _)) = rows.numbers.iter().min_by_key(|(_, number)| **number) {
        text += &format!(", such as {}", quoted(key));
    }
    match heading.rows {
        0 => text,
        1 => text + ", below a header (--skip 0 reads it as data)",
        rows => text + &format!(", below {rows} rows of heading (--skip N overrides that)"),
    }
}

/// The reasons to doubt what was guessed.
fn doubts(
    input: &Input<'_>,
    choices: &Choices,
    heading: &Heading,
    sample: &[Record],
    rows: &Rows,
) -> Vec<String> {
    let mut notes = Vec::new();
    let format = Format::of(input.separator());
    let is_guessed = choices.format.is_none();

    if let Some(row) = &rows.uneven {
        let (line, cells, width) = (row.line(), row.cells().len(), rows.width);
        notes.push(format!(
            "most rows have {width} columns, but line {line} has {cells}"
        ));
    }
    let may_be_one_key = rows.uneven.is_some()
        || (rows.width > 1 && format == Format::Spaces)
        || (rows.width > 1 && sample.iter().all(|row| is_grouped_number(row.text())));
    if is_guessed && !heading.is_key_named && may_be_one_key {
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
    notes.extend(rows.totals.map(|line| {
        format!("line {line} was skipped as a row of totals; --format {format} reads it")
    }));
    notes
}

/// Whether `text` is like `1,048,576` or `1 048 576`.
fn is_grouped_number(text: &str) -> bool {
    let mut groups = text.trim().split([',', ' ']).enumerate();
    groups.all(|(at, group)| {
        group.parse::<u16>().is_ok() && (group.len() == 3 || (at == 0 && group.len() < 3))
    })
}
