//! Writes that depend on what a key holds, and reads that make no clone.

use std::future::pending;
use std::thread;

use nestmap::Operation::{Abort, Insert, Remove};
use nestmap::cache::RemovalCause;
use nestmap::inline::Outcome::{Aborted, Inserted, Removed, Updated};

use crate::support::{Cache, Task, later, listened};

#[test]
fn compute_does_what_it_is_asked() {
    let (cache, heard) = listened(Cache::builder());
    assert_eq!(cache.compute(1, |old| Abort(old.copied())), Aborted(None));
    assert_eq!(cache.compute::<()>(1, |_| Insert(10)), Inserted(10));
    let outcome = cache.compute::<()>(1, |old| Insert(old.unwrap() + 1));
    assert_eq!(outcome, Updated { old: 10, new: 11 });
    assert_eq!(cache.compute::<()>(1, |_| Remove), Removed(11));
    let causes = [(10, RemovalCause::Replaced), (11, RemovalCause::Removed)];
    assert_eq!((heard.take(), cache.len()), (causes.into(), 0));
}

#[test]
#[should_panic = "a key that is absent"]
fn compute_cannot_remove_an_absent_key() {
    Cache::new(1).compute::<()>(1, |_| Remove);
}

#[test]
fn no_increment_is_lost() {
    let cache = Cache::new(3);
    let increment = |key| cache.compute::<()>(key, |old| Insert(old.unwrap_or(&0) + 1));
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..6000).for_each(|round| _ = increment(round % 3)));
        }
    });
    assert_eq!([0, 1, 2].map(|key| cache.get(&key)), [Some(8000); 3]);
}

#[test]
fn a_closure_runs_again_if_its_entry_has_changed() {
    type Write = fn(&Cache);
    let writes: [(Write, _); 4] = [
        (|cache| cache.insert(1, 10), Some(10)),
        (|cache| _ = cache.remove(&1), None),
        (|cache| cache.insert(2, 20), None),
        (Cache::clear, None),
    ];
    for (write, afterwards) in writes {
        let (cache, mut seen) = (Cache::new(1), Vec::new());
        cache.insert(1, 10);
        cache.compute::<()>(1, |old| {
            seen.push(old.copied());
            if seen.len() == 1 {
                write(&cache);
            }
            Insert(10)
        });
        assert_eq!(seen, [Some(10), afterwards]);

        let mut is_first = true;
        let removed = cache.remove_if(&1, |_, _| {
            if is_first {
                write(&cache);
            }
            std::mem::take(&mut is_first)
        });
        assert_eq!((removed, cache.peek(&1)), (None, afterwards));
    }
}

#[test]
fn only_a_conditional_write_that_stores_wins_over_a_load() {
    let cache = Cache::new(10);
    let mut load = Task::start(cache.get_or_insert_async(1, later(10)));
    assert_eq!(cache.replace(1, 11), None);
    assert_eq!(cache.remove_if(&1, |_, _| true), None);
    assert!(load.poll().is_ready() && cache.peek(&1) == Some(10));

    let mut load = Task::start(cache.get_or_insert_async(2, later(20)));
    assert_eq!(cache.compute::<()>(2, |_| Insert(21)), Inserted(21));
    assert!(load.poll().is_ready() && cache.peek(&2) == Some(21));

    let _load = Task::start(cache.get_or_insert_async(3, pending()));
    assert_eq!(cache.compute(3, |old| Abort(old.copied())), Aborted(None));
}

#[test]
fn read_needs_no_clone_and_keeps_its_value_through_any_writes() {
    struct Unique(String);

    let cache = nestmap::Cache::new(2);
    let insert = |key: u64| cache.insert(key, Unique(key.to_string()));
    (0..2).for_each(insert);
    let both = cache.read(&0, |outer| {
        cache.read(&1, |inner| {
            cache.clear();
            (2..100).for_each(insert);
            cache.run_pending();
            format!("{}{}", outer.0, inner.0)
        })
    });
    assert_eq!(both.flatten().as_deref(), Some("01"));
    assert_eq!(cache.stats().hits, 2);
}
