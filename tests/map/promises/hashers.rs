//! Any hasher gives right answers in linear memory, and an inconsistent one does no harm.

use std::collections::BTreeSet;

use crate::Map;
use crate::support::{Hashing, Setup, each_setup, number, value};

/// Inserts the keys, removes every other one and checks all answers.
fn exercise(setup: Setup, hashing: Hashing, keys: &[u64]) -> Map<u64, u64, Hashing> {
    let map = setup.builder().hasher(hashing).build();
    let pinned = map.pin();
    assert!(keys.iter().all(|&key| pinned.insert(key, !key).is_none()));
    assert!(
        keys.iter()
            .step_by(2)
            .all(|key| value(pinned.remove(key)) == Some(!key))
    );
    let expected = keys
        .iter()
        .enumerate()
        .map(|(index, key)| (index % 2 == 1).then_some(!key));
    assert!(
        keys.iter()
            .map(|key| value(pinned.get(key)))
            .eq(expected.clone())
    );
    assert!(pinned.get_many(keys).map(value).eq(expected));
    assert_eq!(
        (map.len(), pinned.iter().count()),
        (keys.len() / 2, keys.len() / 2)
    );
    drop(pinned);
    map
}

#[test]
fn colliding_keys_cause_neither_endless_growth_nor_endless_reseeding() {
    for hashing in [Hashing::Constant, Hashing::FourBits] {
        each_setup(|setup| {
            let count = if setup.scheme == Setup::plain().scheme {
                2000
            } else {
                400
            };
            let keys = Vec::from_iter(0..count);
            let good = exercise(setup, Hashing::Good, &keys).stats();
            let map = exercise(setup, hashing, &keys);
            let bad = map.stats();
            assert!(bad.slots <= 4 * good.slots, "{bad:?}");
            assert!(bad.rebuilds <= 2 * good.rebuilds + 8, "{bad:?}");

            // Nor does it go on once the number of keys stands still.
            for key in count..2 * count {
                map.pin().insert(key, key);
                map.pin().remove(&key);
            }
            let later = map.stats();
            assert!(
                later.slots <= bad.slots
                    && later.rebuilds <= bad.rebuilds + setup.shards.unwrap_or(1),
                "{later:?}"
            );
        });
    }
}

#[test]
fn the_identity_works_as_well_as_a_good_hasher() {
    let patterns: [fn(u64) -> u64; 5] = [
        |n| n,
        |n| n * 4096,
        |n| n << 32,
        |n| n << 51,
        u64::reverse_bits,
    ];
    each_setup(|setup| {
        let good = exercise(setup, Hashing::Good, &Vec::from_iter(0..4000)).stats();
        for pattern in patterns {
            let keys = Vec::from_iter((0..4000).map(pattern));
            let weak = exercise(setup, Hashing::Identity, &keys).stats();
            assert!(weak.slots <= 2 * good.slots, "{weak:?} against {good:?}");
            assert!(weak.moves <= 2 * good.moves, "{weak:?} against {good:?}");
            assert!(
                weak.max_queued <= 2 * good.max_queued + 32,
                "{weak:?} against {good:?}"
            );
        }
    });
}

#[test]
fn no_stride_and_no_seed_upsets_the_identity() {
    for (seed, stride) in (0..).zip((0..50).flat_map(|bit| [1u64 << bit, (2 << bit) + 1])) {
        let map = Setup::plain()
            .builder()
            .hasher(Hashing::Identity)
            .capacity(4000)
            .seed(seed)
            .build();
        let pinned = map.pin();
        (0..4000).for_each(|n| _ = pinned.insert(n * stride, n));
        let stats = map.stats();
        assert!(
            stats.rebuilds == 0 && stats.max_queued <= 32,
            "stride {stride}: {stats:?}"
        );
    }
}

#[test]
fn a_hash_that_changes_during_growth_loses_no_entry() {
    for period in [1, 7, 500] {
        each_setup(|setup| {
            let map = setup
                .builder()
                .hasher(Hashing::ChangingEvery(period))
                .build();
            // A lookup may miss, but what the writes report must add up. Values tell entries apart.
            let mut stored = BTreeSet::new();
            for serial in 0..1500 {
                let pinned = map.pin();
                stored.insert(serial);
                let replaced = value(pinned.insert(serial % 1000, serial));
                let removed = (serial % 3 == 0)
                    .then(|| value(pinned.remove(&(serial / 2))))
                    .flatten();
                assert!(
                    replaced
                        .into_iter()
                        .chain(removed)
                        .all(|gone| stored.remove(&gone))
                );
            }
            map.pin().shrink_to_fit();
            assert_eq!(
                (map.len(), map.pin().iter().count()),
                (stored.len(), stored.len())
            );
            assert_eq!(
                map.pin().values().map(number).collect::<BTreeSet<_>>(),
                stored
            );
            assert!(map.stats().slots < 20 * stored.len());
            map.pin().clear();
            assert_eq!((map.len(), map.pin().iter().count()), (0, 0));
        });
    }
}
