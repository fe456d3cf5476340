//! Reclamation in a map: nothing is freed under a reader, and everything is freed after it.
//!
//! `guards.rs` explores how a period ends. Here that takes one course, from any point of a reader.
//! Readers here yield while they hold a reference, which lets the writer run at no cost in
//! preemptions.

use harness::{LowHalf, Race, Tracked, twin, unexplored};
use loom::thread::yield_now;
use nestmap::map::Pinned;
use nestmap::{Equivalent, HashMap};

use Seen::{Freed, Read};

type Map = HashMap<u64, Tracked, LowHalf>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Seen {
    Read(Option<u64>),
    /// Whether the writer's `reclaim` freed what it had retired.
    Freed(bool),
}

fn one_entry() -> Map {
    let builder = HashMap::builder().hasher(LowHalf::default());
    let map = builder.capacity(1).seed(0).build();
    map.pin().insert(0, Tracked::new(7));
    map
}

/// Frees what it can. Under loom one call does little of a period.
fn reclaim(map: &Map) {
    loom::skip_branch();
    (0..4).for_each(|_| map.reclaim());
}

/// Reads under a pin. Nothing can be freed under it afterwards, so the rest takes one course.
fn read(map: &Map, read: impl Fn(&Pinned<'_, u64, Tracked, LowHalf>) -> Option<u64>) -> Seen {
    let value = read(&map.pin());
    loom::skip_branch();
    Read(value)
}

/// A reader of key 0 against a write that retires its entry.
fn retire_under_a_reader(write: fn(&Map)) -> Race<Map, Seen> {
    Race::new(one_entry)
        .observer(|map| {
            read(map, |map| {
                let value = map.get(&0);
                yield_now();
                value.map(Tracked::get)
            })
        })
        .observer(move |map| {
            write(map);
            reclaim(map);
            Freed(map.stats().retired == 0)
        })
        .real_epoch()
        .preemptions(2)
}

/// Either answer may go with either result of `reclaim`. A read of a dropped value fails by itself.
fn outcomes(afterwards: Option<u64>) -> impl Iterator<Item = [Seen; 2]> {
    let with_either = |value| [false, true].map(|is_freed| [Read(value), Freed(is_freed)]);
    [Some(7), afterwards].into_iter().flat_map(with_either)
}

#[test]
fn a_removed_entry_outlives_its_readers() {
    retire_under_a_reader(|map| _ = map.pin().remove(&0)).expect(outcomes(None));
}

#[test]
fn a_cleared_entry_outlives_its_readers() {
    retire_under_a_reader(|map| map.pin().clear()).expect(outcomes(None));
}

#[test]
fn a_replaced_entry_outlives_its_readers() {
    retire_under_a_reader(|map| _ = map.pin().insert(0, Tracked::new(8))).expect(outcomes(Some(8)));
}

/// The reader begins a grace period through another map, and pins too late to be waited for. The
/// writer has been pinned since before that, so no fence of a pin tells it of the period.
#[test]
fn a_period_that_began_before_a_removal_does_not_free_its_entry() {
    // A thread's first pin moves the epoch.
    let settle = |map: &Map| {
        unexplored(|| drop(map.pin()));
        yield_now();
    };
    Race::new(|| [one_entry(), one_entry()])
        .thread(move |[map, _]| {
            settle(map);
            let pinned = map.pin();
            yield_now();
            pinned.remove(&0);
            loom::skip_branch();
            drop(pinned);
            reclaim(map);
        })
        .observer(move |[map, other]| {
            settle(map);
            other.pin().remove(&0);
            read(map, |map| {
                let value = map.get(&0);
                yield_now();
                value.map(Tracked::get)
            })
        })
        .real_epoch()
        .preemptions(2)
        .expect([[Read(Some(7))], [Read(None)]]);
}

/// A call that takes no pin, against a write that retires the entry which it reads.
fn retire_under_a_call(write: fn(&Map)) -> Race<Map, Seen> {
    Race::new(one_entry)
        .observer(|map| {
            Read(map.read(&0, |value| {
                yield_now();
                value.get()
            }))
        })
        .observer(move |map| {
            write(map);
            reclaim(map);
            Freed(map.stats().retired == 0)
        })
        .real_marks()
        .preemptions(2)
}

#[test]
fn a_removed_entry_outlives_a_call() {
    retire_under_a_call(|map| _ = map.remove(&0)).expect(outcomes(None));
}

#[test]
fn a_replaced_entry_outlives_a_call() {
    retire_under_a_call(|map| _ = map.insert(0, Tracked::new(8))).expect(outcomes(Some(8)));
}

/// A key that stops its lookup in the middle of a table.
#[derive(Hash)]
struct Dawdler(u64);

impl Equivalent<u64> for Dawdler {
    fn equivalent(&self, key: &u64) -> bool {
        yield_now();
        self.0 == *key
    }
}

/// A reader against a growth, which retires the table that it reads.
fn grow_under(reader: fn(&Map) -> Seen) -> Race<Map, Seen> {
    // With no spare cells, only the freeing of a table can lower the count of bytes.
    let setup = || {
        let map = one_entry();
        map.reclaim();
        map
    };
    Race::new(setup)
        .observer(reader)
        .observer(|map| {
            map.pin().reserve(map.capacity());
            let before = map.stats().bytes;
            reclaim(map);
            Freed(map.stats().bytes < before)
        })
        .preemptions(2)
}

#[test]
fn an_outgrown_table_outlives_its_readers() {
    grow_under(|map| read(map, |map| map.get(&Dawdler(twin(0, 1))).map(Tracked::get)))
        .real_epoch()
        .expect([[Read(None), Freed(false)], [Read(None), Freed(true)]]);
}

#[test]
fn an_outgrown_table_outlives_a_call() {
    grow_under(|map| Read(map.read(&Dawdler(twin(0, 1)), Tracked::get)))
        .real_marks()
        .expect([[Read(None), Freed(false)], [Read(None), Freed(true)]]);
}
