//! The command line.

use std::ffi::{OsStr, OsString};
use std::net::IpAddr;
use std::num::NonZeroU16;
use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};

use crate::routes::{Choices, Format};

/// Loads a routing table, then replays updates on one core while the others look up addresses.
/// Checks the answers, and reports speed and memory.
#[derive(Parser)]
#[command(name = "routes", override_usage = "routes [TABLE] [OPTIONS]")]
struct Arguments {
    /// Plain, gzip or zstd text, or - for standard input. Without it, a table the size of the
    /// Internet's is generated, with updates
    table: Vec<OsString>,
    /// How to read the table [default: guessed from its first rows]
    #[arg(long, value_name = "NAME")]
    format: Option<Format>,
    /// The column of a list that holds the addresses, from 1 [default: guessed]
    #[arg(long, value_name = "N")]
    column: Option<NonZeroU16>,
    /// Rows of `A PREFIX VALUE` to announce and `W PREFIX` to withdraw, or what `bgpdump -m` prints
    #[arg(long, value_name = "FILE")]
    updates: Option<PathBuf>,
    /// Prints the longest match after the updates. Takes several, and may be repeated
    #[arg(long, value_name = "ADDRESS", num_args = 1..)]
    lookup: Vec<OsString>,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Options {
    pub(crate) table: Option<PathBuf>,
    pub(crate) choices: Choices,
    pub(crate) updates: Option<PathBuf>,
    pub(crate) lookups: Vec<IpAddr>,
}

impl Options {
    /// `arguments` start with the program's name.
    pub(crate) fn parse(
        arguments: impl IntoIterator<Item = OsString>,
    ) -> Result<Self, clap::Error> {
        Self::new(Arguments::try_parse_from(arguments)?)
            .map_err(|cause| Arguments::command().error(ErrorKind::ValueValidation, cause))
    }

    fn new(arguments: Arguments) -> Result<Self, String> {
        // The table may follow the addresses of `--lookup`, so a word's form says which it is.
        let mut lookups = arguments
            .lookup
            .first()
            .map_or(Ok(Vec::new()), |first| addresses(first))?;
        let mut tables = Vec::new();
        for word in arguments.lookup.iter().skip(1).chain(&arguments.table) {
            match addresses(word) {
                Ok(more) if !lookups.is_empty() => lookups.extend(more),
                _ => tables.push(PathBuf::from(word)),
            }
        }
        if let [first, second, ..] = &tables[..] {
            return Err(format!(
                "expected one table, but got {first:?} and {second:?}"
            ));
        }
        let options = Self {
            table: tables.pop(),
            choices: Choices {
                format: arguments.format,
                column: arguments.column.map(|column| usize::from(column.get() - 1)),
            },
            updates: arguments.updates,
            lookups,
        };
        if options.table.is_none() && options.choices != Choices::default() {
            return Err("--format and --column need a table to read".to_owned());
        }
        let standard_input = Some(PathBuf::from("-"));
        if options.table == standard_input && options.updates == standard_input {
            return Err("only one file can be standard input".to_owned());
        }
        Ok(options)
    }
}

fn addresses(list: &OsStr) -> Result<Vec<IpAddr>, String> {
    let address = |text: &str| {
        let parsed = text.trim().parse();
        parsed.map_err(|_| format!("--lookup: {text:?} is not an IPv4 or IPv6 address"))
    };
    list.to_string_lossy().split(',').map(address).collect()
}
