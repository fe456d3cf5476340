//! Lookups beside a writer that churns as fast as it can.
//!
//! The writer owns the entries with odd numbers. Readers ask for the even ones, which stay but may be
//! moved, so their answers are known.

use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use harness::{Medians, Race, Result, Sample, count, median};
use nestmap_benches::contender;
use nestmap_benches::loops::Loops;
use nestmap_benches::workload::{self, Population};

use crate::field::Field;
use crate::lookups::{CASES, Outcome};
use crate::options::Options;
use crate::parallel;
use crate::report::{Comparison, Report};

/// Swaps that the writer makes between looks at the stop flag.
const BURST: usize = 128;

pub fn run(options: &Options) -> Result<Report> {
    let readers = options.threads - 1;
    if readers == 0 {
        return Err("a reader and a writer need --threads 2 or more".into());
    }
    let maps = contender::maps()
        .into_iter()
        .filter(|c| c.role.is_concurrent());
    let contenders = options.contenders(maps)?;
    let cases = options.cases(&CASES[..3])?;
    let (rounds, operations) = (options.rounds(9), options.operations());

    let mut results = Comparison::new(&contenders);
    for size in options.sizes(&[1_000_000]) {
        let field = Field::new(&contenders, size, |c| c.full(size));
        let mut writers = vec![Writer::new(size); contenders.len()];
        for &(case, (outcome, mode)) in &cases {
            let keys = workload::probes(2 * readers * operations, |rng| match outcome {
                Outcome::Hit => rng.u64(..size as u64) & !1,
                Outcome::Miss => workload::absent(rng),
            });
            let chunks: &Vec<_> = &keys.chunks(operations).collect();
            let mut race = Race::new(format!("{case}, {}", count(size)));
            for ((contender, map), writer) in field.maps.iter().zip(&mut writers) {
                race.add(&contender.name, move |_| {
                    let read = |first: usize| {
                        parallel::time(readers, |reader| mode.run(&**map, chunks[first + reader]))
                    };
                    let (elapsed, checksum) = writer.beside(&**map, || {
                        read(readers); // Warms the caches.
                        read(0)
                    });
                    Sample::new(operations, elapsed, checksum)
                });
            }
            results.push(case, size, race.run(rounds)?);
        }
        let writes = contenders.iter().zip(&writers);
        let writes: Medians = writes.map(|(c, w)| (&c.name, median(&w.times))).collect();
        results.push("the writer", size, writes);
    }
    let unit = format!("an operation on each of {} threads", options.threads);
    Ok(Report::timed(&unit, rounds, results.table()))
}

#[derive(Clone)]
struct Writer {
    population: Population,
    /// Nanoseconds a write in each spell. A slow writer disturbs its readers less, so this is shown too.
    times: Vec<f64>,
}

impl Writer {
    fn new(size: usize) -> Self {
        Self {
            population: Population::new(0, (1..size as u64).step_by(2)),
            times: Vec::new(),
        }
    }

    /// Churns on another thread for as long as `read` runs.
    fn beside<T>(&mut self, map: &dyn Loops, read: impl FnOnce() -> T) -> T {
        let (started, stop) = (Barrier::new(2), AtomicBool::new(false));
        thread::scope(|scope| {
            scope.spawn(|| {
                started.wait();
                let mut bursts = Vec::new();
                while bursts.is_empty() || !stop.load(Relaxed) {
                    let swaps = self.population.churn(BURST);
                    let burst = Sample::time(2 * BURST, || map.churn(&swaps));
                    assert_eq!(burst.checksum, 2 * BURST as u64, "writes that succeeded");
                    bursts.push(burst.ns);
                }
                self.times
                    .push(bursts.iter().sum::<f64>() / bursts.len() as f64);
            });
            started.wait();
            let _stop = parallel::RaiseOnDrop(&stop);
            read()
        })
    }
}
