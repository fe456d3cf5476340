//! A clocked adversary, on a map of the experiment's own: it times inserts, and keeps the slow keys.

use std::time::{Duration, Instant};

use harness::{Result, Table, figure, median};
use nestmap::hash::Tornado;
use nestmap::{Builder, HashMap};

use crate::{PAPERS, Run, counts};

/// The keys that are picked, of a hundred times as many.
const PICKED: usize = 200;
const PADDING: Duration = Duration::from_micros(3);

type Map = HashMap<u64, (), Tornado>;

/// The time to insert a key, which is then removed. The median of three drops interruptions.
fn insertion_ns(map: &Map, key: u64) -> f64 {
    let pinned = map.pin();
    median(&[(); 3].map(|()| {
        let start = Instant::now();
        _ = pinned.insert_within_capacity(key, ());
        let ns = start.elapsed().as_nanos() as f64;
        pinned.remove(&key);
        ns
    }))
}

/// The mean time to insert random keys, and to insert the picked ones once more.
fn attack(builder: Builder<HashMap<u64, ()>>, len: usize, seed: u64) -> [f64; 2] {
    let map = builder
        .hasher(Tornado::with_seed(seed))
        .capacity(len)
        .seed(seed)
        .build();
    let mut rng = fastrand::Rng::with_seed(seed);
    while map.len() + 1 < map.capacity() {
        map.pin().insert(rng.u64(..), ());
    }
    let mut fresh = |count| Vec::from_iter((0..count).map(|_| rng.u64(..)));
    let timed = fresh(100 * PICKED)
        .into_iter()
        .map(|key| (insertion_ns(&map, key), key));
    let mut timed = Vec::from_iter(timed);
    timed.sort_by(|a, b| b.0.total_cmp(&a.0));

    let mut sums = [0.0; 2];
    for (random, (_, picked)) in fresh(PICKED).into_iter().zip(timed) {
        sums[0] += insertion_ns(&map, random);
        sums[1] += insertion_ns(&map, picked);
    }
    sums.map(|sum| sum / PICKED as f64)
}

pub fn run(run: &Run) -> Result {
    let classic = || HashMap::builder().scheme(counts::classic()).max_load(0.45);
    let maps = [
        (
            "classic, with no limit on moves",
            classic().moves_per_write(usize::MAX),
        ),
        ("de-amortized, L = 3", classic().moves_per_write(3)),
        (
            "the same, padded to 3 µs",
            classic().moves_per_write(3).pad_writes(PADDING),
        ),
        ("default settings", HashMap::builder()),
        (
            "the same, padded to 3 µs",
            HashMap::builder().pad_writes(PADDING),
        ),
    ];
    let mut table = Table::new(["map", "random keys, ns", "picked keys, ns", "times as slow"]);
    for (name, builder) in maps {
        let runs = run.repeat(name, 5, |seed| {
            attack(builder.clone(), run.size(10_000), seed)
        });
        let [random, picked] =
            [0, 1].map(|keys| median(&Vec::from_iter(runs.iter().map(|ns| ns[keys]))));
        table.row([
            name.to_owned(),
            figure(random),
            figure(picked),
            figure(picked / random),
        ]);
    }
    run.table(PAPERS, "adversary", &table)
}
