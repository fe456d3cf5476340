//! The papers' experiments that count rather than time. The same seed gives the same counts.
//!
//! The tests beside this file run them a few times, and the `papers` benchmark many times.

use nestmap::hash::Tornado;
use nestmap::{Builder, HashMap, Scheme, Stats};

/// Fotakis, Pagh, Sanders and Spirakis give an insertion up after this many probes.
const GIVE_UP: usize = 1000;

/// A table of random keys.
pub(crate) struct Trial {
    map: HashMap<u64, (), Tornado>,
    keys: Vec<u64>,
    rng: fastrand::Rng,
}

impl Trial {
    /// An empty table that holds `capacity` keys at `load`, with `budget` moves a write.
    pub(crate) fn new(
        scheme: Scheme,
        capacity: usize,
        load: f64,
        budget: usize,
        seed: u64,
    ) -> Self {
        let builder = HashMap::builder().scheme(scheme).capacity(capacity);
        Self::seeded(builder.max_load(load).moves_per_write(budget), seed)
    }

    fn at_default_load(scheme: Scheme, capacity: usize, seed: u64) -> Self {
        Self::seeded(HashMap::builder().scheme(scheme).capacity(capacity), seed)
    }

    fn seeded(builder: Builder<HashMap<u64, ()>>, seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let builder = builder.hasher(Tornado::with_seed(rng.u64(..)));
        let map = builder.shards(1).seed(rng.u64(..)).build();
        Self {
            map,
            keys: Vec::new(),
            rng,
        }
    }

    /// Adds keys until there are `len`. The table is never rebuilt, however long its queue.
    pub(crate) fn fill(&mut self, len: usize) -> Stats {
        let pinned = self.map.pin();
        while self.keys.len() < len {
            let key = self.rng.u64(..);
            assert!(matches!(pinned.insert_within_capacity(key, ()), Ok(None)));
            self.keys.push(key);
        }
        self.map.stats()
    }

    /// Replaces a random key with a new one, `times` times.
    pub(crate) fn churn(&mut self, times: usize) -> Stats {
        for _ in 0..times {
            let key = self.keys.swap_remove(self.rng.usize(..self.keys.len()));
            assert!(self.map.pin().remove(&key).is_some());
            self.fill(self.keys.len() + 1);
        }
        self.map.stats()
    }
}

/// How far a table could be filled, and at what cost.
pub(crate) struct Climb {
    /// The load at which an insertion first failed.
    pub(crate) highest_load: f64,
    /// The mean placements of an insertion at a load of 1%, 2% and so on.
    pub(crate) moves: Vec<f64>,
}

/// Fills a table, replacing a hundredth of its slots at each whole percent, until a write fails.
pub(crate) fn climb(scheme: Scheme, slots: usize, seed: u64) -> Climb {
    let mut trial = Trial::new(scheme, slots, 1.0, GIVE_UP, seed);
    let (step, mut moves) = (slots / 100, Vec::new());
    let mut stats = trial.fill(0);
    while stats.max_queued == 0 && stats.len < slots {
        stats = trial.fill(stats.len + 1);
        if stats.len % step == 0 {
            let before = stats.moves;
            for _ in 0..step {
                if stats.max_queued == 0 {
                    stats = trial.churn(1);
                }
            }
            if stats.max_queued == 0 {
                moves.push((stats.moves - before) as f64 / step as f64);
            }
        }
    }
    let highest_load = (stats.len - stats.queued) as f64 / stats.slots as f64;
    Climb {
        highest_load,
        moves,
    }
}

/// The load at which a table that is filled with 8 moves a write first has over 64 entries queued.
pub(crate) fn highest_bounded_load(scheme: Scheme, slots: usize, seed: u64) -> f64 {
    let mut trial = Trial::new(scheme, slots, 1.0, 8, seed);
    let mut stats = trial.fill(0);
    while stats.max_queued <= 64 && stats.len < slots {
        stats = trial.fill(stats.len + 1);
    }
    (stats.len - stats.queued) as f64 / stats.slots as f64
}

/// Classic cuckoo hashing in two tables of one size.
pub(crate) fn classic() -> Scheme {
    Scheme::cuckoo(2, 1).split(1, 1)
}

/// Inserts `keys` keys into two tables of `1.2 * keys` slots each.
pub(crate) fn fill_classic(keys: usize, budget: usize, seed: u64) -> Stats {
    Trial::new(classic(), keys, 1.0 / 2.4, budget, seed).fill(keys)
}

