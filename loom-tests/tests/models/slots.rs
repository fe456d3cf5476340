//! One slot as it is filled, replaced, emptied and reused.

use harness::Op::{Clear, Get, GetAgain, GetMany, Insert, Listen, Remove, Snapshot, Tell};
use harness::{Change, LowHalf, Race, Scene, Settings, Storage, fill, twin};
use nestmap::probe::Site;
use nestmap::{HashMap, InlineMap, Scheme};

const KEY: u64 = 0;
/// Has the tag of `KEY`, so that a stale tag leads a reader to it.
const TWIN: u64 = twin(KEY, 1);

fn one_bucket() -> Settings {
    Settings::pair(1)
}

fn two_buckets() -> Settings {
    Settings::pair(3)
}

/// A map in which `KEY` has the value 1, and whose write gives it the value 100.
fn lone_key(storage: Storage) -> Scene {
    Scene::new(storage, two_buckets(), &fill([KEY]), &[Insert(KEY, 100)])
}

/// A map with `KEY` in it, where `successor` takes that same slot once `KEY` has left.
fn reusable_slot(storage: Storage, settings: Settings, successor: u64) -> Scene {
    let writes = [Remove(KEY), Insert(successor, 100)];
    let same_slot =
        move |change: &Change| change.before[&KEY].slot == change.after[&successor].slot;
    // The bucket's version has then left 0, where a removal that kept it would still raise the stamp.
    let setup = [Insert(KEY, 0), Remove(KEY), Insert(KEY, 1)];
    Scene::find_after(storage, settings, &setup, &writes, same_slot)
}

#[test]
fn an_insert_takes_effect_once() {
    for storage in Storage::ALL {
        Scene::new(storage, one_bucket(), &[], &fill([KEY])).watch(&[Get(KEY), GetAgain(KEY)]);
    }
}

#[test]
fn a_removal_takes_effect_once() {
    for storage in Storage::ALL {
        lone_key(storage).race(&[&[Remove(KEY)], &[Get(KEY), GetAgain(KEY)]]);
    }
}

#[test]
fn a_replacement_takes_effect_once() {
    for storage in Storage::ALL {
        lone_key(storage).watch(&[Get(KEY), GetAgain(KEY)]);
    }
}

#[test]
fn a_key_is_found_in_two_replacements() {
    for storage in Storage::BOTH {
        lone_key(storage).race(&[&[Insert(KEY, 100), Insert(KEY, 200)], &[Get(KEY)]]);
    }
}

#[test]
fn replacements_of_different_words_are_not_mixed() {
    Race::new(|| {
        let builder = InlineMap::builder().hasher(LowHalf::default());
        let map = builder.capacity(3).seed(0).build();
        map.insert(KEY, [0_u64, 0]);
        map
    })
    .thread(|map| {
        map.insert(KEY, [1, 0]);
        map.insert(KEY, [1, 1]);
    })
    .observer(|map| map.get(&KEY).unwrap())
    .writer_first()
    .paths_apart()
    .preemptions(3)
    .expect([[[0, 0]], [[1, 0]], [[1, 1]]]);
}

#[test]
fn a_replacement_publishes_the_writes_before_it() {
    for storage in Storage::BOTH {
        let writes = [Insert(KEY, 100), Insert(1, 200)];
        Scene::new(storage, two_buckets(), &fill([KEY, 1]), &writes).watch(&[Get(1), Get(KEY)]);
    }
}

#[test]
fn a_key_is_found_as_it_is_replaced_in_a_full_bucket() {
    for storage in Storage::ALL {
        let is_full = |change: &Change| [KEY, 2].map(|key| change.before[&key].neighbors) == [1, 1];
        let writes = [Insert(KEY, 100)];
        let scene = Scene::find_after(storage, two_buckets(), &fill(0..3), &writes, is_full);
        scene.watch(&[Get(KEY)]);
        scene.watch(&[Get(2)]);
    }
}

