//! Classic cuckoo hashing, with and without de-amortization.

use harness::{Lines, Result, Table, count, figure};

use crate::{PAPERS, Run, counts, mean, percent};

/// Keys, and runs with that many.
const SIZES: [(usize, usize); 5] = [
    (100, 1000),
    (1_000, 1000),
    (10_000, 200),
    (100_000, 50),
    (1_000_000, 8),
];

pub fn longest(run: &Run) -> Result {
    let mut table = Table::new([
        "keys",
        "runs",
        "paper: 2.3 log2 n",
        "longest queue, L = 3",
        "longest insertion, no budget",
    ]);
    let mut curves = [const { Vec::new() }; 3];
    for (keys, runs) in SIZES {
        let keys = run.size(keys);
        let label = format!("queue, {} keys", count(keys));
        let fill = |budget| {
            run.repeat(&label, runs, |seed| {
                counts::fill_classic(keys, budget, seed)
            })
        };
        let (bounded, classic) = (fill(3), fill(usize::MAX));
        let values = [
            2.3 * (keys as f64).log2(),
            mean(&bounded, |stats| stats.max_queued as f64),
            mean(&classic, |stats| stats.max_moves as f64),
        ];
        table.row(
            [count(keys), bounded.len().to_string()]
                .into_iter()
                .chain(values.map(figure)),
        );
        for (curve, value) in curves.iter_mut().zip(values) {
            curve.push((keys as f64, value));
        }
    }
    let [bound, queue, insertion] = curves;
    let plot = Lines::new(
        "A short queue in place of a long insertion",
        "keys",
        "entries or moves",
    )
    .log_x()
    .series("paper: 2.3 log2 n", bound)
    .series("longest queue, L = 3", queue)
    .series("longest classic insertion", insertion);
    run.table(PAPERS, "queue", &table)?;
    run.plot("queue", &plot)
}

pub fn first_table(run: &Run) -> Result {
    let keys = run.size(20_000);
    let mut table = Table::new([
        "first table",
        "second table",
        "load",
        "paper",
        "nestmap",
        "simulation",
    ]);
    for (slots_a_key, load, published) in [
        ([1.5, 1.5], "1/3", "63%"),
        ([2.0, 1.0], "1/3", "76%"),
        ([3.0, 1.5], "2/9", ""),
    ] {
        let sizes = slots_a_key.map(|slots| (slots * keys as f64) as usize);
        let share = |trial: fn([usize; 2], usize, u64) -> f64| {
            let shares = run.repeat("first table", 5, |seed| trial(sizes, keys, seed));
            percent(mean(&shares, |&share| share))
        };
        table.row([
            format!("{} n", slots_a_key[0]),
            format!("{} n", slots_a_key[1]),
            load.to_owned(),
            published.to_owned(),
            share(counts::first_table_share),
            share(counts::simulated_first_table_share),
        ]);
    }
    run.table(PAPERS, "first-table", &table)
}
