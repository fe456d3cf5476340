//! One suite, run on every hash family.

use std::collections::HashSet;
use std::fmt::Debug;
use std::hash::{BuildHasher, Hasher};

use nestmap::hash::{MultiplyShift, Polynomial, SimpleTabulation, Tornado};

fn hash_bytes(family: &impl BuildHasher, pieces: &[&[u8]]) -> u64 {
    let mut hasher = family.build_hasher();
    pieces.iter().for_each(|piece| hasher.write(piece));
    hasher.finish()
}

fn the_seed_decides<S: BuildHasher + Clone>(seeded: fn(u64) -> S) {
    let hashes = |family: S| [family.hash_one(0_u64), family.hash_one("a long key, this")];
    let family = seeded(1);
    assert_eq!(hashes(family.clone()), hashes(family));
    assert_eq!(hashes(seeded(1)), hashes(seeded(1)));
    let all: HashSet<u64> = (0..20).map(seeded).flat_map(hashes).collect();
    assert_eq!(all.len(), 40);
}

#[expect(clippy::manual_hash_one, reason = "it is compared with `hash_one`")]
fn both_ways_to_hash_agree<S: BuildHasher>(seeded: fn(u64) -> S) {
    fn check(family: &impl BuildHasher, key: impl std::hash::Hash) {
        let mut hasher = family.build_hasher();
        key.hash(&mut hasher);
        assert_eq!(hasher.finish(), family.hash_one(key));
    }
    let family = seeded(2);
    check(&family, ());
    check(&family, 0x0102_0304_u32);
    check(&family, u64::MAX - 1);
    check(
        &family,
        (1_u8, 2_u64, 3_u32, 4_u16, 5_u32, -6_i128, "seven"),
    );
}

fn splitting_a_key_changes_nothing<S: BuildHasher>(seeded: fn(u64) -> S) {
    let (family, bytes) = (seeded(3), Vec::from_iter(200..230));
    for len in 0..=bytes.len() {
        let whole = hash_bytes(&family, &[&bytes[..len]]);
        for (i, j) in (0..=len).flat_map(|j| (0..=j).map(move |i| (i, j))) {
            let pieces = [&bytes[..i], &bytes[i..j], &bytes[j..len]];
            assert_eq!(hash_bytes(&family, &pieces), whole, "{i}, {j}, {len}");
        }
    }
}

fn every_bit_and_the_length_count<S: BuildHasher>(seeded: fn(u64) -> S) {
    let (family, mut seen) = (seeded(4), HashSet::new());
    for len in (0..=40).chain([1000]) {
        assert!(seen.insert(hash_bytes(&family, &[&vec![0; len]])), "{len}");
        for bit in 0..8 * len {
            let mut key = vec![0; len];
            key[bit / 8] = 1 << (bit % 8);
            assert!(seen.insert(hash_bytes(&family, &[&key])), "{bit} of {len}");
        }
    }
}

/// Over the seeds, two bits of one key's hash and two of another's take all 16 values equally often.
fn pairs_of_keys_are_independent<S: BuildHasher>(seeded: fn(u64) -> S) {
    let families: Vec<S> = (0..640).map(seeded).collect();
    for (x, y) in [(0, 1), (1, 2), (0, 1 << 63), (5, 5 + (1 << 61) - 1_u64)] {
        for shift in [0, 31, 62] {
            let mut counts = [0.0_f64; 16];
            for family in &families {
                let [x, y] = [x, y].map(|key| (family.hash_one(key) >> shift) as usize % 4);
                counts[4 * x + y] += 1.0;
            }
            let chi_squared: f64 = counts.iter().map(|n| (n - 40.0).powi(2) / 40.0).sum();
            // With 15 degrees of freedom, chance exceeds this once in 80,000 times.
            assert!(chi_squared < 50.0, "{x}, {y}, {shift}: {counts:?}");
        }
    }
}

fn a_full_map_of_consecutive_keys_needs_no_rebuild<S: BuildHasher>(seeded: fn(u64) -> S) {
    let builder = nestmap::HashMap::builder().capacity(20_000).seed(5);
    let map = builder.hasher(seeded(5)).build();
    let pinned = map.pin();
    (0..20_000_u32).for_each(|key| assert_eq!(pinned.insert(key, !key), None));
    assert!((0..20_000).all(|key| pinned.get(&key) == Some(&!key)));
    assert_eq!(map.stats().rebuilds, 0);
}

macro_rules! suite {
    ($($family:ident: $seeded:expr,)*) => {$(
        mod $family {
            use super::*;
            suite!($seeded => the_seed_decides both_ways_to_hash_agree
                splitting_a_key_changes_nothing every_bit_and_the_length_count
                pairs_of_keys_are_independent a_full_map_of_consecutive_keys_needs_no_rebuild);
        }
    )*};
    ($seeded:expr => $($test:ident)*) => {$(
        #[test]
        fn $test() {
            super::$test($seeded);
        }
    )*};
}

suite! {
    multiply_shift: MultiplyShift::with_seed,
    carter_wegman: |seed| Polynomial::with_degree_and_seed(1, seed),
    polynomial: Polynomial::with_seed,
    simple_tabulation: SimpleTabulation::with_seed,
    tornado: Tornado::with_seed,
}

#[test]
fn default_functions_are_random_and_keep_their_secrets() {
    fn check<S: BuildHasher + Default + Debug + Send + Sync>(name: &str) {
        assert_ne!(S::default().hash_one(1), S::default().hash_one(1));
        assert_eq!(format!("{:?}", S::default()), format!("{name} {{ .. }}"));
    }
    check::<MultiplyShift>("MultiplyShift");
    check::<Polynomial>("Polynomial");
    check::<SimpleTabulation>("SimpleTabulation");
    check::<Tornado>("Tornado");
}

#[test]
#[should_panic = "degree of at least 1"]
fn a_constant_polynomial_is_refused() {
    Polynomial::with_degree(0);
}
