//! Updates, which take turns with each other and with loads.

use harness::{Race, Tracked};

use super::{Cache, cache, insert, stored};

fn add(amount: u64) -> impl Fn(&Cache) -> Option<u64> {
    let sum = move |old: Option<&Tracked>| Tracked::new(old.map_or(0, Tracked::get) + amount);
    move |cache| Some(cache.upsert(0, sum).get())
}

#[test]
fn no_update_is_lost_to_another() {
    for key in [0, 9] {
        Race::new(move || cache(2, &[key]))
            .observer(add(1))
            .observer(add(2))
            .finally(stored)
            .label(format!("from key {key}"))
            .preemptions(2)
            .expect([[1, 3, 3], [3, 2, 3]].map(|outcome| outcome.map(Some)));
    }
}

#[test]
fn an_update_and_a_load_take_turns() {
    Race::new(|| cache(2, &[9]))
        .observer(add(1))
        .observer(|cache| Some(cache.get_or_insert_with(0, || Tracked::new(10)).get()))
        .finally(stored)
        .preemptions(2)
        .expect([[1, 1, 1], [11, 10, 11]].map(|outcome| outcome.map(Some)));
}

#[test]
fn a_write_during_an_update_wins() {
    for key in [0, 9] {
        Race::new(move || cache(2, &[key]))
            .observer(add(1))
            .thread(|cache| insert(cache, 0, 10))
            .finally(stored)
            .label(format!("from key {key}"))
            .preemptions(2)
            .expect([[Some(1), Some(10)], [Some(11), Some(11)]]);
    }
}

#[test]
fn nothing_made_of_an_old_value_outlasts_the_removal_of_its_key() {
    let setup = || {
        let cache = cache(2, &[9]);
        insert(&cache, 0, 10);
        cache
    };
    Race::new(setup)
        .observer(add(1))
        .thread(|cache| cache.remove_keys(|&key| key == 0))
        .finally(stored)
        .preemptions(2)
        .expect([[Some(11), None], [Some(1), Some(1)]]);
}
