//! The size and speed of `CompactSet`.

use std::f64::consts::LOG2_E;

use foldhash::fast::FixedState;
use harness::{Progress, Race, Result, Sample, Table, count, figure};
use nestmap::compact::CompactKey;
use nestmap::{CompactSet, InlineMap, Stats};

use crate::{Run, percent};

const PAGE: &str = "compact-set.md";

/// Distinct keys in no simple order.
fn key(index: usize) -> u32 {
    (index as u32).wrapping_mul(0x9e37_79b1).swap_bytes()
}

fn filled<T: CompactKey + From<u32>>(capacity: usize, seed: u64) -> CompactSet<T> {
    let set = CompactSet::with_capacity_and_seed(capacity, seed);
    (0..capacity).for_each(|index| assert_eq!(set.insert(key(index).into()), Ok(true)));
    set
}

pub fn space(run: &Run) -> Result {
    const CAPACITIES: [usize; 4] = [1_000, 100_000, 1_000_000, 4_000_000];
    let mut table = Table::new([
        "keys",
        "`u32`",
        "bound",
        "in backyard",
        "`u64`",
        "bound",
        "in backyard",
    ]);
    let mut progress = Progress::new("compact sets", CAPACITIES.len());
    for keys in CAPACITIES.map(|keys| run.size(keys)) {
        progress.step(&count(keys));
        let cells = |stats: Stats, key_bits: f64| {
            let bound = key_bits - (keys as f64).log2() + LOG2_E;
            let [bits, spilled] =
                [8 * stats.bytes, stats.in_backyard].map(|n| n as f64 / keys as f64);
            [figure(bits), figure(bound), percent(spilled)]
        };
        let narrow = cells(filled::<u32>(keys, run.seed).stats(), 32.0);
        let wide = cells(filled::<u64>(keys, run.seed).stats(), 64.0);
        table.row([count(keys)].into_iter().chain(narrow).chain(wide));
    }
    drop(progress);
    run.table(PAGE, "space", &table)
}

/// Times `operation` on the keys numbered from `first`, and counts its `true` answers.
fn time(first: usize, operations: usize, operation: impl Fn(usize) -> bool) -> Sample {
    let indices = first..first + operations;
    Sample::time(operations, || {
        indices.filter(|&index| operation(index)).count() as u64
    })
}

pub fn speed(run: &Run) -> Result {
    const ROUNDS: usize = 5;
    let keys = run.size(4_000_000);
    let each = keys / 10;
    let set = filled::<u32>(keys, run.seed);
    let map = InlineMap::with_capacity_and_hasher(keys, FixedState::with_seed(run.seed));
    (0..keys).for_each(|index| assert_eq!(map.insert(key(index), ()), None));

    let names = ["`CompactSet<u32>`", "`InlineMap<u32, ()>`"];
    let mut rows =
        [set.stats(), map.stats()].map(|stats| vec![8.0 * stats.bytes as f64 / keys as f64]);
    let mut enter = |race: Race<'_>| -> Result {
        for (row, (_, ns)) in rows.iter_mut().zip(race.run(ROUNDS)?.iter()) {
            row.push(ns);
        }
        Ok(())
    };
    let (set, map) = (&set, &map);
    for (label, first) in [("hit", 0), ("miss", keys)] {
        let mut race = Race::new(label);
        race.add(names[0], move |round| {
            time(first + round * each, each, |i| set.contains(key(i)))
        });
        race.add(names[1], move |round| {
            let pinned = map.pin();
            time(first + round * each, each, |i| {
                pinned.get(&key(i)).is_some()
            })
        });
        enter(race)?;
    }
    let batch = |round: usize| (round * each..(round + 1) * each).map(key);
    let mut race = Race::new("batched hit");
    race.add(names[0], |round| {
        Sample::time(each, || {
            set.contains_many(batch(round))
                .filter(|&found| found)
                .count() as u64
        })
    });
    race.add(names[1], |round| {
        let (batch, pinned) = (Vec::from_iter(batch(round)), map.pin());
        Sample::time(each, || pinned.get_many(&batch).flatten().count() as u64)
    });
    enter(race)?;
    let mut race = Race::new("remove and insert");
    race.add(names[0], |round| {
        time(round * each, each, |i| {
            set.remove(key(i)) && set.insert(key(keys + i)) == Ok(true)
        })
    });
    race.add(names[1], |round| {
        time(round * each, each, |i| {
            map.remove(&key(i)).is_some() && map.insert(key(keys + i), ()).is_none()
        })
    });
    enter(race)?;

    let mut table = Table::new([
        "",
        "bits a key",
        "hit",
        "miss",
        "batched hit",
        "remove and insert",
    ]);
    for (name, row) in names.into_iter().zip(rows) {
        table.row(
            [name.to_owned()]
                .into_iter()
                .chain(row.into_iter().map(figure)),
        );
    }
    run.table(PAGE, "speed", &table)
}
