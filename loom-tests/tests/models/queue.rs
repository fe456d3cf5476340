//! Lookups while entries enter and leave the queue, and while it gains and loses nodes.

use harness::Op::{Clear, Get, GetAgain, Insert, Remove};
use harness::{Change, Op, Scene, Settings, Storage, churn, fill, twin};
use nestmap::Scheme;
use nestmap::probe::Position;
use nestmap::probe::Site::{Choice, Queue};

/// Four buckets of the default scheme, and a budget that ends a walk after one eviction.
fn short_walks(storage: Storage, wanted: fn(&Change) -> bool) -> Scene {
    Scene::find(storage, Settings::pair(7).moves(1), &churn(6), wanted)
}

const FIRST: u64 = 1;

/// A table with two slots for all twins of `FIRST`. None evicts another, so the rest wait.
fn two_slots() -> Settings {
    Settings::new(Scheme::cuckoo(2, 1).breadth_first(), 20)
}

fn twins(count: u64) -> Vec<Op> {
    fill((0..count).map(|nth| twin(FIRST, nth)))
}

/// The twins before this one fill the two slots.
const WAITING: u64 = twin(FIRST, 2);

/// `WAITING` alone in the queue, and then these writes.
fn one_waiting(storage: Storage, writes: &[Op]) -> Scene {
    let waits =
        |change: &Change| change.stats[0].queued == 1 && change.before[&WAITING].site == Queue(0);
    Scene::find_after(storage, two_slots(), &twins(3), writes, waits)
}

fn evicts(change: &Change) -> bool {
    change.stats[0].queued == 0 && change.moved(Choice(0), Queue(0))
}

#[test]
fn a_key_is_found_as_it_is_evicted_into_the_queue() {
    for storage in Storage::BOTH {
        short_walks(storage, evicts).watch_hit_and_miss();
    }
}

#[test]
fn a_key_that_passes_through_the_queue_takes_effect_once() {
    for storage in Storage::BOTH {
        let scene = short_walks(storage, evicts);
        let key = scene.new_key();
        scene.watch(&[Get(key), GetAgain(key)]);
    }
}

#[test]
fn a_key_is_found_as_it_leaves_the_queue_empty() {
    for storage in Storage::BOTH {
        let scene = short_walks(storage, |change| {
            change.stats[1].queued == 0 && change.moved(Queue(0), Choice(0))
        });
        scene.watch_hit_and_miss();
    }
}

#[test]
fn a_key_is_found_as_it_leaves_others_in_the_queue() {
    for storage in Storage::BOTH {
        let settles =
            |change: &Change| change.stats[1].queued == 1 && change.moved(Queue(0), Choice(0));
        Scene::find_after(storage, two_slots(), &twins(4), &[Remove(FIRST)], settles).watch_moves();
    }
}

#[test]
fn a_replacement_in_the_queue_takes_effect_once() {
    for storage in Storage::BOTH {
        one_waiting(storage, &[Insert(WAITING, 100)]).watch(&[Get(WAITING), GetAgain(WAITING)]);
    }
}

#[test]
#[ignore = "slow"]
fn a_wide_value_is_found_as_it_is_replaced_in_the_queue() {
    let scene = one_waiting(Storage::Wide, &[Insert(WAITING, 100)]);
    scene.shallow().watch(&[Get(WAITING)]);
}

#[test]
fn a_queued_key_is_found_as_another_is_replaced() {
    for storage in Storage::ALL {
        one_waiting(storage, &[Insert(FIRST, 100)]).watch(&[Get(WAITING)]);
    }
}

#[test]
fn a_removal_from_the_queue_takes_effect_once() {
    for storage in Storage::BOTH {
        for write in [Remove(WAITING), Clear] {
            one_waiting(storage, &[write]).watch(&[Get(WAITING), GetAgain(WAITING)]);
        }
    }
}

#[test]
fn a_new_node_is_seen_whole() {
    for storage in Storage::BOTH {
        for depth in [0, 1] {
            let deepens = move |change: &Change| {
                change
                    .arrival()
                    .is_some_and(|(_, at)| at.site == Queue(depth))
            };
            let scene = Scene::find(storage, two_slots(), &twins(10), deepens);
            let key = scene.new_key();
            scene.watch(&[Get(key), GetAgain(key)]);
        }
    }
}

/// Two slots and two nodes hold the twins before this one. Only nodes below those two are pruned.
const DEEPEST: u64 = twin(FIRST, 16);

fn prunes(change: &Change) -> bool {
    let is_alone_in_a_leaf = |at: &Position| at.site == Queue(2) && at.neighbors == 0;
    let [before, after] = [&change.before, &change.after].map(|at| at.get(&DEEPEST));
    before.is_some_and(is_alone_in_a_leaf) && !after.is_some_and(is_alone_in_a_leaf)
}

#[test]
fn a_key_is_found_as_it_leaves_a_node_that_is_then_pruned() {
    let removals = (0..16).map(|nth| Remove(twin(FIRST, nth)));
    let script: Vec<_> = twins(17).into_iter().chain(removals).collect();
    Scene::find(Storage::Paged, two_slots(), &script, prunes).watch_moves();
}

#[test]
fn a_removal_that_prunes_a_node_takes_effect_once() {
    for storage in Storage::BOTH {
        Scene::find_after(storage, two_slots(), &twins(17), &[Remove(DEEPEST)], prunes)
            .watch(&[Get(DEEPEST), GetAgain(DEEPEST)]);
    }
}
