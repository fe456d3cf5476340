//! `entry` and `take` beside dashmap's `entry` and `remove`.

use std::hint::black_box;
use std::sync::Barrier;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use dashmap::DashMap;
use foldhash::fast::FixedState;
use harness::{Medians, Race, Result, Sample, Table, count, figure};
use nestmap::HashMap;
use nestmap_benches::suite::Suite;
use nestmap_benches::workload::{Key, draw};

type Ours = HashMap<u64, u64, FixedState>;
type Peer = DashMap<u64, u64, FixedState>;

const OURS: &str = "HashMap";
const PEER: &str = "dashmap";
/// The most keys that one round takes out.
const TAKES: usize = 10_000;

pub fn measure(suite: &Suite, rounds: usize) -> Result<String> {
    let mut table = Table::new(["Call", "Keys", "`HashMap`, ns", "dashmap, ns", "Ratio"]);
    let mut row = |title: &str, size, medians: Medians| {
        let [ours, peer] = [OURS, PEER].map(|name| medians.get(name).expect("it took part"));
        let ratio = format!("{:.2}×", peer / ours);
        table.row([title.into(), count(size), figure(ours), figure(peer), ratio]);
    };
    for size in [suite.small(), suite.large] {
        let medians = entries(size, suite.large, rounds)?;
        row("`entry(..).or_insert_with(..)`, present", size, medians);
    }
    let size = suite.small();
    row("`take`, alone", size, takes(size, false, rounds)?);
    row(
        "`take`, beside a busy reader",
        size,
        takes(size, true, rounds)?,
    );
    Ok(table.to_string())
}

/// Both maps, each grown from empty. A key is its own value.
fn filled(size: usize) -> (Ours, Peer) {
    let (ours, peer) = (Ours::default(), Peer::default());
    for key in (0..size as u64).map(u64::nth) {
        ours.insert(key, key);
        peer.insert(key, key);
    }
    ours.reclaim();
    (ours, peer)
}

fn time(keys: &[u64], call: impl Fn(u64) -> u64) -> Sample {
    Sample::time(keys.len(), || {
        (keys.iter()).fold(0, |sum, &key| call(key).wrapping_add(sum))
    })
}

fn entries(size: usize, calls: usize, rounds: usize) -> Result<Medians> {
    let ((ours, peer), keys) = (filled(size), draw(calls, 0..size as u64));
    let time_ours = |_| time(&keys, |key| *ours.entry(key).or_insert_with(|| 0));
    let time_peer = |_| time(&keys, |key| *peer.entry(key).or_insert_with(|| 0));
    // A round that does not count.
    _ = (time_ours(0), time_peer(0));
    let mut race = Race::new(format!("entry, {} keys", count(size)));
    race.add(OURS, time_ours);
    race.add(PEER, time_peer);
    race.run(rounds)
}

fn takes(size: usize, has_reader: bool, rounds: usize) -> Result<Medians> {
    let (ours, peer) = filled(size);
    let taken = Vec::from_iter((0..size.min(TAKES) as u64).map(u64::nth));
    let read = draw(if has_reader { size } else { 0 }, 0..size as u64);
    let mut race = Race::new("take");
    race.add(OURS, |_| {
        let take = || time(&taken, |key| ours.take(&key).map_or(0, |entry| entry.1));
        let sample = beside_reader(&read, |key| ours.get(key).map(|value| *value), take);
        taken.iter().for_each(|&key| _ = ours.insert(key, key));
        sample
    });
    race.add(PEER, |_| {
        let take = || time(&taken, |key| peer.remove(&key).map_or(0, |entry| entry.1));
        let sample = beside_reader(&read, |key| peer.get(key).map(|value| *value), take);
        taken.iter().for_each(|&key| _ = peer.insert(key, key));
        sample
    });
    race.run(rounds)
}

/// Runs `work` while another thread keeps looking these keys up, if there are any.
fn beside_reader(
    keys: &[u64],
    get: impl Fn(&u64) -> Option<u64> + Sync,
    work: impl FnOnce() -> Sample,
) -> Sample {
    let (start, is_done) = (Barrier::new(2), AtomicBool::new(false));
    thread::scope(|scope| {
        scope.spawn(|| {
            start.wait();
            for key in keys.iter().cycle().take_while(|_| !is_done.load(Relaxed)) {
                black_box(get(key));
            }
        });
        start.wait();
        let sample = work();
        is_done.store(true, Relaxed);
        sample
    })
}
