//! The time of single operations while a map grows from nothing and is emptied again.
//!
//! The slowest operation of one run may be the machine's doing. So the writes are cut into blocks, each
//! block keeps its best worst time over identical runs, and the worst block is reported: a stall that
//! the map causes comes back in the same block, and an interrupt does not.

use std::hint::black_box;
use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Instant;

use crossbeam_utils::CachePadded;
use fastrand::Rng;
use harness::{Lines, Progress, Result, count};
use hdrhistogram::Histogram;
use nestmap_benches::contender::{self, Role};
use nestmap_benches::loops::Loops;
use nestmap_benches::workload::{self, Op};

use crate::options::Options;
use crate::parallel::RaiseOnDrop;
use crate::report::{Comparison, Plot, Report};

/// Writes in a block.
const BLOCK: usize = 1 << 14;

/// Most points of one line in the plot; neighbouring blocks are merged to stay below it.
const MAX_POINTS: usize = 250;

/// The worst time of a block in which nothing was timed.
const UNSEEN: u64 = u64::MAX;

const NO_WORK: &str = "no work";

/// Each statistic's quantile; the worst case has a method of its own.
const CASES: [(&str, Option<f64>); 4] = [
    ("median", Some(0.5)),
    ("p99", Some(0.99)),
    ("p99.99", Some(0.9999)),
    ("worst", None),
];

/// One run on a map, or with `None` the same loop around no work. Returns each block's worst time.
type Run = fn(Option<&dyn Loops>, usize, &mut Histogram<u64>) -> Vec<u64>;

pub fn writes(options: &Options) -> Result<Report> {
    compare(options, "write", time_writes)
}

pub fn reads(options: &Options) -> Result<Report> {
    compare(options, "lookup", time_reads)
}

fn compare(options: &Options, operation: &str, run: Run) -> Result<Report> {
    let maps = contender::maps().into_iter();
    let contenders =
        options.contenders(maps.filter(|c| c.role.is_ours() || c.role == Role::Peer))?;
    let (cases, runs) = (options.cases(&CASES)?, options.rounds(3));
    let lanes: Vec<_> = contenders.iter().map(Some).chain([None]).collect();

    let mut results = Comparison::new(&contenders).with_yardstick(NO_WORK);
    let mut plot = None;
    for size in options.sizes(&[4_000_000]) {
        let mut progress = Progress::new(format!("latency, {}", count(size)), runs * lanes.len());
        let names = lanes.iter().map(|lane| lane.map_or(NO_WORK, |c| &c.name));
        let mut profiles: Vec<_> = names.map(|name| Profile::new(name, size)).collect();
        for _ in 0..runs {
            for (lane, profile) in lanes.iter().zip(&mut profiles) {
                progress.step(profile.name);
                let map = lane.map(|contender| contender.empty(0));
                profile.add_run(|times| run(map.as_deref(), size, times));
                map.into_iter().for_each(contender::discard);
            }
        }
        for &(case, quantile) in &cases {
            let figures = profiles
                .iter()
                .map(|p| (p.name, p.statistic(quantile) as f64));
            results.push(case, size, figures.collect());
        }
        plot = Some(timeline(operation, size, &profiles));
    }
    Ok(Report {
        caption: format!(
            "Nanoseconds a {operation}, one reading of the clock included, over {runs} runs"
        ),
        table: results.table(),
        plot,
    })
}

/// What the runs of one contender have shown.
struct Profile<'a> {
    name: &'a str,
    times: Histogram<u64>,
    /// For each block, the least of its worst times.
    worst: Vec<u64>,
}

impl<'a> Profile<'a> {
    fn new(name: &'a str, size: usize) -> Self {
        Self {
            name,
            times: Histogram::new_with_max(1 << 40, 2).expect("these bounds are valid"),
            worst: vec![UNSEEN; blocks(size)],
        }
    }

    fn add_run(&mut self, run: impl FnOnce(&mut Histogram<u64>) -> Vec<u64>) {
        for (least, worst) in self.worst.iter_mut().zip(run(&mut self.times)) {
            *least = worst.min(*least);
        }
    }

    fn statistic(&self, quantile: Option<f64>) -> u64 {
        match quantile {
            Some(quantile) => self.times.value_at_quantile(quantile),
            None => slowest(&self.worst),
        }
    }
}

fn slowest(blocks: &[u64]) -> u64 {
    let seen = blocks.iter().copied().filter(|&ns| ns != UNSEEN);
    seen.max().unwrap_or(0)
}

