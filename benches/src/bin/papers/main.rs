//! The experiments of the cuckoo hashing papers, run on nestmap's public API.

mod adversary;
mod backyard;
mod compact;
#[path = "../../../../tests/papers/counts.rs"]
mod counts;
mod give_up;
mod halving;
mod loads;
mod mixed;
mod queue;

use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use harness::{Lines, Progress, Result, Table, docs};

/// Reproduces the papers' experiments and prints their tables.
#[derive(Parser)]
struct Run {
    /// The experiments to run [default: all]
    experiments: Vec<Experiment>,
    /// Decides all keys and hash functions, and so every figure but the times
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Also put the tables and plots into docs/
    #[arg(long)]
    write: bool,
    /// Small tables and few runs, to see that everything works
    #[arg(long)]
    tiny: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Experiment {
    /// The highest load of each shape, and moves against load
    Loads,
    /// The longest queue against the classic scheme's longest insertion
    Queue,
    /// The share of keys in the first of two tables
    FirstTable,
    /// Overflow against bin size and load
    Overflow,
    /// Queue and cycle detector against the move budget
    Budget,
    /// Each scheme under churn at a high load
    Hold,
    /// One bin against two, and each second level
    Bins,
    /// The keys that pass all layers of filter hashing
    Filter,
    /// The keys that `insert_if_room` turns away
    Lossy,
    /// CompactSet's bits a key
    CompactSpace,
    /// Timed: the mixed workload, over schemes and hash families
    Mixed,
    /// Cycle detection against a limit on moves
    GiveUp,
    /// Timed: keys that are picked by how long their inserts took
    Adversary,
    /// Timed: a table that shrinks by itself
    Halving,
    /// Timed: CompactSet's operations
    CompactSpeed,
}

impl Run {
    fn all(&self) -> Result {
        let chosen = match &self.experiments[..] {
            [] => Experiment::value_variants(),
            chosen => chosen,
        };
        chosen.iter().try_for_each(|experiment| match experiment {
            Experiment::Loads => loads::highest(self),
            Experiment::Queue => queue::longest(self),
            Experiment::FirstTable => queue::first_table(self),
            Experiment::Overflow => backyard::overflow(self),
            Experiment::Budget => backyard::budget(self),
            Experiment::Hold => loads::hold(self),
            Experiment::CompactSpace => compact::space(self),
            Experiment::Bins => backyard::bins(self),
            Experiment::Filter => loads::filter(self),
            Experiment::Lossy => loads::lossy(self),
            Experiment::Mixed => mixed::families(self),
            Experiment::GiveUp => give_up::run(self),
            Experiment::Adversary => adversary::run(self),
            Experiment::Halving => halving::run(self),
            Experiment::CompactSpeed => compact::speed(self),
        })
    }

    /// The number of keys or slots to use where a full run uses `full`.
    fn size(&self, full: usize) -> usize {
        if self.tiny { full.min(2_000) } else { full }
    }

    /// The results of `runs` calls of `trial`, each with a seed of its own.
    fn repeat<T>(&self, label: &str, runs: usize, mut trial: impl FnMut(u64) -> T) -> Vec<T> {
        let runs = if self.tiny { 1 } else { runs };
        let mut progress = Progress::new(label, runs);
        let mut seeds = fastrand::Rng::with_seed(self.seed);
        let run = |_| {
            progress.step("");
            trial(seeds.u64(..))
        };
        (0..runs).map(run).collect()
    }

    fn table(&self, page: &str, region: &str, table: &Table) -> Result {
        print(region, table);
        if self.write {
            docs::replace_region(&docs::path(page), region, &table.to_string())?;
        }
        Ok(())
    }

    fn plot(&self, name: &str, plot: &Lines) -> Result {
        if self.write {
            plot.save(&docs::path(&format!("plots/papers-{name}.svg")))?;
        }
        Ok(())
    }
}

fn print(title: &str, table: &Table) {
    println!("{title}\n\n{table}");
}

const PAPERS: &str = "papers.md";

fn mean<T>(runs: &[T], value: impl Fn(&T) -> f64) -> f64 {
    runs.iter().map(value).sum::<f64>() / runs.len() as f64
}

fn percent(share: f64) -> String {
    format!("{:.2}%", 100.0 * share)
}

/// A scheme beside its name in the tables, which is the code that makes it.
macro_rules! named {
    ($($scheme:tt)+) => {
        (stringify!($($scheme)+), nestmap::Scheme::$($scheme)+)
    };
}
use named;

fn code(name: &str) -> String {
    format!("`{name}`")
}

fn main() -> ExitCode {
    harness::exit_code(Run::parse().all())
}
