//! Entries that are in use are not evicted.

use std::thread;

use nestmap::cache::RemovalCause::{Evicted, NoRoom, Replaced};

use crate::support::{Cache, listened, weighted};

#[test]
fn a_held_key_stays_until_its_last_hold_ends() {
    for capacity in [3, 2000] {
        let (cache, mut keys) = (Cache::new(capacity), 10..);
        let mut flood = || (keys.by_ref().take(20_000)).for_each(|key| cache.insert(key, 0));
        let is_there = || [1, 2].map(|key| cache.contains_key(&key));
        flood();
        cache.insert(1, 10);
        let [first, second, early] = [1, 1, 2].map(|key| cache.hold(key));
        cache.get_or_insert_with(2, || 20);
        drop(first);
        flood();
        assert_eq!((is_there(), cache.len()), ([true, true], capacity));
        drop(second);
        flood();
        assert_eq!(is_there(), [false, true]);
        drop(early);
    }
}

#[test]
fn a_hold_covers_the_keys_later_values() {
    let cache = Cache::new(2);
    let _hold = cache.hold(0);
    for value in 0..10 {
        if value % 2 == 0 {
            cache.remove(&0);
        }
        cache.insert(0, value);
        (1..10).for_each(|key| cache.insert(key, 0));
        assert_eq!(cache.peek(&0), Some(value));
    }
}

#[test]
fn an_entry_that_cannot_fit_beside_the_held_ones_evicts_nothing() {
    let (cache, heard) = listened(weighted(100));
    let _hold = cache.hold(0);
    for (key, weight) in [(0, 60), (1, 10), (2, 20)] {
        cache.insert(key, weight);
    }
    cache.insert(2, 41);
    assert_eq!(heard.take(), [(20, Replaced), (41, NoRoom)]);
    assert_eq!(cache.get_or_insert_with(3, || 50), 50);
    cache.insert(4, 40);
    assert_eq!(heard.take(), [(50, NoRoom), (10, Evicted)]);
}

#[test]
fn a_lower_limit_waits_for_the_holds() {
    let cache = Cache::new(10);
    (0..10).for_each(|key| cache.insert(key, 0));
    let holds = [0, 1, 2].map(|key| cache.hold(key));
    cache.set_capacity(1);
    for (hold, len) in holds.into_iter().zip([3, 2, 1]) {
        cache.insert(99, 0);
        assert_eq!((cache.len(), cache.peek(&99)), (len, None));
        drop(hold);
    }
    assert_eq!(cache.len(), 1);
}

#[test]
fn threads_keep_what_they_hold_while_they_evict_each_others_entries() {
    let cache = &Cache::new(4);
    thread::scope(|scope| {
        for thread in 0..4 {
            let mut rng = fastrand::Rng::with_seed(thread);
            scope.spawn(move || {
                for key in (0..3000).map(|_| rng.u64(..12)) {
                    let _hold = cache.hold(key);
                    cache.get_or_insert_with(key, || key);
                    cache.insert(100 + thread, 0);
                    assert_eq!(cache.peek(&key), Some(key));
                }
            });
        }
    });
}
