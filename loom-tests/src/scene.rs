//! Maps brought to the brink of a chosen move, and races on them.
//!
//! No model names keys that collide under today's hash functions. It gives a script of writes and
//! says what one of them must do, and a search finds a seed under which one does.

use std::collections::BTreeMap;

use nestmap::Stats;
use nestmap::probe::{Position, Site};

use crate::op::{Op, Oracle};
use crate::subject::{Settings, Storage, Subject};
use crate::{Race, alone, twin};

const SEEDS: u64 = 2000;
/// No script has this many twins of a key.
const ABSENT_TWIN: u64 = 99;

/// What some writes did to a map.
#[derive(Clone, Debug)]
pub struct Change {
    /// The writes.
    pub writes: Vec<Op>,
    /// Where each key was.
    pub before: BTreeMap<u64, Position>,
    /// Where each key is.
    pub after: BTreeMap<u64, Position>,
    /// The map's figures, before and after.
    pub stats: [Stats; 2],
}

/// A key that is in the map throughout, but ends in another slot.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    /// The key.
    pub key: u64,
    /// Where it was.
    pub from: Position,
    /// Where it is.
    pub to: Position,
}

impl Move {
    /// Where it was and is, if that is in the same table.
    pub fn sites(&self) -> Option<(Site, Site)> {
        (self.from.table == self.to.table).then_some((self.from.site, self.to.site))
    }
}

impl Change {
    /// The keys that moved.
    pub fn moves(&self) -> impl Iterator<Item = Move> {
        self.before.iter().filter_map(|(&key, &from)| {
            let to = *self.after.get(&key)?;
            (from.slot != to.slot).then_some(Move { key, from, to })
        })
    }

    /// Whether a key moved between these parts of one table.
    pub fn moved(&self, from: Site, to: Site) -> bool {
        self.moves().any(|step| step.sites() == Some((from, to)))
    }

    /// A new key, and where it went.
    pub fn arrival(&self) -> Option<(u64, Position)> {
        let mut new = self
            .after
            .iter()
            .filter(|(key, _)| !self.before.contains_key(key));
        new.next().map(|(&key, &position)| (key, position))
    }

    /// How many tables held entries, before and after.
    pub fn tables(&self) -> [usize; 2] {
        [&self.before, &self.after].map(|positions| {
            let mut tables: Vec<_> = positions.values().map(|at| at.table).collect();
            tables.sort_unstable();
            tables.dedup();
            tables.len()
        })
    }
}

/// Says whether a change is the one that a model is about.
pub trait Wanted: Fn(&Change) -> bool + Copy + Send + Sync + 'static {}

impl<F: Fn(&Change) -> bool + Copy + Send + Sync + 'static> Wanted for F {}

/// A map's settings and seed, the writes that set it up, and what the next writes do.
#[derive(Clone, Debug)]
pub struct Scene {
    storage: Storage,
    settings: Settings,
    seed: u64,
    setup: Vec<Op>,
    preemptions: usize,
    /// What the writes after the set-up do.
    pub change: Change,
}

impl Scene {
    /// For writes that do what the model needs under any seed.
    pub fn new(storage: Storage, settings: Settings, setup: &[Op], writes: &[Op]) -> Self {
        Self::find_after(storage, settings, setup, writes, |_| true)
    }

    /// The first seed under which `writes`, after `setup`, make a change that is `wanted`.
    #[track_caller]
    pub fn find_after(
        storage: Storage,
        settings: Settings,
        setup: &[Op],
        writes: &[Op],
        wanted: impl Wanted,
    ) -> Self {
        Self::search(storage, settings, setup, vec![writes.to_vec()], wanted)
    }

    /// The first seed, and single write of the script, that make a change that is `wanted`.
    #[track_caller]
    pub fn find(storage: Storage, settings: Settings, script: &[Op], wanted: impl Wanted) -> Self {
        let steps = script.iter().map(|&op| vec![op]).collect();
        Self::search(storage, settings, &[], steps, wanted)
    }

