//! What only the inside of a scheme's table shows.

use std::cell::Cell;

use super::{Scheme, exact};
use crate::raw::{Config, Effort, Inline, Marked, Zones, pin};

type Numbers = Zones<Inline<u64, ()>>;

fn insert(table: &Numbers, number: u64, effort: Effort, rehash: impl Fn(&(u64, ())) -> u64 + Copy) {
    let stored = table.store(
        (number, ()),
        number,
        |a, b| a == b,
        |_| true,
        effort,
        rehash,
        Marked,
    );
    assert!(stored.old.is_none() && stored.new.is_ok());
}

/// Inserts a number that is absent, or removes one that is present. It is its own hash.
fn toggle(table: &Numbers, number: u64) {
    if table.remove(number, |it| it.0 == number, |_| true, |it| it.0, Marked) == Ok(None) {
        insert(table, number, Effort::Growth, |it| it.0);
    }
}

#[test]
fn overflow_bits_do_not_fill_up_under_churn() {
    const KEYS: u64 = 5_000;
    let backyards = [8, 14, 28].map(Scheme::backyard);
    let others = [Scheme::backyard(14).perfect_bins(), Scheme::filter(4)];
    for scheme in backyards.into_iter().chain(others) {
        let config = Config {
            capacity: KEYS as usize,
            scheme: Some(exact(scheme, None)),
            seed: Some(1),
            ..Config::default()
        };
        let (map, guard) = (Numbers::new(&config).unwrap(), pin());
        let level = &map.table(&guard).levels[0];
        let share_set = || {
            let last_words = level
                .words()
                .chunks(level.bin_buckets)
                .filter_map(<[_]>::last);
            let set = last_words.map(|word| word.peek().spare().count_ones());
            f64::from(set.sum::<u32>()) / (8 * level.bins) as f64
        };
        let churn = |turn: u64| {
            for key in turn * KEYS..(turn + 1) * KEYS {
                toggle(&map, key);
                toggle(&map, key + KEYS);
            }
            share_set()
        };

        (0..KEYS).for_each(|key| toggle(&map, key));
        let shares = Vec::from_iter((0..40).map(churn));
        // The share wavers from one turn to the next.
        let [early, late] = [0, 32].map(|first| shares[first..][..8].iter().sum::<f64>() / 8.0);
        assert_eq!(map.stats().rebuilds, 0);
        assert!(
            0.0 < late && late < early + 0.03 && late < 0.75,
            "{scheme:?}: {early}, then {late}"
        );
        (40 * KEYS..41 * KEYS).for_each(|key| toggle(&map, key));
        assert!(share_set() < 0.01, "{scheme:?}: {}", share_set());
    }
}

#[test]
fn the_searches_of_one_write_share_one_allowance() {
    // A load that the scheme cannot reach makes every search of the last writes fail.
    let config = Config {
        capacity: 400,
        scheme: Some(exact(Scheme::cuckoo(3, 1).breadth_first(), Some(1.0))),
        moves_per_write: 20,
        seed: Some(1),
        ..Config::default()
    };
    let map = Numbers::new(&config).unwrap();
    let (hashes, mut most) = (Cell::new(0), 0);
    let rehash = |&(key, ()): &(u64, ())| {
        hashes.set(hashes.get() + 1);
        key
    };
    for key in 0..400 {
        insert(&map, key, Effort::Moves, rehash);
        most = most.max(hashes.take());
    }
    assert!(map.stats().queued > 0);
    // The searches may reach 32 buckets for each move. A hashed entry uses up three of those, and a
    // step of the walk hashes one entry.
    assert!(most <= (32 * 20usize).div_ceil(3) + 20, "{most}");
}
