//! `RoutingTable` beside prefix-trie, treebitmap and poptrie.

mod agreement;
#[path = "../../../../examples/routes/generate.rs"]
mod generate;
mod lookups;
mod memory;
#[path = "../../../../readers/routes/mod.rs"]
mod routes;
mod tables;
#[path = "../../../../readers/text/mod.rs"]
mod text;
mod workload;
mod writes;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use harness::{Result, Table, docs};
use ipnet::{Ipv4Net, Ipv6Net};

use tables::{Contenders, Net};
use workload::{Kind, Workload};

const PAGE: &str = "routing.md";

/// Measures nestmap's routing table beside its peers, and checks its answers against prefix-trie's.
#[derive(Parser)]
struct Options {
    /// The folder with rib-ris-20260511-v4.txt.gz, its updates and their IPv6 twins; without it,
    /// tables are generated
    data: Option<PathBuf>,
    /// Only these parts
    #[arg(long, value_delimiter = ',')]
    parts: Vec<Part>,
    /// Only these tables
    #[arg(long, value_delimiter = ',')]
    tables: Vec<Kind>,
    /// Timings to take the median of
    #[arg(long, default_value_t = 5, value_parser = harness::parse_count)]
    rounds: usize,
    /// A quick run on small generated tables, to see that everything works
    #[arg(long, conflicts_with = "data")]
    tiny: bool,
    /// Put the results into docs/routing.md
    #[arg(long, conflicts_with = "tables")]
    write: bool,
    #[arg(long, hide = true, requires = "tables")]
    resident: Option<String>,
}

impl Options {
    fn scaled(&self, size: usize) -> usize {
        if self.tiny { size / 500 } else { size }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Part {
    Agreement,
    Alone,
    Updating,
    Writes,
    Memory,
}

impl Part {
    /// The part's region in the manual, its caption, and its table without rows.
    fn layout(self) -> (&'static str, &'static str, Table) {
        match self {
            Self::Agreement => (
                "agreement",
                "Tables on which every answer was the same as prefix-trie's",
                Table::new(["table", "routes", "after the updates", "addresses"]),
            ),
            Self::Alone => (
                "alone",
                "Nanoseconds a lookup (and speed relative to the fastest of the three tries)",
                Table::new(lookups::alone_header()),
            ),
            Self::Updating => (
                "updating",
                "Nanoseconds a lookup (and thousands of updates a second)",
                Table::new(lookups::updating_header()),
            ),
            Self::Writes => (
                "writes",
                "Thousands of updates a second, and microseconds for the slowest write",
                Table::new(writes::HEADER),
            ),
            Self::Memory => (
                "memory",
                "Resident bytes a route",
                Table::new(memory::HEADER),
            ),
        }
    }
}

fn main() -> ExitCode {
    harness::exit_code(run(&Options::parse()))
}

fn run(options: &Options) -> Result {
    if options.write && options.data.is_none() && !options.tiny {
        return Err("the manual's figures are for the real tables: name their folder".into());
    }
    let kinds = chosen(&options.tables);
    if let Some(name) = &options.resident {
        return match kinds[0].is_ipv4() {
            true => memory::child::<Ipv4Net>(name),
            false => memory::child::<Ipv6Net>(name),
        };
    }
    let parts = chosen(&options.parts).into_iter();
    let mut results: Vec<_> = parts.map(|part| (part, part.layout().2)).collect();
    for kind in kinds {
        match kind.is_ipv4() {
            true => measure::<Ipv4Net>(kind, &mut results, options)?,
            false => measure::<Ipv6Net>(kind, &mut results, options)?,
        }
    }
    for (part, table) in results {
        let (region, caption, _) = part.layout();
        let text = format!("{caption}:\n\n{table}");
        println!("{text}");
        if options.write {
            docs::replace_region(&docs::path(PAGE), region, &text)?;
        }
    }
    Ok(())
}

/// Those named, or all if none is, in the order in which they are declared.
fn chosen<T: ValueEnum + PartialEq>(named: &[T]) -> Vec<T> {
    let all = T::value_variants().iter();
    all.filter(|one| named.is_empty() || named.contains(one))
        .cloned()
        .collect()
}

fn measure<N: Net>(kind: Kind, results: &mut [(Part, Table)], options: &Options) -> Result {
    let workload = &Workload::<N>::new(kind, options)?;
    let mut contenders = None;
    let load = || Contenders::new(&workload.routes);
    for (part, table) in results {
        let rows = match part {
            Part::Agreement => vec![agreement::run(workload)?],
            Part::Alone => lookups::alone(workload, contenders.get_or_insert_with(load), options)?,
            // The updates touch no long prefix, so those tables would add nothing.
            Part::Updating | Part::Writes if kind.is_long() => continue,
            Part::Updating => {
                lookups::updating(workload, contenders.get_or_insert_with(load), options)?
            }
            Part::Writes => writes::run(workload),
            Part::Memory => vec![memory::run(workload)?],
        };
        rows.into_iter().for_each(|row| table.row(row));
    }
    Ok(())
}
