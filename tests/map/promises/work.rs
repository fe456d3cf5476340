//! A write does bounded work. The work is counted, never timed.

use std::time::{Duration, Instant};

use nestmap::{Operation, Scheme};

use crate::Map;
use crate::support::probe::{self, Call};
use crate::support::tokens::Plain;
use crate::support::{Hashing, Setup, each_setup, number};

/// The most calls of `Hash` that any write may make, whatever the size of the table.
const HASHES: u64 = 512;

/// Grows a map to `len` keys, churns it and empties it. Returns the most hashes in one write.
fn worst_write(setup: Setup, len: u64) -> u64 {
    let map = setup.builder().build();
    let insert = |key| probe::calls_in(Call::Hash, || map.pin().insert(key, key).is_some());
    let remove = |key| probe::calls_in(Call::Hash, || map.pin().remove(&key).is_some());
    let growing = (0..len).map(insert);
    let churning = (0..len / 2).map(|key| remove(key).max(insert(len + key)));
    let emptying = (len / 2..len + len / 2).map(remove);
    let worst = growing.chain(churning).chain(emptying).max().unwrap();
    let stats = map.stats();
    assert!(
        stats.len == 0 && stats.rebuilds > 3 && stats.max_moves <= 8,
        "{stats:?}"
    );
    worst
}

#[test]
fn no_write_hashes_more_than_a_constant_number_of_keys() {
    each_setup(|setup| {
        let worst = worst_write(setup, 12_000);
        assert!(worst <= HASHES, "{worst}");
    });
}

#[test]
fn the_worst_write_does_not_grow_with_the_table() {
    let [small, large] = [5_000, 400_000].map(|len| worst_write(Setup::plain(), len));
    assert!(
        large <= small + small / 2 && large <= HASHES,
        "{small}, then {large}"
    );
}

#[test]
fn no_write_makes_more_placements_than_its_budget() {
    each_setup(|setup| {
        for budget in [1, 2, 5] {
            // At a load that no scheme reaches, the queue always has more work to offer.
            let map = setup
                .builder()
                .capacity(600)
                .max_load(1.0)
                .moves_per_write(budget)
                .build();
            let (pinned, full) = (map.pin(), map.capacity() as u64);
            let mut before = 0;
            let mut count_moves = || {
                let moves = map.stats().moves;
                assert!(moves - before <= budget);
                before = moves;
            };
            for key in 0..2 * full {
                pinned.remove(&key.wrapping_sub(full));
                count_moves();
                pinned.insert_within_capacity(key, key).unwrap();
                count_moves();
            }
            assert!((1..=budget).contains(&map.stats().max_moves));
        }
    });
}

#[test]
fn the_queue_stays_short_at_each_default_load() {
    each_setup(|setup| {
        let map = setup.builder().capacity(5000).build();
        let full = map.capacity() as u64;
        for key in 0..3 * full {
            map.pin().remove(&key.wrapping_sub(full));
            map.pin().insert_within_capacity(key, key).unwrap();
        }
        assert!(map.stats().max_queued <= 50, "{:?}", map.stats());
    });
}

#[test]
fn a_lookup_hashes_once_and_compares_about_one_key() {
    each_setup(|setup| {
        let mut map = setup.apply(Map::builder()).build();
        map.extend((0..2000).map(|key| (Plain(key), Plain(key))));
        let count = |call, keys: std::ops::Range<u64>| {
            probe::calls_in(call, || {
                keys.filter(|&key| map.contains_key(&Plain(key))).count()
            })
        };
        assert_eq!(count(Call::Hash, 0..4000), 4000);
        assert!((2000..2400).contains(&count(Call::Eq, 0..2000)));
        assert!(count(Call::Eq, 2000..4000) < 600);
    });
}

/// Inserts the keys one by one. Returns the map, and the hashes that each write made.
fn fill(
    setup: Setup,
    seed: u64,
    keys: impl Iterator<Item = u64>,
) -> (Map<u64, u64, Hashing>, Vec<u64>) {
    let map = setup.builder().seed(seed).build();
    let insert = |key| probe::calls_in(Call::Hash, || map.pin().insert(key, key).is_some());
    let hashes = keys.map(insert).collect();
    (map, hashes)
}

