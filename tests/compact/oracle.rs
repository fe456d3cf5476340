//! Answers on one thread, against the standard library's set.

use std::collections::BTreeSet;

use nestmap::CompactSet;
use nestmap::compact::CompactKey;

/// Random operations that keep the set at or near its capacity.
fn matches_the_oracle<T: CompactKey + Ord>(capacity: usize, keys: &[T]) {
    let set = CompactSet::with_capacity_and_seed(capacity, 1);
    let mut rng = fastrand::Rng::with_seed(1);
    let mut oracle = BTreeSet::new();
    for _ in 0..20 * keys.len() {
        let key = keys[rng.usize(..keys.len())];
        let present = oracle.contains(&key);
        assert_eq!(set.contains(key), present, "{key:?} in {capacity}");
        if rng.u8(..4) == 0 {
            assert_eq!(set.remove(key), oracle.remove(&key));
        } else if present || oracle.len() < capacity {
            assert_eq!(set.insert(key), Ok(oracle.insert(key)));
        } else {
            assert_eq!(set.insert(key).unwrap_err().key, key);
        }
        assert_eq!(set.len(), oracle.len());
    }
    let expected = keys.iter().map(|key| oracle.contains(key));
    assert!(set.contains_many(keys.iter().copied()).eq(expected));
    assert_eq!(set.capacity(), capacity);
    assert_eq!(set.iter().len(), oracle.len());
    let mut held: Vec<T> = set.iter().collect();
    held.sort_unstable();
    assert!(held.iter().eq(&oracle));
}

#[test]
fn every_size_matches_the_oracle() {
    let mut rng = fastrand::Rng::with_seed(2);
    for capacity in [0, 1, 2, 3, 63, 64, 127, 128, 129, 256, 257, 1000, 4096] {
        let mut keys = vec![0, u64::MAX];
        keys.extend((0..capacity).flat_map(|small| [small as u64, rng.u64(..)]));
        matches_the_oracle(capacity, &keys);
        matches_the_oracle(
            capacity,
            &Vec::from_iter(keys.iter().map(|&key| key as u32)),
        );
    }
}

fn full(capacity: u32) -> CompactSet<u32> {
    let set = CompactSet::with_capacity_and_seed(capacity as usize, 3);
    (0..capacity).for_each(|key| assert_eq!(set.insert(key), Ok(true)));
    assert!(set.stats().in_backyard > 0);
    set
}

#[test]
fn a_full_set_refuses_only_new_keys_and_loses_none() {
    let set = full(16_000);
    assert!((16_000..32_000).all(|key| set.insert(key).is_err() && !set.contains(key)));
    assert!((0..16_000).all(|key| set.insert(key) == Ok(false) && set.contains(key)));
    assert!(set.remove(5));
    assert_eq!(set.insert(u32::MAX), Ok(true));
}

#[test]
fn clearing_leaves_clones_and_iterators_alone() {
    let set = full(16_000);
    let (clone, mut keys) = (set.clone(), set.iter());
    set.clear();
    assert!(set.is_empty() && set.iter().next().is_none());
    assert_eq!(set.stats().in_backyard, 0);
    assert!((0..16_000).all(|key| clone.contains(key) && !set.contains(key)));
    assert!(clone.insert(16_000).is_err());
    assert_eq!(BTreeSet::from_iter(&mut keys), (0..16_000).collect());
    assert_eq!((keys.len(), keys.next()), (0, None));
    assert!((0..16_000).all(|key| set.insert(!key) == Ok(true)));
}

#[test]
fn the_seed_decides_the_order() {
    let order = |set: CompactSet<u64>| {
        (0..100).for_each(|key| assert_eq!(set.insert(key), Ok(true)));
        Vec::from_iter(&set)
    };
    let seeded = |seed| order(CompactSet::with_capacity_and_seed(100, seed));
    let random = || order(CompactSet::with_capacity(100));
    assert_eq!(seeded(1), seeded(1));
    assert_ne!(seeded(1), seeded(2));
    assert_ne!(random(), random());
}

#[test]
fn debug_shows_the_keys() {
    let set = CompactSet::<u32>::with_capacity(4);
    set.insert(7).unwrap();
    assert_eq!(format!("{set:?} {:?}", set.iter()), "{7} [7]");
}

#[test]
fn an_impossible_capacity_is_an_error() {
    assert_eq!(
        CompactSet::<u64>::try_with_capacity(9).unwrap().capacity(),
        9
    );
    let refused = CompactSet::<u64>::try_with_capacity(usize::MAX);
    assert!(matches!(refused, Err(nestmap::BuildError::Capacity(_))));
}

#[test]
#[cfg(target_pointer_width = "64")]
fn a_capacity_for_more_keys_than_exist_is_an_error() {
    for capacity in [(1 << 32) + 1, usize::MAX] {
        let error = CompactSet::<u32>::try_with_capacity(capacity).unwrap_err();
        assert_eq!(error, nestmap::TryReserveError::CapacityOverflow.into());
    }
}

#[test]
#[should_panic = "capacity"]
fn an_impossible_capacity_panics() {
    CompactSet::<u64>::with_capacity(usize::MAX);
}
