//! The cache. All of these caches are so small that every write sweeps, and the next reuses the cell.

mod cells;
mod loads;
mod writers;

use harness::{LowHalf, Tracked};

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
    // This leaves a hazard's slot for the first reader.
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
    cache.read(&key, Tracked::get)
}

/// What key 0 holds in the end.
fn stored(cache: &Cache) -> Option<u64> {
    cache.check_invariants();
    assert_eq!(cache.loads_under_way(), 0);
    get(cache, 0)
}
