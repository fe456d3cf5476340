//! Calls that take no pin keep what they read alive, and nothing for longer.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Barrier, Weak, mpsc};
use std::thread;

use nestmap::HashMap;

use crate::alone;

type Map = HashMap<u64, Value>;

/// A number in memory of its own, which is poisoned when the value is dropped.
struct Value {
    copies: Box<[u64; 4]>,
    life: Arc<()>,
}

thread_local! {
    /// What this thread's next clone of a value does first.
    static IN_CLONE: RefCell<Option<Box<dyn FnOnce()>>> = const { RefCell::new(None) };
}

impl Value {
    fn new(number: u64) -> Self {
        let (copies, life) = (Box::new([number; 4]), Arc::new(()));
        Self { copies, life }
    }

    fn check(&self, number: u64) {
        assert_eq!(*std::hint::black_box(&self.copies).as_ref(), [number; 4]);
    }
}

impl Clone for Value {
    fn clone(&self) -> Self {
        if let Ok(Some(first)) = IN_CLONE.try_with(RefCell::take) {
            first();
        }
        Self::new(self.copies[0])
    }
}

/// Gives the key a new value, and returns what tells whether that is alive.
fn put(map: &Map, key: u64) -> Weak<()> {
    let value = Value::new(key);
    let life = Arc::downgrade(&value.life);
    map.insert(key, value);
    life
}

fn is_alive_after_reclaim(map: &Map, life: &Weak<()>) -> bool {
    map.reclaim();
    life.strong_count() > 0
}

/// Has another thread remove key 0 and try to free its value, which this thread is reading.
fn remove_elsewhere(map: &Map, life: &Weak<()>) {
    thread::scope(|scope| {
        scope.spawn(|| assert!(map.remove(&0) && is_alive_after_reclaim(map, life)));
    });
}

/// A value outlives its removal for as long as a call reads it, which does `first` first.
fn read_through_a_removal(map: &Map, first: impl FnOnce()) {
    let life = put(map, 0);
    let read = map.read(&0, |value| {
        first();
        remove_elsewhere(map, &life);
        value.check(0);
    });
    assert!(read.is_some() && !is_alive_after_reclaim(map, &life));
}

#[test]
fn a_closure_keeps_its_value_alive() {
    let _alone = alone();
    read_through_a_removal(&Map::new(), || ());
}

#[test]
fn a_closure_may_use_the_map() {
    let _alone = alone();
    let map = &Map::new();
    read_through_a_removal(map, || {
        // The table that the outer call came through is outgrown too.
        (1..2000).for_each(|key| _ = put(map, key));
        assert_eq!(map.read(&1, |_| map.contains_key(&2)), Some(true));
        map.pin().get(&3).unwrap().check(3);
        map.get_cloned(&4).unwrap().check(4);
        assert!(map.remove(&5));
        map.reclaim();
    });
}

#[test]
fn a_closure_may_remove_the_value_that_it_reads() {
    let _alone = alone();
    let map = &Map::new();
    let life = put(map, 0);
    let read = map.read(&0, |value| {
        assert!(map.remove(&0));
        (0..1000).for_each(|_| _ = put(map, 1));
        assert!(is_alive_after_reclaim(map, &life));
        value.check(0);
    });
    assert!(read.is_some() && !is_alive_after_reclaim(map, &life));
}

#[test]
fn a_clone_may_use_the_map() {
    let _alone = alone();
    let map = Arc::new(Map::new());
    let life = put(&map, 0);
    let captured = (map.clone(), life.clone());
    IN_CLONE.set(Some(Box::new(move || {
        let (map, life) = captured;
        put(&map, 1);
        map.get_cloned(&1).unwrap().check(1);
        remove_elsewhere(&map, &life);
    })));
    map.get_cloned(&0).unwrap().check(0);
    assert!(!is_alive_after_reclaim(&map, &life));
}

fn assert_unwinds<R>(call: impl FnOnce() -> R) {
    assert!(panic::catch_unwind(AssertUnwindSafe(call)).is_err());
}

