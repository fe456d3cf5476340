//! Runs a script on a map and on std's, and compares them.
//!
//! An operation that a panic interrupts may leave each key as it was or as it was to become. When
//! `Hash` or `Eq` lies, any answer goes, but the map must stay whole and drop everything once.

use std::collections::BTreeMap;

use arbitrary::Unstructured;

use crate::faults::{self, Site, attempt};
use crate::script::{Call, Step};
use crate::{Settings, Subject};

type Contents = BTreeMap<u16, u8>;

/// Runs the script that `input` encodes. Set `FUZZ_TRACE` to have it printed.
pub fn run<M: Subject>(input: &[u8]) {
    let trace = std::env::var_os("FUZZ_TRACE").is_some();
    let mut input = Unstructured::new(input);
    let Ok(settings) = input.arbitrary::<Settings>() else {
        return;
    };
    if trace {
        eprintln!("{settings:?}");
    }
    faults::reset(settings.lie_every);
    let mut map = M::build(&settings);
    assert!(map.capacity() >= settings.capacity);
    let mut oracle = Oracle {
        contents: Contents::new(),
        is_binding: settings.lie_every == 0,
        work: 0,
        max_work: if settings.hashing.is_slow() { 150 } else { 600 },
    };

    while !input.is_empty() && oracle.work < oracle.max_work {
        let Ok(step) = input.arbitrary() else { break };
        if trace {
            eprintln!("{step:?} on {:?}", map.stats());
        }
        oracle.step(&mut map, step);
        oracle.compare(&map);
    }

    if oracle.work % 2 == 0 {
        attempt(|| drop(map));
    } else if let Some(entries) = attempt(|| map.into_entries()) {
        oracle.compare_entries(entries);
    }
    assert_eq!(faults::alive(), 0, "keys or values have leaked");
}

struct Oracle {
    contents: Contents,
    /// Whether `Hash` and `Eq` are consistent.
    is_binding: bool,
    /// About the number of calls made, which bounds the time that one input takes.
    work: usize,
    max_work: usize,
}

impl Oracle {
    fn step(&mut self, map: &mut impl Subject, step: Step) {
        match step {
            Step::One(call, key, value) => self.call(map, call, key.into(), value),
            Step::Each(call, keys, value) => {
                keys.iter().for_each(|key| self.call(map, call, key, value));
            }
            Step::Hold(call, keys, value) => {
                map.hold(|| keys.iter().for_each(|key| self.call(map, call, key, value)));
            }
            Step::Churn(keys, lag) => keys.iter().for_each(|key| {
                self.call(map, Call::Insert, key, lag);
                self.call(map, Call::Remove, key.wrapping_sub(u16::from(lag / 2)), 0);
            }),
            Step::Saturate(size) => {
                let capacity = map.capacity().min(128) as u16;
                for key in 0..capacity + u16::from(size) {
                    if self.work >= self.max_work {
                        break;
                    }
                    self.call(map, Call::Remove, key.wrapping_sub(capacity), 0);
                    self.call(map, Call::Insert, key, size);
                }
            }
            Step::GetMany(keys) => {
                self.work += keys.iter().len();
                if let Some(found) = attempt(|| map.get_many(&Vec::from_iter(keys.iter()))) {
                    let expected = keys.iter().map(|key| self.contents.get(&key).copied());
                    assert!(!self.is_binding || expected.eq(found));
                }
            }
            Step::Extend(keys, value) => {
                self.work += keys.iter().len();
                let entries = || keys.iter().map(|key| (key, value));
                self.change(map, |m| m.extend(entries()), |c| c.extend(entries()));
            }
            Step::Retain(divisor) => {
                let keep = |key: u16| key.checked_rem(divisor.into()) != Some(0);
                let visit = |key| {
                    faults::visit(Site::Closure);
                    keep(key)
                };
                self.change(map, |m| m.retain(visit), |c| c.retain(|&k, _| keep(k)));
            }
            Step::Clear => self.change(map, Subject::clear, Contents::clear),
            Step::Reserve(size) => {
                let (len, additional) = (map.stats().len, usize::from(size / 2));
                if let Some(reserved) = attempt(|| map.try_reserve(additional)) {
                    assert!(reserved && map.capacity() >= len + additional);
                }
            }
            Step::ReserveTooMuch => {
                let capacity = map.capacity();
                assert!(!map.try_reserve(usize::MAX) && !map.try_reserve(usize::MAX / 4));
                assert_eq!(map.capacity(), capacity);
            }
            Step::ShrinkToFit => _ = attempt(|| map.shrink_to_fit()),
            Step::Reclaim => {
                if attempt(|| map.reclaim()).is_some() {
                    assert_eq!(map.stats().retired, 0, "nothing is pinned");
                }
            }
            Step::Clone => _ = attempt(|| drop(std::mem::replace(map, map.clone()))),
            Step::Arm(site, delay) => faults::arm(site, delay),
        }
    }

    fn call(&mut self, map: &impl Subject, call: Call, key: u16, value: u8) {
        self.work += 1;
        let old = self.contents.get(&key).copied();
        let before = (call == Call::InsertWithinCapacity).then(|| map.stats());
        let mut is_full = before.is_some_and(|stats| stats.len == map.capacity());

        let answer = attempt(|| map.call(call, key, value));
        // Only the map knows whether a key's buckets have room.
        is_full |= call == Call::InsertIfRoom && answer.flatten().is_some();
        let (expected, mut new) = call.expect(old, value, is_full);
        assert!(before.is_none_or(|before| before.rebuilds == map.stats().rebuilds));
        if !self.is_binding {
            return;
        }
        let now = map.call(Call::Get, key, 0);
        match answer {
            Some(answer) => assert_eq!(answer, expected, "{call:?} of {key}"),
            None if now == old => new = old,
            None => {}
        }
        assert_eq!(now, new, "{key} after {call:?}");
        match new {
            Some(new) => self.contents.insert(key, new),
            None => self.contents.remove(&key),
        };
    }

    /// Makes one change to many keys of both maps.
    fn change<M: Subject>(&mut self, map: &M, ours: impl Fn(&M), std: impl Fn(&mut Contents)) {
        let old = self.contents.clone();
        std(&mut self.contents);
        if attempt(|| ours(map)).is_none() && self.is_binding {
            let now = Contents::from_iter(map.entries());
            for key in old.keys().chain(now.keys()) {
                assert!([old.get(key), self.contents.get(key)].contains(&now.get(key)));
            }
            self.contents = now;
        }
    }

    fn compare(&mut self, map: &impl Subject) {
        map.check_invariants(self.is_binding);
        let (entries, stats) = (map.entries(), map.stats());
        self.work += 1 + stats.len / 4 + stats.slots / 32;
        assert_eq!(entries.len(), stats.len);
        assert!(stats.len <= map.capacity());
        self.compare_entries(entries);
    }

    fn compare_entries(&self, mut entries: Vec<(u16, u8)>) {
        if self.is_binding {
            entries.sort_unstable();
            assert_eq!(entries, Vec::from_iter(self.contents.clone()));
        }
    }
}
