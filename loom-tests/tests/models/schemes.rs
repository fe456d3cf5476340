//! The moves that only the other schemes make.

use std::collections::BTreeMap;

use harness::Op::{Get, GetAgain, InsertIfRoom, Remove};
use harness::{Change, Op, Scene, Settings, Storage, Wanted, churn, fill, twin};
use nestmap::Scheme;
use nestmap::probe::Site::{Choice, Queue};

/// The bytes of a tag word.
const WORD: usize = size_of::<loom::sync::atomic::AtomicU64>();

#[track_caller]
fn watch_moves(settings: Settings, script: &[Op], wanted: impl Wanted) {
    for storage in Storage::BOTH {
        Scene::find(storage, settings, script, wanted)
            .shallow()
            .watch_moves();
    }
}

/// For walks and many choices, where a reader that copies entries takes too many executions.
#[track_caller]
fn watch_pointers(settings: Settings, script: &[Op], wanted: impl Wanted) {
    let scene = Scene::find(Storage::Paged, settings, script, wanted);
    scene.shallow().watch_moves();
}

/// Whether one key, and no other, moved between these choices of one table.
fn only_move(from: usize, to: usize) -> impl Wanted {
    move |change: &Change| change.moves().count() == 1 && change.moved(Choice(from), Choice(to))
}

/// Five tag words take three compares, and these moves cross from the first to the last.
#[test]
fn a_key_is_found_as_it_moves_among_five_choices() {
    let settings = Settings::new(Scheme::cuckoo(5, 1).breadth_first(), 6).moves(2);
    watch_pointers(settings, &churn(5), only_move(0, 4));
    watch_pointers(settings, &churn(5), only_move(4, 0));
}

#[test]
fn a_key_is_found_in_a_random_walk_among_three_choices() {
    let settings = Settings::new(Scheme::cuckoo(3, 2), 8).moves(2);
    watch_pointers(settings, &churn(7), only_move(2, 0));
}

#[test]
fn a_key_is_found_in_a_breadth_first_chain() {
    let settings = Settings::new(Scheme::cuckoo(2, 1).breadth_first(), 5).moves(3);
    watch_pointers(settings, &fill(0..4), |change: &Change| {
        change.moves().count() == 2 && change.stats.iter().all(|stats| stats.queued == 0)
    });
}

#[test]
fn a_key_is_found_in_a_classic_walk() {
    for scheme in [Scheme::cuckoo(2, 1), Scheme::cuckoo(2, 1).split(1, 1)] {
        let settings = Settings::new(scheme, 4).moves(2);
        watch_pointers(settings, &fill(0..3), only_move(0, 1));
        watch_pointers(settings, &fill(0..4), |change: &Change| {
            change.moved(Choice(1), Queue(0))
        });
    }
}

#[test]
fn a_key_is_found_as_it_returns_from_the_backyard() {
    watch_moves(
        Settings::new(Scheme::backyard(2), 4),
        &churn(4),
        only_move(1, 0),
    );
}

#[test]
fn a_key_is_found_as_it_returns_to_a_bin_of_two_tag_words() {
    for scheme in [Scheme::backyard(9), Scheme::backyard(9).perfect_bins()] {
        watch_moves(Settings::new(scheme, 10), &churn(10), only_move(1, 0));
    }
}

#[test]
fn a_key_is_found_as_it_returns_to_an_earlier_layer() {
    let settings = Settings::new(Scheme::filter(2), 15);
    watch_moves(settings, &churn(8), only_move(1, 0));
    watch_moves(settings, &churn(15), |change: &Change| {
        change.moved(Choice(2), Choice(0)) || change.moved(Choice(2), Choice(1))
    });
}

/// From each tag word, the latest key that keeps its slot and gets another tag.
fn retagged(change: &Change) -> Vec<u64> {
    let keys = change.before.iter().filter_map(|(&key, from)| {
        let to = change.after.get(&key)?;
        (from.slot == to.slot && from.tag != to.tag).then_some((from.slot / WORD, key))
    });
    BTreeMap::from_iter(keys).into_values().collect()
}

/// The bin's two words change one after the other. The latest keys of a bin this full
/// tend to be away from their home word, and so meet both.
#[test]
fn a_key_is_found_as_its_perfect_bin_is_rehashed() {
    for storage in Storage::BOTH {
        let settings = Settings::new(Scheme::backyard(8).perfect_bins(), 9);
        let scene = Scene::find(storage, settings, &fill(0..8), |change: &Change| {
            change.before.len() == 7 && retagged(change).len() == 2
        })
        .shallow();
        for key in retagged(&scene.change) {
            scene.watch(&[Get(key)]);
        }
        let newcomer = scene.new_key();
        scene.watch(&[Get(newcomer), GetAgain(newcomer)]);
    }
}

#[test]
fn a_key_is_found_as_a_later_write_ends_the_rehash_for_which_it_waits() {
    let settings = Settings::new(Scheme::backyard(8).perfect_bins(), 9).moves(2);
    watch_pointers(settings, &churn(5), |change: &Change| {
        change.moved(Queue(0), Choice(0)) && !retagged(change).is_empty()
    });
}

#[test]
fn a_key_is_found_as_it_returns_to_an_earlier_one_slot_layer() {
    let settings = Settings::new(Scheme::one_slot_filter(3), 4);
    watch_moves(settings, &churn(3), only_move(2, 0));
}

#[test]
fn a_key_is_found_as_it_returns_to_its_second_bin() {
    let settings = Settings::new(Scheme::backyard(1).two_bins(), 18);
    watch_moves(settings, &churn(6), only_move(2, 1));
}

#[test]
fn a_key_is_found_in_a_classic_backyard() {
    let scheme = Scheme::backyard(1).second_level(Scheme::cuckoo(2, 1).split(1, 1));
    let settings = Settings::new(scheme, 4).moves(2);
    watch_pointers(settings, &churn(3), only_move(1, 2));
    watch_pointers(settings, &churn(3), only_move(2, 0));
}

/// The overflow bit that leads to the backyard is set before the entry is there, and cleared after.
#[test]
fn a_key_in_the_backyard_comes_and_goes_once() {
    for storage in Storage::BOTH {
        let (settings, key) = (Settings::new(Scheme::backyard(1), 2), twin(0, 1));
        let twice = [Get(key), GetAgain(key)];
        Scene::new(storage, settings, &fill([0]), &[InsertIfRoom(key, 100)]).watch(&twice);
        Scene::new(storage, settings, &fill([0, key]), &[Remove(key)]).watch(&twice);
    }
}
