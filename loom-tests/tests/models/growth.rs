//! Lookups while entries move to another table.

use harness::Op::{Clear, Get, GetMany, Insert, Remove, Reserve, Shrink, Snapshot};
use harness::{Change, Scene, Settings, Storage, fill, twin};
use nestmap::Scheme;
use nestmap::probe::Site::Queue;

/// Few keys in several buckets, so that a growth takes several writes.
fn sparse(capacity: usize) -> Settings {
    Settings::new(Scheme::default(), capacity).load(1.0 / 7.0)
}

/// A write that moves one key to the next table, with entries in so many tables before and after.
fn growing(storage: Storage, tables: [usize; 2]) -> Scene {
    Scene::find(storage, sparse(3), &fill(0..6), move |change: &Change| {
        change.tables() == tables && change.moves().count() == 1 && migrates(change)
    })
}

fn migrates(change: &Change) -> bool {
    change.moves().any(|step| step.from.table != step.to.table)
}

#[test]
fn the_first_table_is_seen_whole() {
    for storage in Storage::BOTH {
        Scene::new(storage, sparse(0), &[], &fill([0])).watch(&[Get(0), Get(0)]);
    }
}

#[test]
fn a_key_is_found_as_growth_begins_goes_on_and_ends() {
    for storage in Storage::BOTH {
        for tables in [[1, 2], [2, 2], [2, 1]] {
            let scene = growing(storage, tables);
            scene.watch_hit_and_miss();
            let newcomer = scene.new_key();
            scene.watch(&[Get(newcomer), Get(newcomer)]);
        }
    }
}

#[test]
fn a_key_is_found_across_two_growths() {
    for storage in Storage::BOTH {
        let twice = |change: &Change| change.stats[1].rebuilds == 2 && migrates(change);
        Scene::find_after(
            storage,
            sparse(1),
            &fill([0]),
            &[Reserve(1), Reserve(3)],
            twice,
        )
        .watch_moves();
    }
}

#[test]
fn a_key_is_found_across_a_reseed() {
    for storage in Storage::BOTH {
        let settings = Settings::new(Scheme::cuckoo(2, 1), 5).moves(1);
        let reseeded = |change: &Change| {
            let stats = change.stats[1];
            stats.rebuilds == 1 && stats.slots == 5 && migrates(change)
        };
        Scene::find(storage, settings, &fill(0..5), reseeded).watch_hit_and_miss();
    }
}

#[test]
fn a_queued_key_is_found_as_it_moves_to_the_next_table() {
    for storage in Storage::BOTH {
        // Three twins have two slots between them.
        let settings = Settings::new(Scheme::cuckoo(2, 1).breadth_first(), 3);
        let twins = [0, 1, 2].map(|nth| twin(1, nth));
        let from_queue = move |change: &Change| {
            let [from, to] = [&change.before, &change.after].map(|at| at[&twins[2]]);
            from.site == Queue(0) && from.table != to.table && change.stats[0].queued == 1
        };
        let scene = Scene::find_after(storage, settings, &fill(twins), &[Reserve(1)], from_queue);
        scene.watch(&[Get(twins[2])]);
        // The queue has already set the detour flag, so nothing but its own pointer publishes the
        // next table to this miss.
        scene.watch(&[Get(1000)]);
    }
}

#[test]
fn a_key_is_found_as_the_table_shrinks() {
    for storage in Storage::BOTH {
        Scene::find_after(storage, sparse(3), &fill([0]), &[Shrink], migrates).watch_moves();
    }
}

#[test]
fn a_table_is_given_up_and_another_made() {
    for storage in Storage::BOTH {
        let writes = [Remove(0), Shrink, Insert(0, 100)];
        Scene::find_after(storage, sparse(1), &fill([0]), &writes, migrates)
            .watch(&[Get(0), Get(0)]);
    }
}

#[test]
fn a_write_to_the_old_table_takes_effect_once() {
    for storage in Storage::ALL {
        let scene = growing(storage, [2, 1]);
        let key = scene.moved_key();
        scene.race(&[&[Insert(key, 100)], &[Get(key)]]);
        for write in [Remove(key), Clear] {
            scene.race(&[&[write], &[Get(key), Get(key)]]);
        }
    }
}

#[test]
fn a_batch_finds_a_key_that_changes_tables() {
    for storage in Storage::BOTH {
        let scene = growing(storage, [2, 1]);
        scene.watch(&[GetMany([1000, scene.moved_key(), 1001])]);
    }
}

#[test]
fn a_snapshot_has_the_keys_of_both_tables_once() {
    for storage in Storage::BOTH {
        growing(storage, [2, 2]).watch(&[Snapshot]);
    }
}
