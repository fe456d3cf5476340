//! Inserts and churn, by one writer or several.

use std::time::{Duration, Instant};

use harness::{Medians, Race, Result, Sample, count};
use nestmap_benches::contender::{self, Contender, Role};
use nestmap_benches::loops::Loops;
use nestmap_benches::workload::{self, Population, Swap};

use crate::field::Field;
use crate::options::Options;
use crate::parallel;
use crate::report::{Comparison, Report};

const ROUNDS: usize = 5;

/// Lookups that check a map's contents after its timed writes.
const CHECKS: usize = 1_000;

#[derive(Clone, Copy)]
pub enum Case {
    Reserved,
    Growing,
    Churn,
}

pub const CASES: [(&str, Case); 3] = [
    ("reserved", Case::Reserved),
    ("growing", Case::Growing),
    ("churn", Case::Churn),
];

pub fn one_writer(options: &Options) -> Result<Report> {
    let maps = contender::maps()
        .into_iter()
        .filter(|c| c.role != Role::RandomLoad);
    let sizes = options.sizes(&[10_000, 1_000_000]);
    compare(options, &options.contenders(maps)?, &sizes, 1, "a write")
}

pub fn many_writers(options: &Options) -> Result<Report> {
    let mut maps = with_sharded(options);
    maps.retain(|c| c.role != Role::PeerPlain && c.name != "InlineMap");
    let (threads, shards) = (options.threads, options.shards());
    let unit = format!("a write over all {threads} threads, with {shards} shards where sharded");
    compare(
        options,
        &options.contenders(maps)?,
        &options.sizes(&[1_000_000]),
        threads,
        &unit,
    )
}

/// The concurrent maps, and ours once more with shards.
pub fn with_sharded(options: &Options) -> Vec<Contender> {
    let mut maps = contender::maps();
    maps.retain(|c| c.role.is_concurrent());
    maps.extend(contender::sharded(options.shards()));
    maps.sort_by_key(|c| !c.role.is_ours());
    maps
}

fn compare(
    options: &Options,
    contenders: &[Contender],
    sizes: &[usize],
    threads: usize,
    unit: &str,
) -> Result<Report> {
    let rounds = options.rounds(ROUNDS);
    let mut results = Comparison::new(contenders);
    for (name, case) in options.cases(&CASES)? {
        for &size in sizes {
            let job = Job::new(options, size, threads, rounds)?;
            let figures = match case {
                Case::Reserved => job.inserts(contenders, size)?,
                Case::Growing => job.inserts(contenders, 0)?,
                Case::Churn => job.churn(&Field::new(contenders, size, |c| c.full(size)))?,
            };
            results.push(name, size, figures);
        }
    }
    Ok(Report::timed(unit, rounds, results.table()))
}

/// The dimensions of a race of writes.
pub struct Job {
    size: usize,
    threads: usize,
    rounds: usize,
    /// At least as many as there are keys, so that a round includes its share of rehashing.
    writes: usize,
}

impl Job {
    pub fn new(options: &Options, size: usize, threads: usize, rounds: usize) -> Result<Self> {
        if threads > size {
            return Err(format!("{threads} threads cannot share {size} keys").into());
        }
        Ok(Self {
            size,
            threads,
            rounds,
            writes: options.operations().max(size),
        })
    }

    /// Times building maps with `capacity` and filling them. Building counts, since some maps touch
    /// their memory then and others at the first write.
    pub fn inserts(&self, contenders: &[Contender], capacity: usize) -> Result<Medians> {
        let &Self { size, threads, .. } = self;
        let checks = &workload::probes(CHECKS, workload::uniform(size));
        let maps = self.writes / size;
        let mut race = Race::new(format!("inserts, {}", count(size)));
        for contender in contenders {
            race.add(&contender.name, move |_| {
                let (mut elapsed, mut checksum) = (Duration::ZERO, 0);
                for _ in 0..maps {
                    let start = Instant::now();
                    let map = contender.empty(capacity);
                    elapsed += start.elapsed();
                    let fill = |thread| map.fill(workload::share(size, thread, threads));
                    let (time, added) = parallel::time(threads, fill);
                    elapsed += time;
                    checksum += added + map.get_pinned(checks);
                    contender::discard(map);
                }
                Sample::new(maps * size, elapsed, checksum)
            });
        }
        race.run(self.rounds)
    }

    /// Times removals and inserts in full maps, each thread among keys of its own.
    pub fn churn(&self, field: &Field<'_, dyn Loops>) -> Result<Medians> {
        let &Self { size, threads, .. } = self;
        let steps = self.writes.div_ceil(2 * threads);
        let script = |thread| {
            let mut population = Population::new(thread, workload::share(size, thread, threads));
            (0..self.rounds).map(|_| population.churn(steps)).collect()
        };
        let scripts: &Vec<Vec<Vec<Swap>>> = &(0..threads).map(script).collect();
        let checks = &workload::probes(CHECKS, workload::uniform(size));

        let mut race = Race::new(format!("churn, {}", count(size)));
        for (contender, map) in &field.maps {
            race.add(&contender.name, move |round| {
                let churn = |thread: usize| map.churn(&scripts[thread][round]);
                let (elapsed, succeeded) = parallel::time(threads, churn);
                Sample::new(
                    2 * steps * threads,
                    elapsed,
                    succeeded + map.get_pinned(checks),
                )
            });
        }
        race.run(self.rounds)
    }
}
