//! The command line.

use std::ffi::OsString;
use std::net::IpAddr;
use std::path::PathBuf;

pub(crate) const HELP: &str = "\
Loads a routing table, then replays updates on one core while the others look up addresses.
Checks the answers, and reports speed and memory.

Usage: routes [TABLE] [--updates FILE] [--lookup ADDRESS...]

  TABLE             one route a line: PREFIX [VALUE], as in `192.0.2.0/24 eth0`
                    Without it, a table the size of the Internet's is generated, with updates.
  --updates FILE    one update a line: `A PREFIX [VALUE]` announces, `W PREFIX` withdraws
  --lookup ADDRESS  print the longest match after the updates; takes several, and may be repeated
  -h, --help        print this help

Files are plain or gzip text, in UTF-8 or UTF-16; `-` is standard input. IPv4 and IPv6 may be
mixed. Tabs, spaces or commas separate columns. A header row, blank lines, further columns and
comments that start with # or ; are skipped. Host bits are cleared, an address alone is a host
route, and of two lines for one prefix the later counts.
";

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Options {
    pub(crate) table: Option<PathBuf>,
    pub(crate) updates: Option<PathBuf>,
    pub(crate) lookups: Vec<IpAddr>,
    pub(crate) help: bool,
}

impl Options {
    pub(crate) fn parse(arguments: impl IntoIterator<Item = OsString>) -> Result<Self, String> {
        let mut options = Self::default();
        let mut arguments = arguments.into_iter().peekable();
        while let Some(argument) = arguments.next() {
            let text = argument.to_string_lossy();
            let (name, attached) = match text.split_once('=') {
                Some((name, value)) => (name, Some(OsString::from(value))),
                None => (&*text, None),
            };
            let value = || {
                let value = attached.or_else(|| arguments.next());
                value.ok_or_else(|| format!("{name} needs a value"))
            };
            match name {
                "-h" | "--help" => options.help = true,
                "--updates" => set_once(&mut options.updates, value()?, "update file")?,
                "--lookup" => {
                    options.lookups.extend(addresses(&value()?)?);
                    while let Some(more) = arguments.peek().and_then(|next| addresses(next).ok()) {
                        options.lookups.extend(more);
                        arguments.next();
                    }
                }
                _ if name.starts_with('-') && name != "-" => {
                    return Err(format!("unknown option {name}"));
                }
                _ => set_once(&mut options.table, argument.clone(), "table")?,
            }
        }
        let standard_input = Some(PathBuf::from("-"));
        if options.table == standard_input && options.updates == standard_input {
            return Err("only one file can be standard input".to_owned());
        }
        Ok(options)
    }
}

fn set_once(slot: &mut Option<PathBuf>, path: OsString, what: &str) -> Result<(), String> {
    match slot.replace(path.clone().into()) {
        Some(first) => Err(format!(
            "expected one {what}, but got {first:?} and {path:?}"
        )),
        None => Ok(()),
    }
}

fn addresses(list: &OsString) -> Result<Vec<IpAddr>, String> {
    let address = |text: &str| {
        let parsed = text.trim().parse();
        parsed.map_err(|_| format!("--lookup: {text:?} is not an IPv4 or IPv6 address"))
    };
    list.to_string_lossy().split(',').map(address).collect()
}
