//! `entry` and `remove_if`, whose callers take turns, and the other calls that need no pin.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Barrier, Mutex};
use std::thread;

use nestmap::map::Entry::{Occupied, Vacant};
use nestmap::map::{OccupiedEntry, VacantEntry};
use nestmap::{HashMap, HashSet};

use crate::support::probe::{self, Call};
use crate::support::tokens::Tracked;
use crate::support::{Hashing, Setup, each_setup};

type Map = HashMap<u64, u64, Hashing>;

fn with(entries: &[(u64, u64)]) -> Map {
    entries.iter().copied().collect()
}

fn occupied(map: &Map, key: u64) -> OccupiedEntry<'_, u64, u64, Hashing> {
    let Occupied(entry) = map.entry(key) else {
        panic!("{key} is absent");
    };
    entry
}

fn vacant(map: &Map, key: u64) -> VacantEntry<'_, u64, u64, Hashing> {
    let Vacant(entry) = map.entry(key) else {
        panic!("{key} is present");
    };
    entry
}

/// Whether this thread has the key's turn. Both calls must then refuse.
fn has_turn(map: &Map, key: u64) -> bool {
    let refuses = |call: &dyn Fn()| {
        let panic = catch_unwind(AssertUnwindSafe(call)).err();
        let message = panic.map(|panic| *panic.downcast::<&str>().unwrap());
        message.is_some_and(|message| message.contains("already has the key's turn"))
    };
    let has_turn = refuses(&|| drop(map.entry(key)));
    assert_eq!(
        refuses(&|| drop(map.remove_if(&key, |_, _| false))),
        has_turn
    );
    has_turn
}

fn on_threads(count: usize, work: impl Fn(usize) + Sync) {
    let (start, work) = (&Barrier::new(count), &work);
    thread::scope(|scope| {
        for number in 0..count {
            scope.spawn(move || {
                start.wait();
                work(number);
            });
        }
    });
}

#[test]
fn four_threads_that_intern_the_same_names_waste_no_id() {
    const NAMES: usize = if cfg!(miri) { 50 } else { 100_000 };
    let (ids, next) = (HashMap::<String, usize>::new(), AtomicUsize::new(0));
    on_threads(4, |_| {
        for name in (0..NAMES).map(|name| name.to_string()) {
            let id = ids
                .entry(name)
                .or_insert_with(|| next.fetch_add(1, Relaxed));
            assert_eq!(ids.get_cloned(id.key()), Some(*id));
        }
    });
    assert_eq!(next.into_inner(), NAMES);
    let ids = BTreeSet::from_iter(ids.into_iter().map(|(_, id)| id));
    assert!(ids.into_iter().eq(0..NAMES));
}

#[test]
fn no_push_is_lost_to_the_removal_of_empty_lists() {
    const PUSHES: usize = if cfg!(miri) { 50 } else { 200_000 };
    let lists = HashMap::<usize, Mutex<Vec<usize>>>::new();
    let (is_done, mut drained) = (AtomicBool::new(false), Vec::new());
    thread::scope(|scope| {
        scope.spawn(|| {
            (0..PUSHES).for_each(|n| lists.entry(n % 3).or_default().lock().unwrap().push(n));
            is_done.store(true, Relaxed);
        });
        for key in (0..3).cycle().take_while(|_| !is_done.load(Relaxed)) {
            lists.read(&key, |list| drained.append(&mut list.lock().unwrap()));
            lists.remove_if(&key, |_, list| list.lock().unwrap().is_empty());
        }
    });
    drained.extend(
        lists
            .into_iter()
            .flat_map(|(_, list)| list.into_inner().unwrap()),
    );
    drained.sort_unstable();
    assert!(drained.into_iter().eq(0..PUSHES));
}

#[test]
fn steps_in_a_turn_lose_no_count_whatever_the_hashes() {
    const STEPS: u64 = if cfg!(miri) { 20 } else { 5_000 };
    for hashing in [Hashing::Good, Hashing::Constant] {
        let (map, removed) = (Map::with_hasher(hashing), AtomicUsize::new(0));
        on_threads(4, |_| {
            for step in 0..STEPS {
                match map.entry(step % 3) {
                    Vacant(entry) => drop(entry.insert(1)),
                    Occupied(entry) => match *entry.get() {
                        3 => _ = removed.fetch_add(*entry.remove() as usize + 1, Relaxed),
                        count => assert_eq!(*entry.insert(count + 1), count),
                    },
                }
            }
        });
        let left: u64 = map.pin().values().sum();
        assert_eq!(removed.into_inner() as u64 + left, 4 * STEPS);
    }
}

