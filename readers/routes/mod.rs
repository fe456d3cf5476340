//! The formats of tables and updates, and the choice among them.

#![allow(dead_code, unused_imports, reason = "each program uses its own part")]

mod bgpdump;
mod changes;
mod columns;
mod contents;
mod delegated;
mod format;
mod json;
mod kernel;
mod list;
mod prefix;
mod rows;

use crate::text::{Input, InputError, Record};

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
    rows::settle_separator(input, 1)?;
    let format = match choices {
        Choices {
            format: None,
            column: None,
        } => printed_by(&input.sample()?),
        _ => choices.format,
    };
    let Some(format) = format else {
        return read_list(input, choices);
    };
    let read = match format {
        Format::IpRoute => kernel::read_ip_route,
        Format::RouteN => kernel::read_route_n,
        Format::Bgpdump => bgpdump::read,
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

pub(crate) fn read_updates(mut input: Input<'_>) -> Result<Contents, InputError> {
    rows::settle_separator(&mut input, 2)?;
    if printed_by(&input.sample()?) != Some(Format::Bgpdump) {
        return changes::read(&mut input);
    }
    let mut contents = Contents::new(Format::Bgpdump);
    bgpdump::read(&mut input, &mut contents)?;
    Ok(contents)
}

/// The format, if the rows are those of a program or a registry and not a plain list.
fn printed_by(sample: &[Record]) -> Option<Format> {
    type Fits = fn(&Record) -> bool;
    let is_typical = |fits: Fits| {
        let fitting = sample.iter().filter(|row| fits(row)).count();
        fitting > 0 && 2 * fitting >= sample.len() - rows::heading(sample, None)
    };
    if json::fits(sample) {
        return Some(Format::Json);
    }
    let formats: [(_, Fits); 4] = [
        (Format::Bgpdump, bgpdump::fits),
        (Format::Delegated, delegated::fits),
        (Format::IpRoute, kernel::fits_ip_route),
        (Format::RouteN, kernel::fits_route_n),
    ];
    let found = formats.into_iter().find(|&(_, fits)| is_typical(fits));
    found.map(|(format, _)| format)
}

fn read_list(input: &mut Input<'_>, choices: Choices) -> Result<Contents, InputError> {
    let sample = input.sample()?;
    if choices.column.is_none() && changes::fits(&sample) {
        return Err(input.error("this is a file of updates; pass it with --updates"));
    }
    let columns = Columns::find(input, choices.column)?;
    list::read(input, &columns, choices.format)
}
