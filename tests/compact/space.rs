//! Bits a key, and the size of the backyard.

use nestmap::CompactSet;

#[test]
fn four_million_keys_take_under_15_bits_each() {
    let set = CompactSet::with_capacity_and_seed(4_000_000, 1);
    (0..4_000_000_u32).for_each(|key| assert_eq!(set.insert(key), Ok(true)));
    let stats = set.stats();
    let bits = 8.0 * stats.bytes as f64 / stats.len as f64;
    // No exact set can take less than 11.5.
    assert!((11.5..15.0).contains(&bits), "{bits} bits a key: {stats:?}");
    assert_eq!(stats.rebuilds, 0);
}

#[test]
fn patterned_keys_spill_no_more_than_random_ones() {
    let patterns: [fn(u64) -> u64; 5] = [
        |index| index,
        |index| index << 16,
        |index| index << 48,
        |index| index * 0x0001_0001,
        |index| index.reverse_bits() | index,
    ];
    for (seed, pattern) in (0..).zip(patterns) {
        let wide = CompactSet::with_capacity_and_seed(1 << 16, seed);
        let narrow = CompactSet::with_capacity_and_seed(1 << 16, seed);
        for key in (0..1 << 16).map(pattern) {
            assert_eq!(wide.insert(key), Ok(true));
            assert_eq!(narrow.insert(key as u32 | (key >> 48) as u32).err(), None);
        }
        for stats in [wide.stats(), narrow.stats()] {
            assert!(stats.in_backyard < (1 << 16) / 100, "{seed}: {stats:?}");
            assert_eq!(stats.rebuilds, 0);
        }
    }
}

#[test]
fn churn_leaves_the_backyard_as_small_as_a_fresh_one() {
    const KEYS: u32 = 16_000;
    let set = CompactSet::with_capacity_and_seed(KEYS as usize, 2);
    let bytes = set.stats().bytes;
    for key in 0..40 * KEYS {
        if let Some(oldest) = key.checked_sub(KEYS) {
            assert!(set.remove(oldest));
        }
        assert_eq!(set.insert(key), Ok(true));
    }
    let fresh = CompactSet::with_capacity_and_seed(KEYS as usize, 2);
    set.iter()
        .for_each(|key| assert_eq!(fresh.insert(key), Ok(true)));
    let stats = set.stats();
    assert!(stats.in_backyard > 0 && stats.max_moves <= 8, "{stats:?}");
    assert_eq!(stats.in_backyard, fresh.stats().in_backyard);
    assert!(
        stats.bytes < bytes + bytes / 10,
        "{bytes} grew to {stats:?}"
    );
}

#[test]
fn the_capacity_fits_even_if_the_keys_crowd_a_few_bins() {
    // Under one seed, keys that are neighbours in a large set share a bin in a small one.
    let large = CompactSet::with_capacity_and_seed(100_000, 3);
    (0..100_000_u32).for_each(|key| assert_eq!(large.insert(key), Ok(true)));
    let crowd = Vec::from_iter(large.iter().skip(50_000).take(1000));
    let set = CompactSet::with_capacity_and_seed(crowd.len(), 3);
    assert!(crowd.iter().all(|&key| set.insert(key) == Ok(true)));
    assert!(set.stats().in_backyard > crowd.len() / 2);
    assert!(
        crowd
            .iter()
            .all(|&key| set.contains(key) && set.remove(key))
    );
    assert_eq!((set.len(), set.stats().in_backyard), (0, 0));
}