#[test]
fn copying_a_map_in_iteration_order_costs_what_any_order_does() {
    each_setup(|setup| {
        let (source, usual_hashes) = fill(setup, 1, 0..6000);
        let (copy, hashes) = fill(setup, 2, source.pin().keys().map(number));
        assert!(copy == source);
        assert!(hashes.iter().sum::<u64>() <= 2 * usual_hashes.iter().sum::<u64>());
        let (usual, stats) = (source.stats(), copy.stats());
        assert!(
            stats.moves <= 2 * usual.moves && stats.max_queued <= usual.max_queued + 50,
            "{stats:?} against {usual:?}"
        );
    });
}

/// With the source's own seed the keys may arrive bucket by bucket, and queue until a reseed.
#[test]
fn copying_into_a_map_with_the_same_seed_still_takes_linear_work() {
    each_setup(|setup| {
        let (source, _) = fill(setup, 1, 0..6000);
        let (copy, hashes) = fill(setup, 1, source.pin().keys().map(number));
        assert!(copy == source);
        assert!(hashes.iter().all(|&hashes| hashes <= HASHES));
        let (usual, stats) = (source.stats(), copy.stats());
        assert!(
            stats.max_moves <= 8 && stats.slots <= 2 * usual.slots,
            "{stats:?} against {usual:?}"
        );
    });
}

/// Writes until `done`, without changing the number of keys, and checks the bound on each write.
fn write_until(map: &Map<Plain, Plain, Hashing>, mut done: impl FnMut() -> bool) {
    let finished = (1 << 40..).map(Plain).take(100_000).any(|key| {
        assert!(probe::calls_in(Call::Hash, || map.pin().insert(key, key).is_some()) <= HASHES);
        assert!(probe::calls_in(Call::Hash, || map.pin().remove(&key).is_some()) <= HASHES);
        done()
    });
    assert!(finished, "{:?}", map.stats());
}

#[test]
fn a_queue_that_stays_long_leads_to_a_reseed() {
    let map = Setup::plain().apply(Map::builder()).capacity(200).build();
    map.pin().insert(Plain(0), Plain(0));
    // A lookup that is compared with the only key has its tag and its buckets, under this seed.
    let collides = |key: &Plain| probe::calls_in(Call::Eq, || map.contains_key(key)) > 0;
    let keys = Vec::from_iter((1..).map(Plain).filter(collides).take(120));
    keys.iter().for_each(|&key| _ = map.pin().insert(key, key));
    let start = map.stats();
    assert!(start.queued > 100 && start.rebuilds == 0, "{start:?}");

    write_until(&map, || map.stats().queued == 0);
    assert_eq!((map.stats().rebuilds, map.stats().slots), (1, start.slots));
    assert!(keys.iter().all(|key| map.contains_key(key)));
}

#[test]
fn reseeds_that_do_not_help_lead_to_growth() {
    // No seed lets one-slot buckets with two choices fill much beyond a half.
    let setup = Setup {
        scheme: Some(Scheme::cuckoo(2, 1)),
        shards: Some(1),
    };
    let map = setup
        .apply(Map::builder())
        .capacity(4000)
        .max_load(1.0)
        .build();
    (0..3600).for_each(|key| _ = map.pin().insert_within_capacity(Plain(key), Plain(key)));
    let start = map.stats();
    assert!(start.queued > 200 && start.rebuilds == 0, "{start:?}");

    write_until(&map, || map.stats().rebuilds > 0);
    assert_eq!(map.stats().slots, start.slots, "a reseed comes first");
    write_until(&map, || map.stats().slots > start.slots);
    write_until(&map, || map.stats().queued < 50);
    let end = map.stats();
    assert!(end.rebuilds < 8 && end.slots <= 4 * start.slots, "{end:?}");
    assert!((0..3600).all(|key| map.contains_key(&Plain(key))));
}

