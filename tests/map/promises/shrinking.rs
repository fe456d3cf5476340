//! With `auto_shrink`, a table follows its entries down.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::support::probe::{self, Call};
use crate::support::{Setup, each_setup, value};

#[test]
fn a_table_shrinks_with_no_write_doing_more_than_in_growth() {
    each_setup(|setup| {
        let map = setup.builder().auto_shrink().build();
        let insert = |key| probe::calls_in(Call::Hash, || map.pin().insert(key, key).is_some());
        let remove = |key| probe::calls_in(Call::Hash, || map.pin().remove(&key).is_some());
        let growing = (0..20_000).map(insert).max().unwrap();
        let full = map.stats().slots;
        let shrinking = (200..20_000).map(remove).max().unwrap();
        assert!(
            shrinking <= growing.max(64),
            "{shrinking} against {growing}"
        );
        assert!(map.stats().slots < full / 8, "{:?}", map.stats());
        assert!((0..200).all(|key| value(map.pin().get(&key)) == Some(key)));
    });
}

#[test]
fn a_cleared_table_shrinks_as_inserts_go_on() {
    let map = Setup::plain().builder().auto_shrink().build();
    (0..200_000).for_each(|key| _ = map.pin().insert(key, key));
    map.pin().retain(|&key, _| key < 10);
    map.pin().clear();
    (0..2000).for_each(|key| _ = map.pin().insert(key, key));
    let stats = map.stats();
    assert!(
        map.capacity() < 10_000 && stats.max_queued < 50,
        "{stats:?}"
    );
}

#[test]
fn a_map_that_hovers_does_not_thrash() {
    each_setup(|setup| {
        let map = setup.builder().auto_shrink().build();
        (0..3000).for_each(|key| _ = map.pin().insert(key, key));
        // Each size on the way down is passed a few times in both directions.
        let (mut changes, mut slots) = (0, map.stats().slots);
        for len in (0..300).rev().map(|tens| 10 * tens) {
            for _ in 0..3 {
                (len..len + 10).for_each(|key| _ = map.pin().insert(key, key));
                (len..len + 10).for_each(|key| _ = map.pin().remove(&key));
                let now = map.stats().slots;
                changes += usize::from(std::mem::replace(&mut slots, now) != now);
            }
        }
        assert!((3..16).contains(&changes), "{changes}");
    });
}

#[test]
fn a_reserved_capacity_stays_until_it_is_given_up() {
    let built = Setup::plain()
        .builder()
        .auto_shrink()
        .capacity(5000)
        .build();
    let reserved = Setup::plain().builder().auto_shrink().build();
    reserved.pin().reserve(5000);
    assert!(reserved.pin().try_reserve(usize::MAX / 2).is_err());
    for map in [built, reserved] {
        let rise_and_fall = || {
            (0..50_000).for_each(|key| _ = map.pin().insert(key, key));
            (10..50_000).for_each(|key| _ = map.pin().remove(&key));
            map.capacity()
        };
        assert!((5000..15_000).contains(&rise_and_fall()));
        map.pin().shrink_to_fit();
        assert!(rise_and_fall() < 1000);
    }
}

#[test]
fn without_the_setting_it_stays() {
    let map = Setup::plain().builder().build();
    (0..5000).for_each(|key| _ = map.pin().insert(key, key));
    let capacity = map.capacity();
    (0..5000).for_each(|key| _ = map.pin().remove(&key));
    assert_eq!(map.capacity(), capacity);
}

#[test]
fn extend_keeps_the_room_that_it_has_made() {
    let mut map = Setup::plain().builder().auto_shrink().build();
    map.extend((0..50_000).map(|key| (key, key)));
    assert_eq!(map.stats().rebuilds, 0);
    (100..50_000).for_each(|key| _ = map.pin().remove(&key));
    assert!(map.capacity() < 5000);
}

#[test]
fn the_capacity_that_is_reported_after_a_clear_fits() {
    each_setup(|setup| {
        for is_bounded in [false, true] {
            let map = setup.builder().auto_shrink().build();
            (0..2000).for_each(|key| _ = map.pin().insert(key, key));
            map.pin().clear();
            let (capacity, slots) = (map.capacity(), map.stats().slots);
            // Each key comes twice, so half of the writes add nothing.
            for key in (0..2 * capacity as u64).map(|n| n / 2) {
                match is_bounded {
                    true => assert!(map.pin().insert_within_capacity(key, key).is_ok()),
                    false => _ = map.pin().insert(key, key),
                }
                assert_eq!(map.capacity(), capacity);
            }
            assert_eq!(map.stats().slots, slots);
        }
    });
}

#[test]
fn a_reservation_that_fails_leaves_another_standing() {
    for _ in 0..30 {
        let map = Setup::plain().builder().auto_shrink().build();
        let (failed, done) = (AtomicBool::new(false), AtomicBool::new(false));
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while !done.load(Relaxed) {
                    failed.store(map.pin().try_reserve(usize::MAX / 9).is_err(), Relaxed);
                }
            });
            while !failed.load(Relaxed) {
                std::thread::yield_now();
            }
            map.pin().reserve(10_000);
            done.store(true, Relaxed);
        });
        for key in 0..500 {
            map.pin().insert(key, key);
            map.pin().remove(&key);
        }
        assert!(map.capacity() >= 10_000);
    }
}