#[test]
fn a_reused_slot_never_mixes_two_entries() {
    for storage in Storage::ALL {
        for successor in [KEY, TWIN, KEY + 1] {
            let scene = reusable_slot(storage, one_bucket(), successor);
            scene.watch(&[Get(KEY)]);
            scene.watch(&[Get(successor), GetAgain(successor)]);
        }
    }
}

#[test]
fn a_reused_slot_of_the_other_bucket_never_mixes_two_entries() {
    let (setup, writes) = (fill([1, 2, KEY]), [Remove(KEY), Insert(TWIN, 100)]);
    let is_away = |change: &Change| {
        let (before, after) = (change.before[&KEY], change.after[&TWIN]);
        before.site == Site::Choice(1) && before.slot == after.slot
    };
    for storage in Storage::ALL {
        Scene::find_after(storage, Settings::pair(7), &setup, &writes, is_away).watch(&[Get(KEY)]);
    }
}

/// Overflow bits take the place of the version there, so only the stamp shows the reuse.
#[test]
fn a_reused_slot_of_a_bin_never_mixes_two_entries() {
    let settings = Settings::new(Scheme::backyard(1), 2);
    reusable_slot(Storage::Narrow, settings, TWIN).watch(&[Get(KEY)]);
}

#[test]
fn a_batch_never_mixes_two_entries() {
    for storage in Storage::ALL {
        reusable_slot(storage, two_buckets(), TWIN).watch(&[GetMany(KEY)]);
    }
}

#[test]
fn a_batch_finds_a_key_that_is_being_replaced() {
    for storage in Storage::BOTH {
        Scene::new(storage, two_buckets(), &fill([KEY]), &[Insert(KEY, 100)])
            .watch(&[GetMany(KEY)]);
    }
}

/// A batch goes straight to the slot that it has found earlier, and loads no tag.
#[test]
fn a_batch_does_not_answer_with_a_key_that_was_seen_gone() {
    Race::new(|| {
        let builder = HashMap::builder().hasher(LowHalf::default());
        let map = builder.seed(0).build();
        map.pin().insert(KEY, ());
        map
    })
    .thread(|map| _ = map.pin().remove(&KEY))
    .observer(|map| {
        let map = map.pin();
        let mut batch = map.get_many(&[KEY + 1, KEY]);
        batch.next();
        (map.contains_key(&KEY), batch.next().flatten().is_some())
    })
    .writer_first()
    .preemptions(3)
    .expect([[(true, true)], [(true, false)], [(false, false)]]);
}

/// Once one reader has seen the change and said so, the other sees it too.
fn two_readers(scene: &Scene, key: u64) {
    scene.race(&[
        &scene.change.writes,
        &[Get(key), Tell(key)],
        &[Listen, GetAgain(key)],
    ]);
}

#[test]
fn two_readers_agree_on_order() {
    for storage in Storage::BOTH {
        two_readers(&Scene::new(storage, one_bucket(), &[], &fill([KEY])), KEY);
        for write in [Insert(KEY, 100), Remove(KEY)] {
            two_readers(
                &Scene::new(storage, one_bucket(), &fill([KEY]), &[write]),
                KEY,
            );
        }
    }
}

#[test]
fn two_readers_agree_on_order_in_a_reused_slot() {
    for storage in Storage::BOTH {
        two_readers(&reusable_slot(storage, one_bucket(), TWIN), TWIN);
    }
}

#[test]
fn a_snapshot_is_of_one_moment() {
    for storage in Storage::ALL {
        let writer = [Insert(KEY, 100), Remove(KEY), Insert(TWIN, 200)];
        lone_key(storage).race(&[&writer, &[Snapshot]]);
    }
}

#[test]
fn a_cleared_key_stays_cleared() {
    for storage in Storage::BOTH {
        lone_key(storage).race(&[&[Clear, Insert(TWIN, 100)], &[Get(KEY), GetAgain(KEY)]]);
    }
}
