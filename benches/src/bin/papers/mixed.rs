//! Pagh and Rodler's mixed workload: a miss, a hit, a deletion and an insertion, in turn.

use std::hash::{BuildHasher, RandomState};

use foldhash::fast::FixedState;
use harness::{Race, Result, Sample, Table, figure};
use nestmap::hash::{MultiplyShift, Polynomial, SimpleTabulation, Tornado};
use nestmap::{HashMap, Scheme};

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
    /// A full map at the paper's load of a third, after half as many replacements as keys.
    fn new(scheme: Scheme, hasher: S, len: usize, seed: u64) -> Self {
        let builder = HashMap::builder().hasher(hasher).scheme(scheme);
        let map = builder.max_load(1.0 / 3.0).capacity(len).seed(seed).build();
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

/// Every scheme with every hash family.
pub fn families(run: &Run) -> Result {
    type Lane = Box<dyn FnMut(usize) -> Sample>;
    fn lane<S: BuildHasher + 'static>(run: &Run, scheme: Scheme, hasher: S) -> Lane {
        const MIX: [Operation; 3] = [Operation::Miss, Operation::Hit, Operation::Replace];
        let len = run.size((1 << 16) / 3);
        let mut workload = Workload::new(scheme, hasher, len, run.seed);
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
