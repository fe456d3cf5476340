//! The three mixes of conc-map-bench, for which papaya and leapfrog publish their figures.

use harness::{Race, Result, Sample, count};
use nestmap_benches::contender::{self, Contender};
use nestmap_benches::loops::Loops;
use nestmap_benches::workload::{self, Mix, Population};

use crate::field::Field;
use crate::options::Options;
use crate::report::{Comparison, Report};
use crate::{parallel, writes};

/// Each mix, with the percentage of the capacity that is filled before it starts.
const MIXES: [(&str, (Mix, usize)); 3] = [
    ("read-heavy", (mix(98, 1, 1), 80)),
    ("exchange", (mix(10, 40, 40), 80)),
    ("rapid grow", (mix(5, 80, 5), 0)),
];

const fn mix(get: u8, insert: u8, remove: u8) -> Mix {
    Mix {
        get,
        insert,
        remove,
    }
}

pub fn run(options: &Options) -> Result<Report> {
    let mut maps = writes::with_sharded(options);
    maps.retain(|c| c.name != "InlineMap");
    let contenders = options.contenders(maps)?;
    let (rounds, threads) = (options.rounds(5), options.threads);

    let mut results = Comparison::new(&contenders);
    for (case, (mix, percent)) in options.cases(&MIXES)? {
        for size in options.sizes(&[1_000_000]) {
            let filled = size * percent / 100;
            let each = options.operations().max(size).div_ceil(threads);
            // A mix that keeps its size goes on in one map; one that grows starts afresh each round.
            let steady = mix.insert == mix.remove;
            let script = |thread| {
                let mut population =
                    Population::new(thread, workload::share(filled, thread, threads));
                let parts = if steady { rounds } else { 1 };
                (0..parts).map(|_| population.mix(mix, each)).collect()
            };
            let scripts: Vec<Vec<_>> = (0..threads).map(script).collect();
            let time = &|map: &dyn Loops, part: usize| {
                let (elapsed, checksum) = parallel::time(threads, |t| map.apply(&scripts[t][part]));
                Sample::new(each * threads, elapsed, checksum)
            };
            let prepare = &|contender: &Contender| {
                let map = contender.empty(size);
                map.fill(0..filled as u64);
                map
            };

            let field = steady.then(|| Field::new(&contenders, size, prepare));
            let mut race = Race::new(format!("{case}, {}", count(size)));
            if let Some(field) = &field {
                for (contender, map) in &field.maps {
                    race.add(&contender.name, move |round| time(&**map, round));
                }
            } else {
                for contender in &contenders {
                    race.add(&contender.name, move |_| {
                        let map = prepare(contender);
                        let sample = time(&*map, 0);
                        contender::discard(map);
                        sample
                    });
                }
            }
            results.push(case, size, race.run(rounds)?);
        }
    }
    let shards = options.shards();
    let unit =
        format!("an operation over all {threads} threads, with {shards} shards where sharded");
    Ok(Report::timed(&unit, rounds, results.table()))
}