#[test]
fn a_small_batch_does_no_more_work_than_its_inserts_may() {
    each_setup(|setup| {
        let mut map = setup.builder().build();
        for first in (0..8000).step_by(4) {
            let extend = || map.extend((first..first + 4).map(|key| (key, key)));
            assert!(probe::calls_in(Call::Hash, extend) <= 4 * HASHES);
        }
        assert_eq!(map.len(), 8000);
    });
}

#[test]
fn a_map_grows_while_its_writer_unwinds() {
    struct Fill<'m>(&'m Map<u64, u64, Hashing>);

    impl Drop for Fill<'_> {
        fn drop(&mut self) {
            (0..5000).for_each(|key| _ = self.0.pin().insert(key, key));
        }
    }

    let map = Setup::plain().builder().build();
    assert!(probe::panics(|| {
        let _fill = Fill(&map);
        probe::panic_at(Call::Closure, 0)(Call::Closure);
    }));
    let stats = map.stats();
    assert!(stats.len == 5000 && stats.max_queued <= 50, "{stats:?}");
}

#[test]
fn what_is_left_of_an_iteration_finds_slots_in_a_smaller_table() {
    each_setup(|setup| {
        for by_itself in [false, true] {
            let builder = setup.builder();
            let map = if by_itself {
                builder.auto_shrink()
            } else {
                builder
            }
            .build();
            (0..6000).for_each(|key| _ = map.pin().insert(key, key));
            map.reclaim();
            let doomed = Vec::from_iter(map.pin().keys().map(number).take(5400));
            doomed.iter().for_each(|key| _ = map.pin().remove(key));
            map.pin().shrink_to_fit();
            assert!(map.stats().max_queued <= 64, "{:?}", map.stats());
        }
    });
}

/// A lower bound on time holds however busy the machine is.
#[test]
fn every_call_that_may_write_takes_its_padded_time() {
    let time = Duration::from_micros(100);
    let map = Setup::plain().builder().pad_writes(time).build();
    let pinned = map.pin();
    let calls: [&dyn Fn(u64); 20] = [
        &|key| _ = map.insert(key, 0),
        &|key| _ = map.remove(&key),
        &|key| _ = pinned.insert(key, 0),
        &|key| _ = pinned.insert_within_capacity(key, 0),
        &|key| _ = pinned.insert_if_room(key, 0),
        &|key| _ = pinned.try_insert(key, 0),
        &|key| _ = pinned.try_insert_with(key, || 0),
        &|key| _ = pinned.get_or_insert(key, 0),
        &|key| _ = pinned.get_or_insert_with(key, || 0),
        &|key| _ = pinned.update(key, |_| 0),
        &|key| _ = pinned.update_or_insert(key, |_| 0, 0),
        &|key| _ = pinned.update_or_insert_with(key, |_| 0, || 0),
        &|key| _ = pinned.compute(key, |_| Operation::<_, ()>::Insert(0)),
        &|key| _ = pinned.compute(key, |_| Operation::Abort(())),
        &|key| {
            _ = pinned.compute(key, |it| {
                it.map_or(Operation::Abort(()), |_| Operation::Remove)
            })
        },
        &|key| _ = pinned.remove(&key),
        &|key| _ = pinned.remove_entry(&key),
        &|key| _ = pinned.remove_if(&key, |_, _| true),
        &|key| _ = pinned.remove_if(&key, |_, _| false),
        &|key| (&map).extend([(key, 0)]),
    ];
    let takes_its_time = |number: usize, key| {
        let start = Instant::now();
        calls[number](key);
        assert!(start.elapsed() >= time, "call {number}");
    };
    // With no table, and then with the key absent and present, across growths and zones.
    (15..19).for_each(|number| takes_its_time(number, 0));
    for key in (0..1200).step_by(2) {
        let number = key as usize / 2 % calls.len();
        takes_its_time(number, key);
        (key..key + 2).for_each(|key| takes_its_time(0, key));
        takes_its_time(number, key + 1);
    }
}
