//! Scripts on a `HashMap` whose keys and values track their own drops.

#![no_main]

use std::cell::Cell;
use std::hash::{Hash, Hasher};

use nestmap::map::Entry::{Occupied, Vacant};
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

/// No script has this key.
const HELD_KEY: u16 = 0x4000;

thread_local! {
    /// Whether `hold` is under way, so that `take` would panic.
    static IS_HELD: Cell<bool> = const { Cell::new(false) };
}

impl Map {
    /// Makes the call through the map's own methods, if the value's high bits choose one. It then
    /// returns the answer.
    fn call_with_no_pin(&self, call: Call, key: u16, value: u8) -> Option<Option<u8>> {
        let (map, new_key) = (&self.0, || Key::new(key));
        let read = || map.read(&new_key(), Value::get);
        // For the calls that say only whether there was a value. A wrong yes gets a wrong answer.
        let answer = |old: Option<u8>, was_present: bool| was_present.then(|| old.unwrap_or(0));
        Some(match (call, value >> 6) {
            (Call::Get, 1) => read(),
            (Call::Get, 2) => map.get(&new_key()).map(|value| value.get()),
            (Call::Get, 3) => map.get_cloned(&new_key()).map(|value| value.get()),
            (Call::Insert, 1) => answer(read(), !map.insert(new_key(), Value::new(value))),
            (Call::Remove, 1) => answer(read(), map.remove(&new_key())),
            (Call::Remove, 2) if !IS_HELD.get() => {
                let key = new_key();
                map.take(&key).map(|(_, old)| old.get())
            }
            (Call::Insert | Call::Remove | Call::Update, 3) => match (map.entry(new_key()), call) {
                (Occupied(entry), Call::Insert) => Some(entry.insert(make(value)).get()),
                (Occupied(entry), Call::Remove) => Some(entry.remove().get()),
                (Occupied(entry), _) => {
                    let new = entry.get().get() ^ value;
                    entry.insert(make(new));
                    Some(new)
                }
                (Vacant(entry), Call::Insert) => {
                    assert_eq!(entry.insert(make(value)).get(), value);
                    None
                }
                (Vacant(entry), _) => {
                    assert_eq!(entry.into_key().0.get(), key);
                    None
                }
            },
            (Call::GetOrInsertWith, 2) => {
                Some(map.entry(new_key()).or_insert_with(|| make(value)).get())
            }
            // A plain write gets in first, and the entry adopts its value.
            (Call::GetOrInsertWith, 3) => {
                let overtake = || {
                    map.insert(new_key(), make(value));
                    make(!value)
                };
                Some(map.entry(new_key()).or_insert_with(overtake).get())
            }
            (Call::RemoveIfOdd, 2 | 3) => {
                let (key, mut seen) = (new_key(), None);
                map.remove_if(&key, |_, old| *seen.insert(make(old.get()).get()) % 2 == 1);
                seen
            }
            _ => return None,
        })
    }
}

impl Subject for Map {
    fn build(settings: &Settings) -> Self {
        Self(settings.apply(HashMap::builder()).build())
    }

    fn call(&self, call: Call, key: u16, value: u8) -> Option<u8> {
        if let Some(answer) = self.call_with_no_pin(call, key, value) {
            return answer;
        }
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
        // A lying `Eq` could take another key for this one, whose turn the thread has.
        let has_turn = faults::is_truthful() && before.len() % 2 == 1;
        let _turn = has_turn.then(|| self.0.entry(Key::new(HELD_KEY)));
        IS_HELD.set(true);
        writes();
        IS_HELD.set(false);
        assert!(snapshot.map(plain).eq(before));
    }

    fn extend(&self, entries: impl Iterator<Item = (u16, u8)>) {
        (&self.0).extend(entries.map(|(key, value)| (Key::new(key), make(value))));
    }

    fn retain(&self, keep: impl Fn(u16) -> bool) {
        self.0.retain(|key, _| keep(key.0.get()));
    }

    fn clear(&self) {
        self.0.clear();
    }

    fn try_reserve(&self, additional: usize) -> bool {
        self.0.pin().try_reserve(additional).is_ok()
    }

    fn shrink_to_fit(&self) {
        self.0.shrink_to_fit();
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
