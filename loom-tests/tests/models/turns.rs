//! Turns, which callers of one key take one at a time, and `take`, which waits for every reader.

use std::hash::{Hash, Hasher};

use harness::{LowHalf, Race, Tracked, twin, unexplored};
use loom::cell::UnsafeCell;
use loom::thread::yield_now;
use nestmap::HashMap;
use nestmap::map::Entry::{Occupied, Vacant};

/// A key that fails the model if it is compared before it is published, or after it is dropped.
struct Key(Tracked);

/// It has the hash of key 0, and takes long to compare.
const SLOW_TWIN: u64 = twin(0, 2);

fn key(number: u64) -> Key {
    Key(Tracked::new(number))
}

impl Hash for Key {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.0.get());
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        if [self, other].iter().any(|key| key.0.get() == SLOW_TWIN) {
            // Long enough for a `take` to end, though it yields while it waits.
            (0..16).for_each(|_| yield_now());
        }
        self.0.get() == other.0.get()
    }
}

impl Eq for Key {}

/// A count in plain memory, which fails the model unless its users take turns.
#[derive(Default)]
struct Count(UnsafeCell<u64>);

// SAFETY: loom panics before any access that is concurrent with another.
unsafe impl Sync for Count {}

impl Count {
    /// Returns the new count.
    fn add(&self, more: u64) -> u64 {
        // SAFETY: as for `Sync`.
        let count = self.0.with_mut(|count| unsafe { &mut *count });
        *count += more;
        *count
    }
}

type Map = HashMap<Key, Count, LowHalf>;

/// A map with a count of 0 for each of these keys.
fn with(keys: &'static [u64]) -> Race<Map, Option<u64>> {
    let setup = move || {
        let builder = HashMap::builder().hasher(LowHalf::default());
        let map = builder.capacity(2).seed(0).build();
        // The first turn allocates them all, through a `OnceLock` that loom cannot see.
        drop(map.entry(key(0)));
        (keys.iter()).for_each(|&number| _ = map.insert(key(number), Count::default()));
        map
    };
    Race::new(setup).preemptions(3)
}

fn increment(map: &Map) -> Option<u64> {
    Some(map.entry(key(0)).or_default().add(1))
}

fn count(map: &Map) -> Option<u64> {
    map.read(&key(0), |count| count.add(0))
}

#[test]
fn callers_of_one_key_take_turns() {
    for keys in [&[][..], &[0]] {
        (with(keys).observer(increment).observer(increment))
            .expect([[1, 2], [2, 1]].map(|counts| counts.map(Some)));
    }
}

#[test]
fn remove_if_takes_the_same_turn() {
    let remove = |map: &Map| {
        Some(
            map.remove_if(&key(0), |_, it| it.add(0) == 0)?
                .key()
                .0
                .get(),
        )
    };
    (with(&[0])
        .observer(increment)
        .observer(remove)
        .finally(count))
    .expect([None, Some(0)].map(|removed| [Some(1), removed, Some(1)]));
}

#[test]
fn a_key_that_is_given_back_is_compared_no_more() {
    let give_back = |map: &Map| match map.entry(key(0)) {
        Occupied(entry) => drop(entry.into_key()),
        Vacant(entry) => drop(entry.into_key()),
    };
    (with(&[]).thread(give_back).observer(increment)).expect([[Some(1)]]);
}

/// The holder keeps its turn to the end, so a caller that waited for it would never return.
#[test]
fn another_key_of_the_same_hash_waits_for_no_turn() {
    let keep = |number| move |map: &Map| std::mem::forget(map.entry(key(number)).or_default());
    (with(&[]).thread(keep(0)).thread(keep(twin(0, 1))))
        .finally(|map| Some(map.len() as u64))
        .expect([[Some(2)]]);
}

#[test]
fn or_insert_adopts_what_a_plain_write_has_stored() {
    let insert = |map: &Map| Some(u64::from(map.insert(key(0), Count(UnsafeCell::new(10)))));
    // The plain write found the key new, or else replaced the entry's value.
    (with(&[])
        .observer(increment)
        .observer(insert)
        .finally(count))
    .expect([[11, 1, 11], [1, 0, 10]].map(|outcome| outcome.map(Some)));
}

/// What is taken has the reader's increment if the reader found it.
fn take_beside(reader: fn(&Map) -> Option<u64>) -> Race<Map, Option<u64>> {
    let take = |map: &Map| map.take(&key(0)).map(|(_, count)| count.add(0));
    with(&[0]).observer(reader).observer(take).preemptions(2)
}

const READ_OR_MISSED: [[Option<u64>; 2]; 2] = [[Some(1), Some(1)], [None, Some(0)]];

fn increment_later(count: &Count) -> u64 {
    yield_now();
    count.add(1)
}

#[test]
fn take_waits_for_a_mark() {
    let reader = |map: &Map| map.read(&key(0), increment_later);
    take_beside(reader).real_marks().expect(READ_OR_MISSED);
}

#[test]
fn take_waits_for_a_pin() {
    let reader = |map: &Map| {
        unexplored(|| drop(map.pin()));
        map.get(&key(0)).map(|count| increment_later(&count))
    };
    take_beside(reader).real_epoch().expect(READ_OR_MISSED);
}

/// The holder takes the entry as soon as its turn is over, while the other caller may be comparing.
#[test]
fn a_key_is_not_taken_while_it_is_compared() {
    let enter_and_take = |map: &Map| {
        unexplored(|| drop(map.pin()));
        let entry = map.entry(key(0));
        yield_now();
        drop(entry);
        // One course does, since loom rejects a read and a drop that nothing orders.
        loom::skip_branch();
        map.take(&key(0)).map(|(key, _)| key.0.get())
    };
    (with(&[0]).observer(enter_and_take))
        .thread(|map| {
            unexplored(|| drop(map.pin()));
            drop(map.entry(key(SLOW_TWIN)));
        })
        .real_epoch()
        .preemptions(2)
        .expect([[Some(0)]]);
}
