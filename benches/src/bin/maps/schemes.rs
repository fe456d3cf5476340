//! The schemes beside the default table.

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
    let mut table = Table::new([
        "Scheme",
        "Hit",
        "Miss",
        "Insert",
        "Bytes an entry",
        "Default load",
        "Highest load",
    ]);
    let size = suite.large;
    let time = |task| timing::race(Case::new(task, size).reserved(), &SCHEMES, rounds);
    let columns = [time(Hits(OnePin))?, time(Misses(OnePin))?, time(Fill)?];
    for &(name, scheme) in NAMED_SCHEMES {
        let times = columns.iter().map(|column| relative_time(column, name));
        let bytes = figure(memory::when_reserved(name, &[size])?[0]);
        let cells = times.chain([bytes]).chain(loads(scheme, size / 10));
        table.row([format!("`{name}`")].into_iter().chain(cells));
    }
    Ok(format!(
        "{table}\n\
         Times are multiples of those of a `HashMap` with no scheme, so less is better. Each map was built with the\n\
         capacity for its {} `u64` keys and values, at its default load. One thread makes all lookups under one pin,\n\
         and the inserts without one. The highest load is the last `max_load` at which a map of {} keys can be\n\
         filled, and have each key replaced, with at most {LONG_QUEUE} entries in its queue.\n",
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

/// The time of `name` over that of the map with no scheme.
fn relative_time(column: &Medians, name: &str) -> String {
    let ratio = column.ratio(SCHEMES[0].name, &[name]);
    figure(ratio.expect("both took part")) + "×"
}
