//! The limits are exact.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::thread;

use nestmap::cache::RemovalCause::{Evicted, Replaced, TooHeavy};

use crate::support::{Cache, listened, weighted};

#[test]
fn a_cache_fills_to_its_capacity_and_no_further() {
    for capacity in [0, 1, 2, 7, 100, 999, usize::MAX] {
        let cache = Cache::new(capacity);
        for key in 0..2000 {
            cache.insert(key, 0);
            assert_eq!(cache.len(), capacity.min(key as usize + 1));
            assert_eq!(cache.get(&key).is_some(), capacity > 0);
        }
        assert_eq!(cache.iter().count(), cache.len());
        assert_eq!(cache.capacity(), capacity);
    }
}

#[test]
fn several_writers_evict_nothing_early_and_never_overshoot() {
    const CAPACITY: u64 = 4000;
    let cache = Cache::new(CAPACITY as usize);
    let insert_on_four_threads = |keys: std::ops::Range<u64>| {
        let next = AtomicU64::new(keys.start);
        thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| {
                    let mine = std::iter::repeat_with(|| next.fetch_add(1, SeqCst));
                    for key in mine.take_while(|key| keys.contains(key)) {
                        cache.insert(key, 0);
                        assert!(cache.len() as u64 <= CAPACITY);
                        assert!(key % 2000 != 0 || cache.iter().count() as u64 <= CAPACITY);
                    }
                });
            }
        });
    };
    insert_on_four_threads(0..CAPACITY);
    assert!((0..CAPACITY).all(|key| cache.contains_key(&key)));
    insert_on_four_threads(CAPACITY..CAPACITY + 60_000);
    assert_eq!(
        (cache.weight(), cache.stats().evictions),
        (CAPACITY, 60_000)
    );
}

#[test]
fn every_value_is_held_or_reported_once_under_contention() {
    let builder = Cache::builder().weigher(300, |_: &u64, value: &u64| value % 16);
    let (cache, heard) = listened(builder);
    thread::scope(|scope| {
        for thread in 0..4 {
            let (cache, mut rng) = (&cache, fastrand::Rng::with_seed(thread));
            scope.spawn(move || {
                for value in thread * 10_000..(thread + 1) * 10_000 {
                    cache.insert(rng.u64(..100), value);
                    assert!(cache.weight() <= 300);
                    match rng.u64(..1000) {
                        0 => cache.clear(),
                        1 => cache.retain(|key, _| key % 2 == 0),
                        key @ ..200 => drop(cache.remove(&(key % 100))),
                        key => drop(cache.get(&(key % 100))),
                    }
                }
            });
        }
    });
    let reported = heard.take().into_iter().map(|(value, _)| value);
    let mut values = Vec::from_iter(reported.chain(cache.iter().map(|(_, value)| value)));
    values.sort_unstable();
    assert!(values.into_iter().eq(0..40_000));
}

#[test]
fn an_insert_evicts_no_more_than_it_must() {
    let (cache, heard) = listened(weighted(100));
    (0..10).for_each(|key| cache.insert(key, 10));
    assert_eq!(heard.take(), []);
    cache.insert(10, 25);
    assert_eq!(heard.take(), [(10, Evicted); 3]);
    cache.insert(11, 5);
    assert_eq!((heard.take(), cache.weight()), (vec![], 100));
}

#[test]
fn a_heavier_value_evicts_others_and_never_itself() {
    for key in 0..10 {
        let cache = weighted(100).build();
        (0..10).for_each(|key| cache.insert(key, 10));
        cache.insert(key, 30);
        assert_eq!((cache.peek(&key), cache.len()), (Some(30), 8));
        cache.insert(key, 100);
        assert_eq!((cache.peek(&key), cache.len()), (Some(100), 1));
        cache.insert(key, 1);
        assert_eq!(cache.weight(), 1);
    }
}

#[test]
fn an_entry_heavier_than_the_cache_only_removes_its_older_value() {
    let (cache, heard) = listened(weighted(100));
    cache.insert(1, 10);
    cache.insert(2, 20);
    cache.insert(1, 101);
    assert_eq!(cache.get_or_insert_with(3, || u64::MAX), u64::MAX);
    let causes = [(10, Replaced), (101, TooHeavy), (u64::MAX, TooHeavy)];
    assert_eq!(heard.take(), causes);
    assert_eq!(Vec::from_iter(&cache), [(2, 20)]);
}

#[test]
fn weights_do_not_overflow() {
    let cache = weighted(u64::MAX).build();
    cache.insert(1, u64::MAX - 1);
    cache.insert(2, 1);
    assert_eq!((cache.len(), cache.weight()), (2, u64::MAX));
    cache.insert(2, u64::MAX);
    cache.insert(3, u64::MAX);
    assert_eq!(Vec::from_iter(&cache), [(3, u64::MAX)]);
}

#[test]
fn weightless_entries_count_one_each() {
    for max_weight in [0, 5] {
        let cache = weighted(max_weight).build();
        (0..100).for_each(|key| cache.insert(key, 0));
        assert_eq!(cache.len() as u64, max_weight);
    }
}

#[test]
fn a_capacity_and_a_weigher_both_hold() {
    let cache = weighted(100).capacity(3).build();
    (0..10).for_each(|key| cache.insert(key, 1));
    assert_eq!(cache.len(), 3);
    (10..20).for_each(|key| cache.insert(key, 50));
    assert_eq!((cache.len(), cache.max_weight()), (2, 100));
}

#[test]
fn a_reader_never_misses_a_key_that_is_being_replaced() {
    let cache = weighted(100).build();
    cache.insert(0, 1);
    thread::scope(|scope| {
        let writer = scope.spawn(|| (0..50_000).for_each(|round| cache.insert(0, round % 100)));
        while !writer.is_finished() {
            assert!(cache.get(&0).is_some());
        }
    });
}

#[test]
fn the_limits_can_change() {
    let (cache, heard) = listened(weighted(10_000));
    (0..5000).for_each(|key| cache.insert(key, 2));
    cache.set_capacity(3000);
    assert_eq!(heard.take(), [(2, Evicted); 2000]);
    cache.set_max_weight(1001);
    assert_eq!((cache.len(), cache.weight()), (500, 1000));
    cache.set_max_weight(u64::MAX);
    (5000..9000).for_each(|key| cache.insert(key, 2));
    assert_eq!((cache.iter().count(), cache.capacity()), (3000, 3000));
    cache.set_capacity(0);
    assert!(cache.is_empty());
}

#[test]
fn a_lower_limit_holds_from_the_return_of_its_call_whoever_writes() {
    let cache = &Cache::new(2000);
    thread::scope(|scope| {
        let keys = [0..20_000, 20_000..40_000];
        let writers = keys.map(|keys| scope.spawn(|| keys.for_each(|key| cache.insert(key, 0))));
        let mut capacities = [2000, 700, 0, 50].into_iter().cycle();
        while !writers.iter().all(|writer| writer.is_finished()) {
            cache.set_capacity(capacities.next().unwrap());
            assert!(cache.len().max(cache.iter().count()) <= cache.capacity());
        }
    });
}

#[test]
fn a_heavy_entry_finds_its_victims_in_every_shard() {
    let cache = weighted(5000).build();
    (0..5000).for_each(|key| cache.insert(key, 1));
    cache.insert(5000, 4990);
    assert_eq!((cache.len(), cache.weight()), (11, 5000));
}
