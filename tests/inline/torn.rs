//! Entries wider than a word are never seen half written.

use std::thread;

use nestmap::InlineMap;

use crate::promises::threads::race;

use crate::support::{Hashing, Setup, each_setup};

/// A value that shows which key and which write each of its words came from.
fn stamped(key: u64, write: u64) -> [u64; 7] {
    [write << 16 | key; 7]
}

#[track_caller]
fn assert_whole(key: u64, value: [u64; 7]) {
    assert_eq!(value, stamped(key, value[0] >> 16));
}

fn replace_beside_a_reader(map: &InlineMap<u64, [u64; 7], Hashing>, writes: u64) {
    let keys = Vec::from_iter(0..map.capacity() as u64);
    keys.iter()
        .for_each(|&key| _ = map.insert(key, stamped(key, 0)));
    let read = || {
        let pinned = map.pin();
        for (&key, batched) in keys.iter().zip(pinned.get_many(&keys)) {
            assert_whole(key, batched.unwrap());
            assert_whole(key, pinned.get(&key).unwrap());
        }
    };
    race(writes / 20, read, writes, |write| {
        let key = write % keys.len() as u64;
        assert_whole(
            key,
            map.insert_within_capacity(key, stamped(key, write))
                .unwrap()
                .unwrap(),
        );
    });
}

#[test]
fn a_value_replaced_in_a_full_bucket_is_never_torn_or_missing() {
    let map = Setup::plain()
        .apply(InlineMap::builder())
        .capacity(14)
        .max_load(1.0)
        .build();
    replace_beside_a_reader(&map, 500_000);
    assert_eq!(map.len(), map.stats().slots);
}

#[test]
fn nor_is_a_value_in_the_queue() {
    let builder = InlineMap::builder().hasher(Hashing::Constant);
    let map = builder.capacity(30).build();
    replace_beside_a_reader(&map, 100_000);
    assert!(map.stats().queued > 10);
}

#[test]
fn nor_a_value_in_any_scheme() {
    each_setup(|setup| {
        replace_beside_a_reader(
            &setup.apply(InlineMap::builder()).capacity(20).build(),
            10_000,
        );
    });
}

#[test]
fn a_reused_slot_never_shows_a_mix_of_two_entries() {
    fn key(n: u64) -> [u64; 4] {
        [n; 4]
    }

    // One tag for all, so that a lookup examines every slot that is being reused.
    #[derive(Default)]
    struct Constant;

    impl std::hash::Hasher for Constant {
        fn write(&mut self, _: &[u8]) {}

        fn finish(&self) -> u64 {
            0
        }
    }

    let map = InlineMap::with_hasher(std::hash::BuildHasherDefault::<Constant>::new());
    let read = || {
        for n in 0..8 {
            assert!(map.get(&key(n)).is_none_or(|value| value == key(!n)));
            assert_eq!(map.get(&[n, n, n + 4, n + 4]), None);
            assert_eq!(map.get(&[n + 4, n + 4, n, n]), None);
        }
    };
    race(10_000, read, 200_000, |write| {
        map.remove(&key((write + 4) % 8));
        map.insert(key(write % 8), key(!(write % 8)));
    });
}

#[test]
fn updates_of_a_wide_value_are_atomic() {
    let map = InlineMap::with_hasher(Hashing::Good);
    map.insert(0u64, [0u64; 7]);
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                (0..20_000).for_each(|_| _ = map.update(0, |words| words.map(|word| word + 1)))
            });
        }
    });
    assert_eq!(map.get(&0), Some([60_000; 7]));
}
