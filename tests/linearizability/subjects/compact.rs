//! `CompactSet`, with keys that share a bin and so keep moving to and from the backyard.

use nestmap::{CompactSet, Stats};

use super::{Settings, Subject, Write};
use crate::checker::Effect::{self, Read, Swap};
use crate::checker::Value;

/// Enough for several bins.
const CAPACITY: u32 = 512;
/// More than a round has.
const KEYS: usize = 400;

pub(super) struct Crowded {
    set: CompactSet<u32>,
    /// The round's keys, and then those of the ballast.
    keys: Vec<u32>,
    /// How many keys stay in the set all along, to leave the round's only a few slots of the bin.
    ballast: usize,
}

impl Crowded {
    pub(super) fn new(settings: Settings) -> Self {
        let set = CompactSet::with_capacity_and_seed(CAPACITY as usize, settings.seed);
        let keys = neighbours(&set);
        let mut ballast = 0;
        if settings.capacity > 0 {
            while set.stats().in_backyard == 0 {
                set.insert(keys[KEYS + ballast]).unwrap();
                ballast += 1;
            }
            for _ in 0..1 + settings.capacity.div_ceil(2) {
                ballast -= 1;
                set.remove(keys[KEYS + ballast]);
            }
        }
        Self { set, keys, ballast }
    }
}

/// Finds keys that overflow a full bin, and leaves the set empty again.
fn neighbours(set: &CompactSet<u32>) -> Vec<u32> {
    let mut keys = 0_u32..;
    while set.stats().in_backyard == 0 {
        let key = keys.next().unwrap();
        set.remove(key.wrapping_sub(CAPACITY - 1));
        set.insert(key).unwrap();
    }
    let overflows = |&key: &u32| {
        set.insert(key).unwrap();
        let overflows = set.stats().in_backyard > 1;
        set.remove(key);
        overflows
    };
    let keys = keys.filter(overflows).take(2 * KEYS).collect();
    set.clear();
    keys
}

fn value(is_present: bool) -> Value {
    is_present.then_some(0)
}

impl Subject for Crowded {
    fn get(&self, key: usize) -> Value {
        value(self.set.contains(self.keys[key]))
    }

    fn write(&self, write: Write, key: usize, _: u64) -> Effect {
        let key = self.keys[key];
        let (was, is) = match write {
            Write::Remove | Write::RemoveIfOdd | Write::Update => (self.set.remove(key), false),
            _ => (self.set.insert(key)).map_or((false, false), |is_new| (!is_new, true)),
        };
        match was == is {
            true => Read(value(was)),
            false => Swap(value(was), value(is)),
        }
    }

    fn get_many(&self, keys: &[usize]) -> Vec<Value> {
        let keys = keys.iter().map(|&key| self.keys[key]);
        self.set.contains_many(keys).map(value).collect()
    }

    fn entries(&self) -> Vec<(usize, u64)> {
        // The keys are in ascending order.
        let indices = (self.set.iter()).map(|key| self.keys.binary_search(&key).unwrap());
        indices.filter(|&i| i < KEYS).map(|i| (i, 0)).collect()
    }

    fn clear(&self) -> bool {
        if self.ballast == 0 {
            self.set.clear();
        }
        self.ballast == 0
    }

    fn stats(&self) -> Stats {
        let mut stats = self.set.stats();
        stats.len -= self.ballast;
        stats
    }
}
