//! Destructors run on writers, a few at a time, outside the lock.

use std::cell::Cell;
use std::rc::Rc;

use nestmap::{HashMap, Pinned};

use crate::alone;
use crate::support::probe::{self, Call};
use crate::support::tokens::Tracked;
use crate::support::{Hashing, Setup, each_setup, script};

/// The most entries that any write may drop.
const DROPS: u64 = 16;

type TrackedMap = HashMap<u64, Tracked, Hashing>;

/// A map of `keys` entries, and `count` more that were replaced under a pin that has just ended.
fn with_backlog(setup: Setup, keys: u64, count: u64) -> TrackedMap {
    let map = setup.apply(HashMap::builder()).build();
    let long_pin = map.pin();
    (0..keys + count).for_each(|n| _ = map.pin().insert(n % keys, Tracked::new(n)));
    assert_eq!(map.stats().retired as u64, count);
    drop(long_pin);
    map
}

#[test]
fn after_a_long_pin_the_backlog_drains_a_few_entries_a_write() {
    let _alone = alone();
    each_setup(|setup| {
        let map = with_backlog(setup, 100, 20_000);
        for n in 0..30_000 {
            let drops = probe::calls_in(Call::Drop, || {
                map.pin().insert(n % 100, Tracked::new(n)).is_some()
            });
            assert!(drops <= DROPS, "{drops}");
        }
        let retired = map.stats().retired;
        assert!(retired < 3000, "{retired}");
        assert_eq!(Tracked::alive(), 100 + retired);
        drop(map);
        Tracked::assert_each_dropped_once();
    });
}

#[test]
fn readers_drop_nothing_and_reclaim_drops_all() {
    let _alone = alone();
    each_setup(|setup| {
        let map = with_backlog(setup, 100, 2000);
        let read =
            || (0..10_000).filter(|key| map.contains_key(key)).count() + map.pin().iter().count();
        assert_eq!(probe::calls_in(Call::Drop, read), 0);
        assert_eq!(probe::calls_in(Call::Drop, || map.reclaim()), 2000);

        map.pin().clear();
        map.reclaim();
        assert_eq!(map.stats().retired, 0);
        Tracked::assert_each_dropped_once();
    });
}

#[test]
fn a_pin_on_another_map_holds_garbage_until_it_is_repinned() {
    let _alone = alone();
    let other = TrackedMap::default();
    let mut pinned = other.pin();
    let map = with_backlog(Setup::plain(), 10, 10_000);
    map.reclaim();
    assert_eq!(map.stats().retired, 10_000);
    for n in 0..20_000 {
        pinned.repin();
        map.pin().insert(n % 10, Tracked::new(n));
    }
    assert!(map.stats().retired < 3000);
}

#[test]
fn a_destructor_may_write_to_its_own_map_and_does_not_recurse() {
    let _alone = alone();
    each_setup(|setup| {
        let map = Rc::new(with_backlog(setup, 100, 3000));
        let (inner, writes) = (Rc::clone(&map), Rc::new(Cell::new(0)));
        let written = Rc::clone(&writes);
        let write = move |call| {
            if call == Call::Drop {
                // The new keys make the map grow, too.
                let key = 1000 + written.replace(written.get() + 1);
                let insert = || inner.pin().insert(key, Tracked::new(key)).is_some();
                assert_eq!(probe::calls_in(Call::Drop, insert), 0);
            }
        };
        probe::hooked(write, || {
            (0..1500).for_each(|n| _ = map.pin().insert(n % 100, Tracked::new(n)));
            assert!(writes.get() > 0, "writes drop entries");
            map.reclaim();
        });
        assert_eq!((writes.get(), map.len()), (4500, 4600));
        drop(map);
        Tracked::assert_each_dropped_once();
    });
}

#[test]
fn keys_and_values_that_are_not_stored_are_dropped_outside_the_lock() {
    let _alone = alone();
    let map = Rc::new(Setup::plain().apply(HashMap::builder()).capacity(1).build());
    let new = Tracked::new;
    (0..map.capacity() as u64).for_each(|key| _ = map.pin().insert(new(key), new(key)));

    // Taking the statistics takes the lock.
    let inner = Rc::clone(&map);
    let lock = move |call| assert!(call != Call::Drop || inner.stats().len > 0);
    let pinned = map.pin();
    let turned_down = || {
        let _ = pinned.try_insert(new(0), new(0));
        let _ = pinned.insert_within_capacity(new(999), new(0));
        pinned.get_or_insert_with(new(1000), || {
            pinned.get_or_insert(new(1000), new(1)).clone()
        });
        pinned.update(new(1000), |_| pinned.remove(&new(1000)).unwrap().clone());
    };
    assert_eq!(
        probe::hooked(lock, || probe::calls_in(Call::Drop, turned_down)),
        9
    );
}

