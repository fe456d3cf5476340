//! Readers and writers at once, on sets so full that keys keep entering and leaving the backyard.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::thread;

use nestmap::CompactSet;

const KEYS: u64 = 512;
const WRITES: u64 = 150_000;

/// Runs `read` on three threads while a window of keys slides upwards. It is given the start of
/// the window, which is raised after each step of removing the lowest key and adding the next.
fn beside_a_sliding_window(read: impl Fn(&CompactSet<u64>, &AtomicU64) + Sync) {
    let set = CompactSet::with_capacity_and_seed(KEYS as usize, 1);
    (0..KEYS).for_each(|key| assert_eq!(set.insert(key), Ok(true)));
    let start = AtomicU64::new(0);
    thread::scope(|scope| {
        let writer = scope.spawn(|| {
            let mut spills = 0;
            for key in 0..WRITES {
                assert!(set.remove(key));
                assert_eq!(set.insert(key + KEYS), Ok(true));
                start.store(key + 1, SeqCst);
                spills += usize::from(key % 100 == 0 && set.stats().in_backyard > 0);
            }
            assert!(spills > 100, "the backyard was hardly used");
        });
        let writer = std::sync::Arc::new(writer);
        for _ in 0..3 {
            let (writer, read, set, start) = (writer.clone(), &read, &set, &start);
            scope.spawn(move || {
                while !writer.is_finished() {
                    read(set, start);
                }
            });
        }
    });
}

#[test]
fn a_key_is_found_exactly_while_it_is_present() {
    beside_a_sliding_window(|set, start| {
        let before = start.load(SeqCst);
        let key = fastrand::u64(before.saturating_sub(50)..before + KEYS + 50);
        let found = set.contains(key);
        let after = start.load(SeqCst);
        if (after + 1..before + KEYS).contains(&key) {
            assert!(found, "missed {key} from {before} to {after}");
        } else if !(before..=after + KEYS).contains(&key) {
            assert!(!found, "found {key} from {before} to {after}");
        }
    });
}

#[test]
fn iteration_sees_one_moment() {
    beside_a_sliding_window(|set, _| {
        let mut keys = Vec::from_iter(set);
        keys.sort_unstable();
        assert!(keys.len() as u64 >= KEYS - 1);
        assert!(keys.is_sorted_by(|key, next| key + 1 == *next), "{keys:?}");
    });
}

#[test]
fn racing_writers_fill_the_capacity_exactly() {
    let set = CompactSet::with_capacity(30_000);
    let added = AtomicUsize::new(0);
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                let new = (0..40_000_u32).filter(|&key| set.insert(key) == Ok(true));
                added.fetch_add(new.count(), SeqCst);
            });
        }
    });
    assert_eq!((added.into_inner(), set.len()), (30_000, 30_000));
    assert!((0..40_000).all(|key| set.contains(key) == (key < 30_000)));
}
