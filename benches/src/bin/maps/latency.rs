//! The time of single writes while a map grows from nothing and is emptied again.
//!
//! The slowest write of one run may be the machine's doing. So the writes are cut into blocks, and
//! each block keeps the least of its worst times over identical runs: a stall that the map causes
//! comes back in the same block, and an interrupt does not.

use std::time::Instant;

use harness::{Lines, Progress, count, median};
use hdrhistogram::Histogram;
use nestmap_benches::contender::MAPS;
use nestmap_benches::loops::{Loops, discard};
use nestmap_benches::workload::{Key, Op};

use crate::report::Row;

/// Writes in a block.
const BLOCK: usize = 1 << 14;

pub fn measure(size: usize, runs: usize) -> (Vec<Row>, Lines) {
    let script = script(size);
    let mut profiles = MAPS.map(|map| Profile::new(map.name));
    let mut progress = Progress::new("Single writes", runs * MAPS.len());
    for _ in 0..runs {
        for (contender, profile) in MAPS.iter().zip(&mut profiles) {
            progress.step(contender.name);
            let map = (contender.integers)(0);
            profile.add_run(&*map, &script);
            discard(map);
        }
    }

    let row = |title: &str, ns: fn(&Profile) -> f64| Row {
        title: title.to_owned(),
        size,
        unit: "µs",
        figures: profiles
            .iter()
            .map(|map| (map.name, ns(map) / 1e3))
            .collect(),
        is_headline: false,
    };
    let rows = vec![
        row("Median write", |map| map.quantile(0.5)),
        row("Write at the 99th percentile", |map| map.quantile(0.99)).headline(),
        row("Write at the 99.99th percentile", |map| {
            map.quantile(0.9999)
        }),
        row(
            "Slowest write that recurs in every run",
            Profile::slowest_recurring,
        )
        .headline(),
        row("Slowest write of a typical run", Profile::slowest_typical),
    ];
    (rows, plot(size, &profiles))
}

/// Inserts all entries, and then removes them in another order.
fn script(size: usize) -> Vec<Op<u64>> {
    let entries = 0..size as u64;
    let mut removals: Vec<_> = entries.clone().map(|n| Op::Remove(u64::nth(n))).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut removals);
    entries
        .map(|n| Op::Insert(u64::nth(n), n))
        .chain(removals)
        .collect()
}

/// What the runs of one map have shown, in nanoseconds.
struct Profile {
    name: &'static str,
    times: Histogram<u64>,
    /// For each run, the worst time in each block.
    runs: Vec<Vec<f64>>,
}

impl Profile {
    fn new(name: &'static str) -> Self {
        let times = Histogram::new_with_max(1 << 40, 2).expect("these bounds are valid");
        Self {
            name,
            times,
            runs: Vec::new(),
        }
    }

    fn add_run(&mut self, map: &dyn Loops<u64>, script: &[Op<u64>]) {
        let run = script
            .chunks(BLOCK)
            .map(|block| self.time(map, block))
            .collect();
        self.runs.push(run);
    }

    /// Reads the clock once a write: the end of one is the start of the next, so no pause is missed.
    fn time(&mut self, map: &dyn Loops<u64>, block: &[Op<u64>]) -> f64 {
        let (mut start, mut worst) = (Instant::now(), 0);
        for write in block.chunks(1) {
            assert_eq!(map.apply(write), 1, "{write:?} in {}", self.name);
            let end = Instant::now();
            let ns = (end - start).as_nanos() as u64;
            self.times.saturating_record(ns);
            (start, worst) = (end, worst.max(ns));
        }
        worst as f64
    }

    fn quantile(&self, quantile: f64) -> f64 {
        self.times.value_at_quantile(quantile) as f64
    }

    /// For each block, the least of its worst times.
    fn recurring(&self) -> impl Iterator<Item = f64> {
        let least = |block| {
            self.runs
                .iter()
                .map(|run: &Vec<f64>| run[block])
                .fold(f64::MAX, f64::min)
        };
        (0..self.runs[0].len()).map(least)
    }

    fn slowest_recurring(&self) -> f64 {
        self.recurring().fold(0.0, f64::max)
    }

    /// The median of the runs' worst times, with the machine's own pauses in them.
    fn slowest_typical(&self) -> f64 {
        let worst = |run: &Vec<f64>| run.iter().copied().fold(0.0, f64::max);
        median(&Vec::from_iter(self.runs.iter().map(worst)))
    }
}

fn plot(size: usize, profiles: &[Profile]) -> Lines {
    let title = format!(
        "The slowest recurring write, growing to {} keys and emptying",
        count(size)
    );
    let point = |(block, ns): (usize, f64)| ((block * BLOCK) as f64, ns / 1e3);
    let lines = Lines::new(&title, "writes so far", "microseconds").log_y();
    let whole_blocks = (2 * size / BLOCK).max(1);
    profiles.iter().fold(lines, |lines, map| {
        let blocks = map.recurring().take(whole_blocks);
        lines.series(map.name, blocks.enumerate().map(point))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_stall_that_every_run_has_recurs() {
        let mut profile = Profile::new("test");
        profile.runs = vec![
            vec![900.0, 70.0, 4.0],
            vec![5.0, 60.0, 50.0],
            vec![6.0, 65.0, 800.0],
        ];
        assert_eq!(profile.slowest_recurring(), 60.0);
        assert_eq!(profile.slowest_typical(), 800.0);
    }
}
