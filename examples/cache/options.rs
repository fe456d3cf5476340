//! The command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Parser;

use crate::traces::{Choices, Column, Format};

/// Replays requests through a cache, and prints the hit ratio and the speed.
#[derive(Debug, Default, PartialEq, Parser)]
#[command(name = "cache", args_override_self = true)]
pub(crate) struct Options {
    /// Plain, gzip or zstd text with one request a row, or - for standard input. Without it, a
    /// trace is generated
    pub(crate) trace: Option<PathBuf>,
    /// How to read the trace [default: guessed from its first rows]
    #[arg(long, value_name = "NAME", requires = "trace")]
    pub(crate) format: Option<Format>,
    /// The column of the keys: its number from 1, or its name in the header [default: the one
    /// named "key", or else a guess]
    #[arg(long, value_name = "N", requires = "trace", value_parser = column)]
    pub(crate) column: Option<Column>,
    /// The rows of titles and column names above the data [default: guessed]
    #[arg(long, value_name = "N", requires = "trace")]
    pub(crate) skip: Option<usize>,
    /// The entries that the cache holds [default: a tenth of the keys]
    #[arg(long, value_name = "N", value_parser = count, allow_negative_numbers = true)]
    pub(crate) capacity: Option<usize>,
}

impl Options {
    pub(crate) fn choices(&self) -> Choices {
        Choices {
            format: self.format,
            column: self.column.clone(),
            skip: self.skip,
        }
    }
}

fn column(text: &str) -> Result<Column, String> {
    if text.contains(char::is_alphabetic) {
        return Ok(Column::Name(text.to_owned()));
    }
    let number = NonZeroUsize::new(count(text)?).ok_or("columns count from 1")?;
    Ok(Column::Index(number.get() - 1))
}

/// Reads a number that may be grouped as the report prints it.
fn count(text: &str) -> Result<usize, String> {
    let mut groups = text.split([',', '_']).skip(1);
    let is_grouped_right = groups.all(|group| group.len() == 3);
    let number = text.replace([',', '_'], "").parse().ok();
    (number.filter(|_| is_grouped_right)).ok_or_else(|| "expected a whole number".to_owned())
}
