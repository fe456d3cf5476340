//! Reading, writing, listening and counting.

use std::collections::BTreeMap;
use std::sync::{Barrier, LazyLock};
use std::thread;
use std::time::Duration;

use nestmap::cache::RemovalCause::{Evicted, Removed, Replaced};

use crate::support::{Cache, Constant, eventually, listened};

#[test]
fn a_cache_that_is_not_full_is_a_map() {
    let mut rng = fastrand::Rng::with_seed(1);
    let cache = Cache::builder().capacity(40).hasher(Constant::default());
    let (cache, mut model) = (cache.build(), BTreeMap::new());
    for value in 0..20_000 {
        let key = rng.u64(..40);
        match rng.u8(..200) {
            0 => {
                cache.clear();
                model.clear();
            }
            1 => {
                cache.retain(|_, value| value % 2 == 0);
                model.retain(|_, value| *value % 2 == 0);
            }
            2..10 => assert_eq!(BTreeMap::from_iter(&cache), model),
            10..50 => assert_eq!(cache.remove(&key), model.remove(&key)),
            50..90 => {
                let loaded = cache.get_or_insert_with(key, || value);
                assert_eq!(loaded, *model.entry(key).or_insert(value));
            }
            90..150 => assert_eq!(cache.get(&key), model.get(&key).copied()),
            _ => {
                cache.insert(key, value);
                model.insert(key, value);
            }
        }
        assert_eq!(cache.len(), model.len());
    }
}

#[test]
fn keys_and_values_may_borrow_and_a_cache_may_be_static() {
    static SHARED: LazyLock<Cache> = LazyLock::new(|| Cache::new(10));
    assert_eq!(SHARED.get(&1), None);

    let text = String::from("key value");
    let cache = nestmap::Cache::builder().weigher(9, |_, value: &&str| value.len() as u64);
    let cache = cache.build();
    cache.insert(&text[..3], &text[4..]);
    assert_eq!(format!("{cache:?}"), r#"{"key": "value"}"#);
}

#[test]
fn the_listener_is_told_each_cause() {
    let (cache, heard) = listened(Cache::builder().capacity(2));
    cache.insert(1, 10);
    cache.insert(2, 20);
    cache.insert(2, 30);
    cache.insert(3, 40);
    assert_eq!(heard.take(), [(20, Replaced), (10, Evicted)]);
    cache.remove(&2);
    cache.remove(&2);
    cache.retain(|_, _| false);
    cache.insert(4, 50);
    cache.clear();
    assert_eq!(heard.take(), [30, 40, 50].map(|value| (value, Removed)));
    cache.insert(5, 60);
    drop(cache);
    assert_eq!(heard.take(), []);
}

#[test]
fn retain_spares_a_value_that_it_has_not_seen() {
    let cache = Cache::new(10);
    cache.insert(1, 10);
    cache.retain(|&key, _| {
        cache.insert(key, 11);
        false
    });
    assert_eq!(cache.get(&1), Some(11));
}

#[test]
fn the_system_clock_expires_entries() {
    let cache = Cache::new(10);
    cache.insert_with_ttl(1, 0, Duration::from_micros(50));
    cache.insert_with_ttl(2, 0, Duration::from_secs(3600));
    eventually(|| cache.get(&1).is_none());
    assert!(cache.contains_key(&2));
}

#[test]
fn only_lookups_that_use_an_entry_are_counted() {
    let cache = Cache::new(1);
    assert_eq!(cache.stats().hit_ratio(), 0.0);
    cache.insert(1, 0);
    cache.peek(&1);
    cache.contains_key(&2);
    cache.get(&2);
    (0..4).for_each(|_| _ = cache.get_or_insert_with(2, || 0));
    let stats = cache.stats();
    assert_eq!((stats.hits, stats.misses, stats.hit_ratio()), (3, 2, 0.6));
    assert_eq!((stats.len, stats.weight, stats.evictions), (1, 1, 1));
}

#[test]
fn counts_are_exact_however_many_threads_come_and_go() {
    let cache = Cache::new(1);
    cache.insert(0, 0);
    // The second wave has more threads than there are private counters.
    for threads in [2, 300, 2] {
        let (before, all_alive) = (cache.stats(), Barrier::new(threads as usize));
        thread::scope(|scope| {
            for _ in 0..threads {
                scope.spawn(|| {
                    cache.get(&1);
                    all_alive.wait();
                    (0..300_000 / threads).for_each(|_| _ = cache.get(&0));
                });
            }
        });
        assert_eq!(cache.stats().hits - before.hits, 300_000);
        assert_eq!(cache.stats().misses - before.misses, threads);
    }
}

#[test]
fn every_lookup_of_a_crowd_of_threads_is_counted() {
    let (cache, gate) = (Cache::new(10), std::sync::Barrier::new(40));
    cache.insert(0, 0);
    std::thread::scope(|scope| {
        for _ in 0..40 {
            scope.spawn(|| {
                cache.get(&0);
                gate.wait();
                (0..2000).for_each(|key| _ = cache.get(&(key % 2)));
            });
        }
    });
    assert_eq!((cache.stats().hits, cache.stats().misses), (40_040, 40_000));
}
