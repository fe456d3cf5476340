//! What only the inside of an engine shows.

use std::cell::Cell;

use super::table::Bin;
use super::{Config, Engine, Entry, Inline, Scheme, pin};

type Numbers = Engine<Inline<u64, ()>>;

/// Inserts a number that is absent, or removes one that is present. It is its own hash.
fn toggle(engine: &Numbers, number: u64) {
    let guard = pin();
    let mut locked = engine.lock(number, |entry| entry.0, &guard);
    match locked.entry(number, |entry| entry.0 == number) {
        Entry::Vacant(entry) => entry.insert((number, ())),
        Entry::Occupied(entry) => entry.remove(),
    };
}

#[test]
fn overflow_bits_do_not_fill_up_under_churn() {
    const KEYS: u64 = 5_000;
    let backyards = [8, 14, 28].map(Scheme::backyard);
    let others = [Scheme::backyard(14).perfect_bins(), Scheme::filter(4)];
    for scheme in backyards.into_iter().chain(others) {
        let config = Config {
            capacity: KEYS as usize,
            scheme: Some(scheme),
            seed: Some(1),
            ..Config::default()
        };
        let (engine, guard) = (Numbers::new(&config).unwrap(), pin());
        let table = engine.zones.root.table(&guard).unwrap();
        let bits = |bin: Bin<'_, _>| bin.buckets().last().unwrap().word.peek().spare();
        let share_set = || {
            let bins = table.levels[0].bins;
            let set = table.bins(0).take(bins).map(|bin| bits(bin).count_ones());
            f64::from(set.sum::<u32>()) / (8 * bins) as f64
        };
        let churn = |turn: u64| {
            for key in turn * KEYS..(turn + 1) * KEYS {
                toggle(&engine, key);
                toggle(&engine, key + KEYS);
            }
            share_set()
        };

        (0..KEYS).for_each(|key| toggle(&engine, key));
        let shares = Vec::from_iter((0..40).map(churn));
        // The share wavers from one turn to the next.
        let [early, late] = [0, 32].map(|first| shares[first..][..8].iter().sum::<f64>() / 8.0);
        assert_eq!(engine.stats().rebuilds, 0);
        assert!(
            0.0 < late && late < early + 0.03 && late < 0.75,
            "{scheme:?}: {early}, then {late}"
        );
        (40 * KEYS..41 * KEYS).for_each(|key| toggle(&engine, key));
        assert!(share_set() < 0.01, "{scheme:?}: {}", share_set());
    }
}

#[test]
fn the_searches_of_one_write_share_one_allowance() {
    // A load that the scheme cannot reach makes every search of the last writes fail.
    let config = Config {
        capacity: 400,
        scheme: Some(Scheme::cuckoo(3, 1).breadth_first()),
        max_load: Some(1.0),
        moves_per_write: 20,
        seed: Some(1),
        ..Config::default()
    };
    let engine = Numbers::new(&config).unwrap();
    let (hashes, guard, mut most) = (Cell::new(0), pin(), 0);
    let rehash = |&(key, ()): &(u64, ())| {
        hashes.set(hashes.get() + 1);
        key
    };
    for key in 0..400 {
        let (mut locked, _) = engine.lock_within_capacity(key, rehash, &guard).unwrap();
        match locked.entry(key, |entry| entry.0 == key) {
            Entry::Vacant(entry) => entry.insert((key, ())),
            Entry::Occupied(_) => unreachable!("the keys are distinct"),
        };
        most = most.max(hashes.take());
    }
    assert!(engine.stats().queued > 0);
    // The searches may reach 32 buckets for each move. A hashed entry uses up three of those, and a
    // step of the walk hashes one entry.
    assert!(most <= (32 * 20usize).div_ceil(3) + 20, "{most}");
}
