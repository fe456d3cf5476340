//! The order of the listener's calls, and what a slow one holds up.

use std::cell::Cell;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Barrier, Mutex, OnceLock, Weak};
use std::thread;
use std::time::Duration;

use nestmap::HashMap;

use crate::support::{Cache, eventually, listened};

#[test]
fn a_keys_values_are_reported_in_the_order_in_which_they_left() {
    let (cache, heard) = listened(Cache::builder());
    let increment = |old: Option<&u64>| nestmap::Operation::Insert(old.map_or(0, |old| old + 1));
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..5000).for_each(|_| _ = cache.compute::<()>(0, increment)));
        }
    });
    assert!(heard.take().iter().map(|&(value, _)| value).eq(0..19_999));
}

#[test]
fn a_write_leaves_its_notice_and_its_panic_to_the_thread_that_is_ahead() {
    let (gate, heard) = (Arc::new(Barrier::new(2)), Arc::new(Mutex::new(Vec::new())));
    let (inner_gate, log) = (Arc::clone(&gate), Arc::clone(&heard));
    let listener = move |_: &u64, &value: &u64, _| {
        if value == 10 {
            inner_gate.wait();
            inner_gate.wait();
        }
        log.lock().unwrap().push(value);
        if value == 11 {
            resume_unwind(Box::new(value));
        }
    };
    let cache = Cache::builder().eviction_listener(listener).build();
    cache.insert(1, 10);
    cache.insert(2, 20);
    thread::scope(|scope| {
        let ahead = scope.spawn(|| cache.insert(1, 11));
        gate.wait();
        cache.insert(1, 12);
        cache.remove(&1);
        cache.remove(&2);
        gate.wait();
        assert_eq!(ahead.join().unwrap_err().downcast_ref(), Some(&11_u64));
    });
    assert_eq!(*heard.lock().unwrap(), [20, 10, 11, 12]);
}

#[test]
fn a_writer_that_outruns_the_listener_lets_the_one_ahead_return() {
    let (has_begun, has_returned) = (Arc::new(AtomicBool::new(false)), AtomicBool::new(false));
    let inner = Arc::clone(&has_begun);
    let listener = move |_: &u64, _: &u64, _| {
        inner.store(true, SeqCst);
        thread::sleep(Duration::from_micros(100));
    };
    let cache = Cache::builder().eviction_listener(listener).build();
    cache.insert(0, 0);
    thread::scope(|scope| {
        scope.spawn(|| {
            cache.insert(0, 1);
            has_returned.store(true, SeqCst);
        });
        eventually(|| has_begun.load(SeqCst));
        let writes = (0..100_000).take_while(|_| !has_returned.load(SeqCst));
        assert!(writes.map(|value| cache.insert(0, value)).count() < 100_000);
    });
}

#[test]
fn a_listener_that_writes_its_own_key_hears_of_that_afterwards() {
    let this = Arc::new(OnceLock::<Weak<Cache>>::new());
    let (inner, heard) = (Arc::clone(&this), Arc::new(Mutex::new(Vec::new())));
    let log = Arc::clone(&heard);
    let listener = move |&key: &u64, &value: &u64, _| {
        if value < 3 {
            let cache = inner.get().and_then(Weak::upgrade).unwrap();
            cache.insert(key, value + 2);
        }
        log.lock().unwrap().push(value);
    };
    let cache = Arc::new(Cache::builder().eviction_listener(listener).build());
    this.set(Arc::downgrade(&cache)).unwrap();
    cache.insert(0, 0);
    cache.insert(0, 1);
    assert_eq!(*heard.lock().unwrap(), [0, 1, 2, 3]);
}

