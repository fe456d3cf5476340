//! `extend` reads ahead, but only as far as the iterator has promised.

use std::cell::Cell;

use crate::support::probe::{self, Call};
use crate::support::{Overstated, Setup};

#[test]
fn without_a_size_hint_each_entry_is_in_before_the_next_is_read() {
    let mut map = &Setup::plain().builder().build();
    let same = map;
    let entries = (0..100).filter(|&key| same.len() as u64 == key);
    map.extend(entries.map(|key| (key, key)));
    assert_eq!(map.len(), 100);
}

#[test]
fn with_one_it_reads_at_most_32_ahead() {
    let mut map = &Setup::plain().builder().build();
    let (same, most) = (map, Cell::new(0));
    let entries = (0..1000).inspect(|&key| most.set(most.get().max(key - same.len() as u64)));
    map.extend(entries.map(|key| (key, key)));
    assert!(map.len() == 1000 && (1..32).contains(&most.get()));
}

#[test]
fn what_was_read_before_a_panic_is_inserted() {
    for read in [0, 1, 31, 32, 33, 70] {
        let mut map = Setup::plain().builder().build();
        let mut trap = probe::panic_at(Call::Closure, read);
        let entries = (0..100).inspect(|_| trap(Call::Closure));
        assert!(probe::panics(|| map.extend(entries.map(|key| (key, key)))));
        assert!(map.len() as u64 == read && (0..read).all(|key| map.contains_key(&key)));
    }
}

#[test]
fn an_iterator_that_ends_early_is_not_asked_again() {
    let mut map = Setup::plain().builder().build();
    let mut keys = 0..;
    let gap_at_five = std::iter::from_fn(|| keys.next().filter(|&key| key != 5));
    map.extend(Overstated(gap_at_five.map(|key| (key, key)), 1000));
    assert_eq!((map.len(), keys.next()), (5, Some(6)));
}
