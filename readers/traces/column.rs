//! Choosing the column of the keys, when neither a flag nor a header names it.

use std::collections::HashSet;

use crate::text::{Record, is_named, quoted, usual_width};

/// What headers call the thing that was asked for, the likeliest first.
#[rustfmt::skip]
pub(super) const TARGETS: &[&str] = &[
    "url", "uri", "request uri", "path", "request", "lba", "block", "sector", "offset",
];
/// What headers call columns that hold no keys.
#[rustfmt::skip]
const OTHERS: &[&str] = &[
    "time", "timestamp", "ts", "date", "size", "bytes", "length", "op", "operation", "method",
];
#[rustfmt::skip]
const OPERATIONS: &[&str] = &[
    "get", "gets", "set", "put", "post", "head", "add", "delete", "read", "write", "r", "w",
];

/// The likeliest column, and a note that names the flags for the others.
pub(super) fn choose(sample: &[Record], header: Option<&Record>) -> (usize, Option<String>) {
    let width = usual_width(sample).0;
    let name = |column| header.map_or("", |header| header.cell(column));
    let columns: Vec<_> = (0..width).map(|at| Cells::new(sample, at)).collect();
    let fit: Vec<_> = (0..width)
        .filter(|&at| !is_named(name(at), OTHERS) && columns[at].may_be_keys())
        .collect();
    // A volume, a client's number or a status has few values beside a column of blocks or names.
    let most_values = fit
        .iter()
        .map(|&at| columns[at].distinct)
        .max()
        .unwrap_or(0);
    let is_transfer = |cell: &str| is_named(cell, &["r", "w", "read", "write"]);
    let is_of_blocks = columns.iter().any(|cells| cells.most(is_transfer));
    let is_group = |cells: &Cells<'_>| {
        let has_few = cells.distinct.pow(2) < sample.len() && 2 * cells.distinct <= most_values;
        cells.most(|cell| cell.len() <= 3 && cell.parse::<u16>().is_ok())
            && (has_few || (is_of_blocks && cells.distinct < most_values))
    };
    let first = fit.iter().copied().find(|&at| !is_group(&columns[at]));

    let named = TARGETS
        .iter()
        .find_map(|target| header?.position_of(&[target]));
    let is_client = |cell: &str| cell.parse::<std::net::IpAddr>().is_ok();
    let is_log = first != Some(0) || columns[0].most(is_client);
    let paths = (0..width).find(|&at| is_log && columns[at].most(is_path));
    let key = named.or(paths).or(first).unwrap_or(0);

    let others = (0..width).filter(|at| *at != key && (*at == 0 || fit.contains(at)));
    let flag = |at: usize| format!("--column {} ({})", at + 1, quoted(sample[0].cell(at)));
    let flags: Vec<_> = others.take(6).map(flag).collect();
    let note = (!flags.is_empty()).then(|| {
        format!(
            "--column {} was a guess; for other keys, pass {}",
            key + 1,
            flags.join(" or ")
        )
    });
    (key, note)
}

/// One column of the first rows.
struct Cells<'a> {
    cells: Vec<&'a str>,
    distinct: usize,
}

impl<'a> Cells<'a> {
    fn new(sample: &'a [Record], column: usize) -> Self {
        let cells: Vec<_> = sample.iter().map(|row| row.cell(column)).collect();
        let distinct = cells.iter().collect::<HashSet<_>>().len();
        Self { cells, distinct }
    }

    fn most(&self, holds: impl Fn(&str) -> bool) -> bool {
        10 * self.cells.iter().filter(|cell| holds(cell)).count() >= 8 * self.cells.len()
    }

    /// Keys vary, and are not missing, nor times, measurements, operations or a count that goes up.
    fn may_be_keys(&self) -> bool {
        let is_fraction = |cell: &str| cell.contains('.') && cell.parse::<f64>().is_ok();
        self.distinct > 1
            && self.most(|cell| !matches!(cell, "" | "-"))
            && !self.most(|cell| is_time(cell) || is_fraction(cell) || is_named(cell, OPERATIONS))
            && !self.is_clock()
    }

    /// Whether these are numbers that never fall, or that all lie just above a time since an epoch.
    fn is_clock(&self) -> bool {
        let numbers: Option<Vec<u64>> = self.cells.iter().map(|cell| cell.parse().ok()).collect();
        numbers.is_some_and(|numbers| {
            let rises = numbers.windows(2).filter(|pair| pair[0] <= pair[1]).count();
            let is_near = |number: &u64| number.abs_diff(numbers[0]) < numbers[0] / 10_000;
            let is_epoch = numbers[0] > 1_000_000_000 && numbers.iter().all(is_near);
            numbers.is_sorted() || (is_epoch && 4 * rises >= 3 * (numbers.len() - 1))
        })
    }
}

/// Whether `text` is like `2026-01-05T09:00:01Z`, `09:00:01` or `[05/Jan/2026:09:00:01`.
fn is_time(text: &str) -> bool {
    let text = text.trim_matches(['[', ']']);
    let has_digits = |part: &str| part.len() == 2 && part.parse::<u8>().is_ok();
    let has_clock = matches!(text.split(':').collect::<Vec<_>>()[..], [_, .., minutes, _] if has_digits(minutes));
    let parts: Vec<_> = text.split(['-', '/']).collect();
    let is_date = parts.len() == 3
        && parts
            .iter()
            .all(|part| part.len() <= 4 && part.parse::<u16>().is_ok());
    text.starts_with(|first: char| first.is_ascii_digit()) && (has_clock || is_date)
}

pub(super) fn is_path(cell: &str) -> bool {
    cell.starts_with('/') || cell.contains("://")
}

/// The method and the target in a request such as `GET /index.html HTTP/1.1`.
pub(super) fn request(cell: &str) -> Option<&str> {
    let (method, target) = cell.split_once(' ')?;
    let is_method = !method.is_empty() && method.bytes().all(|byte| byte.is_ascii_uppercase());
    match cell.rsplit_once(" HTTP/") {
        Some((request, _)) => is_method.then_some(request),
        None => (is_method && is_path(target)).then_some(cell),
    }
}

/// The column of the requests, if the rows are those of a web server's log.
pub(super) fn of_requests(sample: &[Record]) -> Option<usize> {
    let position = |row: &Record| row.cells().iter().position(|cell| request(cell).is_some());
    let mut columns: Vec<_> = sample.iter().filter_map(position).collect();
    columns.sort_unstable();
    (2 * columns.len() > sample.len()).then(|| columns[columns.len() / 2])
}
