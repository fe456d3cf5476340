//! Pagh and Rodler's mixed workload: a miss, a hit, a deletion and an insertion, in turn.

use std::hash::{BuildHasher, RandomState};

use foldhash::fast::FixedState;
use harness::{Medians, Race, Result, Sample, Table, count, figure};
use nestmap::hash::{MultiplyShift, Polynomial, SimpleTabulation, Tornado};
use nestmap::{HashMap, Scheme};

use crate::backyard::variants;
use crate::{PAPERS, Run, code, named};

const ROUNDS: usize = 5;

fn schemes() -> [(&'static str, Scheme); 6] {
    [
        named!(cuckoo(2, 1).split(1, 1)),
        named!(cuckoo(2, 1).split(2, 1)),
        named!(cuckoo(2, 7)),
        named!(cuckoo(3, 1)),
        named!(backyard(14)),
        named!(filter(4)),
    ]
}

#[derive(Clone, Copy)]
enum Operation {
    Miss,
    Hit,
    Replace,
}

/// A map of random keys that keeps its size. Keys held are even, and keys that miss are odd.
struct Workload<S> {
    map: HashMap<u64, u64, S>,
    keys: Vec<u64>,
    rng: fastrand::Rng,
}

impl<S: BuildHasher> Workload<S> {
    /// A full map at `load`, or at the scheme's default, after half as many replacements as keys.
    fn new(scheme: Scheme, hasher: S, len: usize, load: Option<f64>, seed: u64) -> Self {
        let mut builder = HashMap::builder().hasher(hasher).scheme(scheme);
        if let Some(load) = load {
            builder = builder.max_load(load);
        }
        let map = builder.capacity(len).seed(seed).build();
        let mut rng = fastrand::Rng::with_seed(seed);
        let keys: Vec<u64> = (0..len).map(|_| rng.u64(..) & !1).collect();
        for &key in &keys {
            map.pin().insert(key, key);
        }
        let mut workload = Self { map, keys, rng };
        workload.time(&[Operation::Replace], len / 2);
        workload
    }

    /// The time of one pass through `operations`, over `passes` of them.
    fn time(&mut self, operations: &[Operation], passes: usize) -> Sample {
        let (mut pinned, mut sum) = (self.map.pin(), 0_u64);
        Sample::time(passes, || {
            for pass in 0..passes {
                if pass % 256 == 0 {
                    pinned.repin();
                }
                for operation in operations {
                    let (fresh, index) = (self.rng.u64(..), self.rng.usize(..self.keys.len()));
                    let answer = match operation {
                        Operation::Miss => pinned.get(&(fresh | 1)),
                        Operation::Hit => pinned.get(&self.keys[index]),
                        Operation::Replace => {
                            let removed = pinned.remove(&self.keys[index]);
                            self.keys[index] = fresh & !1;
                            pinned.insert(fresh & !1, fresh);
                            removed
                        }
                    };
                    sum = sum.wrapping_add(answer.copied().unwrap_or(1));
                }
            }
            sum
        })
    }
}

/// The paper's setting, a load of one third, for every scheme with every hash family.
pub fn families(run: &Run) -> Result {
    type Lane = Box<dyn FnMut(usize) -> Sample>;
    fn lane<S: BuildHasher + 'static>(run: &Run, scheme: Scheme, hasher: S) -> Lane {
        const MIX: [Operation; 3] = [Operation::Miss, Operation::Hit, Operation::Replace];
        let len = run.size((1 << 16) / 3);
        let mut workload = Workload::new(scheme, hasher, len, Some(1.0 / 3.0), run.seed);
        Box::new(move |_| workload.time(&MIX, len))
    }
    let seed = run.seed;
    let hashers: [(&str, &dyn Fn(Scheme) -> Lane); 7] = [
        ("foldhash", &|s| lane(run, s, FixedState::with_seed(seed))),
        ("multiply-shift", &|s| {
            lane(run, s, MultiplyShift::with_seed(seed))
        }),
        ("degree 1", &|s| {
            lane(run, s, Polynomial::with_degree_and_seed(1, seed))
        }),
        ("degree 4", &|s| lane(run, s, Polynomial::with_seed(seed))),
        ("simple", &|s| {
            lane(run, s, SimpleTabulation::with_seed(seed))
        }),
        ("tornado", &|s| lane(run, s, Tornado::with_seed(seed))),
        ("SipHash", &|s| lane(run, s, RandomState::new())),
    ];

    // One race for the whole table, so that any two cells can be compared.
    let mut race = Race::new("mixed");
    for (name, scheme) in schemes() {
        for (hasher, lane) in hashers {
            race.add(format!("{name}, {hasher}"), lane(scheme));
        }
    }
    let medians = race.run(ROUNDS)?;
    let mut times = medians.iter().map(|(_, ns)| figure(ns / 4.0));
    let mut table = Table::new(["scheme"].into_iter().chain(hashers.map(|(name, _)| name)));
    for (name, _) in schemes() {
        table.row(
            [code(name)]
                .into_iter()
                .chain(times.by_ref().take(hashers.len())),
        );
    }
    run.table(PAPERS, "families", &table)
}

/// Each operation alone, in each kind of backyard at its default load.
pub fn bins(run: &Run) -> Result {
    let len = run.size(100_000);
    let hasher = || FixedState::with_seed(run.seed);
    let mut progress = harness::Progress::new("filling", variants().len());
    let mut workloads = variants().map(|(name, scheme)| {
        progress.step(name);
        (name, Workload::new(scheme, hasher(), len, None, run.seed))
    });
    drop(progress);
    let mut time = |operation| {
        let mut race = Race::new(format!("{} keys", count(len)));
        for (name, workload) in &mut workloads {
            race.add(*name, move |_| {
                workload.time(&[operation], run.size(50_000))
            });
        }
        race.run(ROUNDS)
    };
    let times: [Medians; 3] = [
        time(Operation::Miss)?,
        time(Operation::Hit)?,
        time(Operation::Replace)?,
    ];

    let mut table = Table::new(["scheme", "miss, ns", "hit, ns", "remove and insert, ns"]);
    for (name, _) in variants() {
        let times = times.iter().filter_map(|medians| medians.get(name));
        table.row([code(name)].into_iter().chain(times.map(figure)));
    }
    run.table(PAPERS, "bin-speed", &table)
}
