//! A round: a table of some shape, a burst of calls on it, and the check.

use std::ops::AddAssign;

use fastrand::Rng;
use nestmap::Scheme;

use crate::record::{History, Workload};
use crate::subjects::{Kind, Settings};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    /// A few keys, so that all threads meet on each.
    Tiny,
    /// More keys than slots and no growth, so that entries keep moving and queueing.
    NearlyFull,
    /// From no table at all, again and again.
    Growing,
}

impl Shape {
    pub(crate) const ALL: [Self; 3] = [Self::Tiny, Self::NearlyFull, Self::Growing];
}

/// Each family, each way of making room, the narrowest and widest buckets, and for a third of the
/// list the default table, which most users have.
pub(crate) fn schemes() -> Vec<Option<Scheme>> {
    let cuckoos = [(2, 7), (2, 1), (2, 3), (3, 1), (4, 2), (5, 7)];
    let cuckoos = cuckoos.map(|(choices, slots)| Scheme::cuckoo(choices, slots));
    let others = [
        Scheme::cuckoo(2, 1).split(2, 1),
        Scheme::cuckoo(2, 4).split(1, 3),
        Scheme::backyard(4),
        Scheme::backyard(56),
        Scheme::backyard(7).perfect_bins(),
        Scheme::backyard(28).perfect_bins(),
        Scheme::backyard(3).two_bins(),
        Scheme::backyard(4).second_level(Scheme::cuckoo(2, 1).split(1, 1)),
        Scheme::filter(1),
        Scheme::filter(4),
        Scheme::one_slot_filter(4),
    ];
    let all = [&cuckoos[..], &cuckoos.map(Scheme::breadth_first), &others].concat();
    all.into_iter().map(Some).chain([None; 10]).collect()
}

/// What some rounds have exercised.
#[derive(Debug, Default)]
pub(crate) struct Tally {
    pub(crate) rounds: usize,
    /// One for each key of each call.
    pub(crate) events: usize,
    /// Events during which another thread's call began or ended.
    pub(crate) overlaps: usize,
    /// Rounds that used the queue or ended with a backyard.
    pub(crate) crowded: usize,
    pub(crate) rebuilds: usize,
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.rounds += other.rounds;
        self.events += other.events;
        self.overlaps += other.overlaps;
        self.crowded += other.crowded;
        self.rebuilds += other.rebuilds;
    }
}

/// Panics unless the round is linearizable.
pub(crate) fn play(kind: Kind, shape: Shape, scheme: Option<Scheme>, seed: u64) -> Tally {
    let mut rng = Rng::with_seed(seed);
    let (capacity, keys) = match (shape, rng.usize(20..=120)) {
        (Shape::Tiny, _) => (rng.usize(1..=6), 6),
        // The default table comes in few sizes.
        (Shape::NearlyFull, _) if scheme.is_none() => (56, 84),
        (Shape::NearlyFull, capacity) => (capacity, capacity * 3 / 2),
        // Enough keys to take it from one zone to many.
        (Shape::Growing, 100..)
            if scheme.is_none() && matches!(kind, Kind::HashMap | Kind::InlineMap) =>
        {
            (0, 2500)
        }
        (Shape::Growing, size) => (0, 3 * size),
    };
    let settings = Settings {
        scheme,
        capacity,
        is_packed: shape == Shape::NearlyFull || rng.bool(),
        moves_per_write: rng.choice([1, 2, 8, 8]).unwrap(),
        shards: rng.choice([None, None, Some(1), Some(3)]).unwrap(),
        seed,
    };
    let workload = Workload {
        keys,
        calls: if cfg!(miri) { 200 } else { 8_000 },
        resizes: shape != Shape::NearlyFull,
        seed,
    };

    let subject = kind.build(settings);
    let history = History::record(&*subject, workload);
    if let Err(fault) = history.check() {
        panic!("{kind:?} is not linearizable with {settings:?} and {workload:?}: {fault}");
    }
    let stats = subject.stats();
    assert_eq!(stats.len, subject.entries().len());
    Tally {
        rounds: 1,
        events: history.events().count(),
        overlaps: history.events().filter(|e| e.end > e.start + 1).count(),
        crowded: usize::from(stats.max_queued + stats.in_backyard > 0),
        rebuilds: stats.rebuilds,
    }
}
