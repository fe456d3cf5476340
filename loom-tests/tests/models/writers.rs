//! Two writers, and the closures that run outside their lock.

use harness::Op::{Clear, Get, Increment, Insert, Remove, RemoveIf, Reserve, Shrink, TryInsert};
use harness::{LowHalf, Op, Race, Scene, Settings, Storage, fill};
use nestmap::HashMap;

/// Races on a map that starts with these keys, each with its own number plus 1 as its value.
#[track_caller]
fn race(keys: &[u64], threads: &[&[Op]]) {
    // The second key makes this table grow.
    let settings = Settings::pair(0);
    for storage in Storage::BOTH {
        Scene::new(storage, settings, &fill(keys.iter().copied()), &[]).race(threads);
    }
}

#[test]
fn two_inserts_of_one_key_leave_one_entry() {
    race(&[], &[&[Insert(0, 100)], &[Insert(0, 200)]]);
}

#[test]
fn one_of_two_attempts_to_insert_wins() {
    race(&[], &[&[TryInsert(0, 100)], &[TryInsert(0, 200)]]);
}

#[test]
fn one_of_two_removals_wins() {
    race(&[0], &[&[Remove(0)], &[Remove(0)]]);
}

#[test]
fn no_update_is_lost() {
    race(&[], &[&[Increment(0)], &[Increment(0)]]);
    race(&[0], &[&[Increment(0)], &[Increment(0)]]);
    race(&[0], &[&[Increment(0)], &[Remove(0)]]);
}

#[test]
fn a_conditional_removal_spares_a_new_value() {
    race(&[0], &[&[RemoveIf(0, 1)], &[Insert(0, 100)]]);
}

#[test]
fn one_of_two_writers_sees_the_other_as_the_table_grows() {
    race(
        &[0],
        &[&[Insert(1, 100), Get(2)], &[Insert(2, 200), Get(1)]],
    );
}

#[test]
fn a_reader_sees_two_writers_in_one_order() {
    race(&[0], &[&[Insert(0, 100)], &[Remove(0)], &[Get(0)]]);
}

#[test]
fn an_insert_survives_a_change_of_the_whole_table() {
    for change in [Reserve(2), Shrink, Clear] {
        race(&[0], &[&[Insert(1, 100)], &[change]]);
    }
}

/// The second writer's insert opens the short path again, for another table than the first has seen.
#[test]
fn a_write_does_not_go_to_a_table_that_was_replaced_while_it_waited() {
    race(&[0], &[&[Insert(0, 100)], &[Reserve(2), Insert(1, 200)]]);
}

#[test]
fn a_small_reservation_does_not_undo_a_large_one() {
    Race::new(|| {
        let builder = HashMap::<u64, ()>::builder().hasher(LowHalf::default());
        builder.seed(0).build()
    })
    .thread(|map| map.pin().reserve(1))
    .thread(|map| map.pin().reserve(20))
    .finally(|map| map.capacity() >= 20)
    .preemptions(3)
    .expect([[true]]);
}

#[test]
fn a_capacity_that_was_being_read_does_not_outlast_its_table() {
    Race::new(|| {
        let map = HashMap::builder()
            .hasher(LowHalf::default())
            .seed(0)
            .build();
        map.pin().insert(0_u64, ());
        map
    })
    .thread(|map| _ = map.capacity())
    .thread(|map| {
        map.pin().clear();
        map.pin().shrink_to_fit();
    })
    .finally(HashMap::capacity)
    .preemptions(3)
    .expect([[0]]);
}
