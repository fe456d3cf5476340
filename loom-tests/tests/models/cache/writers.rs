//! Two writers: of one key, or of two shards that share the room.

use std::sync::{Arc, Mutex};

use harness::{Race, Tracked};
use nestmap::Operation;

use super::{Cache, builder, cache, filled, get, insert, stored};

/// A cache of two shards, in which key 0 has one and key 1 the other.
fn sharded(capacity: usize, keys: &[u64]) -> Cache {
    let cache = filled(builder(capacity).shards(2), keys);
    assert_ne!(cache.shard_of(&0), cache.shard_of(&1));
    cache
}

fn keys(cache: &Cache) -> Vec<u64> {
    cache.check_invariants();
    (0..3).filter(|key| cache.contains_key(key)).collect()
}

#[test]
fn two_shards_do_not_both_take_the_last_place() {
    Race::new(|| {
        let cache = sharded(1, &[0]);
        cache.remove(&0);
        cache
    })
    .thread(|cache| insert(cache, 0, 0))
    .thread(|cache| insert(cache, 1, 1))
    .finally(keys)
    .preemptions(2)
    .expect([[vec![0]], [vec![1]]]);
}

#[test]
fn a_writer_that_takes_the_room_of_an_entry_sees_that_gone() {
    for key in [1, 2, 3] {
        Race::new(|| sharded(8, &[0, 4, 5, 6, 7, 8, 9, 10]))
            .thread(|cache| _ = cache.remove(&0))
            .observer(move |cache| {
                insert(cache, key, key);
                usize::from(cache.contains_key(&0))
            })
            .finally(Cache::len)
            .label(format!("key {key}"))
            .preemptions(2)
            .expect([[1, 7], [0, 7], [0, 8]]);
    }
}

#[test]
fn the_room_alone_orders_two_writers_that_share_no_lock() {
    for key in 1..=3 {
        Race::new(|| filled(builder(1).shards(8), &[0]))
            .thread(|cache| _ = cache.remove(&0))
            .observer(move |cache| {
                insert(cache, key, key);
                cache.contains_key(&0)
            })
            .label(format!("key {key}"))
            .preemptions(2)
            .expect([[false]]);
    }
}

#[test]
fn a_lower_limit_holds_against_an_insert() {
    Race::new(|| sharded(2, &[0]))
        .thread(|cache| cache.set_capacity(1))
        .thread(|cache| insert(cache, 1, 1))
        .finally(|cache| keys(cache).len())
        .preemptions(2)
        .expect([[1]]);
}

#[test]
fn a_clear_spares_what_is_stored_after_its_moment() {
    Race::new(|| cache(2, &[0]))
        .thread(Cache::clear)
        .observer(|cache| Some(cache.replace(0, Tracked::new(5))?.get()))
        .finally(stored)
        .preemptions(2)
        .expect([[Some(0), None], [None, None]]);
    Race::new(|| cache(2, &[0]))
        .thread(Cache::clear)
        .thread(|cache| insert(cache, 0, 5))
        .finally(stored)
        .preemptions(2)
        .expect([[Some(5)], [None]]);
}

#[test]
fn no_update_is_lost() {
    let add = |amount: u64| {
        move |cache: &Cache| {
            let sum = |old: Option<&Tracked>| Tracked::new(old.map_or(0, Tracked::get) + amount);
            cache.compute::<()>(0, |old| Operation::Insert(sum(old)));
        }
    };
    for key in [0, 9] {
        Race::new(move || cache(2, &[key]))
            .thread(add(1))
            .thread(add(2))
            .finally(stored)
            .label(format!("from key {key}"))
            .preemptions(2)
            .expect([[Some(3)]]);
    }
}

#[test]
fn a_conditional_removal_spares_a_value_that_it_has_not_seen() {
    Race::new(|| cache(2, &[0]))
        .thread(|cache| (1..3).for_each(|value| insert(cache, 0, value)))
        .observer(|cache| Some(cache.remove_if(&0, |_, value| value.get() == 0)?.get()))
        .finally(stored)
        .preemptions(2)
        .expect([[Some(0), Some(2)], [None, Some(2)]]);
}

#[test]
fn an_entry_that_is_there_once_it_is_held_stays() {
    Race::new(|| cache(1, &[0]))
        .thread(|cache| insert(cache, 1, 1))
        .observer(|cache| {
            let _hold = cache.hold(0);
            (get(cache, 0), get(cache, 0))
        })
        .preemptions(2)
        .expect([[(Some(0), Some(0))], [(None, None)]]);
}

#[test]
fn the_listener_hears_of_a_keys_values_in_order() {
    let setup = || {
        // The turn lets loom switch threads before a call, and the log is none of its business.
        let (turn, heard) = (loom::sync::Mutex::new(()), Arc::new(Mutex::new(Vec::new())));
        let log = Arc::clone(&heard);
        let listened = builder(2).eviction_listener(move |_, value, _| {
            let _turn = turn.lock().unwrap();
            log.lock().unwrap().push(value.get());
        });
        (filled(listened, &[0]), heard)
    };
    Race::new(setup)
        .thread(|(cache, _)| insert(cache, 0, 1))
        .thread(|(cache, _)| insert(cache, 0, 2))
        .finally(|(cache, heard)| (heard.lock().unwrap().clone(), stored(cache)))
        .preemptions(2)
        .expect([[(vec![0, 1], Some(2))], [(vec![0, 2], Some(1))]]);
}
