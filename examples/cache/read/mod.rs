//! Reading a trace from a file, in the format that was named or else in the likeliest.

mod arc;
mod heading;
mod keys;

use crate::common::{Input, InputError, Separator};
use crate::format::Format;
use crate::options::{Column, Options};
use crate::trace::Trace;

pub(crate) fn trace(mut input: Input<'_>, options: &Options) -> Result<Trace, InputError> {
    let mut notes = Vec::new();
    let format = match options.format {
        Some(format) => {
            input.split_at(format.separator())?;
            input.allow_marks_in_data();
            format
        }
        None => guess(&mut input, options, &mut notes)?,
    };
    let trace = match format {
        Format::Arc | Format::Lines if options.column.is_some() => {
            return Err(input.error(format_args!("--format {format} takes no --column")));
        }
        Format::Arc => arc::read(&mut input, options.skip.unwrap_or(0)),
        _ => keys::read(&mut input, options),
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
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Format, InputError> {
    let sample = input.sample()?;
    if let Some(first) = sample.first().filter(|row| row.text().starts_with("{\"")) {
        return Err(first.error(
            "this is JSON; extract the keys first, or pass --format lines if a whole line is a key",
        ));
    }
    let lacks_column = match options.column {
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
    if has_arc_shape && options.column.is_none() {
        if is_arc_file {
            return Ok(Format::Arc);
        }
        if arc::has_request_numbers(&sample) {
            notes.push("if column 2 is not a count of blocks, pass --column 1".to_owned());
            return Ok(Format::Arc);
        }
    }
    if has_arc_shape && matches!(options.column, None | Some(Column::Index(0))) {
        notes.push("if column 2 is a count of blocks, pass --format arc".to_owned());
    }
    notes.extend(input.rival().map(|rival| {
        let format = Format::of(rival);
        format!("if {rival} separate the columns, pass --format {format}")
    }));
    Ok(format)
}
