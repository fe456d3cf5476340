//! The block traces of Megiddo and Modha's ARC paper.
//!
//! A row is `FIRST COUNT IGNORED NUMBER`, and requests `COUNT` blocks from `FIRST` on.

use std::ops::Range;

use indicatif::HumanCount;

use super::Trace;
use crate::text::{Input, InputError, NO_MEMORY, Progress, Record, quoted, usual_width};

const MAX_BLOCKS_IN_ROW: u64 = 1_000_000;
const MAX_BLOCKS: u64 = 250_000_000;

/// Whether most rows are four whole numbers. The others are then bad rows of such a trace.
pub(super) fn has_shape(sample: &[Record]) -> bool {
    let is_number = |cell: &String| cell.bytes().all(|byte| byte.is_ascii_digit());
    let fits = |row: &&Record| row.cells().len() == 4 && row.cells().iter().all(is_number);
    2 * sample.iter().filter(fits).count() > sample.len()
}

/// Whether most rows end in a zero and their own number, which few other files do.
pub(super) fn has_request_numbers(sample: &[Record]) -> bool {
    let number = |row: &Record| {
        row.cell(3)
            .parse::<u64>()
            .ok()
            .filter(|_| row.cell(2) == "0")
    };
    let follows = |pair: &&[Record]| match (number(&pair[0]), number(&pair[1])) {
        (Some(first), Some(second)) => second.checked_sub(first) == Some(1),
        _ => false,
    };
    2 * sample.windows(2).filter(follows).count() >= sample.len()
}

pub(super) fn read(input: &mut Input<'_>, skip: usize) -> Result<Trace, InputError> {
    input.skip(skip)?;
    let sample = input.sample()?;
    let width = usual_width(&sample).0;
    let first = quoted(sample.first().map_or("", |row| row.cell(0)));
    let mut progress = Progress::new(format!("reading {}", input.name()), None);
    let (mut runs, mut total) = (Vec::new(), 0);
    while let Some(record) = input.next_record()? {
        let run = blocks(&record, width)?;
        total += run.end - run.start;
        if total > MAX_BLOCKS {
            let limit = HumanCount(MAX_BLOCKS);
            return Err(record.error(format_args!("the trace is over {limit} blocks long")));
        }
        runs.try_reserve(1).map_err(|_| record.error(NO_MEMORY))?;
        runs.push(run);
        progress.step();
    }
    let mut requests = Vec::new();
    (requests.try_reserve_exact(total as usize)).map_err(|_| input.error(NO_MEMORY))?;
    requests.extend(runs.iter().cloned().flatten());
    Ok(Trace {
        name: input.name().to_owned(),
        format: Some(format!(
            "arc, a run of blocks from the one in column 1, such as {first}"
        )),
        requests,
        keys: distinct_blocks(runs),
        notes: Vec::new(),
    })
}

fn blocks(record: &Record, width: usize) -> Result<Range<u64>, InputError> {
    let number = |index, expected| {
        let text = record.column(index, expected)?;
        let invalid = |_| record.error(format_args!("{} is not {expected}", quoted(text)));
        text.parse::<u64>().map_err(invalid)
    };
    let first = number(0, "a block's number")?;
    let count = number(1, "a count of blocks")?;
    if record.cells().len() < width {
        return Err(record.error(format_args!(
            "expected {width} columns; is the row cut short?"
        )));
    }
    if count > MAX_BLOCKS_IN_ROW {
        let (count, limit) = (HumanCount(count), HumanCount(MAX_BLOCKS_IN_ROW));
        return Err(record.error(format_args!(
            "{count} blocks are over the limit of {limit} for one row"
        )));
    }
    let end = first.checked_add(count);
    Ok(first..end.ok_or_else(|| record.error("the last block's number does not fit 64 bits"))?)
}

fn distinct_blocks(mut runs: Vec<Range<u64>>) -> usize {
    runs.sort_unstable_by_key(|run| run.start);
    let (mut count, mut reached) = (0, 0);
    for run in runs {
        count += run.end.saturating_sub(run.start.max(reached));
        reached = reached.max(run.end);
    }
    count as usize
}
