//! Replays a trace of requests through a `Cache`, and prints the hit ratio and the speed.
//!
//! ```text
//! cargo run --release --example cache -- [TRACE] [--format NAME] [--column N] [--capacity N]
//! ```

mod generate;
mod options;
#[cfg(test)]
mod tests;
#[path = "../../readers/text/mod.rs"]
mod text;
#[path = "../../readers/traces/mod.rs"]
mod traces;

use std::io::{self, Write};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::Parser;
use indicatif::HumanCount;
use nestmap::cache::{Cache, CacheStats};

use crate::options::Options;
use crate::text::{Input, InputError, Progress};
use crate::traces::Trace;

fn main() -> ExitCode {
    let options = Options::parse();
    let output = match load(&options) {
        Ok(trace) => report(&trace, options.capacity),
        Err(error) => {
            eprintln!("error: {error}");
            return ExitCode::FAILURE;
        }
    };
    match writeln!(io::stdout(), "{output}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            eprintln!("error: standard output: {error}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

fn load(options: &Options) -> Result<Trace, InputError> {
    match &options.trace {
        Some(path) => traces::read(Input::open(path)?, &options.choices()),
        None => Ok(generate::trace()),
    }
}

/// Asks for each key, and inserts those that are missing.
fn replay(requests: &[u64], capacity: usize) -> (CacheStats, Duration) {
    let cache = Cache::new(capacity);
    let mut progress = Progress::new("replaying", Some(requests.len() as u64));
    let start = Instant::now();
    for &key in requests {
        if cache.get(&key).is_none() {
            cache.insert(key, key);
        }
        progress.step();
    }
    (cache.stats(), start.elapsed())
}

fn report(trace: &Trace, capacity: Option<usize>) -> String {
    let capacity = capacity.unwrap_or((trace.keys / 10).max(1));
    let (stats, elapsed) = replay(&trace.requests, capacity);
    let requests = trace.requests.len() as f64;
    let nanoseconds = elapsed.as_secs_f64() * 1e9 / requests;
    let grouped = |number| HumanCount(number).to_string();
    let mut rows = vec![("trace", trace.name.clone())];
    rows.extend(trace.format.clone().map(|format| ("format", format)));
    rows.extend([
        ("requests", grouped(trace.requests.len() as u64)),
        ("keys", grouped(trace.keys as u64)),
        ("capacity", grouped(capacity as u64)),
        ("hits", grouped(stats.hits)),
        ("evictions", grouped(stats.evictions)),
        (
            "hit ratio",
            format!(
                "{:.2}% (a cache of every key: {:.2}%)",
                100.0 * stats.hit_ratio(),
                100.0 * (1.0 - trace.keys as f64 / requests),
            ),
        ),
        (
            "speed",
            format!(
                "{:.1} million requests a second on one thread ({nanoseconds:.1} ns each)",
                1e3 / nanoseconds,
            ),
        ),
    ]);
    rows.extend(trace.notes.iter().map(|note| ("note", note.clone())));
    let lines: Vec<_> = (rows.iter())
        .map(|(name, text)| format!("{name:<11}{text}"))
        .collect();
    lines.join("\n")
}
