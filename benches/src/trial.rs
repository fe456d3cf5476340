//! Taking samples of one case on one map.

use std::time::{Duration, Instant};

use harness::Sample;

use crate::case::{Calls, Case, Task};
use crate::contender::{Build, Contender};
use crate::loops::{Loops, discard};
use crate::threads;
use crate::workload::{self, ABSENT, Key, Population};

/// Writes that a reader's neighbour makes between two looks at whether the reader is done.
const BURST: usize = 256;

/// A map that is ready for a case. Each call warms the caches and then takes one sample.
///
/// The `n`th samples of all maps do the same work, and so must have the same checksum.
pub type Trial = Box<dyn FnMut() -> Sample>;

/// Whether `contender` takes the keys and the threads of `case`.
pub fn suits(case: Case, contender: &Contender) -> bool {
    let is_shared = case.threads > 1 || case.task == Task::HitsBesideWriter;
    (!case.has_strings || contender.strings.is_some())
        && (!is_shared || case.size >= contender.least_shared_size)
}

/// Readies `contender` for `case`. Panics unless it [`suits`] the case.
pub fn prepare(case: Case, contender: &Contender) -> Trial {
    match case.has_strings {
        true => with_keys(case, contender.strings.expect("the map takes strings")),
        false => with_keys(case, contender.integers),
    }
}

fn with_keys<K: Key>(case: Case, build: Build<K>) -> Trial {
    let full = || {
        let map = build(case.capacity());
        assert_eq!(map.fill(0..case.size as u64), case.size as u64, "new keys");
        map.settle();
        map
    };
    let draw = |entries| workload::draw(2 * case.calls(), entries);
    match case.task {
        Task::Hits(calls) => lookups(full(), draw(0..case.size as u64), calls),
        Task::Misses(calls) => lookups(full(), draw(ABSENT), calls),
        Task::HitsBesideWriter => {
            let [read, written] = [0, 1].map(|half| workload::share(case.size, half, 2));
            beside_writer(full(), draw(read), Population::new(0, written))
        }
        Task::Mix(lookups) => mix(full(), case, lookups),
        Task::Fill => fill(build, case),
    }
}

fn lookups<K: Key>(map: Box<dyn Loops<K>>, keys: Vec<K>, calls: Calls) -> Trial {
    Box::new(move || time_lookups(&*map, &keys, calls))
}

/// Warms up on one half of `keys`, and times the other.
fn time_lookups<K>(map: &dyn Loops<K>, keys: &[K], calls: Calls) -> Sample {
    let look_up = |keys| match calls {
        Calls::Single => map.get_single(keys),
        Calls::PinEach => map.get_pin_each(keys),
        Calls::OnePin => map.get_pinned(keys),
        Calls::Batched => map.get_batched(keys),
    };
    let (warm_up, timed) = keys.split_at(keys.len() / 2);
    look_up(warm_up);
    Sample::time(timed.len(), || look_up(timed))
}

fn beside_writer<K: Key>(map: Box<dyn Loops<K>>, keys: Vec<K>, mut written: Population) -> Trial {
    Box::new(move || {
        let write = || {
            let succeeded = map.apply(&written.script(BURST, 0));
            assert_eq!(succeeded, BURST as u64, "writes that succeeded");
        };
        threads::beside(write, || time_lookups(&*map, &keys, Calls::Single))
    })
}

fn mix<K: Key>(map: Box<dyn Loops<K>>, case: Case, lookups: u8) -> Trial {
    let own = |thread| Population::new(thread, workload::share(case.size, thread, case.threads));
    let mut populations: Vec<_> = (0..case.threads).map(own).collect();
    let mut scripts = move |calls: usize| -> Vec<_> {
        let script = |own: &mut Population| own.script(calls / case.threads, lookups);
        populations.iter_mut().map(script).collect()
    };
    Box::new(move || {
        let (warm_up, timed) = (scripts(case.calls() / case.threads), scripts(case.calls()));
        threads::time(&warm_up, |script| map.apply(script));
        let (elapsed, checksum) = threads::time(&timed, |script| map.apply(script));
        Sample::new(case.calls(), elapsed, checksum)
    })
}

/// Building a map is timed, and dropping it is not.
fn fill<K: Key>(build: Build<K>, case: Case) -> Trial {
    let share = |thread| workload::share(case.size, thread, case.threads);
    let shares: Vec<_> = (0..case.threads).map(share).collect();
    let probes = workload::draw(1000, 0..case.size as u64);
    Box::new(move || {
        let (mut elapsed, mut checksum) = (Duration::ZERO, 0);
        for _ in 0..case.calls() / case.size {
            let start = Instant::now();
            let map = build(case.capacity());
            let building = start.elapsed();
            let (filling, added) = threads::time(&shares, |share| map.fill(share.clone()));
            elapsed += building + filling;
            checksum += added + map.get_pinned(&probes);
            discard(map);
        }
        Sample::new(case.calls(), elapsed, checksum)
    })
}
