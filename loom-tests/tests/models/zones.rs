//! Writers in two zones of one table, and entries that change zones.

use harness::Op::{Get, Insert, Listen, Remove, Reserve, Signal, Snapshot};
use harness::{Change, LowHalf, Move, Race, Scene, Settings, Storage, churn, fill, twin};
use nestmap::HashMap;
use nestmap::probe::Site::Choice;

/// Whether key 0 is in the first zone and key 1 in the second.
fn apart(change: &Change) -> bool {
    [0, 1].map(|key| change.after[&key].zone) == [0, 1]
}

fn two_zones(capacity: usize) -> Settings {
    Settings::pair(capacity).shards(2)
}

#[test]
fn a_snapshot_is_of_one_moment_in_both_zones() {
    for storage in Storage::BOTH {
        let scene = Scene::find_after(storage, two_zones(2), &fill([0, 1]), &[], apart);
        scene.race(&[&[Remove(0), Remove(1)], &[Snapshot]]);
        scene.race(&[&[Remove(1), Remove(0)], &[Snapshot]]);
    }
}

#[test]
fn a_snapshot_is_of_one_moment_beside_a_writer_in_each_zone() {
    let scene = Scene::find_after(Storage::Paged, two_zones(2), &fill([0, 1]), &[], apart);
    scene.race(&[&[Remove(0), Signal], &[Listen, Remove(1)], &[Snapshot]]);
}

#[test]
fn a_key_is_found_as_it_moves_within_the_second_zone() {
    let moves_there = |change: &Change| {
        let is_meant =
            |step: Move| step.to.zone == 1 && matches!(step.sites(), Some((Choice(_), Choice(_))));
        change.moves().count() == 1 && change.moves().all(is_meant)
    };
    Scene::find(Storage::Paged, two_zones(20), &churn(20), moves_there).watch_moves();
}

/// A growth has begun, and one write in each zone would end it.
fn both_growing(storage: Storage) -> Scene {
    let writes = [Insert(0, 100), Insert(1, 200)];
    Scene::find_after(
        storage,
        two_zones(2),
        &fill(0..3),
        &writes,
        |change: &Change| {
            let moved = change.moves().filter(|step| step.sites().is_none());
            apart(change) && moved.count() == 3
        },
    )
}

#[test]
fn two_zones_end_a_growth_together() {
    for storage in Storage::BOTH {
        both_growing(storage).race(&[&[Insert(0, 100), Get(1)], &[Remove(1000)]]);
    }
}

#[test]
fn a_reader_follows_two_zones_that_grow_at_once() {
    let scene = both_growing(Storage::Paged);
    scene.race(&[&[Remove(twin(0, 1))], &[Remove(twin(1, 1))], &[Get(0)]]);
}

/// The writes that take a map of one key from one zone to two, and the key to the second.
fn dividing(storage: Storage) -> Scene {
    let changes_zone = |change: &Change| change.after[&1].zone == 1;
    Scene::find_after(
        storage,
        Settings::pair(1),
        &fill([1]),
        &[Reserve(7)],
        changes_zone,
    )
}

#[test]
fn a_key_is_found_as_one_zone_becomes_two() {
    Storage::BOTH
        .map(dividing)
        .iter()
        .for_each(Scene::watch_hit_and_miss);
}

#[test]
fn a_write_finds_its_zone_as_one_becomes_two() {
    for scene in Storage::BOTH.map(dividing) {
        scene.watch(&[Insert(1, 100)]);
        scene.watch(&[Snapshot]);
    }
}

/// One write's share of a migration in which entries change zones, so that it takes every lock.
#[test]
fn writes_share_a_migration_between_zones() {
    let changes_zone = |change: &Change| {
        change.moves().count() == 1 && change.moves().all(|step| step.from.zone != step.to.zone)
    };
    let scene = Scene::find(
        Storage::Paged,
        Settings::pair(7),
        &fill(0..10),
        changes_zone,
    );
    scene.watch_hit_and_miss();
    scene.watch(&[Remove(scene.moved_key())]);
}

#[test]
fn a_key_is_found_as_a_reseed_takes_it_to_another_zone() {
    // Five keys cannot share two buckets of two slots, and a second one waiting is a long queue.
    let script = [fill(0..10), vec![Remove(1000); 4]].concat();
    let reseeded = |change: &Change| {
        let [before, after] = change.stats;
        let changes_zone = change.moves().any(|step| step.from.zone != step.to.zone);
        before.slots == after.slots && after.len <= 10 && changes_zone
    };
    let settings = Settings::new(nestmap::Scheme::cuckoo(2, 1), 10).shards(2);
    let scene = Scene::find(Storage::Paged, settings.moves(1), &script, reseeded);
    scene.watch_moves();
    scene.watch(&[Remove(scene.moved_key())]);
}

type Map = HashMap<u64, (), LowHalf>;

/// A map with room for one more key, and an absent key of each of its two zones.
fn nearly_full() -> (Map, [u64; 2]) {
    let builder = HashMap::builder().hasher(LowHalf::default()).seed(0);
    let map = builder.capacity(2).shards(2).build();
    let zone = |key| {
        map.pin().insert(key, ());
        let zone = map.position(&key).unwrap().zone;
        map.pin().remove(&key);
        zone
    };
    let keys = [0, 1].map(|wanted| (0..100).find(|&key| zone(key) == wanted).unwrap());
    for key in 1..map.capacity() as u64 {
        map.pin().insert(100 + key, ());
    }
    (map, keys)
}

#[test]
fn two_zones_do_not_both_take_the_last_place() {
    let insert = |which: usize| {
        move |(map, keys): &(Map, [u64; 2])| {
            map.pin().insert_within_capacity(keys[which], ()).is_ok()
        }
    };
    Race::new(nearly_full)
        .observer(insert(0))
        .observer(insert(1))
        .preemptions(3)
        .expect([[true, false], [false, true]]);
}

/// The sum over the zones may count both keys, though the map never has both.
#[test]
fn reading_the_capacity_beside_a_writer_does_not_raise_it() {
    for (leaves, comes) in [(0, 1), (1, 0)] {
        Race::new(move || {
            let (map, keys) = nearly_full();
            map.insert(keys[leaves], ());
            (map.capacity(), map, keys)
        })
        .thread(move |(_, map, keys)| {
            map.remove(&keys[leaves]);
            map.insert(keys[comes], ());
        })
        .observer(|(before, map, _)| map.capacity() - before)
        .preemptions(3)
        .expect([[0]]);
    }
}
