//! The command line.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::str::FromStr;

pub(crate) const USAGE: &str = "\
Usage: cache [TRACE] [--column N] [--capacity N]

Replays requests through a cache, and prints the hit ratio and the speed.

  TRACE         plain or gzip text with one request a line, or - for standard
                input; without it, a generated trace
  --column N    the column that holds the key, from 1 [default: 1]
  --capacity N  the entries that the cache holds [default: a tenth of the keys]
  -h, --help    prints this";

#[derive(Debug, PartialEq)]
pub(crate) enum Command {
    Help,
    Replay(Options),
}

#[derive(Debug, Default, PartialEq)]
pub(crate) struct Options {
    pub(crate) trace: Option<PathBuf>,
    pub(crate) column: Option<NonZeroUsize>,
    pub(crate) capacity: Option<usize>,
}

impl Command {
    pub(crate) fn parse(mut arguments: impl Iterator<Item = OsString>) -> Result<Self, String> {
        let mut options = Options::default();
        while let Some(argument) = arguments.next() {
            let text = argument.to_string_lossy().into_owned();
            let (name, joined) = match text.split_once('=') {
                Some((name, value)) => (name, Some(value.into())),
                None => (&*text, None),
            };
            let value = || joined.or_else(|| arguments.next());
            match name {
                "-h" | "--help" => return Ok(Self::Help),
                "--column" => options.column = Some(number(name, value(), "from 1")?),
                "--capacity" => options.capacity = Some(number(name, value(), "of entries")?),
                _ if name.starts_with('-') && name != "-" => {
                    return Err(format!("unknown option `{name}`"));
                }
                _ if options.trace.is_some() => {
                    return Err(format!("`{text}` is a second trace; give one"));
                }
                _ => options.trace = Some(argument.into()),
            }
        }
        if options.column.is_some() && options.trace.is_none() {
            return Err("--column needs a trace to read".to_owned());
        }
        Ok(Self::Replay(options))
    }
}

/// Reads a number that may be grouped as the report prints it.
fn number<T: FromStr>(option: &str, value: Option<OsString>, kind: &str) -> Result<T, String> {
    let expected = format!("{option} takes a whole number {kind}");
    let value = value.ok_or(&expected)?;
    let text = value.to_string_lossy();
    let mut groups = text.split([',', '_']).skip(1);
    let digits = groups.all(|group| group.len() == 3);
    let digits = digits.then(|| text.replace([',', '_'], ""));
    let number = digits.and_then(|digits| digits.parse().ok());
    number.ok_or_else(|| format!("{expected}, not `{text}`"))
}
