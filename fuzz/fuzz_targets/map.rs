//! Scripts on a `HashMap` whose keys and values track their own drops.

#![no_main]

use std::hash::{Hash, Hasher};

use nestmap::{Compute, HashMap, Operation, Stats};
use nestmap_fuzz::faults::{self, Site, Tracked};
use nestmap_fuzz::{Call, Hashing, Settings, Subject};

libfuzzer_sys::fuzz_target!(|input: &[u8]| nestmap_fuzz::run::<Map>(input));

#[derive(Clone)]
struct Key(Tracked<u16>);

impl Key {
    fn new(key: u16) -> Self {
        Self(Tracked::new(key))
    }
}

impl Hash for Key {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u16(self.0.get());
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        faults::visit(Site::Eq);
        (self.0.get() == other.0.get()) != faults::lie().is_some()
    }
}

impl Eq for Key {}

type Value = Tracked<u8>;

/// The work of a closure.
fn make(value: u8) -> Value {
    faults::visit(Site::Closure);
    Value::new(value)
}

fn plain((key, value): (&Key, &Value)) -> (u16, u8) {
    (key.0.get(), value.get())
}

#[derive(Clone)]
struct Map(HashMap<Key, Value, Hashing>);

impl Subject for Map {
    fn build(settings: &Settings) -> Self {
        Self(settings.apply(HashMap::builder()).build())
    }

    fn call(&self, call: Call, key: u16, value: u8) -> Option<u8> {
        let (map, key) = (self.0.pin(), Key::new(key));
        let update = |old: &Value| make(old.get() ^ value);
        let answer = match call {
            Call::Insert => map.insert(key, Value::new(value)),
            Call::Remove => map.remove(&key),
            Call::Get => map.get(&key),
            Call::InsertWithinCapacity => {
                match map.insert_within_capacity(key, Value::new(value)) {
                    Ok(old) => old,
                    Err(full) => return Some(full.value.get()),
                }
            }
            Call::InsertIfRoom => match map.insert_if_room(key, Value::new(value)) {
                Ok(old) => old,
                Err(full) => return Some(full.value.get()),
            },
            Call::TryInsert => (map.try_insert(key, Value::new(value)).err()).map(|e| e.current),
            Call::GetOrInsertWith => Some(map.get_or_insert_with(key, || make(value))),
            Call::Update => map.update(key, update),
            Call::UpdateOrInsert => Some(map.update_or_insert(key, update, Value::new(value))),
            Call::Compute => match map.compute(key, |entry| match entry {
                Some((_, old)) if old.get() % 2 == 1 => Operation::Remove,
                Some((_, old)) if old.get() == 0 => Operation::Abort(old),
                _ => Operation::Insert(make(value)),
            }) {
                Compute::Inserted(..) => None,
                Compute::Updated { old: (_, old), .. }
                | Compute::Removed(_, old)
                | Compute::Aborted(old) => Some(old),
            },
            Call::RemoveIfOdd => (map.remove_if(&key, |_, old| old.get() % 2 == 1))
                .unwrap_or_else(Some)
                .map(|(_, old)| old),
        };
        answer.map(Value::get)
    }

    fn get_many(&self, keys: &[u16]) -> Vec<Option<u8>> {
        let keys: Vec<Key> = keys.iter().copied().map(Key::new).collect();
        let map = self.0.pin();
        // Not the function's result yet, which would leak if dropping a key panicked.
        let found = Vec::from_iter(map.get_many(&keys).map(|value| value.map(Value::get)));
        drop(keys);
        found
    }

    fn entries(&self) -> Vec<(u16, u8)> {
        self.0.pin().iter().map(plain).collect()
    }

    fn into_entries(self) -> Vec<(u16, u8)> {
        let mut entries = Vec::new();
        for (key, value) in self.0 {
            entries.push(plain((&key, &value)));
        }
        entries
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
        (&self.0).extend(entries.map(|(key, value)| (Key::new(key), make(value))));
    }

    fn retain(&self, keep: impl Fn(u16) -> bool) {
        self.0.pin().retain(|key, _| keep(key.0.get()));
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
