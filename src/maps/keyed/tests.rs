//! Random operations against the standard library's map, on every scheme and both storages.

use std::borrow::Borrow;
use std::collections::HashMap;
use std::hash::{BuildHasher, Hasher};

use fastrand::Rng;

use super::{Compare, Keyed, Operation, Outcome, Present};
use crate::Scheme;
use crate::raw::{self, Config, Effort, Inline, Paged, exact};

const STEPS: usize = if cfg!(miri) { 60 } else { 2_500 };

type Pair = (u64, u64);

/// Hashes a `u64` to those of its bits that are in a mask.
#[derive(Clone, Copy, Debug)]
struct Masked(u64);

impl BuildHasher for Masked {
    type Hasher = Self;

    fn build_hasher(&self) -> Self {
        *self
    }
}

impl Hasher for Masked {
    fn write(&mut self, _: &[u8]) {
        unreachable!("the keys are u64");
    }

    fn write_u64(&mut self, key: u64) {
        self.0 &= key;
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

/// `None` is the default, which has a table of its own kind, and so is there several times.
fn schemes() -> Vec<Option<Scheme>> {
    let mut schemes = vec![
        Scheme::cuckoo(2, 1).split(2, 1),
        Scheme::cuckoo(2, 4).split(1, 3),
        Scheme::backyard(7),
        Scheme::backyard(28),
        Scheme::backyard(28).perfect_bins(),
        Scheme::backyard(3).two_bins(),
        Scheme::backyard(16).two_bins(),
        Scheme::backyard(8).second_level(Scheme::cuckoo(2, 1).split(1, 1)),
        Scheme::backyard(5)
            .perfect_bins()
            .second_level(Scheme::cuckoo(2, 1)),
        Scheme::filter(2).second_level(Scheme::cuckoo(3, 2).split(1, 2).breadth_first()),
        Scheme::filter(1),
        Scheme::filter(3),
        Scheme::one_slot_filter(1),
        Scheme::one_slot_filter(9),
        Scheme::backyard(23).perfect_bins(),
    ];
    for (choices, slots) in [(2, 7), (2, 1), (2, 3), (3, 1), (4, 2), (5, 7)] {
        let cuckoo = Scheme::cuckoo(choices, slots);
        schemes.extend([cuckoo, cuckoo.breadth_first(), cuckoo.random_walk()]);
    }
    schemes.into_iter().map(Some).chain([None; 8]).collect()
}

/// Says which run failed, so that it can be repeated.
struct Label(String);

impl Drop for Label {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("in the run with {}", self.0);
        }
    }
}

fn pair(entry: impl Borrow<Pair>) -> Pair {
    *entry.borrow()
}

struct Run<T: Compare> {
    map: Keyed<T, Masked>,
    model: HashMap<u64, u64>,
    rng: Rng,
    keys: u64,
}

impl<T: Compare<Entry = Pair>> Run<T> {
    /// Applies one operation on one key to both maps. `inserts` in 10 of them add the key.
    fn step(&mut self, inserts: u32) {
        let Run {
            map,
            model,
            rng,
            keys,
        } = self;
        let guard = &*raw::pin();
        let (key, value) = (rng.u64(..*keys), rng.u64(..));
        let old = model.get(&key).map(|&value| (key, value));
        let new = (key, value);
        assert_eq!(map.get(&key, guard).map(pair), old);

        let after = match (rng.u32(..10) < inserts, rng.u32(..7)) {
            (true, 6) => {
                let result =
                    map.insert_with_effort((key, value), Present::Replace, Effort::Nothing, guard);
                let stored = result.is_ok();
                assert_eq!(result.unwrap_or(None).map(pair), old);
                stored.then_some(new)
            }
            (true, 0 | 1) => {
                assert_eq!(
                    map.insert(key, value, Present::Replace, guard).map(pair),
                    old
                );
                Some(new)
            }
            (true, 2) => {
                let full = old.is_none() && model.len() >= map.zones.capacity();
                let result =
                    map.insert_with_effort((key, value), Present::Replace, Effort::Moves, guard);
                assert_eq!(result.ok().map(|old| old.map(pair)), (!full).then_some(old));
                (!full).then_some(new)
            }
            (true, 3) => {
                let result = map.try_insert(key, value, guard).map(pair);
                assert_eq!(
                    result.map_err(|(old, _)| pair(old)),
                    old.map_or(Ok(new), Err)
                );
                old.or(Some(new))
            }
            (true, 4) => {
                let stored = map.update_or_insert_with(key, |old| old ^ value, || value, guard);
                assert_eq!(pair(stored), (key, old.map_or(0, |old| old.1) ^ value));
                Some(pair(stored))
            }
            (_, 5) => {
                let toggle =
                    |seen: Option<_>| seen.map_or(Operation::Insert(value), |_| Operation::Remove);
                match map.compute::<_, ()>(key, toggle, guard) {
                    Outcome::Inserted(entry) => assert_eq!((old, pair(entry)), (None, new)),
                    Outcome::Removed(entry) => assert_eq!(Some(pair(entry)), old),
                    _ => panic!("neither inserted nor removed"),
                }
                old.xor(Some(new))
            }
            (_, 0) => {
                let kept = old.filter(|old| old.1 % 2 == 0);
                let result = map.remove_if(&key, |_, value| value % 2 == 1, guard);
                assert_eq!(
                    result.map(|old| old.map(pair)).map_err(pair),
                    kept.map_or(Ok(old), Err)
                );
                kept
            }
            _ => {
                assert_eq!(map.remove(&key, guard).map(pair), old);
                None
            }
        };

        match after {
            Some((key, value)) => model.insert(key, value),
            None => model.remove(&key),
        };
        assert_eq!(map.get(&key, guard).map(pair), after);
        assert_eq!(map.zones.len(), model.len());
    }

