//! Garbage and turns: none is dropped during one, and it is made up for afterwards.

use nestmap::HashMap;
use nestmap::map::Entry::{Occupied, Vacant};

use crate::alone;
use crate::support::Hashing;
use crate::support::probe::{self, Call};
use crate::support::tokens::Tracked;

type Map = HashMap<Tracked, Tracked, Hashing>;

fn insert(map: &Map, key: u64) {
    map.insert(Tracked::new(key), Tracked::new(0));
}

/// A map with much garbage that no guard holds up.
fn littered() -> Map {
    let map = Map::default();
    (0..5000).for_each(|key| insert(&map, key));
    map.clear();
    while probe::calls_in(Call::Drop, || insert(&map, 0)) == 0 {}
    map
}

#[test]
fn a_thread_that_has_a_turn_drops_no_garbage() {
    let _alone = alone();
    let (map, other) = (littered(), littered());
    let [first, second] = [1, 2].map(|key| map.entry(Tracked::new(key)).or_insert(Tracked::new(0)));
    let drops = probe::calls_in(Call::Drop, || {
        for map in [&map, &other] {
            (10..500).for_each(|key| insert(map, key));
            map.reserve(10_000);
            map.reclaim();
        }
        drop(first);
    });
    assert_eq!(drops, 0);
    assert!(probe::calls_in(Call::Drop, || drop(second)) > 0);
}

#[test]
fn writes_that_are_all_made_in_turns_keep_the_garbage_small() {
    let _alone = alone();
    for writes_a_turn in [0, 50] {
        let map = Map::default();
        for step in 0..100_000 / (1 + writes_a_turn) {
            let _guard = match map.entry(Tracked::new(step % 2000)) {
                Occupied(entry) => entry.insert(Tracked::new(step)),
                Vacant(entry) => entry.insert(Tracked::new(step)),
            };
            (0..writes_a_turn).for_each(|key| insert(&map, (step * 50 + key) % 2000));
        }
        assert!(map.stats().retired < 5000, "{:?}", map.stats());
        drop(map);
        Tracked::assert_each_dropped_once();
    }
}

#[test]
fn a_guard_keeps_its_entry() {
    let _alone = alone();
    let map = Map::default();
    insert(&map, 1);
    let [first, second] = [(); 2].map(|()| map.get(&Tracked::new(1)).unwrap());
    map.clear();
    drop(first);
    map.reclaim();
    assert_eq!((second.key().get(), second.get()), (1, 0));
    drop(second);
    map.reclaim();
    Tracked::assert_each_dropped_once();
}
