//! Requests a second, on one thread and on several that share a cache.

use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

use harness::{Race, Result, Sample, Table, figure};

use crate::contenders::{Contender, Moka, NAMES, Nestmap, QuickCache};
use crate::{Options, traces};

#[derive(Clone, Copy)]
struct Workload<'a> {
    name: &'a str,
    requests: &'a [u64],
    capacity: usize,
    time_to_live: Option<Duration>,
    /// One call that loads what is missing, in place of a read and then a write.
    loads: bool,
    /// The run is void if any request misses.
    always_hits: bool,
    threads: usize,
}

pub fn measure(options: &Options) -> Result<Table> {
    let twitter = traces::TWITTER.read(options.data.as_deref())?;
    let mut rng = fastrand::Rng::with_seed(1);
    let keys: Vec<_> = (0..10_000).map(|_| rng.u64(..)).collect();
    let uniform: Vec<_> = (0..twitter.requests.len())
        .map(|_| keys[rng.usize(..keys.len())])
        .collect();

    // Twice the keys, because a sharded cache evicts before it is full.
    let hits = Workload {
        name: "all hits, Twitter",
        requests: &twitter.requests,
        capacity: 2 * twitter.keys,
        time_to_live: None,
        loads: false,
        always_hits: true,
        threads: options.threads.get(),
    };
    let mixed = Workload {
        name: "Twitter, 10% of its keys",
        capacity: twitter.keys / 10,
        always_hits: false,
        ..hits
    };
    let time_to_live = Some(Duration::from_secs(3600));
    #[rustfmt::skip]
    let workloads = [
        Workload { threads: 1, ..hits },
        hits,
        Workload { name: "all hits, 10 thousand keys alike", requests: &uniform, capacity: 2 * keys.len(), ..hits },
        Workload { name: "all hits, Twitter, time to live", time_to_live, ..hits },
        Workload { threads: 1, ..mixed },
        mixed,
        Workload { name: "Twitter, 10%, single-flight loads", loads: true, ..mixed },
        Workload { name: "Twitter, 10%, time to live", time_to_live, ..mixed },
        Workload { name: "Twitter, 1% of its keys", capacity: twitter.keys / 100, ..mixed },
    ];

    let titles = ["workload", "threads"].into_iter().chain(NAMES);
    let mut table = Table::new(titles.chain(["to the faster peer"]));
    let only = options.only.as_deref().unwrap_or_default();
    for workload in workloads.iter().filter(|it| it.name.contains(only)) {
        let mut race = Race::new(workload.name);
        enter::<Nestmap>(&mut race, workload);
        enter::<QuickCache>(&mut race, workload);
        enter::<Moka>(&mut race, workload);
        let medians = race.run(options.rounds.get())?;
        let speeds = NAMES.map(|name| medians.get(name).map(|ns| 1e3 / ns));
        let ratio = medians.ratio(NAMES[0], &NAMES[1..]);
        let cells = speeds.into_iter().chain([ratio]);
        let cells = cells.map(|cell| cell.map(figure).unwrap_or_default());
        let heading = [workload.name.to_owned(), workload.threads.to_string()];
        table.row(heading.into_iter().chain(cells));
    }
    Ok(table)
}

/// Adds a cache that has seen the requests once, if it has what the workload needs.
fn enter<'a, C: Contender + 'a>(race: &mut Race<'a>, workload: &'a Workload) {
    if let Some(cache) = C::build(workload.capacity, workload.time_to_live) {
        serve(&cache, workload.requests, workload.loads);
        cache.settle();
        race.add(C::NAME, move |_| time(&cache, workload));
    }
}

/// The requests are cut into one stretch for each thread.
fn time(cache: &impl Contender, workload: &Workload) -> Sample {
    let requests = workload.requests;
    let stretches = requests.chunks(requests.len().div_ceil(workload.threads));
    let ready = &Barrier::new(stretches.len());
    let cores = &core_affinity::get_core_ids().unwrap_or_default();
    let runs: Vec<_> = thread::scope(|scope| {
        let spawn = |(thread, stretch)| {
            scope.spawn(move || {
                // Left alone, the scheduler may run so short a race on one core.
                if let Some(&core) = cores.get(thread) {
                    core_affinity::set_for_current(core);
                }
                ready.wait();
                let start = Instant::now();
                let (sum, misses) = serve(cache, stretch, workload.loads);
                assert!(misses == 0 || !workload.always_hits, "a request missed");
                (start, Instant::now(), sum)
            })
        };
        let handles: Vec<_> = stretches.enumerate().map(spawn).collect();
        let ended = handles.into_iter().map(|handle| handle.join());
        ended.map(|run| run.expect("a thread failed")).collect()
    });
    let (start, end, sum) = runs
        .into_iter()
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1), a.2.wrapping_add(b.2)))
        .expect("there is a thread");
    Sample::new(requests.len(), end - start, sum)
}

/// Returns the sum of the values, and the number of misses.
#[inline(never)]
fn serve(cache: &impl Contender, requests: &[u64], loads: bool) -> (u64, usize) {
    let (mut sum, mut misses) = (0_u64, 0);
    for &key in requests {
        let mut load = || {
            misses += 1;
            key.rotate_left(7)
        };
        let value = if loads {
            cache.read_or_load(key, load)
        } else {
            cache.read(key).unwrap_or_else(|| {
                let value = load();
                cache.write(key, value);
                value
            })
        };
        sum = sum.wrapping_add(value);
    }
    (sum, misses)
}