    fn change_the_whole_table(&mut self) {
        match self.rng.u32(..6) {
            0 => (self.map.try_reserve(self.rng.usize(..1000), &raw::pin())).unwrap(),
            1 => self.map.shrink_to_fit(&raw::pin()),
            2 => self.map.reclaim(),
            3 => self.map = self.map.clone(),
            4 => {
                self.map.retain(|_, value| value % 3 > 0, &raw::pin());
                self.model.retain(|_, value| *value % 3 > 0);
            }
            _ => {
                self.map.zones.clear(&raw::pin());
                self.model.clear();
            }
        }
    }

    fn compare(&self) {
        self.map.check(true);
        let guard = &*raw::pin();
        let snapshot = self.map.zones.snapshot(guard);
        assert_eq!(snapshot.len(), self.model.len());
        assert_eq!(snapshot.map(pair).collect::<HashMap<_, _>>(), self.model);

        let keys = Vec::from_iter(0..self.keys);
        let found = self
            .map
            .get_many(keys.iter(), guard)
            .map(|entry| entry.map(|entry| pair(entry).1));
        assert!(found.eq(keys.iter().map(|key| self.model.get(key).copied())));
    }
}

fn run<T: Compare<Entry = Pair>>(scheme: Option<Scheme>, seed: u64) {
    let mut rng = Rng::with_seed(seed);
    let capacity = rng.choice([0, 0, 1, 50]).unwrap();
    let max_load = (rng.choice([None, None, None, Some(0.3), Some(1.0)])).unwrap();
    let is_exact = scheme.is_some() || max_load.is_some();
    let config = Config {
        capacity,
        scheme: is_exact.then(|| exact(scheme.unwrap_or_default(), max_load)),
        moves_per_write: rng.choice([1, 2, 8, 8, usize::MAX]).unwrap(),
        shards: rng.choice([None, None, Some(1), Some(2), Some(5)]).unwrap(),
        seed: Some(seed),
        auto_shrink: rng.bool(),
        pad_writes: (rng.u8(..8) == 0).then_some(std::time::Duration::ZERO),
    };
    let config = Config {
        pad_writes: config
            .pad_writes
            .filter(|_| config.moves_per_write < usize::MAX),
        ..config
    };
    let hasher = Masked(
        rng.choice([u64::MAX, u64::MAX, u64::MAX, !3, 15, 0])
            .unwrap(),
    );
    // With the most keys, a default table goes from one zone to many.
    let most = if hasher.0 > 15 { 4_000 } else { 600 };
    let keys = rng.choice([12, 150, 600, most]).unwrap();
    let steps = STEPS * (1 + keys as usize / 1_000);
    let _label = Label(format!("{scheme:?}, seed {seed}"));

    let map = Keyed::<T, _>::new(&config, hasher).unwrap();
    let mut run = Run {
        map,
        model: HashMap::new(),
        rng,
        keys,
    };
    for step in 0..steps {
        // Fill, churn, drain, and fill again.
        run.step([9, 5, 1, 8][step * 4 / steps]);
        if run.rng.usize(..steps / 6) == 0 {
            run.change_the_whole_table();
            run.compare();
        } else if run.rng.usize(..steps / 40) == 0 {
            run.compare();
        }
    }
    run.compare();
    let entries = run.map.zones.into_entries();
    assert_eq!(entries.len(), run.model.len());
    assert_eq!(entries.collect::<HashMap<_, _>>(), run.model);
}

fn run_every_scheme<T: Compare<Entry = Pair>>() {
    let rounds = if cfg!(miri) { 1 } else { 6 };
    let schemes = schemes();
    for (seed, &scheme) in (0..).zip(schemes.iter().cycle().take(rounds * schemes.len())) {
        run::<T>(scheme, seed);
    }
}

#[test]
fn paged_storage_agrees_with_std() {
    run_every_scheme::<Paged<Pair>>();
}

#[test]
fn inline_storage_agrees_with_std() {
    run_every_scheme::<Inline<u64, u64>>();
}
