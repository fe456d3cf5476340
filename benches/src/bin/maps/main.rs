//! nestmap's maps beside their peers: every table of `docs/benchmarks.md`, and the README's.

mod latency;
mod memory;
mod report;
mod schemes;
mod timing;
mod turns;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand, ValueEnum};
use harness::{Lines, Result, docs, parse_count};
use nestmap_benches::suite::Suite;

use crate::report::Row;

/// Measures nestmap's maps beside their peers, on all cores, and prints the tables of the manual.
/// The last is the README's.
#[derive(Parser)]
#[command(args_conflicts_with_subcommands = true, disable_help_subcommand = true)]
struct Options {
    /// The tables to measure [default: all]
    parts: Vec<Part>,
    /// The keys of a large map, such as 500k or 10M. The other sizes are in proportion
    #[arg(long, value_name = "N", default_value = "1M", value_parser = parse_keys)]
    keys: usize,
    /// A thousand keys and one round, to see that everything works
    #[arg(long, conflicts_with_all = ["keys", "rounds"])]
    tiny: bool,
    /// The timed rounds of each case
    #[arg(long, value_name = "N", default_value = "5", value_parser = parse_count)]
    rounds: usize,
    /// Also put the tables and plots into README.md and docs/
    #[arg(long, conflicts_with = "parts")]
    write: bool,
    #[command(subcommand)]
    child: Option<Child>,
}

#[derive(Subcommand)]
enum Child {
    #[command(hide = true)]
    Weigh(memory::Weighing),
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    /// Single lookups, in maps that grew
    Lookups,
    /// Mixed reads and writes, on 1, 2 and 8 threads, and on one for each core
    Mixes,
    /// Nothing but writes
    Writes,
    /// Lookups under one pin, and in batches
    Tuned,
    /// `entry` and `take`
    Turns,
    /// The slowest write
    Latency,
    /// Resident bytes an entry
    Memory,
    /// The schemes beside the default table
    Schemes,
}

fn parse_keys(text: &str) -> std::result::Result<usize, String> {
    match parse_count(text)? {
        ..1000 => Err("expected at least 1k".to_owned()),
        keys => Ok(keys),
    }
}

/// A marked region of the manual.
#[derive(Clone, Copy)]
struct Region {
    /// From the `docs` folder.
    page: &'static str,
    name: &'static str,
}

impl Region {
    const HEADLINE: Self = Self {
        page: "../README.md",
        name: "headline",
    };
    const SUMMARY: Self = Self {
        page: "benchmarks.md",
        name: "summary",
    };

    fn of(part: Part) -> Self {
        let (page, name) = match part {
            Part::Lookups => ("benchmarks.md", "lookups"),
            Part::Mixes => ("benchmarks.md", "mixes"),
            Part::Writes => ("benchmarks.md", "writes"),
            Part::Tuned => ("benchmarks.md", "tuned"),
            Part::Turns => ("benchmarks.md", "turns"),
            Part::Latency => ("benchmarks.md", "latency"),
            Part::Memory => ("benchmarks.md", "memory"),
            Part::Schemes => ("choosing.md", "schemes"),
        };
        Self { page, name }
    }
}

/// What a run has found. The manual gets all of it or nothing, so that its pages always agree.
#[derive(Default)]
struct Findings {
    rows: Vec<Row>,
    texts: Vec<(Region, String)>,
    plots: Vec<(PathBuf, Lines)>,
}

impl Findings {
    fn measure(&mut self, part: Part, suite: &Suite, rounds: usize) -> Result {
        let region = Region::of(part);
        let timed = |cases| timing::rows(cases, rounds).map(|rows| (rows, None));
        let plotted = |(rows, plot)| (rows, Some(plot));
        let (rows, plot) = match part {
            Part::Lookups => timed(suite.lookups())?,
            Part::Mixes => timed(suite.mixes())?,
            Part::Writes => timed(suite.writes())?,
            Part::Tuned => timed(suite.tuned_lookups())?,
            Part::Latency => plotted(latency::measure(suite.large, rounds)),
            Part::Memory => plotted(memory::measure(suite.large)?),
            Part::Turns => {
                self.show(region, turns::measure(suite, rounds)?);
                return Ok(());
            }
            Part::Schemes => {
                self.show(region, schemes::measure(suite, rounds)?);
                return Ok(());
            }
        };
        self.show(region, report::comparison(&rows));
        self.rows.extend(rows);
        let path = docs::path(&format!("plots/{}.svg", region.name));
        self.plots.extend(plot.map(|plot| (path, plot)));
        Ok(())
    }

    fn show(&mut self, region: Region, text: String) {
        println!("## {}\n\n{text}", region.name);
        self.texts.push((region, text));
    }

    fn write(&self) -> Result {
        for (region, text) in &self.texts {
            docs::replace_region(&docs::path(region.page), region.name, text)?;
        }
        self.plots
            .iter()
            .try_for_each(|(path, plot)| plot.save(path))
    }
}

fn run(options: &Options) -> Result {
    if let Some(Child::Weigh(weighing)) = &options.child {
        return weighing.run();
    }
    let parts = match &options.parts[..] {
        [] => Part::value_variants(),
        chosen => chosen,
    };
    if options.write {
        let regions = parts.iter().map(|&part| Region::of(part));
        for region in regions.chain([Region::SUMMARY, Region::HEADLINE]) {
            docs::check_region(&docs::path(region.page), region.name)?;
        }
    }

    let (large, rounds) = match options.tiny {
        true => (1000, 1),
        false => (options.keys, options.rounds),
    };
    let suite = Suite {
        large,
        ..Suite::default()
    };
    let mut findings = Findings::default();
    for &part in parts {
        findings.measure(part, &suite, rounds)?;
    }
    if options.parts.is_empty() {
        findings.show(Region::SUMMARY, report::summary(&findings.rows));
        findings.show(Region::HEADLINE, report::headline(&findings.rows));
    }
    if options.write {
        findings.write()?;
    }
    Ok(())
}

fn main() -> ExitCode {
    harness::exit_code(run(&Options::parse()))
}
