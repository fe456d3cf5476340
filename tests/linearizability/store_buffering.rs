//! Two threads that each write, and then look for the other's write, must not both miss.
//!
//! The rounds cannot show this, since they fence around every call. Here nothing stands between a
//! write and the lookup, and the threads write to different collections, so that they share no lock.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use nestmap::{CompactSet, HashMap, InlineMap};

const WRITES: usize = 10_000;

/// A write of each thread, such that the lookup after each missed the other.
///
/// `seen[t][i]` is how many of the other thread's writes thread `t` saw after its own write `i`.
fn both_missed(seen: &[Vec<usize>; 2]) -> Option<(usize, usize)> {
    let mut first_missed = seen[0].iter().copied().enumerate();
    first_missed.find(|&(ours, theirs)| seen[1].get(theirs).is_some_and(|&seen| seen <= ours))
}

/// Each thread gives `run` its own collection and the other's, and takes what that saw.
fn race<T: Sync>(new: impl Fn() -> T, run: impl Fn(&T, &T) -> Vec<usize> + Sync) {
    // The threads of a busy machine overlap in only some races. An emulator has time for few.
    let races = std::env::var("STORE_BUFFERING_RACES").map_or(20, |text| text.parse().unwrap());
    for _ in 0..races {
        let (collections, ready) = ([new(), new()], AtomicUsize::new(0));
        let run = |own: usize| {
            // A thread that slept here would wake when the other is nearly done.
            ready.fetch_add(1, Relaxed);
            while ready.load(Relaxed) < 2 {
                std::hint::spin_loop();
            }
            run(&collections[own], &collections[1 - own])
        };
        let seen = thread::scope(|scope| {
            let other = scope.spawn(|| run(1));
            [run(0), other.join().unwrap()]
        });
        assert_eq!(both_missed(&seen), None);
    }
}

/// For maps whose one key counts the writes.
fn count<R>(write: impl Fn(usize) -> R, look: impl Fn() -> Option<usize>) -> Vec<usize> {
    let write_and_look = |writes| {
        write(writes);
        look().unwrap_or(0)
    };
    (1..=WRITES).map(write_and_look).collect()
}

#[test]
fn the_check_finds_two_misses_and_no_fewer() {
    assert_eq!(both_missed(&[vec![0, 1], vec![1, 1]]), Some((1, 1)));
    assert_eq!(both_missed(&[vec![0, 1], vec![1, 2]]), None);
    assert_eq!(both_missed(&[vec![2, 2], vec![0, 0]]), None);
}

#[test]
fn hash_map() {
    race(HashMap::new, |ours, theirs| {
        count(|n| ours.insert(0, n), || theirs.get_cloned(&0))
    });
}

/// These lookups have no fence of their own.
#[test]
fn hash_map_under_held_pins() {
    race(HashMap::new, |ours, theirs| {
        let (ours, theirs) = (ours.pin(), theirs.pin());
        count(|n| ours.insert(0, n).is_some(), || theirs.get(&0).copied())
    });
}

#[test]
fn inline_map_under_held_pins() {
    race(InlineMap::new, |ours, theirs| {
        let (ours, theirs) = (ours.pin(), theirs.pin());
        count(|n| ours.insert(0, n), || theirs.get(&0))
    });
}

#[test]
fn compact_set() {
    let new = || CompactSet::<u32>::with_capacity_and_seed(WRITES, 1);
    race(new, |ours, theirs| {
        let mut seen = 0;
        let write_and_look = |key| {
            assert_eq!(ours.insert(key), Ok(true));
            while theirs.contains(seen as u32) {
                seen += 1;
            }
            seen
        };
        (0..WRITES as u32).map(write_and_look).collect()
    });
}
