//! The calls on the map itself, and their results by copy.

use nestmap::inline::Outcome;
use nestmap::{InlineMap, Operation};

use crate::support::Hashing;

type Numbers = InlineMap<u64, u64, Hashing>;

#[test]
fn each_call_on_one_key() {
    let map = Numbers::default();
    assert_eq!(
        [map.try_insert(1, 10), map.try_insert(1, 11)],
        [Ok(10), Err(10)]
    );
    assert_eq!(
        [map.try_insert_with(2, || 20), map.try_insert_with(2, || 21)],
        [Ok(20), Err(20)]
    );
    assert_eq!(
        [map.get_or_insert(3, 30), map.get_or_insert_with(3, || 31)],
        [30, 30]
    );
    assert_eq!(
        [map.update(3, |n| n + 1), map.update(4, |n| n + 1)],
        [Some(31), None]
    );
    assert_eq!(map.update_or_insert(4, |n| n + 1, 40), 40);
    assert_eq!(map.update_or_insert_with(4, |n| n + 1, || 0), 41);
    assert_eq!(map.get_key_value(&4), Some((4, 41)));
    assert_eq!(map.remove_if(&4, |_, &n| n == 40), Err((4, 41)));
    assert_eq!(map.remove_if(&4, |_, &n| n == 41), Ok(Some((4, 41))));
    assert_eq!(
        [map.remove_entry(&3), map.remove_entry(&3)],
        [Some((3, 31)), None]
    );

    let toggle =
        |seen: Option<u64>| seen.map_or(Operation::<_, ()>::Insert(50), |_| Operation::Remove);
    assert_eq!(
        [map.compute(5, toggle), map.compute(5, toggle)],
        [Outcome::Inserted(50), Outcome::Removed(50)]
    );
    assert_eq!(map, Numbers::from_iter([(1, 10), (2, 20)]));
}

#[test]
fn an_iterator_outlives_the_map() {
    let map = Numbers::from_iter([(1, 10), (2, 20)]);
    map.retain(|&key, _| key == 2);
    let (entries, keys, values) = (map.iter(), map.keys(), map.values());
    drop(map);
    assert!(entries.eq([(2, 20)]) && keys.eq([2]) && values.eq([20]));
}
