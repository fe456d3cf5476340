//! The standard traits, serde and rayon.

use std::collections::BTreeMap;

use crate::Map;
use crate::support::{Hashing, Overstated, each_setup, value};

type Numbers = Map<u64, u64, Hashing>;

fn squares(count: u64) -> impl Iterator<Item = (u64, u64)> {
    (0..count).map(|n| (n, n * n))
}

#[test]
fn a_clone_is_equal_independent_and_set_up_alike() {
    each_setup(|setup| {
        let mut map = setup.builder().capacity(1000).build();
        map.extend(squares(300));
        let clone = map.clone();
        assert_eq!(clone, map);
        assert_eq!(
            (clone.capacity(), clone.stats().slots),
            (map.capacity(), map.stats().slots)
        );
        clone.pin().insert(0, 1);
        assert_eq!(value(map.pin().get(&0)), Some(0));
    });
}

#[test]
fn equality_looks_at_keys_values_and_nothing_else() {
    let map = Numbers::from_iter(squares(50));
    each_setup(|setup| {
        let mut other = setup.builder().hasher(Hashing::Identity).build();
        other.extend(squares(50));
        assert_eq!(map, other);
    });
    assert_ne!(map, squares(49).collect());
    assert_ne!(map, squares(51).collect());
    assert_ne!(map, squares(49).chain([(49, 0)]).collect());
    assert_ne!(map, squares(49).chain([(50, 49 * 49)]).collect());
}

#[test]
fn entries_come_out_as_they_went_in_and_the_last_of_equal_keys_wins() {
    each_setup(|setup| {
        let entries = squares(700)
            .map(|(n, square)| (n % 500, square))
            .collect::<Vec<_>>();
        let map = setup.builder().build();
        (&map).extend(entries.iter().copied().filter(|_| true));
        let out = map.into_iter();
        assert_eq!(out.len(), 500);
        assert_eq!(BTreeMap::from_iter(out), BTreeMap::from_iter(entries));
    });
}

#[test]
fn extend_survives_a_wild_size_hint() {
    assert_eq!(
        Numbers::from_iter(Overstated(squares(10), usize::MAX)).len(),
        10
    );
}

#[test]
fn debug_prints_like_std() {
    let map = Numbers::default();
    assert_eq!(format!("{map:?}"), "{}");
    let pinned = map.pin();
    pinned.insert(1, 2);
    assert_eq!(format!("{map:?} {pinned:?}"), "{1: 2} {1: 2}");
    assert_eq!(
        format!(
            "{:?} {:?} {:?}",
            pinned.iter(),
            pinned.keys(),
            pinned.values()
        ),
        "[(1, 2)] [1] [2]"
    );
}

#[cfg(feature = "serde")]
mod with_serde {
    use serde::Deserialize;
    use serde::de::value::{Error, MapDeserializer};

    use super::*;

    #[test]
    fn the_form_is_that_of_any_map() {
        let map = Numbers::from_iter(squares(300));
        let plain = BTreeMap::from_iter(squares(300));
        let json = serde_json::to_value(&plain).unwrap();
        assert_eq!(serde_json::to_value(&map).unwrap(), json);
        assert_eq!(serde_json::to_value(map.pin()).unwrap(), json);
        assert_eq!(serde_json::from_value::<Numbers>(json).unwrap(), map);
    }

    #[test]
    fn bad_input_is_an_error() {
        let error = |json| {
            serde_json::from_str::<Numbers>(json)
                .unwrap_err()
                .to_string()
        };
        assert!(error("[1]").contains("expected a map"));
        assert!(error(r#"{"1": 1, "2": "two"}"#).contains("expected u64"));
    }

    #[test]
    fn a_length_hint_is_not_trusted() {
        let input = MapDeserializer::<_, Error>::new(Overstated(squares(3), 10_000_000));
        let map = Numbers::deserialize(input).unwrap();
        assert_eq!(map, squares(3).collect());
        assert!(map.capacity() < 100);
    }
}

#[cfg(feature = "rayon")]
#[test]
fn rayon_collects_extends_and_iterates() {
    use rayon::prelude::*;

    let mut map: Numbers = (0..3000u64)
        .into_par_iter()
        .map(|n| (n % 1000, n))
        .collect();
    assert_eq!(map, (0..1000).map(|n| (n, n + 2000)).collect());
    map.par_extend((0..1500u64).into_par_iter().map(|n| (n, 1)));
    (&map).par_extend((1500..2000u64).into_par_iter().map(|n| (n, 2)));
    assert_eq!(
        map.pin().par_iter().map(|(_, value)| value).sum::<u64>(),
        2500
    );
    assert_eq!(map.into_par_iter().map(|(key, _)| key).max(), Some(1999));
}