fn timeline(operation: &str, size: usize, profiles: &[Profile<'_>]) -> Plot {
    let title = format!(
        "The slowest {operation}, growing to {} keys and emptying",
        count(size)
    );
    let mut lines = Lines::new(&title, "writes so far", "microseconds").log_y();
    let merged = blocks(size).div_ceil(MAX_POINTS);
    for profile in profiles {
        let point = |(index, worst): (usize, &[u64])| {
            ((index * merged * BLOCK) as f64, slowest(worst) as f64 / 1e3)
        };
        lines = lines.series(
            profile.name,
            profile.worst.chunks(merged).enumerate().map(point),
        );
    }
    Plot::lines(&title, lines)
}

fn blocks(size: usize) -> usize {
    (2 * size).div_ceil(BLOCK)
}

/// The writes of one block. All entries are inserted, and then removed in another order.
fn script(size: usize, block: usize) -> Vec<Op> {
    let write = |step: usize| match step.checked_sub(size) {
        None => Op::Insert(step as u64),
        Some(step) => Op::Remove(workload::scatter(step as u64, size)),
    };
    (block * BLOCK..(2 * size).min((block + 1) * BLOCK))
        .map(write)
        .collect()
}

/// Reads the clock once an operation: the end of one is the start of the next, so no pause is missed.
struct Stopwatch<'a> {
    last: Instant,
    times: &'a mut Histogram<u64>,
}

impl<'a> Stopwatch<'a> {
    fn start(times: &'a mut Histogram<u64>) -> Self {
        let last = Instant::now();
        Self { last, times }
    }

    fn lap(&mut self) -> u64 {
        let now = Instant::now();
        let ns = (now - self.last).as_nanos() as u64;
        self.last = now;
        self.times.saturating_record(ns);
        ns
    }
}

#[inline(never)]
fn time_writes(map: Option<&dyn Loops>, size: usize, times: &mut Histogram<u64>) -> Vec<u64> {
    let time_block = |block| {
        let script = script(size, block);
        let mut stopwatch = Stopwatch::start(times);
        let mut worst = 0;
        for write in script.chunks(1) {
            let succeeded = map.map_or(1, |map| map.apply(write));
            worst = stopwatch.lap().max(worst);
            assert_eq!(succeeded, 1, "{write:?}");
        }
        worst
    };
    (0..blocks(size)).map(time_block).collect()
}

/// A lookup counts towards the block that the writer was in when it began.
#[inline(never)]
fn time_reads(map: Option<&dyn Loops>, size: usize, times: &mut Histogram<u64>) -> Vec<u64> {
    let current = CachePadded::new(AtomicUsize::new(0));
    let done = CachePadded::new(AtomicBool::new(false));
    let started = Barrier::new(2);
    let mut worst = vec![0; blocks(size)];
    thread::scope(|scope| {
        scope.spawn(|| {
            let mut rng = Rng::with_seed(1);
            started.wait();
            let mut stopwatch = Stopwatch::start(times);
            loop {
                let (block, n) = (current.load(Relaxed), rng.u64(..size as u64));
                let answer = map.map_or(0, |map| map.apply(&[Op::Get(n)]));
                worst[block] = stopwatch.lap().max(worst[block]);
                assert!(answer == 0 || answer == n + 1, "the value of entry {n}");
                if done.load(Relaxed) {
                    break;
                }
            }
        });
        let _done = RaiseOnDrop(&done);
        started.wait();
        for block in 0..blocks(size) {
            let script = black_box(script(size, block));
            current.store(block, Relaxed);
            if let Some(map) = map {
                assert_eq!(
                    map.apply(&script),
                    script.len() as u64,
                    "writes that succeeded"
                );
            }
        }
    });
    // Where the reader was off its core for a whole block, the run says nothing about that block.
    worst
        .into_iter()
        .map(|ns| if ns == 0 { UNSEEN } else { ns })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_worst_case_is_a_stall_that_every_run_has() {
        let mut profile = Profile::new("test", 2 * BLOCK);
        profile.add_run(|_| vec![900, 70, UNSEEN, UNSEEN]);
        profile.add_run(|_| vec![5, 60, 50, UNSEEN]);
        profile.add_run(|_| vec![6, 65, 800, UNSEEN]);
        assert_eq!(profile.statistic(None), 60);
    }
}