    #[track_caller]
    fn search(
        storage: Storage,
        settings: Settings,
        setup: &[Op],
        steps: Vec<Vec<Op>>,
        wanted: impl Wanted,
    ) -> Self {
        let scene = (0..SEEDS).find_map(|seed| {
            let (setup, steps) = (setup.to_vec(), steps.clone());
            let subject = move || Subject::new(storage, settings, seed);
            let (setup, change) = alone(move || rehearse(&subject(), &setup, &steps, wanted))?;
            Some(Self {
                storage,
                settings,
                seed,
                setup,
                preemptions: 3,
                change,
            })
        });
        scene.expect("no seed makes the writes do what the model is about")
    }

    /// Allows its races two preemptions instead of three.
    pub fn shallow(self) -> Self {
        let preemptions = 2;
        Self {
            preemptions,
            ..self
        }
    }

    /// The first key that the change moves.
    pub fn moved_key(&self) -> u64 {
        self.change.moves().next().expect("a key moves").key
    }

    /// The key that the change adds.
    pub fn new_key(&self) -> u64 {
        self.change.arrival().expect("a key is added").0
    }

    /// Races the change against a lookup of each key that it moves.
    #[track_caller]
    pub fn watch_moves(&self) {
        assert!(self.change.moves().next().is_some(), "a key moves");
        for step in self.change.moves() {
            self.watch(&[Op::Get(step.key)]);
        }
    }

    /// As [`Self::watch_moves`], and against a lookup of an absent twin of a key that moves.
    #[track_caller]
    pub fn watch_hit_and_miss(&self) {
        self.watch_moves();
        self.watch(&[Op::Get(twin(self.moved_key(), ABSENT_TWIN))]);
    }

    /// Races the change against one other thread.
    #[track_caller]
    pub fn watch(&self, ops: &[Op]) {
        self.race(&[&self.change.writes, ops]);
    }

    /// Runs each list of operations on a thread of its own. The answers must be those of some
    /// interleaving on a sequential map, and those of every interleaving must occur.
    #[track_caller]
    pub fn race(&self, threads: &[&[Op]]) {
        let contended = threads
            .iter()
            .filter(|ops| ops.iter().any(|op| op.locks()))
            .count()
            > 1;
        // A lone writer always leaves the same map, so that needs no look in every execution.
        let last: &[Op] = if contended { &[Op::Snapshot] } else { &[] };

        let scene = self.clone();
        let mut race = Race::new(move || {
            let subject = Subject::new(scene.storage, scene.settings, scene.seed);
            subject.run(&scene.setup);
            subject
        });
        for ops in threads {
            let (ops, start) = (ops.to_vec(), Oracle::after(&self.setup));
            race = race.observer(move |subject| subject.run_from(&start, &ops));
        }
        if !contended {
            race = race.writer_first().paths_apart();
        }
        race.finally(move |subject| {
            if contended {
                subject.check_invariants();
            }
            subject.run(last)
        })
        .label(format!(
            "{:?}, seed {}, {threads:?}",
            self.storage, self.seed
        ))
        .preemptions(self.preemptions)
        .expect(Oracle::after(&self.setup).outcomes(threads, last));
    }
}

/// Runs the steps up to the first that is `wanted`. Returns the writes before it, and its change.
fn rehearse(
    subject: &Subject,
    setup: &[Op],
    steps: &[Vec<Op>],
    wanted: impl Wanted,
) -> Option<(Vec<Op>, Change)> {
    let positions = |done: &[Op]| -> BTreeMap<_, _> {
        let position = |key| (key, subject.position(key).expect("no key is lost"));
        Oracle::after(done).keys().map(position).collect()
    };
    subject.run(setup);
    let mut done = setup.to_vec();
    let (mut before, mut stats) = (positions(&done), subject.stats());
    for writes in steps {
        subject.run(writes);
        done.extend(writes);
        let change = Change {
            writes: writes.clone(),
            before,
            after: positions(&done),
            stats: [stats, subject.stats()],
        };
        if wanted(&change) {
            subject.check_invariants();
            done.truncate(done.len() - writes.len());
            return Some((done, change));
        }
        (before, stats) = (change.after, change.stats[1]);
    }
    None
}
