//! nestmap's own types and schemes beside each other.

use harness::{Medians, Result, Table, count, figure};
use nestmap_benches::case::Calls::OnePin;
use nestmap_benches::case::Case;
use nestmap_benches::case::Task::{Fill, Hits, Misses};
use nestmap_benches::contender::SCHEMES;
use nestmap_benches::suite::Suite;

use crate::{memory, timing};

pub fn measure(suite: &Suite, rounds: usize) -> Result<String> {
    let titles = [
        "Type or scheme",
        "Keys",
        "Hit, ns",
        "Miss, ns",
        "Insert, ns",
        "Bytes an entry",
    ];
    let mut table = Table::new(titles);
    for size in [suite.small(), suite.large] {
        let time = |task| timing::race(Case::new(task, size).reserved(), &SCHEMES, rounds);
        let weigh = |name| Ok((name, memory::when_reserved(name, &[size])?[0]));
        let bytes = SCHEMES
            .iter()
            .map(|map| weigh(map.name))
            .collect::<Result<_>>()?;
        let columns = [
            time(Hits(OnePin))?,
            time(Misses(OnePin))?,
            time(Fill)?,
            bytes,
        ];
        for name in SCHEMES.map(|map| map.name) {
            let cells = columns.iter().map(|column| cell(column, name));
            table.row([format!("`{name}`"), count(size)].into_iter().chain(cells));
        }
    }
    Ok(format!(
        "{table}\n\
         Less is better, and the best figure at each size is in bold. A scheme's row is a `HashMap` with that scheme at its\n\
         default load. Each map holds `u64` keys and values, and was built with the capacity for them. One thread makes all\n\
         lookups under one pin, and the inserts without one.\n"
    ))
}

/// The figure of `name`, in bold if no other in the column reads less.
fn cell(column: &Medians, name: &str) -> String {
    let best = column
        .iter()
        .map(|(_, value)| value)
        .fold(f64::MAX, f64::min);
    match column.get(name).map(figure).unwrap_or_default() {
        own if own == figure(best) => format!("**{own}**"),
        own => own,
    }
}
