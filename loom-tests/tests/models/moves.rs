//! Lookups while entries move between the buckets of the default scheme.

use harness::{Change, Op, Scene, Settings, Storage, churn, fill};
use nestmap::probe::Site::Choice;

/// Four buckets under churn, about to make a `wanted` change.
fn scenes(wanted: fn(&Change) -> bool) -> [Scene; 2] {
    Storage::BOTH.map(|storage| Scene::find(storage, Settings::pair(7), &churn(5), wanted))
}

fn leaves_home(change: &Change) -> bool {
    change.moves().count() == 1 && change.moved(Choice(0), Choice(1))
}

fn returns_home(change: &Change) -> bool {
    change.moves().count() == 1 && change.moved(Choice(1), Choice(0))
}

#[test]
fn a_key_is_found_as_it_leaves_its_home_bucket() {
    scenes(leaves_home)
        .iter()
        .for_each(Scene::watch_hit_and_miss);
}

#[test]
fn a_key_is_found_as_it_returns_to_its_home_bucket() {
    scenes(returns_home)
        .iter()
        .for_each(Scene::watch_hit_and_miss);
}

#[test]
fn a_key_is_found_in_a_chain_of_moves() {
    let chain = |change: &Change| {
        change.moves().count() == 2 && change.stats.iter().all(|stats| stats.queued == 0)
    };
    Scene::find(
        Storage::Paged,
        Settings::pair(7).moves(3),
        &fill(0..7),
        chain,
    )
    .watch_moves();
}

#[test]
fn a_key_that_has_moved_and_been_removed_stays_removed() {
    for scene in scenes(leaves_home) {
        let key = scene.moved_key();
        scene.race(&[
            &[scene.change.writes[0], Op::Remove(key)],
            &[Op::Get(key), Op::GetAgain(key)],
        ]);
    }
}

#[test]
fn a_key_that_has_moved_and_been_replaced_keeps_its_new_value() {
    for scene in scenes(leaves_home) {
        let key = scene.moved_key();
        scene.race(&[
            &[scene.change.writes[0], Op::Insert(key, 100)],
            &[Op::Get(key), Op::GetAgain(key)],
        ]);
    }
}

#[test]
fn a_batch_finds_a_moving_key() {
    for scene in scenes(leaves_home) {
        scene.watch(&[Op::GetMany(scene.moved_key())]);
    }
}

#[test]
fn a_snapshot_has_a_moving_key_once() {
    for scene in scenes(leaves_home) {
        scene.watch(&[Op::Snapshot]);
    }
}
