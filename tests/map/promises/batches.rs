//! `get_many` answers as a loop of `get` would, in tables large enough for its pipeline.

use crate::support::{each_setup, value};

/// With slots and entries of 24 bytes, this is beyond the 4 MiB at which the pipeline starts.
const LARGE: usize = 200_000;

#[test]
fn a_batch_of_any_length_agrees_with_single_lookups() {
    each_setup(|setup| {
        let map = setup.builder().capacity(LARGE).build();
        let pinned = map.pin();
        (0..1000).for_each(|n| _ = pinned.insert(3 * n, n));
        let keys = Vec::from_iter((0..4000).map(|n| n * 7 % 3500));
        for len in (0..70).chain([4000]) {
            let singly = keys[..len].iter().map(|key| value(pinned.get(key)));
            assert!(pinned.get_many(&keys[..len]).map(value).eq(singly));
        }
        let endless = pinned.get_many(std::iter::repeat(&3));
        assert!(endless.take(100).map(value).eq([Some(1); 100]));
    });
}

#[test]
fn a_batch_finds_keys_that_are_moved_after_it_has_read_ahead() {
    each_setup(|setup| {
        let map = setup.builder().capacity(LARGE).build();
        let (pinned, keys) = (map.pin(), Vec::from_iter(0..600));
        keys.iter().for_each(|&key| _ = pinned.insert(key, key));
        for (found, &key) in pinned.get_many(&keys).zip(&keys) {
            assert_eq!(value(found), Some(key));
            match key {
                100 => pinned.shrink_to_fit(),
                _ => (1..4).for_each(|n| _ = pinned.insert(key + 600 * n, 0)),
            }
        }
    });
}

#[test]
fn a_batch_carries_on_after_a_panic_in_its_keys() {
    each_setup(|setup| {
        let map = setup.builder().capacity(LARGE).build();
        let (pinned, keys) = (map.pin(), Vec::from_iter(0..200));
        keys.iter().for_each(|&key| _ = pinned.insert(key, key));
        let bad = [5, 50, 123];
        let mut batch = pinned.get_many(keys.iter().inspect(|key| {
            if bad.contains(key) {
                std::panic::resume_unwind(Box::new(()));
            }
        }));
        let next = move || std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| batch.next()));
        let answers = std::iter::repeat_with(next)
            .flatten()
            .map_while(|answer| answer);
        let expected = (0..200).filter(|key| !bad.contains(key));
        assert!(answers.map(value).eq(expected.map(Some)));
    });
}
