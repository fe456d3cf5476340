//! A clocked adversary, on a map of the experiment's own: it times inserts, keeps the slow keys,
//! and inserts those together. What it achieves is the length of the queue.

use std::cmp::Reverse;
use std::time::{Duration, Instant};

use harness::{Result, Table, figure, median};
use nestmap::hash::Tornado;
use nestmap::{Builder, HashMap};

use crate::{PAPERS, Run, counts};

/// The keys that are picked, of a hundred times as many.
const PICKED: usize = 500;
const PADDING: Duration = Duration::from_micros(5);

type Map = HashMap<u64, (), Tornado>;

/// The time to insert a key, which is then removed. It cannot be repeated, since it leaves the table
/// ready for that key.
fn insertion_ns(map: &Map, key: u64) -> u128 {
    let (pinned, start) = (map.pin(), Instant::now());
    _ = pinned.insert_within_capacity(key, ());
    let time = start.elapsed();
    pinned.remove(&key);
    time.as_nanos()
}

/// What inserting some keys has cost.
#[derive(Clone, Copy)]
struct Damage {
    longest_queue: f64,
    /// For each key.
    moves: f64,
}

/// Inserts all of these keys, and removes them again.
fn damage(map: &Map, keys: &[u64]) -> Damage {
    let before = map.stats();
    let queued = keys.iter().map(|&key| {
        _ = map.pin().insert_within_capacity(key, ());
        map.stats().queued
    });
    let longest_queue = queued.fold(0, usize::max) as f64;
    let moves = (map.stats().moves - before.moves) as f64 / keys.len() as f64;
    keys.iter().for_each(|key| _ = map.pin().remove(key));
    Damage {
        longest_queue,
        moves,
    }
}

/// The damage of random keys, and that of the picked ones.
fn attack(builder: Builder<HashMap<u64, ()>>, len: usize, seed: u64) -> [Damage; 2] {
    let map = builder
        .hasher(Tornado::with_seed(seed))
        .capacity(len)
        .shards(1)
        .seed(seed)
        .build();
    let mut rng = fastrand::Rng::with_seed(seed);
    while map.len() + PICKED < map.capacity() {
        map.pin().insert(rng.u64(..), ());
    }
    let mut fresh = |count| Vec::from_iter((0..count).map(|_| rng.u64(..)));
    let timed = fresh(100 * PICKED).into_iter();
    let mut timed = Vec::from_iter(timed.map(|key| (insertion_ns(&map, key), key)));
    timed.sort_by_key(|&(time, _)| Reverse(time));
    let picked = Vec::from_iter(timed[..PICKED].iter().map(|&(_, key)| key));
    [fresh(PICKED), picked].map(|keys| damage(&map, &keys))
}

pub fn run(run: &Run) -> Result {
    let classic = |budget| {
        let builder = HashMap::builder().scheme(counts::classic()).max_load(0.45);
        builder.moves_per_write(budget)
    };
    let maps = [
        ("classic, with no limit on moves", classic(usize::MAX)),
        ("de-amortized, L = 3", classic(3)),
        ("the same, padded", classic(3).pad_writes(PADDING)),
        ("no scheme", HashMap::builder()),
        ("the same, padded", HashMap::builder().pad_writes(PADDING)),
    ];
    let mut table = Table::new([
        "map",
        "longest queue, random keys",
        "picked keys",
        "moves a key, random keys",
        "picked keys",
    ]);
    for (name, builder) in maps {
        let runs = run.repeat(name, 9, |seed| {
            attack(builder.clone(), run.size(10_000), seed)
        });
        let cells = |value: fn(Damage) -> f64| {
            [0, 1].map(|keys| median(&Vec::from_iter(runs.iter().map(|run| value(run[keys])))))
        };
        let queues = cells(|it| it.longest_queue).map(|len| len.to_string());
        let moves = cells(|it| it.moves).map(figure);
        table.row([name.to_owned()].into_iter().chain(queues).chain(moves));
    }
    run.table(PAPERS, "adversary", &table)
}
