//! nestmap's own types and schemes beside each other.

use harness::{Medians, Result, Table, count, figure};
use nestmap::hash::Tornado;
use nestmap::{HashMap, Scheme};
use nestmap_benches::case::Calls::OnePin;
use nestmap_benches::case::Case;
use nestmap_benches::case::Task::{Fill, Hits, Misses};
use nestmap_benches::contender::{NAMED_SCHEMES, SCHEMES};
use nestmap_benches::suite::Suite;

use crate::{memory, timing};

/// A map whose queue stays longer than this is rebuilt.
const LONG_QUEUE: usize = 64;

pub fn measure(suite: &Suite, rounds: usize) -> Result<String> {
    let titles = [
        "Type or scheme",
        "Hit, ns",
        "Miss, ns",
        "Insert, ns",
        "Bytes an entry",
        "Default load",
        "Highest load",
    ];
    let mut table = Table::new(titles);
    let size = suite.large;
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
        let scheme = NAMED_SCHEMES.iter().find(|scheme| scheme.0 == name);
        let loads = scheme.map_or(Default::default(), |it| loads(it.1, size / 10));
        table.row([format!("`{name}`")].into_iter().chain(cells).chain(loads));
    }
    Ok(format!(
        "{table}\n\
         Each map was built with the capacity for its {} `u64` keys and values, and the best figures are in bold. A\n\
         scheme's row is a `HashMap` with that scheme at its default load. One thread makes all lookups under one pin, and the\n\
         inserts without one. The highest load is the last `max_load` at which a map of {} keys can be filled,\n\
         and have each key replaced, with at most {LONG_QUEUE} entries in its queue.\n",
        count(size),
        count(size / 10),
    ))
}

/// The scheme's default load, and its highest in steps of half a percent.
fn loads(scheme: Scheme, len: usize) -> [String; 2] {
    let builder = || {
        let builder = HashMap::<u64, ()>::builder().hasher(Tornado::with_seed(1));
        builder.scheme(scheme).capacity(len).shards(1).seed(1)
    };
    let holds = |&load: &f64| {
        let map = builder().max_load(load).build();
        (0..2 * len as u64).all(|key| {
            map.pin().remove(&key.wrapping_sub(len as u64));
            _ = map.pin().insert_within_capacity(key, ());
            map.stats().max_queued <= LONG_QUEUE
        })
    };
    let loads = Vec::from_iter((1..=200).map(|step| f64::from(step) / 200.0));
    let highest = loads[loads.partition_point(holds).saturating_sub(1)];
    let default = len as f64 / builder().build().stats().slots as f64;
    [default, highest].map(|load| format!("{:.1}%", 100.0 * load))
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