fn unwind() {
    panic::resume_unwind(Box::new(()));
}

#[test]
fn a_panic_ends_its_own_call_and_no_other() {
    let _alone = alone();
    let map = &Map::new();
    put(map, 1);
    let panic_twice = || {
        assert_unwinds(|| map.read(&1, |_| unwind()));
        IN_CLONE.set(Some(Box::new(unwind)));
        assert_unwinds(|| map.get_cloned(&1));
    };
    panic_twice();
    read_through_a_removal(map, panic_twice);
}

/// Runs a closure in a thread-local's destructor.
struct AtExit(Option<Box<dyn FnOnce()>>);

impl Drop for AtExit {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(|run| run());
    }
}

#[test]
fn a_thread_locals_destructor_may_use_the_map() {
    thread_local!(static AT_EXIT: RefCell<AtExit> = const { RefCell::new(AtExit(None)) });
    let _alone = alone();
    // Whichever way the system orders destructors, the library's own come first in one of these.
    for (uses_before, uses_after) in [(false, false), (true, false), (false, true)] {
        let map = Arc::new(Map::new());
        let (done, is_done) = mpsc::channel();
        let thread = thread::spawn(move || {
            let use_it = |map: &Map| assert!(!map.contains_key(&0) && map.pin().get(&0).is_none());
            uses_before.then(|| use_it(&map));
            let shared = map.clone();
            let at_exit = move || {
                let map = &*shared;
                read_through_a_removal(map, || assert!(map.contains_key(&0)));
                let (life, pinned) = (put(map, 0), map.pin());
                let value = pinned.get(&0).unwrap();
                remove_elsewhere(map, &life);
                value.check(0);
                drop(pinned);
                done.send(is_alive_after_reclaim(map, &life)).unwrap();
            };
            AT_EXIT.with_borrow_mut(|slot| slot.0 = Some(Box::new(at_exit)));
            uses_after.then(|| use_it(&map));
        });
        thread.join().unwrap();
        assert_eq!(is_done.recv(), Ok(false));
    }
}

fn small_thread() -> thread::Builder {
    thread::Builder::new().stack_size(256 << 10)
}

#[test]
fn a_call_is_waited_for_behind_many_idle_threads() {
    const IDLE: usize = 150;
    let _alone = alone();
    let (map, all) = (&Map::new(), &Barrier::new(IDLE + 1));
    put(map, 1);
    thread::scope(|scope| {
        for _ in 0..IDLE {
            let idle = || (map.contains_key(&1), all.wait(), all.wait());
            small_thread().spawn_scoped(scope, idle).unwrap();
        }
        all.wait();
        let last = scope.spawn(|| read_through_a_removal(map, || ())).join();
        all.wait();
        last.unwrap();
    });
}

#[test]
fn a_thousand_threads_come_and_go_beside_their_writes() {
    const KEYS: u64 = 4;
    let _alone = alone();
    let map = &Map::new();
    (0..KEYS).for_each(|key| _ = put(map, key));
    let visit = move |number: u64| {
        let key = number % KEYS;
        let read = map.read(&key, |value| {
            thread::yield_now();
            value.check(key);
        });
        assert!(read.is_some());
        map.get_cloned(&key).unwrap().check(key);
        map.pin().get(&key).unwrap().check(key);
        let life = put(map, key);
        map.reclaim();
        life
    };
    let mut lives = Vec::new();
    thread::scope(|scope| {
        let mut running = std::collections::VecDeque::new();
        for number in 0..1000 {
            running.push_back(small_thread().spawn_scoped(scope, move || visit(number)));
            while running.len() > if number < 999 { 8 } else { 0 } {
                lives.push(running.pop_front().unwrap().unwrap().join().unwrap());
            }
        }
    });
    map.reclaim();
    let alive = lives.iter().filter(|life| life.strong_count() > 0);
    assert_eq!((lives.len(), alive.count()), (1000, KEYS as usize));
}