/// The share of keys in the first of two tables, after each key was replaced ten times on average.
pub(crate) fn first_table_share([first, second]: [usize; 2], keys: usize, seed: u64) -> f64 {
    let scheme = Scheme::cuckoo(2, 1).split(first, second);
    let load = keys as f64 / (first + second) as f64;
    let mut trial = Trial::new(scheme, keys, load, usize::MAX, seed);
    trial.fill(keys);
    let stats = trial.churn(10 * keys);
    (stats.len - stats.in_backyard - stats.queued) as f64 / keys as f64
}

/// The same share without nestmap: Pagh and Rodler's insertion on two arrays, with random cells.
pub(crate) fn simulated_first_table_share(sizes: [usize; 2], keys: usize, seed: u64) -> f64 {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut tables = sizes.map(|size| vec![None; size]);
    let mut cells = vec![[0; 2]; keys];
    for step in 0..11 * keys {
        let key = if step < keys { step } else { rng.usize(..keys) };
        for (table, cell) in tables.iter_mut().zip(cells[key]) {
            table[cell].take_if(|held| *held == key);
        }
        cells[key] = sizes.map(|size| rng.usize(..size));
        // The rare key that finds no nest is left out, where the paper would rehash.
        let mut sides = [0, 1].into_iter().cycle().take(GIVE_UP);
        sides.try_fold(key, |key, side| tables[side][cells[key][side]].replace(key));
    }
    tables[0].iter().flatten().count() as f64 / keys as f64
}

/// The share of keys that find their bin full, at each of these rising loads of the bins alone.
pub(crate) fn overflow(bin_slots: usize, slots: usize, loads: &[f64], seed: u64) -> Vec<f64> {
    let mut trial = Trial::new(Scheme::backyard(bin_slots), slots, 1.0, 8, seed);
    let empty = trial.fill(0);
    let in_bins = (empty.slots - empty.backyard_slots) as f64;
    let share = |load: &f64| {
        let stats = trial.fill((load * in_bins) as usize);
        (stats.in_backyard + stats.queued) as f64 / stats.len as f64
    };
    loads.iter().map(share).collect()
}

/// Fills a table with 8 moves a write, then replaces as many keys again, `rounds` times.
///
/// It uses plain `insert`, which would rebuild a table that cannot hold `load`. Returns the
/// statistics after the filling and at the end.
pub(crate) fn hold(scheme: Scheme, keys: usize, load: f64, rounds: usize, seed: u64) -> [Stats; 2] {
    let Trial { map, mut rng, .. } = Trial::new(scheme, keys, load, 8, seed);
    let mut held: Vec<u64> = (0..keys).map(|_| rng.u64(..)).collect();
    for &key in &held {
        assert!(map.pin().insert(key, ()).is_none());
    }
    let filled = map.stats();
    for _ in 0..rounds * keys {
        let (pinned, key) = (map.pin(), &mut held[rng.usize(..keys)]);
        assert!(pinned.remove(key).is_some());
        *key = rng.u64(..);
        assert!(pinned.insert(*key, ()).is_none());
    }
    [filled, map.stats()]
}

/// Bins of eight slots in front of two one-slot tables, as Gröling builds them.
pub(crate) fn published_backyard() -> Scheme {
    Scheme::backyard(8).second_level(classic())
}

/// A map for `keys` keys at the scheme's default load, filled, and then with each key replaced
/// `rounds` times.
pub(crate) fn at_default_load(scheme: Scheme, keys: usize, rounds: usize, seed: u64) -> Stats {
    let mut trial = Trial::at_default_load(scheme, keys, seed);
    trial.fill(keys);
    trial.churn(rounds * keys)
}

/// The share of keys that `insert_if_room` turns away, of as many as would fill the table to `load`.
pub(crate) fn lost(scheme: Scheme, capacity: usize, load: f64, seed: u64) -> f64 {
    let Trial { map, mut rng, .. } = Trial::at_default_load(scheme, capacity, seed);
    let (pinned, keys) = (map.pin(), (load * map.stats().slots as f64) as usize);
    let lost = (0..keys).filter(|_| pinned.insert_if_room(rng.u64(..), ()).is_err());
    lost.count() as f64 / keys as f64
}

/// The share of keys that pass all of so many one-slot layers, which have at most a slot for each key.
pub(crate) fn passed(layers: usize, keys: usize, seed: u64) -> f64 {
    let stats = Trial::new(Scheme::one_slot_filter(layers), keys, 0.9, 8, seed).fill(keys);
    assert!(stats.slots - stats.backyard_slots <= keys);
    (stats.in_backyard + stats.queued) as f64 / keys as f64
}

/// The paper's bound on that share: `g`, where there are `ln^2(4 / g)` layers.
pub(crate) fn bound_on_passed(layers: usize) -> f64 {
    4.0 * (-(layers as f64).sqrt()).exp()
}
