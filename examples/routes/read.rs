//! Reading a routing table and its updates. The benchmarks include this file with `#[path]`.

#![allow(dead_code, unused_imports, reason = "each program uses its own part")]

#[path = "formats/mod.rs"]
mod formats;

use crate::common::{Input, InputError};

pub(crate) use formats::{Action, Choices, Contents, Format, Update, read_table, read_updates};

/// The routes of a table, in whichever format it seems to have.
pub(crate) fn table(input: Input<'_>) -> Result<Vec<Update>, InputError> {
    Ok(read_table(input, Choices::default())?.updates)
}

/// The updates of a file, in whichever format it seems to have.
pub(crate) fn updates(input: Input<'_>) -> Result<Vec<Update>, InputError> {
    Ok(read_updates(input)?.updates)
}
