//! With default settings a large map has many writers, and keeps the promises of one.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use super::threads::{SetOnDrop, race};
use crate::support::probe::{self, Call};
use crate::support::{Setup, number, value};

#[test]
fn writes_to_one_key_move_every_entry_of_a_growth() {
    let map = Setup::plain().builder().capacity(20_000).build();
    let (slots, mut keys) = (map.stats().slots, 0..);
    while map.capacity() <= slots {
        map.pin().insert(keys.next().unwrap(), 0);
    }
    let write = || probe::calls_in(Call::Hash, || map.pin().insert(0, 0).is_some());
    let moved: u64 = (0..2000).map(|_| write() - 1).sum();
    assert!(moved >= map.len() as u64, "{moved}");
    assert_eq!(probe::calls_in(Call::Hash, || map.reclaim()), 0);
}

#[test]
fn writers_that_race_for_the_last_room_stop_exactly_at_the_capacity() {
    for seed in 0..20 {
        let map = &Setup::plain().builder().capacity(2000).seed(seed).build();
        let (capacity, slots) = (map.capacity(), map.stats().slots);
        let fill = |writer: u64| {
            let fits = |&key: &u64| map.pin().insert_within_capacity(key, key).is_ok();
            let inserted = (writer << 32..).take_while(fits).count();
            assert_eq!(map.len(), capacity);
            inserted
        };
        let inserted: usize = thread::scope(|scope| {
            let writers = [0, 1, 2, 3].map(|writer| scope.spawn(move || fill(writer)));
            writers.map(|writer| writer.join().unwrap()).iter().sum()
        });
        assert_eq!((inserted, map.stats().slots), (capacity, slots));
    }
}

#[test]
fn a_snapshot_beside_writers_in_all_zones_is_of_one_moment() {
    const WINDOW: u64 = 1500;
    let map = &Setup::plain().builder().build();
    let done = &AtomicBool::new(false);
    thread::scope(|scope| {
        // At every moment a writer's keys are one run of consecutive numbers.
        for writer in 0..2 {
            (0..WINDOW).for_each(|n| _ = map.pin().insert(2 * n + writer, n));
            scope.spawn(move || {
                for n in (WINDOW..).take_while(|_| !done.load(Relaxed)) {
                    map.pin().insert(2 * n + writer, n);
                    map.pin().remove(&(2 * (n - WINDOW) + writer));
                }
            });
        }
        let _stop = SetOnDrop(done);
        let mut firsts = [0; 2];
        while firsts.iter().any(|&first| first < 20_000) {
            let mut runs = [Vec::new(), Vec::new()];
            for (key, n) in map.pin().iter() {
                runs[number(key) as usize % 2].push(number(n));
            }
            for (first, mut run) in firsts.iter_mut().zip(runs) {
                run.sort_unstable();
                *first = run[0];
                let len = run.len() as u64;
                assert!(len == WINDOW || len == WINDOW + 1);
                assert!(run.into_iter().eq(*first..*first + len));
            }
        }
    });
}

#[test]
fn keys_are_never_missed_while_writers_grow_the_zones_together() {
    let map = &Setup::plain().builder().build();
    (0..50).for_each(|key| _ = map.pin().insert(key, key));
    let read = || {
        let pinned = map.pin();
        assert!((0..500).all(|n| value(pinned.get(&(n % 50))) == Some(n % 50)));
    };
    race(50, read, 6, |_| {
        thread::scope(|scope| {
            for writer in 1..4 {
                let keys = (writer << 32..).take(10_000);
                scope.spawn(|| keys.for_each(|key| assert!(map.pin().insert(key, key).is_none())));
            }
        });
        assert_eq!((map.len(), map.pin().iter().count()), (30_050, 30_050));
        map.pin().retain(|&key, _| key < 50);
        map.pin().shrink_to_fit();
    });
}

#[test]
fn a_pin_taken_before_any_table_sees_every_later_one() {
    let map = Setup::plain().builder().build();
    let pins = [(); 3].map(|()| map.pin());
    for (pinned, len) in pins.iter().cycle().zip([1, 5, 100, 3000, 20_000, 7, 0, 9]) {
        map.pin().clear();
        map.pin().shrink_to_fit();
        assert_eq!(value(pinned.get(&0)), None);
        (0..len).for_each(|key| _ = map.pin().insert(key, len));
        assert!((0..len).all(|key| value(pinned.get(&key)) == Some(len)));
    }
}

#[test]
fn reading_the_capacity_beside_a_writer_does_not_raise_it() {
    let map = &Setup::plain().builder().capacity(2000).build();
    let (capacity, done) = (map.capacity(), &AtomicBool::new(false));
    (0..capacity as u64).for_each(|key| _ = map.pin().insert(key, key));
    thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Relaxed) {
                assert_eq!(map.capacity(), capacity);
            }
        });
        let _stop = SetOnDrop(done);
        for key in 0..100_000 {
            map.pin().remove(&key);
            map.pin().insert(key + capacity as u64, key);
        }
    });
    assert_eq!((map.capacity(), map.stats().rebuilds), (capacity, 0));
}
