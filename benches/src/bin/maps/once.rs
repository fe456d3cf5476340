//! One loop of one contender, set apart for a profiler.

use std::hint::black_box;

use harness::Result;
use nestmap_benches::contender::{self, Contender};
use nestmap_benches::workload::{self, Population};

use crate::lookups::{self, Mode, Outcome};
use crate::options::Options;
use crate::writes;

#[derive(Clone, Copy)]
enum Loop {
    Lookup(Outcome, Mode),
    Write(writes::Case),
}

/// Runs the loop that `--only`, `--cases` and `--sizes` single out, and prints its operations.
pub fn run(options: &Options) -> Result {
    let all = [
        contender::maps(),
        contender::sharded(options.shards()),
        contender::schemes(),
    ];
    let contenders = options.contenders(all.into_iter().flatten())?;
    let reads = lookups::CASES.map(|(name, (outcome, mode))| (name, Loop::Lookup(outcome, mode)));
    let writes = writes::CASES.map(|(name, case)| (name, Loop::Write(case)));
    let cases = options.cases(&[&reads[..], &writes[..]].concat())?;
    let ([contender], &[(_, case)], &[size]) = (&*contenders, &*cases, &*options.sizes(&[10_000]))
    else {
        return Err("name one loop, as in --only hashmap --cases hit --sizes 10k".into());
    };
    println!(
        "{} operations",
        run_loop(contender, case, size, options.operations())
    );
    Ok(())
}

fn run_loop(contender: &Contender, case: Loop, size: usize, operations: usize) -> usize {
    let fill = |capacity| {
        let map = contender.empty(capacity);
        measured(&|| map.fill(0..size as u64));
        size
    };
    match case {
        Loop::Lookup(outcome, mode) => {
            let map = contender.full(size);
            let keys = match outcome {
                Outcome::Hit => workload::probes(operations, workload::uniform(size)),
                Outcome::Miss => workload::probes(operations, workload::absent),
            };
            measured(&|| mode.run(&*map, &keys));
            operations
        }
        Loop::Write(writes::Case::Reserved) => fill(size),
        Loop::Write(writes::Case::Growing) => fill(0),
        Loop::Write(writes::Case::Churn) => {
            let map = contender.full(size);
            let swaps = Population::new(0, 0..size as u64).churn(operations.div_ceil(2));
            measured(&|| map.churn(&swaps));
            2 * swaps.len()
        }
    }
}

/// `benches/instructions` has callgrind collect inside this function only, by its name.
#[inline(never)]
fn measured(work: &dyn Fn() -> u64) {
    black_box(black_box(work)());
}
