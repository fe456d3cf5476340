//! Gröling's experiments on the two levels of a backyard table.

use harness::{Lines, Result, Table, figure};
use nestmap::{Scheme, Stats};

use crate::counts::{self, Trial};
use crate::{PAPERS, Run, code, mean, named, percent, print};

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

/// The slots of the report's two tables, which are offered keys up to 75% of that.
const SECOND_LEVEL: usize = 1860;
const MOST_PERCENT: usize = 75;

/// Fills the published construction. Gives its statistics as the keys that have overflowed reach each
/// percent of its second level's slots.
fn overflow_second_level(budget: usize, seed: u64) -> Vec<Stats> {
    // This load leaves the bins too small, as the report's sizes do.
    let trial = |keys| Trial::new(counts::published_backyard(), keys, 0.95, budget, seed);
    let is_large_enough = |&keys: &usize| trial(keys).fill(0).backyard_slots >= SECOND_LEVEL;
    let keys = (SECOND_LEVEL..).step_by(20).find(is_large_enough);
    let mut trial = trial(keys.expect("the second level grows with the keys"));
    let mut stats = trial.fill(0);
    let at = |percent| {
        while 100 * (stats.in_backyard + stats.queued) < percent * stats.backyard_slots {
            stats = trial.fill(stats.len + 1);
        }
        stats
    };
    (0..=MOST_PERCENT).map(at).collect()
}

pub fn budget(run: &Run) -> Result {
    let mut table = Table::new([
        "L",
        "queue at 40%",
        "at 50%",
        "at 55%",
        "at 75%",
        "detector by 50%, mean",
        "largest",
    ]);
    let title = "Queue of a classic second level";
    let mut plot = Lines::new(
        title,
        "keys that overflowed, % of its slots",
        "mean entries queued",
    );
    for budget in [2, 4, 8, 12, 16, 20] {
        let name = format!("L = {budget}");
        let runs = run.repeat(&name, 100, |seed| overflow_second_level(budget, seed));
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
        table.row(row);
        plot = plot.series(&name, (30..=MOST_PERCENT).map(|at| (at as f64, queued(at))));
    }
    print("budget", &table);
    run.plot("budget", &plot)
}

/// The kinds of backyard that are compared.
fn variants() -> [(&'static str, Scheme); 8] {
    [
        named!(backyard(8)),
        named!(backyard(8).two_bins()),
        (
            "backyard(8).second_level(classic)",
            counts::published_backyard(),
        ),
        named!(backyard(14)),
        named!(backyard(14).two_bins()),
        named!(backyard(28)),
        named!(backyard(28).two_bins()),
        named!(backyard(28).perfect_bins()),
    ]
}

pub fn bins(run: &Run) -> Result {
    let mut table = Table::new([
        "scheme",
        "default load",
        "slots in the backyard",
        "keys there, filled",
        "after churn",
        "longest queue",
    ]);
    let keys = run.size(100_000);
    for (name, scheme) in variants() {
        let [filled, churned] = [0, 3].map(|rounds| {
            run.repeat(name, 2, |seed| {
                counts::at_default_load(scheme, keys, rounds, seed)
            })
        });
        let overflow = |runs| {
            percent(mean(runs, |end: &Stats| {
                end.in_backyard as f64 / keys as f64
            }))
        };
        let Stats {
            slots,
            backyard_slots,
            ..
        } = filled[0];
        table.row([
            code(name),
            format!("{:.2}", keys as f64 / slots as f64),
            percent(backyard_slots as f64 / slots as f64),
            overflow(&filled),
            overflow(&churned),
            (churned.iter().map(|end| end.max_queued))
                .fold(0, usize::max)
                .to_string(),
        ]);
    }
    run.table(PAPERS, "bins", &table)
}
