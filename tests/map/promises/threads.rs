//! Lookups beside writers, and writers beside each other.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::atomic::{
    AtomicBool, AtomicU64,
    Ordering::{Acquire, Relaxed, Release},
};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use crate::Map;
use crate::support::probe::{self, Call};

use crate::support::{Hashing, Setup, each_setup, number, value};

/// Ends the other threads' loops even if this one panics.
pub(crate) struct SetOnDrop<'a>(pub(crate) &'a AtomicBool);

impl Drop for SetOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

/// Repeats `read` on another thread, and `write` on this one until both have run often enough.
pub(crate) fn race(reads: u64, read: impl Fn() + Sync, writes: u64, mut write: impl FnMut(u64)) {
    let (done, reads_made) = (AtomicBool::new(false), AtomicU64::new(0));
    thread::scope(|scope| {
        let reader = scope.spawn(|| {
            while !done.load(Relaxed) {
                read();
                reads_made.fetch_add(1, Relaxed);
            }
        });
        let _stop = SetOnDrop(&done);
        let wanted = |&made: &u64| made < writes || reads_made.load(Relaxed) < reads;
        (0..)
            .take_while(|made| wanted(made) && !reader.is_finished())
            .for_each(&mut write);
    });
}

/// Keeps the map at its capacity, half of it keys that stay and half a window that slides.
fn churn(map: &Map<u64, u64, Hashing>, writes: u64) {
    let full = map.capacity() as u64;
    let staying = Vec::from_iter(0..full / 2);
    (0..full).for_each(|key| _ = map.pin().insert(key, key));
    let read = || {
        let pinned = map.pin();
        assert!(
            staying
                .iter()
                .all(|key| value(pinned.get(key)) == Some(*key))
        );
        assert!(
            pinned
                .get_many(&staying)
                .map(value)
                .eq(staying.iter().copied().map(Some))
        );
        assert!(!pinned.contains_key(&u64::MAX));
    };
    race(writes / 100, read, writes, |step| {
        let pinned = map.pin();
        assert!(pinned.remove(&(full / 2 + step)).is_some());
        assert!(pinned.insert_within_capacity(full + step, step).is_ok());
        pinned.insert(step % (full / 2), step % (full / 2));
    });
}

#[test]
fn keys_that_stay_are_never_missed_while_a_writer_churns_at_95_percent_load() {
    // Small, so that a lookup often meets the very entry that is being moved.
    let map = Setup::plain()
        .builder()
        .capacity(133)
        .max_load(0.95)
        .build();
    churn(&map, 300_000);
    let stats = map.stats();
    assert!(
        stats.len * 100 >= stats.slots * 94 && stats.max_moves > 1,
        "{stats:?}"
    );
}

#[test]
fn keys_that_stay_are_never_missed_in_any_scheme() {
    each_setup(|setup| {
        churn(
            &setup.builder().capacity(100).moves_per_write(2).build(),
            8_000,
        )
    });
}

#[test]
fn keys_are_never_missed_while_the_table_grows_and_shrinks() {
    each_setup(|setup| {
        let map = setup.builder().build();
        (0..50).for_each(|key| _ = map.pin().insert(key, key));
        let read = || assert!((0..50).all(|key| value(map.pin().get(&key)) == Some(key)));
        race(50, read, 4, |_| {
            (50..1500).for_each(|key| _ = map.pin().insert(key, key));
            map.pin().retain(|&key, _| key < 50);
            map.pin().shrink_to_fit();
        });
    });
}

#[test]
fn a_lookup_sees_every_finished_write_and_never_goes_back() {
    let map = Setup::plain().builder().build();
    map.pin().insert(0, 0);
    let (written, seen) = (AtomicU64::new(0), AtomicU64::new(0));
    let read = || {
        let floor = written.load(Acquire).max(seen.load(Relaxed));
        let now = value(map.pin().get(&0)).unwrap();
        assert!(now >= floor);
        seen.store(now, Relaxed);
    };
    race(50_000, read, 50_000, |step| {
        map.pin().insert(0, step);
        written.store(step, Release);
        map.pin().insert(1 + step % 50_000, step);
    });
}

