//! How full each scheme can be.

use harness::{Lines, Result, Table, median};
use nestmap::{Scheme, Stats};

use crate::counts;
use crate::{PAPERS, Run, code, mean, named, percent, print};

/// Choices, slots a bucket, and the load that Fotakis, Pagh, Sanders and Spirakis report.
const SHAPES: [(usize, usize, &str); 9] = [
    (2, 1, "49%"),
    (3, 1, "91%"),
    (4, 1, "97%"),
    (5, 1, "99%"),
    (2, 2, ""),
    (2, 4, ""),
    (2, 7, ""),
    (3, 2, ""),
    (4, 7, ""),
];

pub fn highest(run: &Run) -> Result {
    let header = [
        "scheme",
        "paper",
        "nestmap",
        "its worst run",
        "L = 8, walk",
        "L = 8, breadth first",
    ];
    let mut table = Table::new(header);
    let title = "Placements an insertion, by random walk";
    let mut plot = Lines::new(title, "load, %", "placements").log_y();
    for (choices, slots, published) in SHAPES {
        let name = format!("cuckoo({choices}, {slots})");
        let (scheme, size) = (Scheme::cuckoo(choices, slots), run.size(100_000));
        let walks = run.repeat(&name, 7, |seed| {
            counts::climb(scheme.random_walk(), size, seed)
        });
        let loads = Vec::from_iter(walks.iter().map(|walk| walk.highest_load));
        let bounded = |scheme| {
            median(&run.repeat(&name, 3, |seed| {
                counts::highest_bounded_load(scheme, size, seed)
            }))
        };
        table.row([
            code(&name),
            published.to_owned(),
            percent(median(&loads)),
            percent(loads.into_iter().fold(1.0, f64::min)),
            percent(bounded(scheme.random_walk())),
            percent(bounded(scheme.breadth_first())),
        ]);

        // A curve ends where the first of its runs failed.
        let steps = walks.iter().map(|walk| walk.moves.len()).min().unwrap_or(0);
        let point = |step| ((step + 1) as f64, mean(&walks, |walk| walk.moves[step]));
        plot = plot.series(&name, (0..steps).map(point));
    }
    run.table(PAPERS, "loads", &table)?;
    run.plot("moves", &plot)
}

pub fn hold(run: &Run) -> Result {
    let schemes = [
        (named!(cuckoo(2, 7)), 0.95),
        (named!(backyard(28)), 0.9),
        (named!(backyard(56)), 0.9),
        (named!(filter(4)), 0.9),
    ];
    let mut table = Table::new([
        "scheme",
        "load",
        "rebuilds",
        "longest queue",
        "most moves",
        "in backyard, filled",
        "after churn",
    ]);
    let keys = run.size(200_000);
    for ((name, scheme), load) in schemes {
        let runs = run.repeat(name, 2, |seed| counts::hold(scheme, keys, load, 3, seed));
        let most = |count: fn(&Stats) -> usize| {
            runs.iter()
                .map(|[_, end]| count(end))
                .fold(0, usize::max)
                .to_string()
        };
        let in_backyard = |at: usize| mean(&runs, |run| run[at].in_backyard as f64 / keys as f64);
        table.row([
            code(name),
            percent(mean(&runs, |[_, end]| end.len as f64 / end.slots as f64)),
            most(|stats| stats.rebuilds),
            most(|stats| stats.max_queued),
            most(|stats| stats.max_moves),
            percent(in_backyard(0)),
            percent(in_backyard(1)),
        ]);
    }
    print("hold", &table);
    Ok(())
}

pub fn filter(run: &Run) -> Result {
    let mut table = Table::new(["layers", "keys that pass all", "worst run", "paper's bound"]);
    for layers in [4, 9, 16, 25, 36, 48] {
        let trial = |seed| counts::passed(layers, run.size(100_000), seed);
        let shares = run.repeat(&format!("{layers} layers"), 5, trial);
        table.row([
            layers.to_string(),
            percent(mean(&shares, |&share| share)),
            percent(shares.into_iter().fold(0.0, f64::max)),
            percent(counts::bound_on_passed(layers)),
        ]);
    }
    run.table(PAPERS, "filter", &table)
}

pub fn lossy(run: &Run) -> Result {
    let mut table = Table::new(["scheme", "lost at load 0.8", "0.9", "1"]);
    for (name, scheme) in [
        named!(cuckoo(2, 7)),
        named!(filter(1)),
        named!(filter(2)),
        named!(filter(4)),
    ] {
        let lost = [0.8, 0.9, 1.0].map(|load| {
            let trial = |seed| counts::lost(scheme, run.size(100_000), load, seed);
            percent(mean(&run.repeat(name, 5, trial), |&share| share))
        });
        table.row([code(name)].into_iter().chain(lost));
    }
    print("lossy", &table);
    Ok(())
}
