//! The maps under test, behind one interface.

use loom::sync::atomic::AtomicBool;
use loom::sync::atomic::Ordering::{Acquire, Release};
use nestmap::probe::Position;
use nestmap::{Builder, HashMap, InlineMap, Scheme, Stats};

use crate::op::{Answer, Op, Oracle};
use crate::{LowHalf, Tracked};

/// Which map a model runs on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// A `HashMap`.
    Paged,
    /// An `InlineMap` whose values are one word, and so are replaced in place.
    Narrow,
    /// An `InlineMap` whose values are two words, which must never be seen torn.
    Wide,
}

impl Storage {
    /// One of each kind of slot.
    pub const BOTH: [Self; 2] = [Self::Paged, Self::Narrow];
    /// For models that replace a value or reuse a slot.
    pub const ALL: [Self; 3] = [Self::Paged, Self::Narrow, Self::Wide];
}

/// What a map is built with, but for the seed.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    scheme: Option<Scheme>,
    capacity: usize,
    moves: usize,
    shards: Option<usize>,
    auto_shrink: bool,
}

impl Settings {
    /// The default table. Under loom its buckets have two slots, and it has one bucket for 1 key,
    /// two for 3, four for 7, and two zones for more.
    pub fn pair(capacity: usize) -> Self {
        Self {
            scheme: None,
            capacity,
            moves: 8,
            shards: None,
            auto_shrink: false,
        }
    }

    /// A table of this scheme that is full at this capacity.
    pub fn new(scheme: Scheme, capacity: usize) -> Self {
        let scheme = Some(scheme);
        Self {
            scheme,
            ..Self::pair(capacity)
        }
    }

    /// Sets `shards`.
    pub fn shards(self, shards: usize) -> Self {
        let shards = Some(shards);
        Self { shards, ..self }
    }

    /// Sets `auto_shrink`.
    pub fn auto_shrink(self) -> Self {
        Self {
            auto_shrink: true,
            ..self
        }
    }

    /// Sets `moves_per_write`.
    pub fn moves(self, moves: usize) -> Self {
        Self { moves, ..self }
    }

    fn apply<C>(self, builder: Builder<C>, seed: u64) -> Builder<C, LowHalf> {
        let mut builder = builder.hasher(LowHalf::default()).seed(seed);
        if let Some(scheme) = self.scheme {
            builder = builder.scheme(scheme).max_load(1.0);
        }
        if self.auto_shrink {
            builder = builder.auto_shrink();
        }
        let builder = self.shards.into_iter().fold(builder, Builder::shards);
        builder.capacity(self.capacity).moves_per_write(self.moves)
    }
}

/// A number as one of the maps stores it.
trait Value {
    fn of(number: u64) -> Self;
    fn number(&self) -> u64;
}

impl Value for Tracked {
    fn of(number: u64) -> Self {
        Self::new(number)
    }

    fn number(&self) -> u64 {
        self.get()
    }
}

impl Value for u64 {
    fn of(number: u64) -> Self {
        number
    }

    fn number(&self) -> u64 {
        *self
    }
}

impl Value for [u64; 2] {
    fn of(number: u64) -> Self {
        [number, !number]
    }

    fn number(&self) -> u64 {
        assert_eq!(self[0], !self[1], "the value is torn");
        self[0]
    }
}

enum Map {
    Paged(HashMap<u64, Tracked, LowHalf>),
    Narrow(InlineMap<u64, u64, LowHalf>),
    Wide(InlineMap<u64, [u64; 2], LowHalf>),
}

/// The maps have the same calls but share no trait.
macro_rules! with_map {
    ($subject:expr, |$map:ident| $body:expr) => {
        match &$subject.map {
            Map::Paged($map) => $body,
            Map::Narrow($map) => $body,
            Map::Wide($map) => $body,
        }
    };
}

/// A map, and the flag of [`Op::Signal`].
pub(crate) struct Subject {
    map: Map,
    flag: AtomicBool,
}

impl Subject {
    pub(crate) fn new(storage: Storage, settings: Settings, seed: u64) -> Self {
        let map = match storage {
            Storage::Paged => Map::Paged(settings.apply(HashMap::builder(), seed).build()),
            Storage::Narrow => Map::Narrow(settings.apply(InlineMap::builder(), seed).build()),
            Storage::Wide => Map::Wide(settings.apply(InlineMap::builder(), seed).build()),
        };
        Self {
            map,
            flag: AtomicBool::new(false),
        }
    }

    pub(crate) fn run(&self, ops: &[Op]) -> Vec<Answer> {
        self.run_from(&Oracle::default(), ops)
    }

    /// Runs all under one pin. `start` has the map's
    /// contents before the race.
    pub(crate) fn run_from(&self, start: &Oracle, ops: &[Op]) -> Vec<Answer> {
        with_map!(self, |map| {
            let map = map.pin();
            let apply = |op| {
                let value = match op {
                    Op::Get(key) | Op::GetAgain(key) => map.get(&key),
                    Op::Insert(key, value) => map.insert(key, Value::of(value)),
                    Op::InsertIfRoom(key, value) => {
                        map.insert_if_room(key, Value::of(value)).unwrap()
                    }
                    Op::TryInsert(key, value) => {
                        map.try_insert_with(key, || Value::of(value)).err()
                    }
                    Op::Increment(key) => Some(map.update_or_insert(
                        key,
                        |count| Value::of(count.number() + 1),
                        Value::of(1),
                    )),
                    Op::Remove(key) => map.remove(&key),
                    Op::RemoveIf(key, value) => {
                        let removed = map.remove_if(&key, |_, held| held.number() == value);
                        removed.ok().flatten().map(|(_, value)| value)
                    }
                    Op::GetMany(key) => map.get_many([&key]).next().unwrap(),
                    Op::Snapshot => {
                        let entries = map.iter().map(|(k, v)| (k.number(), v.number()));
                        let mut entries: Vec<_> = entries.collect();
                        entries.sort_unstable();
                        return Answer::Entries(entries);
                    }
                    Op::Listen => return Answer::Heard(self.flag.load(Acquire)),
                    Op::Signal | Op::Tell(_) => return done(|| self.flag.store(true, Release)),
                    Op::Clear => return done(|| map.clear()),
                    Op::Reserve(additional) => return done(|| map.reserve(additional)),
                    Op::Shrink => return done(|| map.shrink_to_fit()),
                };
                Answer::Value(value.map(|value| value.number()))
            };
            let mut answers = Vec::new();
            for &op in ops {
                let is_skipped = start.skips(op, &answers);
                answers.push(if is_skipped { Answer::Done } else { apply(op) });
            }
            answers
        })
    }

    pub(crate) fn position(&self, key: u64) -> Option<Position> {
        with_map!(self, |map| map.position(&key))
    }

    pub(crate) fn stats(&self) -> Stats {
        with_map!(self, |map| map.stats())
    }

    pub(crate) fn check_invariants(&self) {
        with_map!(self, |map| map.check_invariants());
    }
}

fn done(run: impl FnOnce()) -> Answer {
    run();
    Answer::Done
}
