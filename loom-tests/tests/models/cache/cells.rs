//! Readers against cells that are retired, reused and given back, and against the clock.

use std::hash::{Hash, Hasher};
use std::time::Duration;

use harness::{LowHalf, Race, Tracked, twin};

use super::{builder, cache, filled, get, insert, stored, timed};

/// With a twin in the way of key 0, the first match does not settle a lookup.
const ALONE_AND_BEHIND_A_TWIN: [[u64; 2]; 2] = [[0, 9], [twin(0, 1), 0]];

#[test]
fn a_hit_during_eviction_gets_its_value_and_may_save_the_entry() {
    Race::new(|| cache(2, &[0, 1]))
        .thread(|cache| insert(cache, 2, 2))
        .observer(|cache| get(cache, 0))
        .finally(|cache| {
            assert_eq!((cache.len(), get(cache, 2)), (2, Some(2)));
            stored(cache)
        })
        .preemptions(2)
        .expect([[Some(0), Some(0)], [Some(0), None], [None, None]]);
}

#[test]
fn a_reader_that_sees_the_new_entry_no_longer_sees_its_victim() {
    Race::new(|| cache(1, &[0]))
        .thread(|cache| insert(cache, 1, 1))
        .observer(|cache| (get(cache, 1), get(cache, 0)))
        .preemptions(2)
        .expect([[(None, Some(0))], [(None, None)], [(Some(1), None)]]);
}

#[test]
fn a_key_is_never_missed_while_its_cell_goes_to_another_key() {
    for keys in ALONE_AND_BEHIND_A_TWIN {
        Race::new(move || cache(3, &keys))
            .thread(|cache| {
                insert(cache, 0, 5);
                insert(cache, 1, 1);
            })
            .observer(|cache| get(cache, 0))
            .label(format!("keys {keys:?}"))
            .preemptions(2)
            .expect([[Some(0)], [Some(5)]]);
    }
}

/// The reader may find the second value in the slot for which it has announced the first.
#[test]
fn a_hit_survives_two_replacements() {
    Race::new(|| cache(2, &[0]))
        .thread(|cache| (1..3).for_each(|value| insert(cache, 0, value)))
        .observer(|cache| get(cache, 0))
        .preemptions(2)
        .expect([0, 1, 2].map(|value| [Some(value)]));
}

#[test]
#[ignore = "slow"]
fn a_key_is_never_missed_while_its_twin_goes_and_both_cells_are_reused() {
    Race::new(|| cache(3, &[twin(0, 1), 0]))
        .thread(|cache| {
            cache.insert_with_ttl(twin(0, 1), Tracked::new(7), Duration::ZERO);
            insert(cache, 0, 5);
            insert(cache, 1, 1);
        })
        .observer(|cache| get(cache, 0))
        .preemptions(2)
        .expect([[Some(0)], [Some(5)]]);
}

#[test]
fn a_key_is_not_compared_while_it_is_dropped() {
    struct Key(Tracked);

    impl Hash for Key {
        fn hash<H: Hasher>(&self, state: &mut H) {
            state.write_u64(self.0.get());
        }
    }

    impl PartialEq for Key {
        fn eq(&self, other: &Self) -> bool {
            self.0.get() == other.0.get()
        }
    }

    impl Eq for Key {}

    let key = |number| Key(Tracked::new(number));
    let setup = move || {
        let builder = nestmap::Cache::builder().capacity(2);
        let cache = builder.hasher(LowHalf::default()).build();
        cache.insert(key(twin(0, 1)), ());
        cache.insert(key(0), ());
        cache
    };
    Race::new(setup)
        .thread(move |cache| cache.insert(key(0), ()))
        .observer(move |cache| cache.contains_key(&key(0)))
        .preemptions(2)
        .expect([[true]]);
}

#[test]
fn a_reused_cell_is_not_read_before_it_is_in_the_table() {
    Race::new(|| cache(2, &[0]))
        .thread(|cache| {
            cache.remove(&0);
            insert(cache, 0, 5);
        })
        .observer(|cache| get(cache, 0).inspect(|&it| assert!(it == 0 || cache.contains_key(&0))))
        .preemptions(2)
        .expect([[Some(0)], [None], [Some(5)]]);
}

#[test]
#[ignore = "slow"]
fn a_value_that_is_refused_is_never_seen() {
    let weighted = || builder(3).weigher(3, |_, value| if value.get() == 5 { 4 } else { 1 });
    for keys in ALONE_AND_BEHIND_A_TWIN {
        Race::new(move || filled(weighted(), &keys))
            .thread(|cache| {
                cache.remove(&0);
                insert(cache, 0, 5);
            })
            .observer(|cache| get(cache, 0))
            .label(format!("keys {keys:?}"))
            .preemptions(2)
            .expect([[Some(0)], [None]]);
    }
}

#[test]
fn a_reader_survives_its_page_and_its_table_being_freed() {
    Race::new(|| cache(2, &[0]))
        .thread(|cache| {
            cache.clear();
            insert(cache, 0, 5);
        })
        .observer(|cache| get(cache, 0))
        .real_marks()
        .preemptions(2)
        .expect([[Some(0)], [None], [Some(5)]]);
}

#[test]
fn iteration_keeps_the_values_of_its_moment() {
    Race::new(|| cache(2, &[0]))
        .thread(|cache| (1..3).for_each(|value| insert(cache, 0, value)))
        .observer(|cache| Vec::from_iter(cache.iter().map(|(_, value)| value.get())))
        .preemptions(2)
        .expect([0, 1, 2].map(|value| [vec![value]]));
}

#[test]
#[ignore = "slow"]
fn a_hazard_stays_good_while_the_table_grows_and_the_entry_is_replaced() {
    Race::new(|| cache(9, &[0]))
        .thread(|cache| {
            (1..4).for_each(|key| insert(cache, key, key));
            insert(cache, 0, 5);
        })
        .observer(|cache| get(cache, 0))
        .preemptions(2)
        .expect([[Some(0)], [Some(5)]]);
}

#[test]
fn an_entry_that_was_seen_expired_does_not_come_back() {
    type Revive = fn(&super::Cache) -> bool;
    let ten = Duration::from_nanos(10);
    let revivals: [(_, Revive); 2] = [
        (true, |cache| get(cache, 0).is_some()),
        (false, |cache| cache.set_ttl(&0, Duration::from_nanos(10))),
    ];
    for (is_idle, revive) in revivals {
        Race::new(move || match is_idle {
            true => timed(builder(2).time_to_idle(ten), 6),
            false => timed(builder(2).time_to_live(ten), 6),
        })
        .observer(move |(cache, _)| revive(cache))
        .observer(|(cache, clock)| {
            *clock.lock().unwrap() += 6;
            cache.contains_key(&0)
        })
        .finally(|(cache, _)| cache.contains_key(&0))
        .label(format!("time to idle: {is_idle}"))
        .preemptions(2)
        .expect([[true; 3], [false; 3]]);
    }
}

#[test]
fn a_miss_that_removes_an_expired_entry_spares_its_successor() {
    let expiring = || builder(2).time_to_live(Duration::from_nanos(10));
    Race::new(move || timed(expiring().expire_on_miss(), 11))
        .thread(|(cache, _)| insert(cache, 0, 5))
        .observer(|(cache, _)| get(cache, 0))
        .finally(|(cache, _)| stored(cache))
        .preemptions(2)
        .expect([[None, Some(5)], [Some(5), Some(5)]]);
}
