//! Gröling's experiments on the two levels of a backyard table.

use harness::{Lines, Result, Table, figure};
use nestmap::{Scheme, Stats};

use crate::counts::{self, Trial};
use crate::{PAPERS, Run, mean, percent};

pub fn overflow(run: &Run) -> Result {
    const LOADS: [f64; 4] = [0.7, 0.8, 0.9, 1.0];
    let titles = LOADS.map(|load| format!("load {load}"));
    let header = ["slots a bin"]
        .into_iter()
        .chain(titles.iter().map(String::as_str));
    let mut table = Table::new(header.chain(["Poisson, load 1", "paper, load 1"]));
    let mut curves = LOADS.map(|_| Vec::new());
    for bin_slots in [2, 4, 8, 16, 28, 56] {
        let trial = |seed| counts::overflow(bin_slots, run.size(100_000), &LOADS, seed);
        let runs = run.repeat(&format!("bins of {bin_slots}"), 20, trial);
        let mut row = vec![bin_slots.to_string()];
        for (load, curve) in curves.iter_mut().enumerate() {
            let share = mean(&runs, |shares| shares[load]);
            row.push(percent(share));
            curve.push((bin_slots as f64, 100.0 * share));
        }
        row.push(percent(poisson_overflow(bin_slots)));
        row.push(if bin_slots == 8 { "13.95%" } else { "" }.to_owned());
        table.row(row);
    }
    let mut plot = Lines::new("Keys that find their bin full", "slots a bin", "% of keys");
    for (title, curve) in titles.iter().zip(curves).rev() {
        plot = plot.series(title, curve);
    }
    run.table(PAPERS, "overflow", &table)?;
    run.plot("overflow", &plot)
}

/// The overflow of bins of `d` slots at load 1 under a random function: `d^d / (e^d d!)`.
fn poisson_overflow(slots: usize) -> f64 {
    let d = slots as f64;
    (1..=slots).fold((-d).exp(), |share, factor| share * d / factor as f64)
}

/// The report's second level: two tables of 930 slots, which are offered keys up to 75% of that.
const SECOND_LEVEL: usize = 1860;
const MOST_PERCENT: usize = 75;

pub fn budget(run: &Run) -> Result {
    let mut table = Table::new([
        "L",
        "queue at 40%",
        "at 50%",
        "at 55%",
        "at 75%",
        "detector by 50%, mean",
        "largest",
        "`backyard(8)`: longest queue",
    ]);
    let title = "Queue of a classic second level";
    let mut plot = Lines::new(title, "keys, % of slots", "mean entries queued");
    for budget in [2, 4, 8, 12, 16, 20] {
        let name = format!("L = {budget}");
        let runs = run.repeat(&name, 100, |seed| {
            let mut trial = Trial::new(counts::classic(), SECOND_LEVEL, 1.0, budget, seed);
            let at = |percent| trial.fill(SECOND_LEVEL * percent / 100);
            (0..=MOST_PERCENT).map(at).collect::<Vec<Stats>>()
        });
        let whole = run.repeat(&name, 100, |seed| {
            let keys = run.size(10_000);
            Trial::new(Scheme::backyard(8), keys, 0.9, budget, seed)
                .fill(keys)
                .max_queued
        });
        let queued = |percent: usize| mean(&runs, |run| run[percent].queued as f64);
        let mut row = vec![budget.to_string()];
        row.extend([40, 50, 55, MOST_PERCENT].map(queued).map(figure));
        row.push(figure(mean(&runs, |run| run[50].max_walk as f64)));
        row.push(
            runs.iter()
                .map(|run| run[50].max_walk)
                .fold(0, usize::max)
                .to_string(),
        );
        row.push(whole.into_iter().fold(0, usize::max).to_string());
        table.row(row);
        plot = plot.series(&name, (30..=MOST_PERCENT).map(|at| (at as f64, queued(at))));
    }
    run.table(PAPERS, "budget", &table)?;
    run.plot("budget", &plot)
}
