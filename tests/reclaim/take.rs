//! `take`, which waits for every guard.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::{TryRecvError, channel};
use std::sync::{Barrier, Mutex};
use std::thread;

use nestmap::{HashMap, HashSet};

use crate::alone;
use crate::support::probe::{self, Call};
use crate::support::tokens::Tracked;
use crate::support::{Hashing, Setup, each_setup};

type Map = HashMap<Tracked, Tracked, Hashing>;

#[test]
fn a_channel_closes_when_its_sender_is_taken_and_dropped() {
    let _alone = alone();
    let pending = HashMap::new();
    let replies = Vec::from_iter((0..200).map(|id| {
        let (sender, reply) = channel();
        pending.insert(id, sender);
        reply
    }));
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                let taken = (0..200).filter_map(|id| pending.take(&id));
                taken.for_each(|(id, sender)| sender.send(id).unwrap());
            });
        }
    });
    for (id, reply) in replies.iter().enumerate() {
        assert_eq!(reply.try_recv(), Ok(id));
        assert_eq!(reply.try_recv(), Err(TryRecvError::Disconnected));
    }
    assert_eq!((pending.len(), pending.stats().retired), (0, 0));
}

#[test]
fn it_waits_for_each_kind_of_reader() {
    type Lists = HashMap<u64, Mutex<Vec<u64>>>;
    type Visit<'a> = &'a dyn Fn(&Mutex<Vec<u64>>);
    let _alone = alone();
    let readers: [fn(&Lists, Visit<'_>); 4] = [
        |map, visit| visit(map.pin().get(&1).unwrap()),
        |map, visit| visit(&map.get(&1).unwrap()),
        |map, visit| visit(&map.entry(1).or_default()),
        |map, visit| map.read(&1, visit).unwrap(),
    ];
    for reader in readers {
        let map = Lists::from([(1, Mutex::default())]);
        let (is_reading, is_taken) = (Barrier::new(2), AtomicBool::new(false));
        let visit = |list: &Mutex<Vec<u64>>| {
            is_reading.wait();
            while map.contains_key(&1) {
                thread::yield_now();
            }
            // Meanwhile the entry is neither listed nor collected.
            for _ in 0..20 {
                assert_eq!(map.pin().iter().count(), 0);
                map.reclaim();
            }
            assert!(!is_taken.load(SeqCst));
            list.lock().unwrap().push(7);
        };
        thread::scope(|scope| {
            scope.spawn(|| reader(&map, &visit));
            is_reading.wait();
            let (key, list) = map.take(&1).unwrap();
            is_taken.store(true, SeqCst);
            assert_eq!((key, list.into_inner().unwrap()), (1, vec![7]));
        });
    }
}

#[test]
fn it_refuses_to_wait_for_its_own_thread() {
    let _alone = alone();
    let (set, other) = (HashSet::from([1]), HashMap::<u64, u64>::from([(1, 1)]));
    let refuses = || {
        for key in [1, 2] {
            let panic = catch_unwind(AssertUnwindSafe(|| set.take(&key))).unwrap_err();
            assert!(panic.downcast::<&str>().unwrap().contains("its own thread"));
        }
        assert!(set.contains(&1));
    };
    _ = (other.pin(), refuses());
    _ = (other.get(&1), refuses());
    _ = (other.entry(1), refuses());
    _ = (other.entry(2), refuses());
    other.read(&1, |_| refuses());
    other.remove_if(&1, |_, _| {
        refuses();
        false
    });
    assert_eq!([set.take(&1), set.take(&1)], [Some(1), None]);
}

/// Takes each key a few inserts after its own, while the map grows and has garbage.
fn churn(map: &Map, keys: u64) -> usize {
    let panics = (0..keys).filter(|&key| {
        probe::panics(|| {
            map.insert(Tracked::new(key), Tracked::new(0));
            map.insert(Tracked::new(key), Tracked::new(key));
            let wanted = Tracked::new(key / 2);
            if let Some((key, value)) = map.take(&wanted) {
                assert!(key.get() == wanted.get() && [0, key.get()].contains(&value.get()));
            }
        })
    });
    panics.count()
}

#[test]
fn it_works_on_every_scheme_while_the_map_grows() {
    let _alone = alone();
    each_setup(|setup| {
        let map: Map = setup.apply(HashMap::builder()).build();
        churn(&map, 400);
        map.reclaim();
        assert_eq!((map.len(), Tracked::alive()), (200, 400));
        assert!(map.into_iter().all(|(key, _)| key.get() >= 200));
        Tracked::assert_each_dropped_once();
    });
}

#[test]
fn a_panic_during_it_leaks_nothing() {
    let _alone = alone();
    for call in [Call::Hash, Call::Eq, Call::Drop] {
        let meets_panic = |&skip: &u64| {
            let map: Map = Setup::plain().apply(HashMap::builder()).build();
            let panics = probe::hooked(probe::panic_at(call, skip), || churn(&map, 60));
            map.reclaim();
            assert_eq!(Tracked::alive(), 2 * map.len());
            drop(map);
            Tracked::assert_each_dropped_once();
            panics > 0
        };
        assert!((0..).take_while(meets_panic).count() > 60, "{call:?}");
    }
}
