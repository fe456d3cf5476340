//! Timing a case with the maps taking turns.

use harness::{Medians, Progress, Race, Result, count};
use nestmap_benches::case::Case;
use nestmap_benches::contender::{Contender, MAPS};
use nestmap_benches::loops::discard;
use nestmap_benches::trial;

use crate::report::Row;

/// A row for each case, with our maps beside their peers.
pub fn rows(cases: Vec<Case>, rounds: usize) -> Result<Vec<Row>> {
    let row = |case: Case| {
        Ok(Row {
            title: case.to_string(),
            size: case.size,
            unit: "ns",
            figures: race(case, &MAPS, rounds)?,
            is_headline: case.is_headline,
        })
    };
    cases.into_iter().map(row).collect()
}

/// Nanoseconds a call for each contender that suits the case, after one round that does not count.
pub fn race(case: Case, contenders: &[Contender], rounds: usize) -> Result<Medians> {
    let label = format!("{case}, {} keys", count(case.size));
    let mut progress = Progress::new(format!("{label}: warming up"), contenders.len());
    let mut trials = Vec::new();
    for contender in contenders.iter().filter(|map| trial::suits(case, map)) {
        progress.step(contender.name);
        let mut sample = trial::prepare(case, contender);
        sample();
        trials.push((contender.name, sample));
    }
    drop(progress);

    let mut race = Race::new(label);
    for (name, sample) in &mut trials {
        race.add(*name, |_round| sample());
    }
    let medians = race.run(rounds);
    discard(trials);
    medians
}
