//! Reading a trace from a file, in the format that was named or else in the likeliest.

#![allow(dead_code, reason = "each program uses its own part")]

mod arc;
mod column;
mod format;
mod heading;
mod keys;

use crate::text::{Input, InputError, Separator};

pub(crate) use format::Format;

/// What the command line says about the trace. The rest is guessed.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Choices {
    pub(crate) format: Option<Format>,
    pub(crate) column: Option<Column>,
    /// The rows above the data.
    pub(crate) skip: Option<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Column {
    /// From 0.
    Index(usize),
    Name(String),
}

#[derive(Debug)]
pub(crate) struct Trace {
    pub(crate) name: String,
    /// How its file was read.
    pub(crate) format: Option<String>,
    /// A number for each request's key, so that the replay times the cache and not string handling.
    pub(crate) requests: Vec<u64>,
    /// How many of them differ.
    pub(crate) keys: usize,
    /// Other readings of its file, each with the flag that selects it.
    pub(crate) notes: Vec<String>,
}

pub(crate) fn read(mut input: Input<'_>, choices: &Choices) -> Result<Trace, InputError> {
    let mut notes = Vec::new();
    let format = match choices.format {
        Some(format) => {
            input.split_at(format.separator())?;
            input.allow_marks_in_data();
            format
        }
        None => guess(&mut input, choices, &mut notes)?,
    };
    let trace = match format {
        Format::Arc | Format::Lines if choices.column.is_some() => {
            return Err(input.error(format_args!("--format {format} takes no --column")));
        }
        Format::Arc => arc::read(&mut input, choices.skip.unwrap_or(0)),
        _ => keys::read(&mut input, choices),
    };
    let mut trace = trace.map_err(|error| error.read_as(format))?;
    if trace.requests.is_empty() {
        return Err(input.error(match input.doubtful_comment() {
            Some(_) => "there are only comments; --format lines reads a line such as #7 as a key",
            None => "there are no requests",
        }));
    }
    trace.notes.splice(..0, notes);
    Ok(trace)
}

/// Sets the separator of `input` to that of the format which it returns.
fn guess(
    input: &mut Input<'_>,
    choices: &Choices,
    notes: &mut Vec<String>,
) -> Result<Format, InputError> {
    let sample = input.sample()?;
    if input.is_json()? && !sample.is_empty() {
        return Err(sample[0].error(
            "this is JSON; extract the keys first, or pass --format lines if a whole line is a key",
        ));
    }
    // The commas and semicolons in the names of browsers separate nothing.
    let guessed = input.separator();
    if sample.iter().any(|row| row.text().contains(" HTTP/"))
        && column::of_requests(&sample).is_none()
    {
        input.split_at(Separator::Spaces)?;
        if column::of_requests(&input.sample()?).is_some() {
            return Ok(Format::Spaces);
        }
        input.split_at(guessed)?;
    }
    let lacks_column = match choices.column {
        Some(Column::Index(index)) => sample.iter().all(|row| row.cells().len() <= index),
        _ => false,
    };
    if lacks_column {
        input.split_at(input.rival().unwrap_or(Separator::Mixed))?;
    }
    let format = Format::of(input.separator());
    let is_arc_file = input.extension() == "lis";
    let is_spaced = matches!(format, Format::Spaces | Format::Tsv | Format::Aligned);
    let has_arc_shape = (is_arc_file || is_spaced) && arc::has_shape(&sample);
    if has_arc_shape && choices.column.is_none() {
        if is_arc_file {
            return Ok(Format::Arc);
        }
        if arc::has_request_numbers(&sample) {
            notes.push("if column 2 is not a count of blocks, pass --column 1".to_owned());
            return Ok(Format::Arc);
        }
    }
    if has_arc_shape && matches!(choices.column, None | Some(Column::Index(0))) {
        notes.push("if column 2 is a count of blocks, pass --format arc".to_owned());
    }
    notes.extend(input.rival().map(|rival| {
        let format = Format::of(rival);
        format!("if {rival} separate the columns, pass --format {format}")
    }));
    Ok(format)
}