#[test]
fn writers_go_on_during_a_clear_and_what_they_store_stays() {
    let gate = Arc::new(Barrier::new(2));
    let (inner_gate, first) = (Arc::clone(&gate), OnceLock::new());
    let listener = move |_: &u64, _: &u64, _| {
        if first.set(()).is_ok() {
            inner_gate.wait();
            inner_gate.wait();
        }
    };
    let builder = Cache::builder().capacity(4000);
    let cache = builder.eviction_listener(listener).build();
    (0..4000).for_each(|key| cache.insert(key, 0));
    thread::scope(|scope| {
        scope.spawn(|| cache.clear());
        gate.wait();
        let left = cache.len();
        let removed = (0..100).filter_map(|key| cache.remove(&key)).count();
        (3000..6000).for_each(|key| cache.insert(key, 1));
        gate.wait();
        assert!(left > 3000 && removed == 0);
    });
    assert!((3000..6000).all(|key| cache.peek(&key) == Some(1)));
    assert_eq!((cache.len(), cache.stats().evictions), (3000, 0));
}

/// Returns once this thread has seen a map drop a value, which any pin of its own would prevent.
fn assert_unpinned() {
    let (map, value) = (HashMap::new(), Arc::new(()));
    map.pin().insert(0, Arc::clone(&value));
    map.pin().remove(&0);
    eventually(|| {
        map.reclaim();
        Arc::strong_count(&value) == 1
    });
}

#[test]
fn no_user_code_holds_up_the_garbage_of_other_maps() {
    struct Value;

    impl Clone for Value {
        fn clone(&self) -> Self {
            assert_unpinned();
            Self
        }
    }

    impl Drop for Value {
        fn drop(&mut self) {
            assert_unpinned();
        }
    }

    let builder = nestmap::Cache::builder().capacity(2);
    let cache = builder
        .eviction_listener(|_, _, _| assert_unpinned())
        .build();
    for key in [0, 0, 1, 2] {
        cache.insert(key, Value);
    }
    cache.get_or_insert_with(3, || Value);
    assert!(cache.get(&3).is_some() && cache.remove(&3).is_some());
    cache.retain(|_, value| matches!(value.clone(), Value));
    assert_eq!(cache.iter().count(), 1);
    cache.clear();
}

/// A listener that takes a while, and counts its calls on each thread.
fn slowly() {
    CALLS.set(CALLS.get() + 1);
    thread::sleep(Duration::from_micros(200));
}

thread_local!(static CALLS: Cell<usize> = const { Cell::new(0) });

#[test]
fn no_write_is_kept_to_report_for_the_others() {
    let cache = Cache::builder().eviction_listener(|_, _, _| slowly());
    let cache = cache.build();
    let calls_in_a_write = |value| {
        CALLS.set(0);
        cache.insert(0, value);
        CALLS.get()
    };
    let calls = thread::scope(|scope| {
        let writers =
            [(); 4].map(|()| scope.spawn(|| Vec::from_iter((0..200).map(calls_in_a_write))));
        writers.map(|writer| writer.join().unwrap()).concat()
    });
    assert_eq!(calls.iter().sum::<usize>(), 799);
    assert!(calls.iter().all(|&calls| calls < 200), "{calls:?}");
}

#[test]
fn writes_from_another_caches_listener_do_not_pile_up() {
    let (token, has_begun) = (Arc::new(()), Arc::new(AtomicBool::new(false)));
    let inner = Arc::clone(&has_begun);
    let lower = nestmap::Cache::builder().eviction_listener(move |_, _, _| {
        inner.store(true, SeqCst);
        slowly();
    });
    let lower = Arc::new(lower.build());
    let inner = Arc::clone(&lower);
    let demote = move |&key: &u8, value: &Arc<()>, _| inner.insert(key, Arc::clone(value));
    let upper = nestmap::Cache::builder().eviction_listener(demote).build();
    thread::scope(|scope| {
        scope.spawn(|| (0..100).for_each(|_| lower.insert(0, Arc::clone(&token))));
        eventually(|| has_begun.load(SeqCst));
        for _ in 0..1000 {
            upper.insert(0, Arc::clone(&token));
            assert!(Arc::strong_count(&token) < 250);
        }
    });
}