#[test]
fn a_panic_in_any_destructor_leaks_nothing_and_drops_nothing_twice() {
    let _alone = alone();
    script::panic_at_each(Call::Drop, 190, Tracked::assert_each_dropped_once);
}

#[test]
fn a_write_that_meets_a_panicking_destructor_has_happened() {
    let _alone = alone();
    for skip in 0..40 {
        let map = with_backlog(Setup::plain(), 10, 1000);
        let write = |n| {
            let panicked = probe::panics(|| _ = map.pin().insert(n % 10, Tracked::new(n)));
            assert_eq!(map.pin().get(&(n % 10)).map(Tracked::get), Some(n));
            panicked
        };
        let panics = probe::hooked(probe::panic_at(Call::Drop, skip), || {
            (0..3000).filter(|&n| write(n)).count()
        });
        assert_eq!(panics, 1);
        assert!(map.stats().retired < 1000, "later writes go on dropping");
        drop(map);
        Tracked::assert_each_dropped_once();
    }
}

#[test]
fn a_map_that_only_destructors_write_to_is_collected() {
    let _alone = alone();
    let outer = with_backlog(Setup::plain(), 10, 0);
    let inner = Rc::new(HashMap::<u64, String>::new());
    let log = Rc::clone(&inner);
    let write = move |call| {
        if call == Call::Drop {
            log.pin().insert(0, String::from("dropped"));
        }
    };
    probe::hooked(write, || {
        (0..20_000).for_each(|n| _ = outer.pin().insert(n % 10, Tracked::new(n)));
    });
    assert!(
        (1..3000).contains(&inner.stats().retired),
        "{:?}",
        inner.stats()
    );
}

#[test]
fn reclaim_leaves_nothing_after_a_long_pin_and_a_busy_neighbor() {
    let _alone = alone();
    let busy = HashMap::<u64, u64>::new();
    let long_pin = busy.pin();
    (0..500_000).for_each(|n| _ = busy.pin().insert(n % 5000, n));
    let map = with_backlog(Setup::plain(), 10, 100);
    drop(long_pin);
    map.reclaim();
    assert_eq!(map.stats().retired, 0);
}

#[test]
fn few_old_values_of_a_busy_key_are_alive_at_once() {
    let _alone = alone();
    for (keys, is_pinned) in [(1, true), (1, false), (20_000, true), (20_000, false)] {
        let map = with_backlog(Setup::plain(), keys, 0);
        for n in 0..5000 {
            match is_pinned {
                true => _ = map.pin().insert(0, Tracked::new(n)),
                false => _ = map.insert(0, Tracked::new(n)),
            }
            assert!(Tracked::alive() - map.len() <= 100, "{:?}", map.stats());
        }
    }
}

#[test]
fn reloading_under_one_pin_keeps_only_the_last_load_alive() {
    let _alone = alone();
    type Empty = fn(&Pinned<'_, u64, Tracked, Hashing>);
    let empty: [Empty; 3] = [|map| map.clear(), |map| map.retain(|_, _| false), |_| ()];
    for empty in empty {
        let map = with_backlog(Setup::plain(), 5000, 0);
        for _ in 0..8 {
            let pinned = map.pin();
            empty(&pinned);
            (0..5000).for_each(|key| _ = pinned.insert(key, Tracked::new(key)));
            drop(pinned);
            // This load, the one that the pin held up, and a few that have not had their turn.
            assert!(Tracked::alive() <= 12_500, "{}", Tracked::alive());
        }
    }
}

#[test]
fn reclaim_drops_garbage_that_changes_zones_meanwhile() {
    static MAP: std::sync::LazyLock<HashMap<u64, Option<Writes>>> =
        std::sync::LazyLock::new(HashMap::new);
    struct Writes(#[allow(dead_code)] Tracked);
    impl Drop for Writes {
        fn drop(&mut self) {
            MAP.insert(u64::MAX, None);
        }
    }

    let _alone = alone();
    (0..20_000).for_each(|key| _ = MAP.insert(key, Some(Writes(Tracked::new(key)))));
    MAP.clear();
    MAP.reclaim();
    assert_eq!(Tracked::alive(), 0);
}
