//! `Cache`: with room for every key, when it must be a map, or with too little.

use nestmap::inline::Outcome;
use nestmap::{Cache, Operation, Stats};

use super::{Settings, Subject, Write};
use crate::checker::Effect::{self, Offer, Read, Store, Swap};
use crate::checker::Value;

/// The keys of the smallest round.
const FEWEST_KEYS: usize = 6;

pub(super) struct Bounded {
    cache: Cache<usize, u64>,
    evicts: bool,
}

impl Bounded {
    pub(super) fn new(settings: Settings) -> Self {
        let (capacity, evicts) = match settings.capacity {
            0 => (usize::MAX, false),
            // So small a cache reuses a cell within a write or two.
            1..=FEWEST_KEYS if settings.seed % 2 == 0 => (FEWEST_KEYS, false),
            capacity => (capacity, true),
        };
        // The shards follow from the limit that it is built with.
        let cache = Cache::new(settings.shards.map_or(usize::MAX, |shards| 200 * shards));
        cache.set_capacity(capacity);
        Self { cache, evicts }
    }

    fn compute(&self, key: usize, decide: impl Fn(Value) -> Operation<u64, Value>) -> Effect {
        match self.cache.compute(key, |old| decide(old.copied())) {
            Outcome::Inserted(new) => Swap(None, Some(new)),
            Outcome::Updated { old, new } => Swap(Some(old), Some(new)),
            Outcome::Removed(old) => Swap(Some(old), None),
            Outcome::Aborted(seen) => Read(seen),
        }
    }
}

impl Subject for Bounded {
    fn get(&self, key: usize) -> Value {
        self.cache.get(&key)
    }

    fn write(&self, write: Write, key: usize, value: u64) -> Effect {
        let cache = &self.cache;
        match write {
            // A load that a write overtakes is as if stored just before that, and evicted.
            Write::Insert | Write::InsertWithinCapacity if self.evicts && value % 3 == 0 => {
                match cache.get_or_insert_with(key, || value) {
                    loaded if loaded == value => Swap(None, Some(value)),
                    other => Read(Some(other)),
                }
            }
            Write::Insert | Write::InsertWithinCapacity if value % 4 < 2 => {
                cache.insert(key, value);
                Store(value)
            }
            Write::Insert | Write::InsertWithinCapacity => self.compute(key, |old| match old {
                Some(old) if old % 8 == 0 => Operation::Remove,
                _ => Operation::Insert(value),
            }),
            Write::TryInsert => self.compute(key, |old| match old {
                None => Operation::Insert(value),
                Some(_) => Operation::Abort(old),
            }),
            Write::Update if value % 2 == 0 => {
                let mut seen = None;
                let update = |old: Option<&u64>| {
                    seen = old.copied();
                    value
                };
                assert_eq!(cache.upsert(key, update), value);
                Offer(seen, value)
            }
            Write::Update => {
                let old = cache.replace(key, value);
                Swap(old, old.and(Some(value)))
            }
            Write::Remove => Swap(cache.remove(&key), None),
            Write::RemoveIfOdd => {
                let mut spared = None;
                let is_odd = |_: &_, &old: &u64| {
                    spared = Some(old).filter(|old| old % 2 == 0);
                    spared.is_none()
                };
                let removed = cache.remove_if(&key, is_odd);
                removed.map_or(Read(spared), |_| Swap(removed, None))
            }
        }
    }

    fn get_many(&self, keys: &[usize]) -> Vec<Value> {
        keys.iter().map(|key| self.cache.peek(key)).collect()
    }

    fn entries(&self) -> Vec<(usize, u64)> {
        self.cache.iter().collect()
    }

    fn clear(&self) -> bool {
        self.cache.clear();
        true
    }

    fn shrink_to_fit(&self) {
        self.cache.run_pending();
    }

    fn evicts(&self) -> bool {
        self.evicts
    }

    fn stats(&self) -> Stats {
        let mut stats = Stats::default();
        stats.len = self.cache.len();
        stats
    }
}
