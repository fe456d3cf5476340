//! The formats of tables and updates, and the choice among them.

#![allow(dead_code, unused_imports, reason = "each program uses its own part")]

mod bgpdump;
mod changes;
mod columns;
mod contents;
mod delegated;
mod format;
mod json;
mod list;
mod prefix;
mod printed;
mod rank;
mod rows;

use crate::text::{Input, InputError, Record};

pub(crate) use bgpdump::Peers;
use columns::Columns;
pub(crate) use contents::{Action, Contents, Update};
pub(crate) use format::Format;

/// What the command line says about the table. The rest is guessed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Choices {
    pub(crate) format: Option<Format>,
    /// The column of the addresses in a list, from 0.
    pub(crate) column: Option<usize>,
}

pub(crate) fn read_table(mut input: Input<'_>, choices: Choices) -> Result<Contents, InputError> {
    let input = &mut input;
    let is_json = input.is_json()?;
    if !is_json && choices.format != Some(Format::Json) {
        rows::settle_separator(input, 1)?;
        rows::refuse_bare_header(input)?;
    }
    let format = match choices.format {
        None if choices.column.is_none() && is_json => Some(Format::Json),
        None if choices.column.is_none() => printed_by(input)?,
        format => format,
    };
    let Some(format) = format else {
        return read_list(input, choices);
    };
    let read = match format {
        Format::Printed => printed::read,
        Format::Bgpdump => bgpdump::read_table,
        Format::Delegated => delegated::read,
        Format::Json => json::read,
        _ => return read_list(input, choices),
    };
    if choices.column.is_some() {
        return Err(input.error(format_args!("--format {format} takes no --column")));
    }
    let mut contents = Contents::new(format);
    read(input, &mut contents).map_err(|error| error.read_as(format))?;
    Ok(contents)
}

/// `peers` are those of the table that the updates follow.
pub(crate) fn read_updates(mut input: Input<'_>, peers: Peers) -> Result<Contents, InputError> {
    rows::settle_separator(&mut input, 2)?;
    rows::refuse_bare_header(&mut input)?;
    match printed_by(&mut input)? {
        Some(Format::Bgpdump) => bgpdump::read_updates(&mut input, peers),
        _ => changes::read(&mut input),
    }
}

/// The format, if the rows are those of a program or a registry and not a plain list.
fn printed_by(input: &mut Input<'_>) -> Result<Option<Format>, InputError> {
    let sample = input.sample()?;
    let is_typical = |fits: fn(&Record) -> bool| {
        let fitting = sample.iter().filter(|row| fits(row)).count();
        fitting > 0 && 2 * fitting >= sample.len() - rows::heading(&sample, None)
    };
    Ok(if is_typical(bgpdump::fits) {
        Some(Format::Bgpdump)
    } else if is_typical(delegated::fits) {
        Some(Format::Delegated)
    } else {
        printed::fits(&sample, input.separator()).then_some(Format::Printed)
    })
}

fn read_list(input: &mut Input<'_>, choices: Choices) -> Result<Contents, InputError> {
    let sample = input.sample()?;
    if choices.column.is_none() && changes::fits(&sample) {
        return Err(input.error("this is a file of updates; pass it with --updates"));
    }
    let columns = Columns::find(input, choices.column)?;
    list::read(input, &columns, choices.format)
}
