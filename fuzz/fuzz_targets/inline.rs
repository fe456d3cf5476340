//! Scripts on an `InlineMap` whose entries take two words.

#![no_main]

use nestmap::inline::Outcome;
use nestmap::{InlineMap, Operation, Stats};
use nestmap_fuzz::faults::{self, Site};
use nestmap_fuzz::{Call, Hashing, Settings, Subject};

libfuzzer_sys::fuzz_target!(|input: &[u8]| nestmap_fuzz::run::<Map>(input));

/// A byte, spread so that its low half changes one word of a slot and its high half both.
type Value = [u32; 3];

fn spread(value: u8) -> Value {
    [value, value >> 4, !value >> 4].map(u32::from)
}

fn gather(value: Value) -> u8 {
    assert_eq!(spread(value[0] as u8), value, "the words are of one value");
    value[0] as u8
}

/// The work of a closure.
fn make(value: u8) -> Value {
    faults::visit(Site::Closure);
    spread(value)
}

fn plain((key, value): (u16, Value)) -> (u16, u8) {
    (key, gather(value))
}

#[derive(Clone)]
struct Map(InlineMap<u16, Value, Hashing>);

impl Subject for Map {
    fn build(settings: &Settings) -> Self {
        Self(settings.apply(InlineMap::builder()).build())
    }

    fn call(&self, call: Call, key: u16, value: u8) -> Option<u8> {
        let map = &self.0;
        let update = |&old: &Value| make(gather(old) ^ value);
        let answer = match call {
            Call::Insert => map.insert(key, spread(value)),
            Call::Remove => map.remove(&key),
            Call::Get => map.get(&key),
            Call::InsertWithinCapacity => (map.insert_within_capacity(key, spread(value)))
                .unwrap_or_else(|full| Some(full.value)),
            Call::InsertIfRoom => {
                (map.insert_if_room(key, spread(value))).unwrap_or_else(|full| Some(full.value))
            }
            Call::TryInsert => map.try_insert(key, spread(value)).err(),
            Call::GetOrInsertWith => Some(map.get_or_insert_with(key, || make(value))),
            Call::Update => map.update(key, update),
            Call::UpdateOrInsert => Some(map.update_or_insert(key, update, spread(value))),
            Call::Compute => match map.compute(key, |old| match old {
                Some(old) if gather(old) % 2 == 1 => Operation::Remove,
                Some(old) if gather(old) == 0 => Operation::Abort(old),
                _ => Operation::Insert(make(value)),
            }) {
                Outcome::Inserted(_) => None,
                Outcome::Updated { old, .. } | Outcome::Removed(old) | Outcome::Aborted(old) => {
                    Some(old)
                }
            },
            Call::RemoveIfOdd => (map.remove_if(&key, |_, &old| gather(old) % 2 == 1))
                .unwrap_or_else(Some)
                .map(|(_, old)| old),
        };
        answer.map(gather)
    }

    fn get_many(&self, keys: &[u16]) -> Vec<Option<u8>> {
        let map = self.0.pin();
        map.get_many(keys).map(|value| value.map(gather)).collect()
    }

    fn entries(&self) -> Vec<(u16, u8)> {
        self.0.iter().map(plain).collect()
    }

    fn into_entries(self) -> Vec<(u16, u8)> {
        self.0.into_iter().map(plain).collect()
    }

    fn hold(&self, writes: impl FnOnce()) {
        let mut map = self.0.pin();
        map.repin();
        let snapshot = map.iter();
        let before = Vec::from_iter(snapshot.clone().map(plain));
        writes();
        assert!(snapshot.map(plain).eq(before));
    }

    fn extend(&self, entries: impl Iterator<Item = (u16, u8)>) {
        (&self.0).extend(entries.map(|(key, value)| (key, make(value))));
    }

    fn retain(&self, keep: impl Fn(u16) -> bool) {
        self.0.retain(|&key, _| keep(key));
    }

    fn clear(&self) {
        self.0.pin().clear();
    }

    fn try_reserve(&self, additional: usize) -> bool {
        self.0.pin().try_reserve(additional).is_ok()
    }

    fn shrink_to_fit(&self) {
        self.0.pin().shrink_to_fit();
    }

    fn reclaim(&self) {
        self.0.reclaim();
    }

    fn capacity(&self) -> usize {
        self.0.capacity()
    }

    fn stats(&self) -> Stats {
        self.0.stats()
    }

    fn check_invariants(&self, with_hashes: bool) {
        match with_hashes {
            true => self.0.check_invariants(),
            false => self.0.check_invariants_without_hashes(),
        }
    }
}