#[test]
fn writers_lose_no_update_and_agree_on_who_was_first() {
    each_setup(|setup| {
        let map = setup.builder().build();
        let write = |writer| {
            let first = |&key: &u64| {
                map.pin().update_or_insert(key % 3, |count| count + 1, 1);
                map.pin().try_insert(key, writer).is_ok()
            };
            Vec::from_iter((3..1503).filter(first))
        };
        let won = thread::scope(|scope| {
            let writers = [0, 1, 2].map(|writer| scope.spawn(move || write(writer)));
            writers.map(|writer| writer.join().unwrap())
        });
        let pinned = map.pin();
        assert_eq!(
            Vec::from_iter(pinned.get_many(&[0, 1, 2]).flatten().map(number)),
            [1500; 3]
        );
        assert_eq!(won.iter().map(Vec::len).sum::<usize>(), 1500);
        for (writer, keys) in (0..).zip(won) {
            assert!(
                pinned
                    .get_many(&keys)
                    .all(|found| value(found) == Some(writer))
            );
        }
    });
}

/// Its calls of `Hash` are the points inside a write at which a test can take control.
#[test]
fn every_key_can_be_found_from_inside_a_write() {
    each_setup(|setup| {
        let map: Rc<Map<u64, u64, Hashing>> = Rc::new(setup.builder().build());
        let inserted = Rc::new(Cell::new(0));
        let (inner, present) = (Rc::clone(&map), Rc::clone(&inserted));
        let read = move |_| assert!((0..present.get()).all(|key| inner.contains_key(&key)));
        probe::hooked(read, || {
            for key in 0..120 {
                map.pin().insert(key, 0);
                inserted.set(key + 1);
                map.pin().insert(key / 2, 1);
            }
        });
        assert!(map.stats().rebuilds > 0);
    });
}

#[test]
fn readers_finish_while_the_writer_is_held_still() {
    let map: Arc<Map<u64, u64, Hashing>> = Arc::new(Setup::plain().builder().build());
    (0..20).for_each(|key| _ = map.pin().insert(key, key));

    let (shared, holds) = (Arc::clone(&map), Rc::new(Cell::new(0)));
    let held = Rc::clone(&holds);
    let hold = move |_| {
        if probe::count(Call::Hash) % 7 == 0 {
            let (map, (finished, wait)) = (Arc::clone(&shared), mpsc::channel());
            let reader = thread::spawn(move || {
                let found = (0..20).filter(|&key| map.contains_key(&key)).count();
                finished.send((found, map.len() >= 20)).unwrap();
            });
            assert_eq!(wait.recv_timeout(Duration::from_secs(120)), Ok((20, true)));
            reader.join().unwrap();
            held.set(held.get() + 1);
        }
    };
    // Growth hashes entries under the lock.
    probe::hooked(hold, || {
        (0..200).for_each(|key| _ = map.pin().insert(key, 0))
    });
    assert!(holds.get() > 200 / 7 + 10);
}

#[test]
fn a_thread_local_destructor_may_use_the_map() {
    struct WritesOnExit(Arc<Map<u64, u64, Hashing>>, u64);

    impl Drop for WritesOnExit {
        fn drop(&mut self) {
            let mut pinned = self.0.pin();
            (0..100).for_each(|key| _ = pinned.insert(self.1 + key, key));
            pinned.repin();
            pinned.remove(&self.1);
            drop(pinned);
            self.0.reclaim();
        }
    }

    thread_local!(static ON_EXIT: Cell<Option<WritesOnExit>> = const { Cell::new(None) });

    let map = Arc::new(Setup::plain().builder().build());
    // The order of first use decides whether the library's own thread-local is gone by then.
    for (base, pin_before, pin_after) in [(0, true, false), (100, false, true), (200, false, false)]
    {
        let map = Arc::clone(&map);
        let thread = thread::spawn(move || {
            pin_before.then(|| map.pin().contains_key(&0));
            ON_EXIT.set(Some(WritesOnExit(Arc::clone(&map), base)));
            pin_after.then(|| map.pin().contains_key(&0));
        });
        thread.join().unwrap();
    }
    assert_eq!(map.len(), 3 * 99);
}
