//! One writer applies the updates while a reader on each other core looks up addresses.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use ipnet::IpNet;
use nestmap::RoutingTable;

use crate::check::{Answer, Checker, Position};
use crate::routes::{Action, Update};
use crate::text::Progress;

/// A reader unpins this often, so that the writer can drop old routes.
const LOOKUPS_PER_PIN: usize = 1024;

/// Work done, and the time that it took.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub(crate) count: u64,
    pub(crate) time: Duration,
}

impl Tally {
    fn add(&mut self, count: usize, time: Duration) {
        self.count += count as u64;
        self.time += time;
    }

    pub(crate) fn per_second(self) -> f64 {
        self.count as f64 / self.time.as_secs_f64().max(1e-9)
    }
}

#[derive(Default)]
pub(crate) struct Writes {
    pub(crate) all: Tally,
    pub(crate) slowest: Duration,
    /// Withdrawals of a route that was not there.
    pub(crate) absent: u64,
}

#[derive(Default)]
pub(crate) struct Reads {
    pub(crate) single: Tally,
    pub(crate) batched: Tally,
}

/// Applies `updates`, which start at position `first` of the history, and times each.
pub(crate) fn write(
    table: &RoutingTable<Position>,
    updates: &[Update],
    first: Position,
    label: &str,
) -> Writes {
    let mut progress = Progress::new(label, Some(updates.len() as u64));
    let mut writes = Writes::default();
    for (position, Update { prefix, action }) in (first..).zip(updates) {
        let start = Instant::now();
        match action {
            Action::Announce(_) => _ = table.pin().insert(*prefix, position),
            Action::Withdraw => writes.absent += u64::from(table.pin().remove(prefix).is_none()),
        }
        let time = start.elapsed();
        writes.all.add(1, time);
        writes.slowest = writes.slowest.max(time);
        progress.step();
    }
    writes
}

/// Runs `writer` beside the readers, and returns its result and each reader's.
pub(crate) fn beside_readers<T: Send>(
    table: &RoutingTable<Position>,
    checker: &Checker<'_>,
    writer: impl FnOnce() -> T + Send,
) -> Result<(T, Vec<Reads>), String> {
    let other_cores = thread::available_parallelism().map_or(1, |cores| cores.get() - 1);
    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        let readers: Vec<_> = (0..other_cores.max(1))
            .map(|_| scope.spawn(|| read(table, checker, &done)))
            .collect();
        let written = scope.spawn(writer).join();
        done.store(true, Relaxed);
        let reads = readers
            .into_iter()
            .map(|reader| reader.join().expect("a reader panicked"));
        Ok((
            written.expect("the writer panicked"),
            reads.collect::<Result<_, _>>()?,
        ))
    })
}

/// Looks up every probe, and goes on until the writer is `done`. Checking is not timed.
fn read(
    table: &RoutingTable<Position>,
    checker: &Checker<'_>,
    done: &AtomicBool,
) -> Result<Reads, String> {
    let copied = |route: Option<(IpNet, &Position)>| route.map(|(prefix, &value)| (prefix, value));
    let mut reads = Reads::default();
    let mut answers: Vec<Answer> = Vec::with_capacity(LOOKUPS_PER_PIN);
    let chunks = checker.probes.chunks(LOOKUPS_PER_PIN);
    let least_turns = chunks.len().max(2);
    for (turn, probes) in chunks.cycle().enumerate() {
        if turn >= least_turns && done.load(Relaxed) {
            break;
        }
        let addresses = probes.iter().map(|probe| probe.address);
        let start = Instant::now();
        let routes = table.pin();
        if turn % 2 == 0 {
            answers.extend(addresses.map(|address| copied(routes.lookup(address))));
            reads.single.add(probes.len(), start.elapsed());
        } else {
            answers.extend(routes.lookup_many(addresses).map(copied));
            reads.batched.add(probes.len(), start.elapsed());
        }
        drop(routes);
        for (probe, answer) in probes.iter().zip(answers.drain(..)) {
            checker.during(probe, answer)?;
        }
    }
    Ok(reads)
}
