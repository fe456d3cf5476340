//! A promised capacity fits, and an impossible one is an error.

use std::time::Duration;

use nestmap::Scheme;

use crate::support::{Setup, each_setup, value};

#[test]
fn a_new_map_has_no_table_and_needs_none_to_be_read() {
    each_setup(|setup| {
        let map = setup.builder().build();
        let pinned = map.pin();
        assert_eq!(value(pinned.get(&1)), None);
        assert_eq!(
            pinned.get_many(&[1, 2]).map(value).collect::<Vec<_>>(),
            [None, None]
        );
        assert_eq!(value(pinned.remove(&1)), None);
        assert_eq!(pinned.iter().count(), 0);
        assert!(pinned.insert_within_capacity(1, 1).is_err());
        pinned.clear();
        pinned.reserve(0);
        pinned.shrink_to_fit();
        assert_eq!((map.len(), map.capacity(), map.stats().slots), (0, 0, 0));

        pinned.insert(1, 10);
        assert_eq!(value(pinned.get(&1)), Some(10));
    });
}

#[test]
fn every_promised_capacity_fits_without_growth() {
    each_setup(|setup| {
        for asked in (1..40).chain([100, 1000, 5000]) {
            let map = setup.builder().capacity(asked).seed(asked as u64).build();
            let (capacity, slots) = (map.capacity(), map.stats().slots);
            assert!(capacity >= asked);
            let pinned = map.pin();
            for key in 0..capacity as u64 {
                pinned.insert(key, key);
            }
            assert_eq!(
                (map.len(), map.capacity(), map.stats().slots),
                (capacity, capacity, slots)
            );
        }
    });
}

#[test]
fn it_fits_even_at_a_load_that_the_scheme_cannot_reach() {
    each_setup(|setup| {
        let map = setup.builder().capacity(3000).max_load(1.0).build();
        let (capacity, slots) = (map.capacity(), map.stats().slots);
        (0..capacity as u64).for_each(|key| _ = map.pin().insert(key, key));
        assert_eq!((map.capacity(), map.stats().slots), (capacity, slots));
        assert!((0..capacity as u64).all(|key| value(map.pin().get(&key)) == Some(key)));
    });
}

#[test]
fn it_fits_again_after_each_clear() {
    let setup = Setup {
        scheme: Some(Scheme::cuckoo(2, 1)),
        shards: Some(1),
    };
    let map = setup.builder().capacity(4000).max_load(0.9).build();
    let slots = map.stats().slots;
    for _ in 0..4 {
        (0..4000).for_each(|key| _ = map.pin().insert(key, key));
        let stats = map.stats();
        assert!(stats.queued > 100 && stats.slots == slots, "{stats:?}");
        map.pin().clear();
    }
}

#[test]
fn removals_never_lower_the_capacity() {
    each_setup(|setup| {
        for len in [1, 3, 30, 333] {
            let map = setup.builder().build();
            let pinned = map.pin();
            for shrink in [false, true] {
                (0..len).for_each(|key| _ = pinned.insert(key, key));
                if shrink {
                    pinned.shrink_to_fit();
                }
                let capacity = map.capacity();
                assert!(capacity as u64 >= len);
                pinned.remove(&0);
                assert_eq!(map.capacity(), capacity);
                pinned.clear();
                assert_eq!(map.capacity(), capacity);
            }
        }
    });
}

#[test]
fn full_means_len_equals_capacity_and_hands_the_entry_back() {
    each_setup(|setup| {
        for load in [0.5, 1.0] {
            let map = setup.builder().capacity(500).max_load(load).build();
            let capacity = map.capacity() as u64;
            let pinned = map.pin();
            for key in 0..capacity {
                assert_eq!(
                    pinned.insert_within_capacity(key, key).ok().map(value),
                    Some(None)
                );
            }
            let full = pinned.insert_within_capacity(capacity, 7).unwrap_err();
            assert_eq!((full.key, full.value), (capacity, 7));
            assert_eq!(
                pinned.insert_within_capacity(0, 9).ok().map(value),
                Some(Some(0))
            );
            assert!((1..capacity).all(|key| value(pinned.get(&key)) == Some(key)));

            pinned.remove(&1);
            assert!(pinned.insert_within_capacity(capacity, 7).is_ok());
            assert_eq!((map.len() as u64, map.stats().rebuilds), (capacity, 0));
        }
    });
}

#[test]
fn reserved_room_fits_without_growth() {
    each_setup(|setup| {
        // Some of these lengths fall in the middle of a growth.
        for len in (0..300).step_by(23) {
            let map = setup.builder().build();
            let pinned = map.pin();
            (0..len).for_each(|key| _ = pinned.insert(key, key));
            pinned.reserve(400);
            let capacity = map.capacity();
            assert!(capacity as u64 >= len + 400);
            (len..len + 400).for_each(|key| _ = pinned.insert(key, key));
            assert_eq!(map.capacity(), capacity);
            assert!((0..len + 400).all(|key| value(pinned.get(&key)) == Some(key)));
        }
    });
}

#[test]
fn slots_follow_from_capacity_and_load() {
    for (load, slots) in [(0.5, 14_000), (0.875, 8_000), (1.0, 7_000)] {
        let map = Setup::plain()
            .builder()
            .capacity(7_000)
            .max_load(load)
            .build();
        assert_eq!(map.stats().slots, usize::next_multiple_of(slots, 7));
    }
}

