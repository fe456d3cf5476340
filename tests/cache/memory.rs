//! Removed values are dropped, and nothing piles up.

use std::future::pending;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc;
use std::thread;

use nestmap::{Cache, Operation};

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
    assert!(Arc::strong_count(&value) <= 1 + 125);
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
        cache.run_pending();
        assert_eq!(Arc::strong_count(&value), 1);
    });
}

#[test]
fn a_cache_of_a_few_large_values_keeps_few_removed_ones() {
    let weighted = Cache::builder().weigher(10 << 20, |_, _| 1 << 20);
    for cache in [Cache::new(10), weighted.build()] {
        let value = Arc::new(());
        for key in 0..2000 {
            cache.insert(key, Arc::clone(&value));
            assert!(Arc::strong_count(&value) <= 1 + 12);
        }
    }
}

#[test]
fn a_reader_that_stops_holds_up_one_value_and_a_pin_none() {
    let (cache, value, map) = (
        Cache::new(64),
        Arc::new(()),
        nestmap::HashMap::<u8, u8>::new(),
    );
    let _pinned = map.pin();
    cache.insert(0, Arc::clone(&value));
    let most = cache.read(&0, |_| {
        cache.remove(&0);
        let alive = (1..3000).map(|key| {
            cache.insert(key, Arc::clone(&value));
            Arc::strong_count(&value) - 1
        });
        let most = alive.max();
        cache.clear();
        assert_eq!(Arc::strong_count(&value), 2);
        most
    });
    assert!(most.flatten().is_some_and(|most| most <= 64 + 64 / 4 + 1));
    cache.run_pending();
    assert_eq!(Arc::strong_count(&value), 1);
}

#[test]
fn retain_drops_what_it_removes() {
    let (cache, value) = (Cache::new(10_000), Arc::new(()));
    (0..10_000).for_each(|key| cache.insert(key, Arc::clone(&value)));
    cache.retain(|_, _| false);
    assert_eq!(Arc::strong_count(&value), 1);
}

#[test]
fn busy_readers_keep_few_removed_values_alive() {
    const READERS: usize = 8;
    let (cache, value, is_done) = (Cache::new(64), Arc::new(()), AtomicBool::new(false));
    let most = thread::scope(|scope| {
        for _ in 0..READERS {
            scope.spawn(|| {
                let keys = (0..256).cycle().take_while(|_| !is_done.load(Relaxed));
                keys.for_each(|key| _ = cache.read(&key, |_| thread::yield_now()));
            });
        }
        let alive = (0..256).cycle().take(20_000).map(|key| {
            cache.insert(key, Arc::clone(&value));
            Arc::strong_count(&value) - 1
        });
        let most = alive.max();
        is_done.store(true, Relaxed);
        most
    });
    assert!(most <= Some(64 + 64 / 4 + READERS), "{most:?}");
}

#[test]
fn the_call_that_removes_or_replaces_a_value_drops_it() {
    type Call = fn(&Cache<u32, Arc<()>>);
    let calls: [Call; 9] = [
        |cache| _ = cache.remove(&0),
        |cache| _ = cache.remove_if(&0, |_, _| true),
        |cache| cache.remove_keys(|&key| key == 0),
        |cache| cache.retain(|&key, _| key != 0),
        |cache| cache.insert(0, Arc::default()),
        |cache| _ = cache.replace(0, Arc::default()),
        |cache| _ = cache.upsert(0, |_| Arc::default()),
        |cache| _ = cache.compute::<()>(0, |_| Operation::Remove),
        |cache| _ = cache.compute::<()>(0, |_| Operation::Insert(Arc::default())),
    ];
    let listened = Cache::builder().eviction_listener(|_, _, _| ());
    for cache in [Cache::new(100_000), listened.build()] {
        for (number, call) in calls.iter().enumerate() {
            let value = Arc::new(());
            cache.insert(0, Arc::clone(&value));
            call(&cache);
            assert_eq!(Arc::strong_count(&value), 1, "call {number}");
        }
    }
}

#[test]
fn any_write_drops_a_value_that_a_reader_has_let_go_of() {
    let (cache, value) = (Cache::new(100_000), Arc::new(()));
    for key in 1..20 {
        cache.insert(0, Arc::clone(&value));
        cache.read(&0, |_| cache.remove(&0));
        assert_eq!(Arc::strong_count(&value), 2);
        cache.insert(key, Arc::default());
        assert_eq!(Arc::strong_count(&value), 1);
    }
}

#[test]
fn a_thread_that_is_ending_may_use_the_cache() {
    struct Last(Arc<Cache<u32, Arc<()>>>);

    impl Drop for Last {
        fn drop(&mut self) {
            let is_kept =
                |value: &Arc<()>| self.0.remove(&0).is_some() && Arc::strong_count(value) > 0;
            assert_eq!(self.0.read(&0, is_kept), Some(true));
        }
    }

    thread_local!(static LAST: std::cell::OnceCell<Last> = const { std::cell::OnceCell::new() });
    let cache = Arc::new(Cache::new(10));
    let inner = Arc::clone(&cache);
    let work = move || {
        LAST.with(|last| _ = last.set(Last(Arc::clone(&inner))));
        inner.get_or_insert_with(0, Arc::default);
    };
    thread::spawn(work).join().unwrap();
    assert_eq!((cache.len(), cache.stats().hits), (0, 1));
}
