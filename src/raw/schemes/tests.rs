//! What only the inside of a scheme's table shows.

use std::cell::Cell;

use super::{Scheme, exact};
use crate::raw::{Config, Effort, Inline, Marked, Zones, pin};

type Numbers = Zones<Inline<u64, ()>>;

fn reserved(scheme: Scheme, load: Option<f64>, capacity: usize, moves_per_write: usize) -> Numbers {
    let config = Config {
        capacity,
        scheme: Some(exact(scheme, load)),
        moves_per_write,
        seed: Some(1),
        ..Config::default()
    };
    Numbers::new(&config).unwrap()
}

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
        let (map, guard) = (reserved(scheme, None, KEYS as usize, 8), pin());
        let level = &map.table(&guard).levels[0];
        let share_set = || {
            let bits = if level.has_seeds { 0x0f_u8 } else { 0xff };
            let set = (level.words().iter()).map(|word| (word.peek().spare() & bits).count_ones());
            f64::from(set.sum::<u32>()) / f64::from(bits.count_ones()) / level.words().len() as f64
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
fn most_keys_are_where_a_lookup_looks_first() {
    let cuckoos = [(2, 7), (2, 4), (3, 4), (4, 7)].map(|(d, slots)| Scheme::cuckoo(d, slots));
    let others = [Scheme::filter(4), Scheme::cuckoo(2, 7).split(4, 1)];
    let backyards = [8, 9, 14, 23, 28, 56].map(Scheme::backyard);
    for scheme in [&cuckoos[..], &others, &backyards].concat() {
        let (map, guard) = (reserved(scheme, None, 10_000, 8), pin());
        (0..10_000).for_each(|key| toggle(&map, key));
        let table = map.table(&guard);
        let at_home = (0..10_000).filter(|&key| {
            let buckets = table.grid().buckets(table.mix(key));
            let home = buckets.home();
            home.matching(home.word.load(), buckets.tag).count() > 0
        });
        assert!(at_home.count() > 7_000, "{scheme:?}");
    }
}

#[test]
fn a_table_has_as_many_zones_as_keep_its_size_exact() {
    for (scheme, load, capacity, zones) in [
        (Scheme::default(), 0.5, 4_000, 1),
        (Scheme::default(), 0.5, 4_096, 2),
        (Scheme::default(), 0.9, 60_000, 16),
        (Scheme::default(), 0.95, 20_000, 1),
        (Scheme::default(), 0.95, 220_000, 16),
        (Scheme::default(), 0.99, 1_000_000, 1),
        (Scheme::cuckoo(2, 1), 0.49, 1_000_000, 1),
        (Scheme::cuckoo(2, 1), 0.4, 30_000, 16),
        (Scheme::backyard(28), 0.83, 60_000, 16),
    ] {
        let (map, guard) = (reserved(scheme, Some(load), capacity, 8), pin());
        assert_eq!(map.table(&guard).zones, zones, "{scheme:?} at {load}");
        let extra = map.stats().slots - (capacity as f64 / load) as usize;
        assert!(extra <= 9 * zones, "{scheme:?} at {load}: {extra}");
    }
}

#[test]
fn the_fullest_zone_keeps_a_short_queue_under_churn() {
    let cuckoos = [
        (2, 1),
        (2, 2),
        (3, 1),
        (4, 1),
        (3, 2),
        (2, 4),
        (3, 3),
        (2, 7),
    ];
    let cuckoos = cuckoos.map(|(choices, slots)| Scheme::cuckoo(choices, slots));
    let others = [
        Scheme::backyard(4),
        Scheme::backyard(28),
        Scheme::backyard(28).perfect_bins(),
        Scheme::backyard(8).two_bins(),
        Scheme::filter(4),
        Scheme::one_slot_filter(9),
    ];
    for scheme in cuckoos.into_iter().chain(others) {
        // It is at the scheme's highest load, and is planned for the keys that it gets.
        let map = reserved(scheme, Some(scheme.shape().highest_load()), 10_000, 8);
        (0..10_000).for_each(|key| toggle(&map, key));
        for key in 0..30_000 {
            toggle(&map, key);
            toggle(&map, key + 10_000);
        }
        let stats = map.stats();
        assert!(
            stats.rebuilds == 0 && stats.max_queued <= 64,
            "{scheme:?}: {stats:?}"
        );
    }
}

#[test]
fn a_perfect_bin_of_any_fill_is_rehashed_within_the_budget() {
    // Removals and inserts reach the bin between the steps of its rehash.
    for budget in [1, 2, 8] {
        let map = reserved(Scheme::backyard(28).perfect_bins(), Some(0.6), 24, budget);
        let (mut waits, mut overflows) = (0, 0);
        for key in 0..2_000 {
            let (before, hashes) = (map.stats(), Cell::new(0));
            insert(&map, key, Effort::Moves, |it| {
                hashes.set(hashes.get() + 1);
                it.0
            });
            assert!(hashes.get() <= 7 * budget);
            let after = map.stats();
            waits += usize::from(after.queued > before.queued);
            overflows += usize::from(after.in_backyard > before.in_backyard);
            map.check(Some(|it: &(u64, ())| it.0));
            if key >= 20 {
                toggle(&map, key - 20);
            }
        }
        assert!(waits > 0 && overflows < 5, "{waits}, {overflows}");
    }
}

#[test]
fn the_searches_of_one_write_share_one_allowance() {
    // A load that the scheme cannot reach makes every search of the last writes fail.
    let map = reserved(Scheme::cuckoo(3, 1).breadth_first(), Some(1.0), 400, 20);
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
