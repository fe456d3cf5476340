//! nestmap's maps side by side with their peers. `docs/benchmarks.md` gives the method.

mod contended;
mod field;
mod latency;
mod lookups;
mod memory;
mod mixes;
mod once;
mod options;
mod parallel;
mod report;
mod schemes;
mod writes;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use harness::Result;

use crate::options::Options;
use crate::report::Destination;

/// Measures nestmap's maps side by side with their peers.
#[derive(Parser)]
#[command(name = "maps")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    options: Options,
}

#[derive(Subcommand)]
enum Command {
    /// Hits and misses: pinned once, batched, and with a pin for each [sizes: 10k,1M,10M]
    Lookups,
    /// Lookups of String keys [sizes: 10k,1M]
    Strings,
    /// Hits whose popularity follows Zipf's law [sizes: 1M]
    Skewed,
    /// Lookups after four times as many removals and inserts as there are keys [sizes: 1M]
    Churned,
    /// Lookups in maps that were built empty and grew [sizes: 1M,10M]
    Grown,
    /// One writer: inserts into a reserved and a growing map, and churn [sizes: 10k,1M]
    Writes,
    /// The same writes shared among threads, with and without shards [sizes: 1M]
    Writers,
    /// Lookups on all threads but one, which churns [sizes: 1M]
    Contended,
    /// The read-heavy, exchange and rapid-grow mixes of conc-map-bench [sizes: 1M]
    Mixes,
    /// The time of each write while a map grows and empties again [sizes: 4M]
    WriteLatency,
    /// The time of each lookup while another thread does that [sizes: 4M]
    ReadLatency,
    /// Resident bytes an entry, from each size to twice that [sizes: 1M]
    Memory,
    /// HashMap's schemes beside each other [sizes: 10k,1M]
    Schemes,
    /// Runs one loop of one contender once, for a profiler [sizes: 10k]
    Once,
    /// The child process of `memory`
    #[command(hide = true)]
    Resident(memory::Child),
}

fn main() -> ExitCode {
    let Cli { command, options } = Cli::parse();
    harness::exit_code(run(&command, &options))
}

fn run(command: &Command, options: &Options) -> Result {
    let suite = |page, name, measure: fn(&Options) -> Result<report::Report>| {
        let destination = Destination::new(page, name, options)?;
        destination.publish(&measure(options)?)
    };
    let benchmark = |name, measure| suite("benchmarks.md", name, measure);
    match command {
        Command::Lookups => benchmark("lookups", lookups::uniform),
        Command::Strings => benchmark("strings", lookups::strings),
        Command::Skewed => benchmark("skewed", lookups::skewed),
        Command::Churned => benchmark("churned", lookups::churned),
        Command::Grown => benchmark("grown", lookups::grown),
        Command::Writes => benchmark("writes", writes::one_writer),
        Command::Writers => benchmark("writers", writes::many_writers),
        Command::Contended => benchmark("contended", contended::run),
        Command::Mixes => benchmark("mixes", mixes::run),
        Command::WriteLatency => benchmark("write-latency", latency::writes),
        Command::ReadLatency => benchmark("read-latency", latency::reads),
        Command::Memory => benchmark("memory", memory::run),
        Command::Schemes => suite("choosing.md", "schemes", schemes::run),
        Command::Once => once::run(options),
        Command::Resident(child) => child.run(),
    }
}
