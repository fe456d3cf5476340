//! nestmap's `Cache` beside quick_cache and moka. `docs/cache.md` gives the method.

mod contenders;
mod hit_ratio;
mod memory;
mod speed;
#[path = "../../../../readers/text/mod.rs"]
mod text;
mod traces;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use harness::{Result, docs};

/// Measures nestmap's Cache beside quick_cache and moka.
#[derive(Parser)]
#[command(name = "cache")]
struct Options {
    /// What to measure
    suite: Suite,
    /// The folder that holds the traces
    data: Option<PathBuf>,
    /// Replays short generated traces, only to show that the suite works
    #[arg(long, conflicts_with = "data")]
    tiny: bool,
    /// The threads of `speed`, beside its runs on one
    #[arg(long, default_value = "2")]
    threads: NonZeroUsize,
    /// The rounds of `speed`, of which the median counts
    #[arg(long, default_value = "25")]
    rounds: NonZeroUsize,
    /// Runs only the workloads of `speed` whose names contain this
    #[arg(long, conflicts_with = "write")]
    only: Option<String>,
    /// Puts the results into docs/cache.md and docs/plots
    #[arg(long)]
    write: bool,
    #[arg(long, hide = true, num_args = 2)]
    resident: Vec<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Suite {
    /// Hit ratios on four traces
    HitRatio,
    /// Requests a second
    Speed,
    /// Resident bytes an entry, which needs no traces
    Memory,
}

fn main() -> ExitCode {
    harness::exit_code(run(&Options::parse()))
}

fn run(options: &Options) -> Result {
    if let [name, capacity] = &options.resident[..] {
        return memory::child(name, capacity.parse()?);
    }
    if options.data.is_none() && !options.tiny && !matches!(options.suite, Suite::Memory) {
        return Err("name the folder that holds the traces, or pass --tiny".into());
    }
    let (region, measure): (_, fn(_) -> _) = match options.suite {
        Suite::HitRatio => ("hit-ratio", hit_ratio::measure),
        Suite::Speed => ("speed", speed::measure),
        Suite::Memory => ("memory", memory::measure),
    };
    let page = docs::path("cache.md");
    if options.write {
        docs::check_region(&page, region)?;
    }
    let table = measure(options)?;
    print!("{table}");
    if options.write {
        docs::replace_region(&page, region, &table.to_string())?;
    }
    Ok(())
}
