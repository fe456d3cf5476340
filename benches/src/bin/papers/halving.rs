//! A map that grows, and then shrinks by itself as it is emptied.

use std::ops::Range;
use std::time::Instant;

use harness::{Result, Table, count, figure};
use nestmap::hash::Tornado;
use nestmap::{HashMap, Stats};

use crate::{Run, print};

/// Makes a write for each key, and lowers that key's time to the write's, in nanoseconds.
fn time_each(keys: Range<usize>, times: &mut [u128], write: impl Fn(usize)) {
    for (key, time) in keys.zip(times) {
        let start = Instant::now();
        write(key);
        *time = start.elapsed().as_nanos().min(*time);
    }
}

pub fn run(run: &Run) -> Result {
    let most = run.size(4_000_000);
    let phases = [0..most, most / 100..most];
    // Each run makes the same writes, so a write's best time is its own work and no interruption.
    let mut times = phases.clone().map(|keys| vec![u128::MAX; keys.len()]);
    let runs: Vec<[Stats; 2]> = run.repeat("halving", 3, |_| {
        let builder = HashMap::builder().hasher(Tornado::with_seed(run.seed));
        let map = builder.auto_shrink().seed(run.seed).build();
        time_each(phases[0].clone(), &mut times[0], |key| {
            _ = map.pin().insert(key, key)
        });
        let full = map.stats();
        time_each(phases[1].clone(), &mut times[1], |key| {
            _ = map.pin().remove(&key)
        });
        [full, map.stats()]
    });

    let mut table = Table::new(["after", "keys", "slots", "MB held", "slowest write, µs"]);
    for ((phase, stats), times) in ["growing", "emptying"].into_iter().zip(runs[0]).zip(times) {
        let slowest = times.into_iter().fold(0, u128::max) as f64 / 1e3;
        let megabytes = figure(stats.bytes as f64 / 1e6);
        table.row([
            phase.to_owned(),
            count(stats.len),
            count(stats.slots),
            megabytes,
            figure(slowest),
        ]);
    }
    print("halving", &table);
    Ok(())
}