#[test]
fn entries_work_on_every_scheme_while_the_map_grows() {
    each_setup(|setup| {
        let map = setup.builder().build();
        let first = map.entry(0).or_insert(0);
        (1..500).for_each(|key| assert_eq!(*map.entry(key).or_insert(key), key));
        (1..500).for_each(|key| assert_eq!(*map.entry(key).or_default(), key));
        let removed = (1..500).filter_map(|key| map.remove_if(&key, |_, value| value % 2 == 1));
        assert!(removed.map(|old| *old).eq((1..500).step_by(2)));
        assert_eq!((*first, map.len()), (0, 250));
    });
}

#[test]
fn each_guard_of_an_entry_keeps_the_turn_until_it_is_dropped() {
    fn keeps<G>(map: &Map, guard: G) {
        assert!(has_turn(map, 1) && !has_turn(map, 2));
        drop(guard);
        assert!(!has_turn(map, 1));
    }
    let map = &Map::with_hasher(Hashing::Constant);
    keeps(map, vacant(map, 1));
    keeps(map, vacant(map, 1).insert(10));
    keeps(map, occupied(map, 1));
    keeps(map, map.entry(1).or_insert(11));
    keeps(map, occupied(map, 1).insert(12));
    keeps(map, occupied(map, 1).remove());
    keeps(map, map.entry(1).or_default());

    let (read, removed) = (map.get(&1), map.remove_if(&1, |_, _| has_turn(map, 1)));
    assert!(!has_turn(map, 1));
    assert_eq!([read, removed].map(|guard| *guard.unwrap()), [0, 0]);
}

#[test]
fn turns_end_in_any_order() {
    let map = Map::with_hasher(Hashing::Constant);
    let mut rng = fastrand::Rng::with_seed(1);
    let mut guards = [const { None }; 6];
    for _ in 0..100 {
        let key = rng.usize(..guards.len());
        assert_eq!(has_turn(&map, key as u64), guards[key].is_some());
        if guards[key].take().is_none() {
            guards[key] = Some(map.entry(key as u64).or_default());
        }
    }
}

#[test]
fn nothing_else_waits_for_a_turn() {
    let map = Map::with_hasher(Hashing::Constant);
    let held = map.entry(1).or_insert(10);
    on_threads(1, |_| {
        assert_eq!((*map.get(&1).unwrap(), map.get_cloned(&1)), (10, Some(10)));
        assert_eq!(*map.entry(2).or_insert(20), 20);
        assert!(map.remove_if(&2, |_, _| true).is_some());
        assert!(!map.insert(1, 11));
        assert_eq!(map.pin().update(1, |value| value + 1), Some(&12));
        assert_eq!(map.pin().remove_if(&1, |_, _| true), Ok(Some((&1, &12))));
        assert!(map.insert(1, 13) && map.remove(&1));
        map.reserve(100);
        map.retain(|_, _| false);
        map.clear();
        map.shrink_to_fit();
    });
    assert_eq!((*held, map.len()), (10, 0));
}

#[test]
fn each_step_allows_for_a_plain_write_during_the_turn() {
    let map = &with(&[]);
    let adopted = map.entry(1).or_insert_with(|| u64::from(map.insert(1, 10)));
    assert_eq!((*adopted, map.get_cloned(&1)), (10, Some(10)));
    assert!(has_turn(map, 1));
    drop(adopted);

    let entry = vacant(map, 2);
    map.insert(2, 20);
    assert_eq!((*entry.insert(21), map.get_cloned(&2)), (21, Some(21)));

    let entry = occupied(map, 2);
    map.insert(2, 22);
    assert_eq!((entry.key(), entry.get()), (&2, &21));
    assert_eq!((*entry.insert(23), map.get_cloned(&2)), (22, Some(23)));

    let entry = occupied(map, 2);
    map.remove(&2);
    assert_eq!((*entry.insert(24), map.get_cloned(&2)), (23, Some(24)));

    let entry = occupied(map, 2);
    map.insert(2, 25);
    assert_eq!((*entry.remove(), map.get_cloned(&2)), (25, None));

    let removed = map.remove_if(&1, |_, &value| value == 10 && !map.insert(1, 11));
    assert_eq!((removed.as_deref(), map.get_cloned(&1)), (None, Some(11)));
}

#[test]
fn an_unused_key_comes_back() {
    let map = HashMap::<String, usize>::from([(String::from("wren"), 0)]);
    for name in ["wren", "swift", "wren", "swift"].map(String::from) {
        let address = name.as_ptr();
        let key = match map.entry(name) {
            Occupied(entry) => entry.into_key(),
            Vacant(entry) => entry.into_key(),
        };
        assert_eq!((key.as_ptr(), map.len()), (address, 1));
    }
}

