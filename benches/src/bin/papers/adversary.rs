//! A clocked adversary, on a map of the experiment's own: it times inserts, and keeps the slow keys.

use std::time::{Duration, Instant};

use harness::{Result, Table, figure, median};
use nestmap::hash::Tornado;
use nestmap::{Builder, HashMap};

use crate::{PAPERS, Run, counts};

/// The keys that are picked, of a hundred times as many.
const PICKED: usize = 500;
const PADDING: Duration = Duration::from_micros(3);

type Map = HashMap<u64, (), Tornado>;

/// The time of one insertion. It cannot be repeated, since it leaves the table ready for its key.
fn insertion_ns(map: &Map, key: u64) -> f64 {
    let (pinned, start) = (map.pin(), Instant::now());
    _ = pinned.insert_within_capacity(key, ());
    start.elapsed().as_nanos() as f64
}

/// The mean time to insert all of these keys, but for the slowest hundredth, which has the machine's
/// interruptions. They are then removed again.
fn mean_ns(map: &Map, keys: &[u64]) -> f64 {
    let mut times = Vec::from_iter(keys.iter().map(|&key| insertion_ns(map, key)));
    keys.iter().for_each(|key| _ = map.pin().remove(key));
    times.sort_by(f64::total_cmp);
    times.truncate(keys.len() - keys.len() / 100);
    times.iter().sum::<f64>() / times.len() as f64
}

/// The mean time to insert random keys, and to insert the picked ones.
fn attack(builder: Builder<HashMap<u64, ()>>, len: usize, seed: u64) -> [f64; 2] {
    let map = builder
        .hasher(Tornado::with_seed(seed))
        .capacity(len)
        .seed(seed)
        .build();
    let mut rng = fastrand::Rng::with_seed(seed);
    while map.len() + PICKED < map.capacity() {
        map.pin().insert(rng.u64(..), ());
    }
    let mut fresh = |count| Vec::from_iter((0..count).map(|_| rng.u64(..)));
    let timed = fresh(100 * PICKED).into_iter();
    let mut timed = Vec::from_iter(timed.map(|key| (mean_ns(&map, &[key]), key)));
    timed.sort_by(|a, b| b.0.total_cmp(&a.0));
    let picked = Vec::from_iter(timed[..PICKED].iter().map(|&(_, key)| key));
    [fresh(PICKED), picked].map(|keys| mean_ns(&map, &keys))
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
        let runs = run.repeat(name, 9, |seed| {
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
