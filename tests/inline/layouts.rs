//! Plain keys and values of every size, alignment and validity.

use std::collections::HashMap;
use std::fmt::Debug;
use std::hash::Hash;
use std::num::NonZeroU32;

use nestmap::InlineMap;
use nestmap::inline::NoUninit;

use crate::support::Setup;

fn agrees_with_std<K, V>(key: fn(u8) -> K, value: fn(u8) -> V)
where
    K: NoUninit + Hash + Eq + Debug,
    V: NoUninit + PartialEq + Debug,
{
    let (map, mut model) = (InlineMap::new(), HashMap::new());
    let mut rng = fastrand::Rng::with_seed(5);
    for _ in 0..3000 {
        let (key, value) = (key(rng.u8(..)), value(rng.u8(..)));
        assert_eq!(map.get(&key), model.get(&key).copied());
        match rng.u8(..4) {
            0 => assert_eq!(map.remove(&key), model.remove(&key)),
            _ => assert_eq!(map.insert(key, value), model.insert(key, value)),
        }
    }
    assert_eq!(HashMap::from_iter(map), model);
}

#[test]
fn zero_sized() {
    agrees_with_std(|_| (), |_| ());
}

#[test]
fn sizes_that_are_not_whole_words() {
    agrees_with_std(|n| [n; 3], |n| 1.0 / f64::from(n));
    agrees_with_std(|n| [n; 9], |n| [n; 55]);
}

#[test]
fn aligned_beyond_a_word() {
    agrees_with_std(u16::from, |n| [u128::MAX - u128::from(n); 3]);
}

#[test]
fn types_for_which_not_every_bit_pattern_is_valid() {
    agrees_with_std(|n| NonZeroU32::MIN.saturating_add(n.into()), char::from);
}

#[test]
fn the_all_zero_entry_is_an_entry_like_any_other() {
    let map = Setup::plain().builder().capacity(100).build();
    assert_eq!(
        [map.get(&0), map.insert(0, 0), map.get(&0)],
        [None, None, Some(0)]
    );
    assert_eq!([map.remove(&0), map.get(&0)], [Some(0), None]);
}

#[test]
fn a_value_unequal_to_itself_can_be_updated() {
    let map = InlineMap::from([([0u8; 3], f64::NAN)]);
    assert_eq!(map.update([0; 3], |_| 1.0), Some(1.0));
}

#[test]
fn reserved_u64_pairs_take_at_most_20_and_a_half_bytes() {
    let builder = Setup::plain().builder().scheme(nestmap::Scheme::default());
    let mut map = builder.capacity(100_000).build();
    map.extend((0..100_000).map(|key| (key, key)));
    assert!(
        (1_600_000..=2_050_000).contains(&map.stats().bytes),
        "{:?}",
        map.stats()
    );
}

#[test]
fn with_default_settings_a_million_take_at_most_21_and_a_half() {
    let stats = InlineMap::<u64, u64>::with_capacity(1_000_000).stats();
    assert!(
        (16_000_000..=21_500_000).contains(&stats.bytes),
        "{stats:?}"
    );
}