#[test]
fn a_panic_anywhere_ends_the_turn_and_leaks_nothing() {
    type TokenMap = HashMap<Tracked, Tracked, Hashing>;
    fn step(map: &TokenMap, step: u64) {
        let (key, value) = (Tracked::new(step % 7), Tracked::new(step));
        let in_closure = || probe::record(Call::Closure);
        let choice = fastrand::Rng::with_seed(step).u8(..5);
        if choice == 0 {
            let condition = move |_: &_, _: &_| (in_closure(), value.get()).1 % 2 == 0;
            return drop(map.remove_if(&key, condition));
        }
        match (map.entry(key), choice) {
            (entry, 1) => drop(entry.or_insert_with(move || (in_closure(), value).1)),
            (Occupied(entry), 2) => drop(entry.insert(value)),
            (Occupied(entry), 3) => drop(entry.remove()),
            (Occupied(entry), _) => drop(entry.into_key()),
            (Vacant(entry), 2) => drop(entry.insert(value)),
            (Vacant(entry), 3) => drop(entry.into_key()),
            (Vacant(entry), _) => {
                map.insert(entry.key().clone(), Tracked::new(0));
                Vacant(entry).or_insert(value);
            }
        }
    }
    for call in [Call::Hash, Call::Eq, Call::Drop, Call::Closure] {
        let meets_panic = |&skip: &u64| {
            let map: TokenMap = Setup::plain().apply(HashMap::builder()).build();
            let steps = || {
                (0..150)
                    .filter(|&n| probe::panics(|| step(&map, n)))
                    .count()
            };
            let panics = probe::hooked(probe::panic_at(call, skip), steps);
            (0..7).for_each(|key| drop(map.entry(Tracked::new(key))));
            drop(map);
            Tracked::assert_each_dropped_once();
            panics > 0
        };
        assert!((0..).take_while(meets_panic).count() > 5, "{call:?}");
    }
}

#[test]
fn the_calls_on_a_whole_map_or_set_need_no_pin() {
    let (map, set) = (with(&[(1, 1), (2, 2)]), HashSet::<u64>::from([1, 2]));
    map.reserve(1000);
    set.reserve(1000);
    assert!(map.capacity().min(set.capacity()) >= 1002);
    map.retain(|_, &value| value == 2);
    set.retain(|&key| key == 2);
    map.shrink_to_fit();
    set.shrink_to_fit();
    assert!(map.capacity().max(set.capacity()) < 100);
    assert_eq!(
        format!("{:?}", [1, 2].map(|key| map.get(&key))),
        "[None, Some(Ref(2, 2))]"
    );
    assert_eq!(
        format!("{:?}", [1, 2].map(|key| set.get(&key))),
        "[None, Some(Ref(2))]"
    );
    map.clear();
    set.clear();
    assert!(map.is_empty() && set.is_empty());
}

#[test]
fn one_of_several_threads_removes_each_key_of_a_set() {
    let (set, removed) = (HashSet::<u64>::from_iter(0..1000), AtomicUsize::new(0));
    on_threads(4, |_| {
        let odd = (0..1000).filter_map(|key| set.remove_if(&key, |key| key % 2 == 1));
        removed.fetch_add(odd.inspect(|key| assert_eq!(**key % 2, 1)).count(), Relaxed);
    });
    assert_eq!((removed.into_inner(), set.len()), (500, 500));
}

/// A lower bound on time holds however busy the machine is.
#[test]
fn each_write_in_a_turn_takes_its_padded_time() {
    let time = std::time::Duration::from_micros(100);
    let map = HashMap::builder().pad_writes(time).build();
    let calls: [&dyn Fn(u64); 4] = [
        &|key| _ = map.entry(key).or_insert(0),
        &|key| _ = map.remove_if(&key, |_, _| false),
        &|key| match map.entry(key) {
            Occupied(entry) => _ = entry.insert(0),
            Vacant(entry) => _ = entry.insert(0),
        },
        &|key| match map.entry(key) {
            Occupied(entry) => _ = entry.remove(),
            Vacant(entry) => _ = entry.insert(0),
        },
    ];
    // The first call finds its key absent, and most of the others present.
    for (key, call) in (0..).zip(calls) {
        for _ in 0..20 {
            let start = std::time::Instant::now();
            call(key);
            assert!(start.elapsed() >= time, "call {key}");
        }
    }
}