#[test]
fn a_map_emptied_by_retain_or_clear_fills_again() {
    each_setup(|setup| {
        let map = setup.builder().capacity(1000).build();
        let slots = map.stats().slots;
        for round in 0..4 {
            let pinned = map.pin();
            let keys = round * 1000..(round + 1) * 1000;
            assert!(keys.clone().all(|key| pinned.insert(key, round).is_none()));
            assert!(
                keys.clone()
                    .all(|key| value(pinned.get(&key)) == Some(round))
            );
            match round % 2 {
                0 => pinned.retain(|_, _| false),
                _ => pinned.clear(),
            }
            assert!(keys.clone().all(|key| !pinned.contains_key(&key)));
            assert_eq!(
                (map.len(), pinned.iter().count(), map.stats().slots),
                (0, 0, slots)
            );
        }
    });
}

#[test]
fn shrinking_keeps_the_entries() {
    each_setup(|setup| {
        let map = setup.builder().capacity(20_000).build();
        let pinned = map.pin();
        (0..500).for_each(|key| _ = pinned.insert(key, key));
        pinned.shrink_to_fit();
        assert!((500..1000).contains(&map.capacity()), "{}", map.capacity());
        assert!((0..500).all(|key| value(pinned.get(&key)) == Some(key)));
    });
}

/// Too much to count, too much to address, and too much for any machine.
const IMPOSSIBLE: [usize; 4] = [
    usize::MAX,
    usize::MAX / 2,
    usize::MAX / 9,
    usize::MAX >> (usize::BITS / 4 - 6),
];

#[test]
fn an_impossible_capacity_is_an_error_and_changes_nothing() {
    each_setup(|setup| {
        let mut map = setup.builder().build();
        map.extend((0..100).map(|key| (key, key)));
        let before = (map.capacity(), map.stats().slots);
        for capacity in IMPOSSIBLE {
            assert!(setup.builder().capacity(capacity).try_build().is_err());
            assert!(map.pin().try_reserve(capacity).is_err());
        }
        assert_eq!((map.capacity(), map.stats().slots), before);
        assert!((0..100).all(|key| value(map.pin().get(&key)) == Some(key)));
        assert!(map.pin().insert(100, 100).is_none());
    });
}

#[test]
fn a_bad_setting_is_an_error_that_names_it() {
    let builder = || Setup::plain().builder();
    let mut cases = vec![
        (builder().moves_per_write(0), "moves_per_write"),
        (builder().shards(0), "shards"),
        (builder().shards(256).max_load(1e-5), "max_load"),
        (builder().shards(usize::MAX), "shards"),
        (builder().capacity(usize::MAX), "capacity"),
        (
            builder().capacity(1000).max_load(f64::MIN_POSITIVE),
            "capacity",
        ),
        (builder().scheme(Scheme::cuckoo(1, 7)), "choices"),
        (builder().scheme(Scheme::cuckoo(6, 7)), "choices"),
        (builder().scheme(Scheme::cuckoo(2, 0)), "slots"),
        (builder().scheme(Scheme::cuckoo(2, 8)), "slots"),
        (builder().scheme(Scheme::cuckoo(2, 1).split(0, 1)), "split"),
        (builder().scheme(Scheme::backyard(0)), "bin"),
        (builder().scheme(Scheme::filter(0)), "layers"),
        (builder().scheme(Scheme::one_slot_filter(49)), "layers"),
        (builder().pad_writes(Duration::from_secs(2)), "pad_writes"),
        (
            builder()
                .pad_writes(Duration::ZERO)
                .moves_per_write(usize::MAX),
            "moves_per_write",
        ),
    ];
    let (cuckoo, backyard) = (Scheme::default(), Scheme::backyard(8));
    let schemes = [
        (cuckoo.second_level(cuckoo), "second_level"),
        (backyard.second_level(backyard), "second_level"),
        (backyard.second_level(cuckoo.two_bins()), "second_level"),
        (backyard.second_level(Scheme::cuckoo(9, 1)), "choices"),
        (backyard.second_level(cuckoo.split(0, 1)), "split"),
        (backyard.split(1, 1), "split"),
        (cuckoo.two_bins(), "two_bins"),
        (backyard.two_bins().perfect_bins(), "perfect_bins"),
    ];
    cases.extend(schemes.map(|(scheme, name)| (builder().scheme(scheme), name)));
    for load in [0.0, -0.5, 1e-9, 1e-300, 1.01, f64::NAN, f64::INFINITY] {
        cases.push((builder().max_load(load), "max_load"));
    }
    for (builder, name) in cases {
        let message = builder.try_build().expect_err(name).to_string();
        assert!(message.contains(name), "`{message}` does not name {name}");
    }
}

#[test]
#[should_panic(expected = "max_load")]
fn build_panics_with_the_error() {
    let _ = Setup::plain().builder().max_load(2.0).build();
}

#[test]
#[should_panic(expected = "capacity")]
fn reserve_panics_with_the_error() {
    Setup::plain().builder().build().pin().reserve(usize::MAX);
}

#[test]
fn a_low_load_that_memory_allows_is_accepted() {
    let map = Setup::plain().builder().max_load(1e-4).build();
    assert!(map.pin().insert(1, 1).is_none() && map.stats().slots >= 10_000);
}
