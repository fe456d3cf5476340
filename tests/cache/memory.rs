//! Removed values are dropped, and nothing piles up.

use std::future::pending;
use std::sync::Arc;
use std::sync::mpsc;
use std::thread;

use nestmap::Cache;

use crate::support::{Task, eventually};

#[test]
fn endless_reinserting_evicts_nothing_and_keeps_no_old_values() {
    let (cache, value) = (Cache::new(100), Arc::new(()));
    let mut keys = (0..100).cycle();
    let mut write = |count| {
        for key in keys.by_ref().take(count) {
            if key % 3 == 0 {
                cache.remove(&key);
            }
            cache.insert(key, Arc::clone(&value));
        }
    };
    write(100_000);
    eventually(|| {
        write(100);
        Arc::strong_count(&value) < 5000
    });
    assert_eq!((cache.len(), cache.stats().evictions), (100, 0));
    drop(cache);
    assert_eq!(Arc::strong_count(&value), 1);
}

#[test]
fn loaders_and_waiters_do_not_hold_up_removed_values() {
    let (cache, value) = (&Cache::new(10), Arc::new(()));
    let _tasks = [(); 2].map(|()| Task::start(cache.get_or_insert_async(1, pending())));
    thread::scope(|scope| {
        let _end_loads = [(); 2].map(|()| {
            let (end, ended) = mpsc::channel();
            scope.spawn(move || cache.try_get_or_insert_with(2, || ended.recv()));
            end
        });
        eventually(|| cache.stats().misses == 4);
        cache.insert(3, Arc::clone(&value));
        cache.remove(&3);
        eventually(|| {
            cache.run_pending();
            Arc::strong_count(&value) == 1
        });
    });
}

#[test]
fn a_cache_of_a_few_large_values_keeps_few_removed_ones() {
    let weighted = Cache::builder().weigher(10 << 20, |_, _| 1 << 20);
    for cache in [Cache::new(10), weighted.build()] {
        let (value, mut keys) = (Arc::new(()), 0..);
        // Other tests' pins hold garbage up, so wait for a stretch in which none does.
        eventually(|| {
            keys.by_ref().take(200).all(|key| {
                cache.insert(key, Arc::clone(&value));
                Arc::strong_count(&value) < 30
            })
        });
    }
}
