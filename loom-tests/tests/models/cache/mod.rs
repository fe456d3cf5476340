//! The cache. All of these caches are so small that every write sweeps, and the next reuses the cell.

mod cells;
mod loads;
mod turns;
mod writers;

use std::sync::Arc;
use std::time::Duration;

use harness::{LowHalf, Tracked};
use nestmap::probe::guards::take_record;

type Cache = nestmap::Cache<u64, Tracked, LowHalf>;
type Builder = nestmap::cache::CacheBuilder<u64, Tracked, LowHalf>;

fn builder(capacity: usize) -> Builder {
    let builder = nestmap::Cache::builder().capacity(capacity);
    builder.hasher(LowHalf::default())
}

/// Builds a cache that holds each of `keys`, with the key as its value.
fn filled(builder: Builder, keys: &[u64]) -> Cache {
    let cache = builder.build();
    keys.iter().for_each(|&key| insert(&cache, key, key));
    assert!(keys.iter().all(|key| cache.contains_key(key)));
    cache
}

fn cache(capacity: usize, keys: &[u64]) -> Cache {
    filled(builder(capacity), keys)
}

fn insert(cache: &Cache, key: u64, value: u64) {
    cache.insert(key, Tracked::new(value));
}

fn get(cache: &Cache, key: u64) -> Option<u64> {
    take_record();
    cache.read(&key, Tracked::get)
}

/// What key 0 holds in the end.
fn stored(cache: &Cache) -> Option<u64> {
    cache.check_invariants();
    assert_eq!(cache.loads_under_way(), 0);
    get(cache, 0)
}

/// A cache that holds key 0 from time 0, and its clock, which shows so many nanoseconds.
fn timed(builder: Builder, nanoseconds: u64) -> (Cache, Clock) {
    let clock = Arc::new(loom::sync::Mutex::new(0));
    let shown = Arc::clone(&clock);
    let now = move || Duration::from_nanos(*shown.lock().unwrap());
    let cache = filled(builder.clock(now), &[0]);
    *clock.lock().unwrap() = nanoseconds;
    (cache, clock)
}

type Clock = Arc<loom::sync::Mutex<u64>>;
