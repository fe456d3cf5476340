//! Closures run outside the lock: they may use the map, and run again if their entry changed.

use std::cell::Cell;

use nestmap::Operation;

use crate::Map;
use crate::support::{Hashing, each_setup, number, value};

fn each_map(test: impl Fn(&Map<u64, u64, Hashing>)) {
    each_setup(|setup| {
        let map = setup.builder().build();
        map.pin().insert(1, 10);
        test(&map);
    });
}

#[test]
fn a_closure_may_make_the_map_grow() {
    each_map(|map| {
        let mut runs = 0;
        let grow = |old: &u64| {
            runs += 1;
            (2..500).for_each(|key| _ = map.pin().insert(key, key));
            old + 1
        };
        assert_eq!(value(map.pin().update(1, grow)), Some(11));
        assert_eq!(
            (runs, map.len()),
            (1, 499),
            "moving an entry is no change to it"
        );
    });
}

#[test]
fn update_starts_again_from_a_replaced_value() {
    each_map(|map| {
        let mut seen = Vec::new();
        let update = |&old: &u64| {
            seen.push(old);
            if old == 10 {
                map.pin().insert(1, 20);
            }
            old + 1
        };
        assert_eq!(value(map.pin().update(1, update)), Some(21));
        assert_eq!(seen, [10, 20]);
    });
}

#[test]
fn update_does_not_bring_back_a_removed_key() {
    each_map(|map| {
        let pinned = map.pin();
        assert_eq!(
            value(pinned.update(1, |_| value(pinned.remove(&1)).unwrap())),
            None
        );
        assert!(map.is_empty());
    });
}

#[test]
fn a_value_made_too_late_gives_way() {
    each_map(|map| {
        let pinned = map.pin();
        let too_late = || {
            pinned.insert(2, 20);
            21
        };
        assert_eq!(
            pinned
                .try_insert_with(2, too_late)
                .map(number)
                .map_err(number),
            Err(20)
        );
        assert_eq!(number(pinned.get_or_insert_with(2, || unreachable!())), 20);
    });
}

#[test]
fn a_value_made_once_is_kept_while_the_key_comes_and_goes() {
    each_map(|map| {
        let pinned = map.pin();
        let make = || {
            pinned.insert(2, 20);
            7
        };
        let update = |_: &u64| value(pinned.remove(&2)).unwrap();
        assert_eq!(number(pinned.update_or_insert_with(2, update, make)), 7);
        assert_eq!(value(pinned.get(&2)), Some(7));
    });
}

#[test]
fn compute_decides_again_after_each_change() {
    each_map(|map| {
        let pinned = map.pin();
        let run = Cell::new(0);
        pinned.compute(1, |seen| {
            run.set(run.get() + 1);
            assert_eq!(seen.is_some(), run.get() != 3);
            match run.get() {
                1 => (pinned.insert(1, 20), Operation::Remove).1,
                2 => (pinned.remove(&1), Operation::Insert(0)).1,
                3 => (pinned.insert(1, 30), Operation::Insert(0)).1,
                _ => Operation::Abort(()),
            }
        });
        assert_eq!((run.get(), value(pinned.get(&1))), (4, Some(30)));
    });
}

#[test]
fn a_removal_spares_a_replacement_that_was_not_judged() {
    each_map(|map| {
        let pinned = map.pin();
        let is_stale = |&key: &u64, &old: &u64| {
            if old == 10 {
                pinned.insert(key, 20);
            }
            old == 10
        };
        assert_eq!(
            pinned
                .remove_if(&1, is_stale)
                .err()
                .map(|(_, kept)| number(kept)),
            Some(20)
        );

        pinned.insert(1, 10);
        pinned.retain(|key, old| !is_stale(key, old));
        assert_eq!(value(pinned.get(&1)), Some(20));

        pinned.insert(1, 10);
        pinned.retain(|key, old| !is_stale(key, old) && *old != 20);
        assert!(map.is_empty());
    });
}

#[test]
fn the_iterator_given_to_extend_may_write_to_the_map() {
    each_map(|mut map| {
        let same = map;
        map.extend((2..100).map(|key| (key, number(same.pin().get_or_insert(key + 100, key)))));
        assert_eq!(map.len(), 1 + 2 * 98);
    });
}

#[test]
#[should_panic(expected = "remove a key that is absent")]
fn compute_cannot_remove_an_absent_key() {
    Map::<u64, u64, Hashing>::default()
        .pin()
        .compute(1, |_| Operation::<_, ()>::Remove);
}
