//! Lookups while entries move to another table.

use harness::Op::{
    Clear, Get, GetAgain, GetMany, Insert, Listen, Remove, Reserve, Shrink, Signal, Snapshot,
};
use harness::{Change, Scene, Settings, Storage, fill, twin};
use nestmap::Scheme;
use nestmap::probe::Site::Queue;

/// A write that moves a bucket of few keys to the next table, with entries in so many tables before
/// and after.
fn growing(storage: Storage, tables: [usize; 2]) -> Scene {
    let is_meant = move |change: &Change| {
        change.tables() == tables && change.moves().count() <= 3 && migrates(change)
    };
    Scene::find(storage, Settings::pair(3), &fill(0..40), is_meant)
}

fn migrates(change: &Change) -> bool {
    change.moves().any(|step| step.from.table != step.to.table)
}

#[test]
fn the_first_table_is_seen_whole() {
    for storage in Storage::BOTH {
        Scene::new(storage, Settings::pair(0), &[], &fill([0])).watch(&[Get(0), GetAgain(0)]);
    }
}

#[test]
fn a_key_is_found_as_growth_begins_goes_on_and_ends() {
    for storage in Storage::BOTH {
        for tables in [[1, 2], [2, 2], [2, 1]] {
            let scene = growing(storage, tables);
            scene.watch_hit_and_miss();
            let newcomer = scene.new_key();
            scene.watch(&[Get(newcomer), GetAgain(newcomer)]);
        }
    }
}

#[test]
fn a_key_is_found_across_two_growths() {
    for storage in Storage::BOTH {
        let twice = |change: &Change| change.stats[1].rebuilds == 2 && migrates(change);
        Scene::find_after(
            storage,
            Settings::pair(1),
            &fill([0]),
            &[Reserve(1), Reserve(3)],
            twice,
        )
        .watch_moves();
    }
}

/// The reader pins before it listens, so its pin may be older than any table.
#[test]
fn an_old_pin_misses_no_finished_write() {
    let scenes = [
        (&[][..], &[Insert(0, 100)][..]),
        (&[Insert(0, 1)], &[Reserve(1), Insert(0, 100)]),
        (&[Insert(0, 1)], &[Reserve(1), Reserve(3), Insert(0, 100)]),
        (&[Insert(0, 1), Remove(0)], &[Shrink, Insert(0, 100)]),
    ];
    for storage in Storage::BOTH {
        for (setup, writes) in scenes {
            let scene = Scene::new(storage, Settings::pair(0), setup, writes);
            scene.race(&[&[writes, &[Signal]].concat(), &[Listen, Get(0)]]);
        }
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
        let script = [fill(0..5), vec![Remove(1000)]].concat();
        Scene::find(storage, settings, &script, reseeded).watch_hit_and_miss();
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
        // The queue has already set the stamp's flag, so nothing but its own pointer publishes the
        // next table to this miss.
        scene.watch(&[Get(1000)]);
    }
}

#[test]
fn a_key_is_found_as_the_table_shrinks() {
    for storage in Storage::BOTH {
        Scene::find_after(storage, Settings::pair(3), &fill([0]), &[Shrink], migrates)
            .watch_moves();
    }
}

#[test]
fn a_key_is_found_as_the_table_shrinks_by_itself() {
    let script = [
        fill(0..8),
        Vec::from_iter((1..8).map(Remove)),
        vec![Remove(1); 2],
    ]
    .concat();
    let shrinks = |change: &Change| change.stats[1].len == 1 && migrates(change);
    for storage in Storage::BOTH {
        Scene::find(storage, Settings::pair(0).auto_shrink(), &script, shrinks).watch_moves();
    }
}

#[test]
fn a_table_is_given_up_and_another_made() {
    for storage in Storage::BOTH {
        let writes = [Remove(0), Shrink, Insert(0, 100)];
        Scene::find_after(storage, Settings::pair(1), &fill([0]), &writes, migrates)
            .watch(&[Get(0), GetAgain(0)]);
    }
}

#[test]
fn a_write_to_the_old_table_takes_effect_once() {
    for storage in Storage::BOTH {
        let scene = growing(storage, [2, 1]);
        let key = scene.moved_key();
        scene.race(&[&[Insert(key, 100)], &[Get(key)]]);
        for write in [Remove(key), Clear] {
            scene.race(&[&[write], &[Get(key), GetAgain(key)]]);
        }
    }
}

#[test]
fn a_batch_finds_a_key_that_changes_tables() {
    for storage in Storage::BOTH {
        let scene = growing(storage, [2, 1]);
        scene.watch(&[GetMany(scene.moved_key())]);
    }
}

#[test]
fn a_snapshot_has_the_keys_of_both_tables_once() {
    for storage in Storage::BOTH {
        growing(storage, [2, 2]).watch(&[Snapshot]);
    }
}
