//! The rate of updates, and the time of the slowest write.

use std::time::{Duration, Instant};

use harness::{Progress, figure};

use crate::tables::{self, Change, Net, OURS, POPTRIE, PREFIX_TRIE, TREEBITMAP};
use crate::workload::Workload;

pub const HEADER: [&str; 5] = [
    "table",
    "",
    "updates",
    "slowest update",
    "slowest while loading",
];

const RUNS: usize = 3;
const BLOCK: usize = 64;
/// The whole stream would take poptrie many minutes.
const POPTRIE_UPDATES: usize = 5_000;

/// The times of several identical runs of writes.
#[derive(Default)]
struct Times {
    /// For each block, the least over the runs of its slowest write.
    slowest: Vec<Duration>,
    /// Thousands of writes a second, in each run.
    rates: Vec<f64>,
}

impl Times {
    fn record<N>(&mut self, changes: &[Change<N>], mut apply: impl FnMut(Change<N>))
    where
        N: Net,
    {
        self.slowest
            .resize(changes.len().div_ceil(BLOCK), Duration::MAX);
        let start = Instant::now();
        let mut last = start;
        for (block, least) in changes.chunks(BLOCK).zip(&mut self.slowest) {
            let mut slowest = Duration::ZERO;
            for &change in block {
                apply(change);
                let now = Instant::now();
                slowest = slowest.max(now - last);
                last = now;
            }
            *least = slowest.min(*least);
        }
        self.rates
            .push(changes.len() as f64 / (last - start).as_secs_f64() / 1e3);
    }

    fn worst(&self) -> String {
        let worst = self.slowest.iter().max();
        worst.map_or_else(String::new, |worst| figure(worst.as_secs_f64() * 1e6))
    }
}

pub fn run<N: Net>(workload: &Workload<N>) -> Vec<Vec<String>> {
    let names = [OURS, PREFIX_TRIE, TREEBITMAP, POPTRIE, "no work"];
    let routes = workload.routes.iter();
    let inserts: Vec<_> = routes
        .map(|&(prefix, value)| (prefix, Some(value)))
        .collect();
    let mut times = names.map(|_| (Times::default(), Times::default()));
    let mut progress = Progress::new(workload.kind.title(), RUNS * names.len());
    for _ in 0..RUNS {
        for (name, (loading, updating)) in names.into_iter().zip(&mut times) {
            progress.step(name);
            let mut table = tables::empty::<N>(name);
            let mut updates = &workload.updates[..];
            if let (POPTRIE, Some(table)) = (name, &mut table) {
                table.load(&workload.routes);
                updates = &updates[..POPTRIE_UPDATES.min(updates.len())];
            }
            let mut apply = |change| table.iter_mut().for_each(|table| table.apply(change));
            if name != POPTRIE {
                loading.record(&inserts, &mut apply);
            }
            updating.record(updates, apply);
        }
    }
    let row = |(name, (loading, updating)): (&str, (Times, Times))| {
        let rate = figure(harness::median(&updating.rates));
        vec![
            workload.kind.title().into(),
            name.into(),
            rate,
            updating.worst(),
            loading.worst(),
        ]
    };
    names.into_iter().zip(times).map(row).collect()
}
