//! Makes random calls from more threads than there are cores, and records what each one saw.

use std::mem::take;
use std::sync::Barrier;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use fastrand::Rng;

use crate::checker::{self, Effect, Event};
use crate::subjects::{Subject, Write};

/// The calls of one round.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Workload {
    pub(crate) keys: usize,
    /// By all threads together.
    pub(crate) calls: usize,
    /// Whether the table may be grown, shrunk and cleared.
    pub(crate) resizes: bool,
    pub(crate) seed: u64,
}

/// For each key, each thread's calls.
pub(crate) struct History(Vec<Vec<Vec<Event>>>);

impl History {
    pub(crate) fn record(subject: &dyn Subject, workload: Workload) -> Self {
        let threads = thread::available_parallelism().map_or(2, usize::from) + 2;
        let (clock, gate) = (&AtomicU64::new(0), &Barrier::new(threads));
        let mut rng = Rng::with_seed(workload.seed);
        let mut recorder = || Recorder {
            subject,
            workload,
            clock,
            rng: rng.fork(),
            log: vec![Vec::new(); workload.keys],
        };
        let mut logs: Vec<_> = thread::scope(|scope| {
            let spawn = |thread| {
                let mut recorder = recorder();
                scope.spawn(move || {
                    gate.wait();
                    for _ in 0..workload.calls / threads {
                        // Every other thread only reads, and so never waits for the writers' lock.
                        match thread % 2 == 1 || recorder.rng.u8(..4) == 0 {
                            true => recorder.read(),
                            false => recorder.write(),
                        }
                    }
                    recorder.log
                })
            };
            let handles = Vec::from_iter((0..threads).map(spawn));
            handles.into_iter().map(|h| h.join().unwrap()).collect()
        });
        let mut last = recorder();
        last.snapshot();
        logs.push(last.log);

        let of_key = |key: usize| Vec::from_iter(logs.iter_mut().map(|log| take(&mut log[key])));
        Self((0..workload.keys).map(of_key).collect())
    }

    /// Names the first key whose calls no order explains.
    pub(crate) fn check(&self) -> Result<(), String> {
        self.0.iter().enumerate().try_for_each(|(key, threads)| {
            checker::check(threads).map_err(|checker::Stuck { value, next }| {
                format!("key {key} holds {value:?}, and none of these can be next: {next:#?}")
            })
        })
    }

    pub(crate) fn events(&self) -> impl Iterator<Item = &Event> {
        self.0.iter().flatten().flatten()
    }
}

/// One thread.
struct Recorder<'a> {
    subject: &'a dyn Subject,
    workload: Workload,
    clock: &'a AtomicU64,
    rng: Rng,
    /// By key.
    log: Vec<Vec<Event>>,
}

impl Recorder<'_> {
    /// Times a call, which is given a number that no other call gets, and logs its effects.
    fn time<E>(&mut self, call: impl FnOnce(&dyn Subject, u64) -> E)
    where
        E: IntoIterator<Item = (usize, Effect)>,
    {
        let start = self.clock.fetch_add(1, SeqCst);
        let effects = call(self.subject, start);
        let end = self.clock.fetch_add(1, SeqCst);
        for (key, mut effect) in effects {
            if self.subject.evicts() {
                effect = effect.allowing_eviction();
            }
            self.log[key].push(Event { start, end, effect });
        }
    }

    fn read(&mut self) {
        let keys = self.workload.keys;
        let key = self.rng.usize(..keys);
        match self.rng.usize(..10 * keys) {
            0 => self.snapshot(),
            roll if roll % 16 == 0 => {
                let batch = Vec::from_iter((key..key + keys.min(40)).map(|key| key % keys));
                self.time(|subject, _| {
                    let found = subject.get_many(&batch).into_iter().map(Effect::Read);
                    batch.into_iter().zip(found)
                });
            }
            _ => self.time(|subject, _| [(key, Effect::Read(subject.get(key)))]),
        }
    }

    fn snapshot(&mut self) {
        let mut values = vec![None; self.workload.keys];
        self.time(|subject, _| {
            for (key, value) in subject.entries() {
                assert_eq!(values[key].replace(value), None, "{key} is listed twice");
            }
            values.into_iter().map(Effect::Read).enumerate()
        });
    }

    fn write(&mut self) {
        let Workload { keys, resizes, .. } = self.workload;
        let key = self.rng.usize(..keys);
        let write = match self.rng.u8(..10) {
            _ if resizes && self.rng.usize(..2 * keys) == 0 => return self.resize(),
            0 => Write::Remove,
            1 => Write::RemoveIfOdd,
            2 => Write::Update,
            _ if !resizes => Write::InsertWithinCapacity,
            3 => Write::TryInsert,
            _ => Write::Insert,
        };
        self.time(|subject, value| [(key, subject.write(write, key, value))]);
    }

    fn resize(&mut self) {
        if self.rng.bool() {
            let keys = self.workload.keys;
            self.time(|subject, _| {
                let cleared = if subject.clear() { 0..keys } else { 0..0 };
                cleared.map(|key| (key, Effect::Clear))
            });
        }
        self.subject.shrink_to_fit();
    }
}

mod tests {
    use std::collections::BTreeMap;
    use std::sync::Mutex;
    use std::time::Duration;

    use super::*;
    use crate::checker::Value;

    /// A map under a lock. With `has_gap`, a write takes its entry out before it puts one back.
    #[derive(Default)]
    struct Locked {
        map: Mutex<BTreeMap<usize, u64>>,
        writer: Mutex<()>,
        has_gap: bool,
    }

    impl Subject for Locked {
        fn get(&self, key: usize) -> Value {
            thread::sleep(Duration::from_micros(10));
            self.map.lock().unwrap().get(&key).copied()
        }

        fn write(&self, _: Write, key: usize, value: u64) -> Effect {
            let _writer = self.writer.lock().unwrap();
            let old = self.get(key);
            if self.has_gap {
                self.map.lock().unwrap().remove(&key);
                thread::sleep(Duration::from_micros(100));
            }
            self.map.lock().unwrap().insert(key, value);
            Effect::Swap(old, Some(value))
        }

        fn entries(&self) -> Vec<(usize, u64)> {
            self.map.lock().unwrap().clone().into_iter().collect()
        }

        fn stats(&self) -> nestmap::Stats {
            nestmap::Stats::default()
        }
    }

    fn is_linearizable(has_gap: bool, seed: u64) -> bool {
        let workload = Workload {
            keys: 2,
            calls: 400,
            resizes: false,
            seed,
        };
        let map = Locked {
            has_gap,
            ..Locked::default()
        };
        History::record(&map, workload).check().is_ok()
    }

    #[test]
    fn catches_a_map_whose_entries_vanish_for_a_moment() {
        assert!(is_linearizable(false, 0));
        assert!(!(0..100).all(|seed| is_linearizable(true, seed)));
    }
}
