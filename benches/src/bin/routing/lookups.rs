//! Time a lookup: alone, and while another thread applies the updates.

use std::hint::black_box;
use std::thread;
use std::time::{Duration, Instant};

use harness::{Race, Result, Sample, figure, median};

use crate::Options;
use crate::tables::{
    self, BATCHED, CLONED, Change, Contenders, Net, OURS, PEERS, PIN_EACH, POPTRIE, PREFIX_TRIE,
    TREEBITMAP, Table,
};
use crate::workload::Workload;

/// The ways to look up in nestmap's table.
const CALLS: [&str; 4] = [OURS, CLONED, PIN_EACH, BATCHED];
/// What runs beside a writer.
const LANES: [&str; 5] = [OURS, BATCHED, PREFIX_TRIE, TREEBITMAP, POPTRIE];
/// Each round looks up another part of the addresses.
const PARTS: usize = 5;
/// Beside a writer, a reader takes its pin or its read lock once for this many lookups.
const LOOKUPS_PER_TURN: usize = 256;
const PACED_UPDATES_A_SECOND: f64 = 100_000.0;

pub fn alone_header() -> Vec<&'static str> {
    [&["table", "addresses"][..], &CALLS, &PEERS].concat()
}

pub fn updating_header() -> Vec<&'static str> {
    [&["table", "writer"][..], &LANES].concat()
}

/// Returns a row for addresses inside routes, and one for uniformly random ones.
pub fn alone<N: Net>(
    workload: &Workload<N>,
    contenders: &mut Contenders<N>,
    options: &Options,
) -> Result<Vec<Vec<String>>> {
    let mut rows = Vec::new();
    for (kind, addresses) in [
        ("in routes", &workload.addresses),
        ("uniform", &workload.uniform),
    ] {
        let ours = &contenders.ours;
        let mut race = Race::new(format!("{}, {kind}", workload.kind.title()));
        let sums = [
            Table::<N>::sum,
            tables::sum_cloned::<N>,
            tables::sum_pinning_each::<N>,
            tables::sum_batched::<N>,
        ];
        for (name, sum) in CALLS.into_iter().zip(sums) {
            race.add(name, move |round| {
                time_warm(addresses, round, |part| sum(ours, part))
            });
        }
        for (name, peer) in &mut contenders.peers {
            let peer = peer.get_mut();
            race.add(*name, move |round| {
                time_warm(addresses, round, |part| peer.sum(part))
            });
        }
        let medians = race.run(options.rounds)?;

        let cell = |(name, ns)| match medians.ratio(name, &PEERS) {
            Some(ratio) if CALLS.contains(&name) => format!("{} ({})", figure(ns), figure(ratio)),
            _ => figure(ns),
        };
        let titles = [workload.kind.title(), kind].map(str::to_owned);
        rows.push(titles.into_iter().chain(medians.iter().map(cell)).collect());
    }
    Ok(rows)
}

/// Warms up on one part of the addresses, and times another.
fn time_warm<A>(addresses: &[A], round: usize, sum: impl Fn(&[A]) -> u64) -> Sample {
    black_box(sum(part(addresses, round + 1)));
    let timed = part(addresses, round);
    Sample::time(timed.len(), || sum(timed))
}

fn part<A>(addresses: &[A], number: usize) -> &[A] {
    let size = addresses.len() / PARTS;
    &addresses[number % PARTS * size..][..size]
}

/// Returns a row for a paced writer and one for a writer that goes as fast as it can.
pub fn updating<N: Net>(
    workload: &Workload<N>,
    contenders: &Contenders<N>,
    options: &Options,
) -> Result<Vec<Vec<String>>> {
    let ours = &contenders.ours;
    let mut rows = Vec::new();
    for (writer, rate) in [
        ("paced", PACED_UPDATES_A_SECOND),
        ("flat out", f64::INFINITY),
    ] {
        let stream = || Stream {
            workload,
            rate,
            duration: Duration::from_millis(options.scaled(100).max(2) as u64),
            applied: 0,
            looked_up: 0,
            rates: Vec::new(),
        };
        let mut streams = LANES.map(|_| stream());
        let [single, batched, peers @ ..] = &mut streams;
        let write = |change| tables::apply::<N>(ours, change);

        // The answers depend on how far each writer got, so they cannot be compared.
        let mut race = Race::new(format!("{}, {writer}", workload.kind.title()));
        race.add_unchecked(OURS, |_| {
            single.run(write, |turn| Table::<N>::sum(ours, turn))
        });
        race.add_unchecked(BATCHED, |_| {
            batched.run(write, |turn| tables::sum_batched::<N>(ours, turn))
        });
        for ((name, peer), stream) in contenders.peers.iter().zip(peers) {
            let write = |change| peer.write().apply(change);
            let read = |turn: &[N::Addr]| peer.read().sum(turn);
            race.add_unchecked(*name, move |_| stream.run(write, read));
        }
        let medians = race.run(options.rounds)?;

        let cell = |((_, ns), stream): ((_, f64), &Stream<N>)| {
            format!("{} ({})", figure(ns), figure(median(&stream.rates) / 1e3))
        };
        let titles = [workload.kind.title(), writer].map(str::to_owned);
        rows.push(
            titles
                .into_iter()
                .chain(medians.iter().zip(&streams).map(cell))
                .collect(),
        );
    }
    Ok(rows)
}

/// One contender's way through the updates and the addresses, both of which repeat.
struct Stream<'a, N: Net> {
    workload: &'a Workload<N>,
    /// The updates a second to aim for.
    rate: f64,
    duration: Duration,
    applied: usize,
    looked_up: usize,
    /// The updates a second reached in each round.
    rates: Vec<f64>,
}

impl<N: Net> Stream<'_, N> {
    fn run(
        &mut self,
        write: impl Fn(Change<N>) + Sync,
        read: impl Fn(&[N::Addr]) -> u64,
    ) -> Sample {
        let Self {
            workload,
            rate,
            duration,
            applied,
            ..
        } = *self;
        black_box(read(part(&workload.addresses, PARTS - 1)));
        let start = Instant::now();
        let writer = || {
            let mut count = 0;
            while let Some(elapsed) = Some(start.elapsed()).filter(|&elapsed| elapsed < duration) {
                if count as f64 <= elapsed.as_secs_f64() * rate {
                    write(workload.updates[(applied + count) % workload.updates.len()]);
                    count += 1;
                }
            }
            (count, start.elapsed())
        };
        thread::scope(|scope| {
            let writer = scope.spawn(writer);
            let turns = workload.addresses.chunks(LOOKUPS_PER_TURN).cycle();
            let (mut lookups, mut checksum) = (0, 0);
            for turn in turns.skip(self.looked_up / LOOKUPS_PER_TURN) {
                checksum ^= read(turn);
                lookups += turn.len();
                if writer.is_finished() {
                    break;
                }
            }
            let sample = Sample::new(lookups, start.elapsed(), black_box(checksum));
            let (count, elapsed) = writer.join().expect("the writer panicked");
            self.applied += count;
            self.looked_up += lookups;
            self.rates.push(count as f64 / elapsed.as_secs_f64());
            sample
        })
    }
}
