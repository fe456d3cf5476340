//! Updates that take turns.

use std::panic::{catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::Poll;
use std::thread;

use nestmap::Operation;
use nestmap::cache::RemovalCause::Replaced;

use crate::support::{Cache, Task, later, listened, unused};

fn increment(count: Option<&u64>) -> u64 {
    count.unwrap_or(&0) + 1
}

#[test]
fn callers_of_a_key_take_turns_and_no_update_is_lost() {
    let (cache, is_busy) = (Cache::new(10), AtomicBool::new(false));
    let alone = |count: Option<&u64>| {
        assert!(!is_busy.swap(true, SeqCst));
        if increment(count) % 64 == 0 {
            thread::yield_now();
        }
        is_busy.store(false, SeqCst);
        increment(count)
    };
    let mut counts = thread::scope(|scope| {
        let count = || Vec::from_iter((0..2500).map(|_| cache.upsert(1, alone)));
        [(); 4]
            .map(|()| scope.spawn(count))
            .map(|it| it.join().unwrap())
            .concat()
    });
    counts.sort_unstable();
    assert!(counts.into_iter().eq(1..=10_000));
}

#[test]
fn any_other_write_to_the_key_wins() {
    type Write = fn(&Cache);
    let writes: [(Write, _); 10] = [
        (|cache| cache.insert(1, 11), Some(11)),
        (|cache| _ = cache.replace(1, 11), Some(11)),
        (|cache| _ = cache.upsert(1, increment), Some(11)),
        (
            |cache| _ = cache.compute::<()>(1, |_| Operation::Remove),
            None,
        ),
        (|cache| _ = cache.remove(&1), None),
        (|cache| _ = cache.remove_if(&1, |_, _| true), None),
        (|cache| cache.remove_keys(|_| true), None),
        (|cache| cache.retain(|_, _| false), None),
        (Cache::clear, None),
        (|cache| cache.insert(2, 0), Some(20)),
    ];
    for (write, afterwards) in writes {
        let cache = Cache::new(10);
        cache.insert(1, 10);
        let doubled = cache.upsert(1, |old| {
            write(&cache);
            2 * old.unwrap()
        });
        assert_eq!((doubled, cache.get(&1)), (20, afterwards));
    }
}

#[test]
fn updates_and_loads_wait_for_each_other() {
    let cache = Cache::new(10);
    let mut load = Task::start(cache.get_or_insert_async(1, later(10)));
    thread::scope(|scope| {
        let update = scope.spawn(|| cache.upsert(1, increment));
        assert_eq!(load.poll(), Poll::Ready(10));
        assert_eq!(update.join().unwrap(), 11);
    });

    let mut waiter = None;
    cache.upsert(2, |_| {
        let start = || Task::start(cache.get_or_insert_async(2, unused()));
        waiter = Some(thread::scope(|scope| scope.spawn(start).join().unwrap()));
        20
    });
    assert_eq!(waiter.unwrap().poll_if_woken(), Some(Poll::Ready(20)));
}

#[test]
fn a_closure_that_panics_changes_nothing_and_passes_the_turn_on() {
    let (cache, heard) = listened(Cache::builder());
    cache.upsert(1, increment);
    assert!(catch_unwind(|| cache.upsert(1, |_| resume_unwind(Box::new(())))).is_err());
    assert_eq!(
        (cache.upsert(1, increment), heard.take()),
        (2, vec![(1, Replaced)])
    );
}
