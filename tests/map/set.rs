//! What `HashSet` adds to the map under it.

use std::collections::BTreeSet;
use std::ptr;

use nestmap::HashSet;

use crate::support::{Hashing, Setup, each_setup};

type Numbers = HashSet<u64, Hashing>;

#[test]
fn agrees_with_std() {
    each_setup(|setup| {
        let set = setup.apply(HashSet::builder()).build();
        let mut model = BTreeSet::new();
        let mut rng = fastrand::Rng::with_seed(3);
        for step in 0..3000 {
            let (pinned, key) = (set.pin(), rng.u64(..400));
            match rng.u8(..6) {
                0 => assert_eq!(pinned.remove(&key), model.remove(&key)),
                1 => assert_eq!(pinned.take(&key).copied(), model.take(&key)),
                2 => assert_eq!(
                    (set.contains(&key), set.get_cloned(&key)),
                    (model.contains(&key), model.get(&key).copied())
                ),
                _ => assert_eq!(pinned.insert(key), model.insert(key)),
            }
            if step % 1000 == 500 {
                pinned.retain(|key| key % 3 == 0);
                model.retain(|key| key % 3 == 0);
                pinned.shrink_to_fit();
            }
            assert_eq!(pinned.len(), model.len());
        }
        let (pinned, keys) = (set.pin(), Vec::from_iter(0..400));
        assert!(pinned.get_many(&keys).flatten().eq(&model));
        assert_eq!(BTreeSet::from_iter(pinned.iter().copied()), model);
        assert_eq!(BTreeSet::from_iter(set.clone()), model);
        pinned.clear();
        assert!(set.is_empty());
    });
}

#[test]
fn every_insert_keeps_the_key_that_was_there() {
    let set = Numbers::from_iter([1]);
    let pinned = set.pin();
    let first = pinned.get(&1).unwrap();
    assert!(!pinned.insert(1));
    assert_eq!(pinned.insert_within_capacity(1), Ok(false));
    (&set).extend([1]);
    assert!(ptr::eq(pinned.get_or_insert(1), first));
}

#[test]
fn capacity_is_promised_and_errors_are_returned() {
    let set = Numbers::with_capacity_and_hasher(50, Hashing::Good);
    let pinned = set.pin();
    assert!((0..set.capacity() as u64).all(|key| pinned.insert_within_capacity(key) == Ok(true)));
    assert_eq!(pinned.insert_within_capacity(999).unwrap_err().key, 999);
    pinned.reserve(1);
    assert_eq!(pinned.insert_within_capacity(999), Ok(true));
    assert!(pinned.try_reserve(usize::MAX).is_err());
    assert!(
        Setup::plain()
            .apply(HashSet::<u64>::builder())
            .shards(0)
            .try_build()
            .is_err()
    );
}

#[test]
fn standard_traits() {
    let mut set = Numbers::from_iter([1]);
    assert_eq!(
        format!("{set:?} {:?} {:?}", set.pin(), set.pin().iter()),
        "{1} {1} [1]"
    );
    set.extend(&[2, 3]);
    assert_eq!(set, (1..=3).collect());
    assert_ne!(set, (2..=4).collect());
    assert_ne!(set, Numbers::default());
}

#[cfg(feature = "serde")]
#[test]
fn serde_form_is_a_sequence_whose_length_hint_is_not_trusted() {
    use serde::Deserialize;
    use serde::de::value::{Error, SeqDeserializer};

    use crate::support::Overstated;

    let set: Numbers = serde_json::from_str("[7, 7]").unwrap();
    assert_eq!(serde_json::to_string(&set).unwrap(), "[7]");
    assert!(serde_json::from_str::<Numbers>("{}").is_err());

    let input = SeqDeserializer::<_, Error>::new(Overstated(0..3u64, 10_000_000));
    let set = Numbers::deserialize(input).unwrap();
    assert!(set.len() == 3 && set.capacity() < 100);
}

#[cfg(feature = "rayon")]
#[test]
fn rayon_collects_extends_and_iterates() {
    use rayon::prelude::*;

    let mut set: Numbers = (0..1000u64).into_par_iter().map(|n| n % 50).collect();
    set.par_extend(50..=100);
    assert_eq!(set.pin().par_iter().sum::<u64>(), 5050);
    assert_eq!(set.into_par_iter().count(), 101);
}
