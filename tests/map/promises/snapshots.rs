//! Iteration yields every entry of one moment, exactly once.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use crate::support::{Setup, each_setup, number};

#[test]
fn later_writes_do_not_show() {
    each_setup(|setup| {
        let map = setup.builder().build();
        let pinned = map.pin();
        (0..500).for_each(|key| _ = pinned.insert(key, key));

        let mut seen = Vec::new();
        for (key, value) in pinned.iter() {
            let key = number(key);
            seen.push((key, number(value)));
            pinned.insert((key + 1) % 500, 0);
            pinned.remove(&((key + 2) % 500));
            (1..4).for_each(|n| _ = pinned.insert(key + n * 500, 0));
            if seen.len() == 400 {
                pinned.clear();
            }
        }
        seen.sort_unstable();
        assert!(seen.into_iter().eq((0..500).map(|key| (key, key))));
    });
}

#[test]
fn a_snapshot_is_whole_at_every_stage_of_growth() {
    each_setup(|setup| {
        let map = setup.builder().moves_per_write(1).build();
        let pinned = map.pin();
        for key in 0..400 {
            pinned.insert(key, key);
            let mut keys: Vec<_> = pinned.keys().map(number).collect();
            keys.sort_unstable();
            assert!(keys.into_iter().eq(0..=key));
        }
    });
}

#[test]
fn a_snapshot_beside_a_writer_is_of_one_moment() {
    const WINDOW: u64 = 200;
    let map = Setup::plain().builder().build();
    (0..WINDOW).for_each(|key| _ = map.pin().insert(key, key));
    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        // At every moment the keys are one run of consecutive numbers.
        scope.spawn(|| {
            for key in (WINDOW..).take_while(|_| !done.load(Relaxed)) {
                map.pin().insert(key, key);
                map.pin().remove(&(key - WINDOW));
            }
        });
        let _stop = super::threads::SetOnDrop(&done);
        let mut first = 0;
        while first < 30_000 {
            let mut keys: Vec<_> = map.pin().keys().map(number).collect();
            keys.sort_unstable();
            first = keys[0];
            let len = keys.len() as u64;
            assert!(len == WINDOW || len == WINDOW + 1);
            assert!(keys.into_iter().eq(first..first + len));
        }
    });
}

#[test]
fn iterators_know_their_length_and_stay_ended() {
    each_setup(|setup| {
        let mut map = setup.builder().build();
        map.extend((0..100).map(|key| (key, key + 1)));
        let pinned = map.pin();
        let mut entries = pinned.iter();
        for left in (1..=100).rev() {
            assert_eq!((entries.len(), entries.clone().count()), (left, left));
            entries.next();
        }
        assert!(entries.next().is_none() && entries.next().is_none());
        assert_eq!(pinned.values().map(number).sum::<u64>(), 5050);
    });
}

#[test]
fn with_a_seed_the_same_inserts_give_the_same_order() {
    let order = || {
        let map = Setup::plain().builder().build();
        (0..40_000).for_each(|key| _ = map.pin().insert(key, key));
        let keys = Vec::from_iter(map.pin().keys().map(number));
        // It stays, so that the next map gets other addresses.
        (keys, map)
    };
    let (first, second) = (order(), order());
    assert!(first.0 == second.0 && first.0 == thread::spawn(order).join().unwrap().0);
}
