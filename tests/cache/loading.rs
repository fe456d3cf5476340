//! Single-flight loading on threads.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::mpsc;
use std::task::Poll;
use std::thread;

use crate::support::{Cache, Constant, Task, eventually, later, unused};

#[test]
fn each_key_is_loaded_once_however_callers_race() {
    let (cache, loads) = (Cache::new(usize::MAX), AtomicU64::new(0));
    let load = |key| {
        loads.fetch_add(1, SeqCst);
        if key % 16 == 0 {
            thread::yield_now();
        }
        key + 1
    };
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for key in 0..5000 {
                    assert_eq!(cache.get_or_insert_with(key, || load(key)), key + 1);
                }
            });
        }
    });
    assert_eq!(loads.into_inner(), 5000);
}

#[test]
fn callers_take_over_from_loaders_that_fail_or_panic() {
    let (cache, attempts) = (Cache::new(10), AtomicU64::new(0));
    let load = || {
        eventually(|| cache.stats().misses == 6);
        match attempts.fetch_add(1, SeqCst) {
            0 => Err("failed"),
            1 => panic!("the loader panics"),
            attempt => Ok(attempt),
        }
    };
    let mut outcomes = thread::scope(|scope| {
        let callers = [(); 6].map(|()| scope.spawn(|| cache.try_get_or_insert_with(1, load)));
        callers.map(|caller| caller.join().unwrap_or(Err("panicked")))
    });
    outcomes.sort();
    assert_eq!(outcomes[..4], [Ok(2); 4]);
    assert_eq!(outcomes[4..], [Err("failed"), Err("panicked")]);
    assert_eq!(attempts.into_inner(), 3);
}

#[test]
fn a_write_wins_over_a_load_without_waiting_for_it() {
    type Write = fn(&Cache);
    let writes: [(Write, _); 4] = [
        (|cache| cache.insert(1, 11), Some(11)),
        (|cache| assert_eq!(cache.remove(&1), None), None),
        (|cache| cache.clear(), None),
        (|cache| assert_eq!(cache.remove(&2), None), Some(10)),
    ];
    for (write, afterwards) in writes {
        let cache = &Cache::new(10);
        let ((begun, has_begun), (end, may_end)) = (mpsc::channel(), mpsc::channel());
        thread::scope(|scope| {
            let load = move || begun.send(()).map(|()| may_end.recv().unwrap());
            let loader = scope.spawn(move || cache.try_get_or_insert_with(1, load));
            has_begun.recv().unwrap();
            write(cache);
            end.send(10).unwrap();
            assert_eq!(loader.join().unwrap(), Ok(10));
        });
        assert_eq!(cache.get(&1), afterwards);
    }
}

#[test]
fn a_loader_may_use_the_cache_even_for_colliding_keys() {
    let cache = Cache::builder().capacity(4).hasher(Constant::default());
    let cache = cache.build();
    let sum = cache.get_or_insert_with(0_u64, || {
        cache.insert(100, 0);
        cache.remove(&100);
        (1..10)
            .map(|key| cache.get_or_insert_with(key, || key))
            .sum()
    });
    assert_eq!((sum, cache.get(&0)), (45, Some(45)));
}

#[test]
fn a_loader_that_asks_for_its_own_key_does_not_wait_for_itself() {
    let cache = Cache::new(10);
    let outer = cache.get_or_insert_with(1, || cache.get_or_insert_with(1, || 10) + 1);
    assert_eq!((outer, cache.get(&1)), (11, Some(10)));
}

#[test]
fn threads_and_tasks_share_one_load() {
    let cache = Cache::new(10);
    let mut task = Task::start(cache.get_or_insert_async(1, later(10)));
    thread::scope(|scope| {
        let waiter = scope.spawn(|| cache.get_or_insert_with(1, || 0));
        eventually(|| cache.stats().misses == 2);
        assert_eq!(task.poll(), Poll::Ready(10));
        assert_eq!(waiter.join().unwrap(), 10);
    });

    let mut waiter = None;
    cache.get_or_insert_with(2, || {
        let start = || Task::start(cache.get_or_insert_async(2, unused()));
        waiter = Some(thread::scope(|scope| scope.spawn(start).join().unwrap()));
        20
    });
    assert_eq!(waiter.unwrap().poll(), Poll::Ready(20));
}

#[test]
fn one_failure_serves_a_thread_and_the_tasks_that_wait_for_it() {
    let (cache, mut waiter) = (Cache::new(10), None);
    let result = cache.try_get_or_insert_shared(&1, || {
        let start = || Task::start(cache.try_get_or_insert_shared_async(&1, unused()));
        waiter = Some(thread::scope(|scope| scope.spawn(start).join().unwrap()));
        Err("failed")
    });
    assert_eq!(waiter.unwrap().poll(), Poll::Ready(result));
    assert_eq!(cache.optionally_get_or_insert(&1, || None), None);
    assert_eq!(cache.optionally_get_or_insert(&1, || Some(10)), Some(10));
}

#[test]
fn a_borrowed_key_is_cloned_only_for_a_miss() {
    static CLONES: AtomicU64 = AtomicU64::new(0);

    #[derive(Hash, PartialEq, Eq)]
    struct Key;

    impl Clone for Key {
        fn clone(&self) -> Self {
            CLONES.fetch_add(1, SeqCst);
            Self
        }
    }

    let cache = nestmap::Cache::new(1);
    assert_eq!(cache.try_get_or_insert_by_ref(&Key, || Err(())), Err(()));
    assert_eq!(cache.get_or_insert_by_ref(&Key, || 1), 1);
    assert_eq!(cache.get_or_insert_by_ref(&Key, || 2), 1);
    assert_eq!(cache.try_get_or_insert_by_ref(&Key, || Err(())), Ok(1));
    assert_eq!(cache.try_get_or_insert_shared(&Key, || Err(())), Ok(1));
    assert_eq!(cache.optionally_get_or_insert(&Key, || None), Some(1));
    assert_eq!(CLONES.load(SeqCst), 2);
}

#[test]
fn removing_a_group_of_keys_overtakes_their_loads_and_no_others() {
    let cache = Cache::new(1000);
    (10..20).for_each(|key| cache.insert(key, key));
    let loads = [1, 2, 3, 4].map(|key| Task::start(cache.get_or_insert_async(key, later(key))));
    cache.remove_keys(|key| key % 2 == 1);
    assert!(loads.map(|mut load| load.poll()) == [1, 2, 3, 4].map(Poll::Ready));
    let mut keys = Vec::from_iter(cache.iter().map(|(key, _)| key));
    keys.sort_unstable();
    assert_eq!(keys, [2, 4, 10, 12, 14, 16, 18]);
}

#[test]
fn nothing_read_before_a_change_outlasts_the_removal_of_its_keys() {
    let (cache, version) = (Cache::new(1000), AtomicU64::new(0));
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                for key in (0..8).cycle().take_while(|_| version.load(SeqCst) < 2000) {
                    cache.get_or_insert_with(key, || version.load(SeqCst));
                    cache.upsert(key, |old| old.copied().unwrap_or(version.load(SeqCst)));
                }
            });
        }
        let is_stale = |_: &u32| {
            let now = version.fetch_add(1, SeqCst) + 1;
            cache.remove_keys(|&key| key < 4);
            (0..4).any(|key| cache.peek(&key).is_some_and(|loaded| loaded < now))
        };
        assert_eq!((0..2000).filter(is_stale).count(), 0);
    });
}
