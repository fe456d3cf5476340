//! `HashMap` and `InlineMap`, with keys and a hasher that invite other threads in.

use std::hash::{BuildHasher, Hasher};

use nestmap::map::Entry::{Occupied, Vacant};
use nestmap::{Builder, HashMap, InlineMap, Stats};

use super::{Settings, Subject, Write};
use crate::checker::Effect::{self, Clear, Displace, Read, Store, Swap};
use crate::checker::Value;

impl Settings {
    pub(super) fn apply<C>(self, builder: Builder<C>) -> Builder<C, Dawdling> {
        let builder = (builder.capacity(self.capacity))
            .moves_per_write(self.moves_per_write)
            .seed(self.seed)
            .hasher(Dawdling(0));
        let builder = self.shards.into_iter().fold(builder, Builder::shards);
        // A nearly full table must stay as it is. Those that start with none may do anything.
        let builder = match (self.capacity, self.seed % 4) {
            (0, 0 | 1) => builder.auto_shrink(),
            (_, 2) => builder.pad_writes(std::time::Duration::from_nanos(200)),
            _ => builder,
        };
        match self.scheme {
            Some(scheme) if self.is_packed => builder.scheme(scheme).max_load(1.0),
            Some(scheme) => builder.scheme(scheme),
            None => builder,
        }
    }
}

/// Now and then lets other threads run, in the middle of whatever the map is doing.
pub(super) fn dawdle() {
    if fastrand::u8(..) == 0 {
        std::thread::yield_now();
    }
}

/// The identity hash. It dawdles in the middle of walks, of growth and of batches.
#[derive(Clone, Copy)]
pub(super) struct Dawdling(u64);

impl BuildHasher for Dawdling {
    type Hasher = Self;

    fn build_hasher(&self) -> Self {
        *self
    }
}

impl Hasher for Dawdling {
    fn write(&mut self, _: &[u8]) {
        unreachable!("every key is hashed as one usize");
    }

    fn write_usize(&mut self, key: usize) {
        self.0 = key as u64;
    }

    fn finish(&self) -> u64 {
        dawdle();
        self.0
    }
}

/// A key that dawdles in the middle of a probe.
#[derive(Eq)]
pub(super) struct Key(pub(super) usize);

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        dawdle();
        self.0 == other.0
    }
}

impl std::hash::Hash for Key {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_usize(self.0);
    }
}

/// Values are boxed, so that a sanitizer sees a read of one that was dropped.
pub(super) type Paged = HashMap<Key, Box<u64>, Dawdling>;

/// Makes about half of the writes through the map's own calls, among the pinned ones of other threads.
fn write_with_no_pin(map: &Paged, write: Write, key: usize, value: u64) -> Option<Effect> {
    let (key, new) = (Key(key), Box::new(value));
    Some(match (write, fastrand::Rng::with_seed(value).u8(..32)) {
        (Write::Insert, 0..8) => match map.insert(key, new) {
            true => Swap(None, Some(value)),
            false => Displace(Some(value)),
        },
        (Write::Remove, 0..8) => match map.remove(&key) {
            true => Displace(None),
            false => Read(None),
        },
        // It is rare, since it waits for every thread that was descheduled while pinned.
        (Write::Remove, 16) => Swap(map.take(&key).map(|(_, old)| *old), None),
        // A step that gives the value which its entry saw may have found the key removed.
        (Write::Insert | Write::Remove, 8..16) => match (map.entry(key), write) {
            (Vacant(_), Write::Remove) => Read(None),
            (Vacant(entry), _) => Store(**entry.insert(new)),
            (Occupied(entry), Write::Remove) => match (**entry.get(), **entry.remove()) {
                (seen, old) if seen == old => Clear,
                (_, old) => Swap(Some(old), None),
            },
            (Occupied(entry), _) => match (**entry.get(), **entry.insert(new)) {
                (seen, old) if seen == old => Store(value),
                (_, old) => Swap(Some(old), Some(value)),
            },
        },
        (Write::TryInsert, 0..16) => match **map.entry(key).or_insert(new) {
            kept if kept == value => Swap(None, Some(value)),
            kept => Read(Some(kept)),
        },
        (Write::RemoveIfOdd, 0..16) => {
            let mut seen = None;
            let removed = map.remove_if(&key, |_, old| {
                seen = Some(**old);
                **old % 2 == 1
            });
            // It kept an even value, or else found none at last.
            let kept = seen.filter(|seen| seen % 2 == 0);
            removed.map_or(Read(kept), |old| Swap(Some(**old), None))
        }
        _ => return None,
    })
}

impl Subject for Paged {
    fn get(&self, key: usize) -> Value {
        let key = &Key(key);
        match fastrand::u8(..6) {
            0 => self.get(key).map(|value| **value),
            1 => self.read(key, |value| **value),
            2 => self.get_cloned(key).map(|value| *value),
            _ => self.pin().get(key).map(|value| **value),
        }
    }

    fn write(&self, write: Write, key: usize, value: u64) -> Effect {
        if let Some(effect) = write_with_no_pin(self, write, key, value) {
            return effect;
        }
        let (map, key, new) = (self.pin(), Key(key), Box::new(value));
        let swap = |old: Option<&Box<u64>>, new| Swap(old.map(|old| **old), new);
        match write {
            Write::Insert => swap(map.insert(key, new), Some(value)),
            Write::InsertWithinCapacity if value % 4 == 0 => {
                (map.insert_if_room(key, new)).map_or(Read(None), |old| swap(old, Some(value)))
            }
            Write::InsertWithinCapacity => (map.insert_within_capacity(key, new))
                .map_or(Read(None), |old| swap(old, Some(value))),
            Write::TryInsert => match map.try_insert(key, new) {
                Ok(_) => Swap(None, Some(value)),
                Err(error) => Read(Some(**error.current)),
            },
            Write::Update => {
                let mut seen = None;
                let updated = map.update(key, |old| {
                    seen = Some(**old);
                    new.clone()
                });
                updated.map_or(Read(None), |new| Swap(seen, Some(**new)))
            }
            Write::Remove => swap(map.remove(&key), None),
            Write::RemoveIfOdd => match map.remove_if(&key, |_, old| **old % 2 == 1) {
                Ok(removed) => swap(removed.map(|entry| entry.1), None),
                Err((_, kept)) => Read(Some(**kept)),
            },
        }
    }

    fn get_many(&self, keys: &[usize]) -> Vec<Value> {
        let (map, keys) = (self.pin(), Vec::from_iter(keys.iter().copied().map(Key)));
        map.get_many(&keys).map(|v| v.map(|v| **v)).collect()
    }

    fn entries(&self) -> Vec<(usize, u64)> {
        self.pin().iter().map(|(k, v)| (k.0, **v)).collect()
    }

    fn clear(&self) -> bool {
        self.pin().clear();
        true
    }

    fn shrink_to_fit(&self) {
        self.pin().shrink_to_fit();
    }

    fn stats(&self) -> Stats {
        self.stats()
    }
}

pub(super) type Inline = InlineMap<usize, [u64; 3], Dawdling>;

/// Three words, of which a replacement changes one or all, so that a torn copy shows.
fn spread(value: u64) -> [u64; 3] {
    [value % 3, value, !(value % 3)]
}

fn gather(words: [u64; 3]) -> u64 {
    assert_eq!(words, spread(words[1]), "a torn value");
    words[1]
}

impl Subject for Inline {
    fn get(&self, key: usize) -> Value {
        self.get(&key).map(gather)
    }

    fn write(&self, write: Write, key: usize, value: u64) -> Effect {
        let new = spread(value);
        let swap = |old: Option<_>, new| Swap(old.map(gather), new);
        match write {
            Write::Insert => swap(self.insert(key, new), Some(value)),
            Write::InsertWithinCapacity if value % 4 == 0 => {
                (self.insert_if_room(key, new)).map_or(Read(None), |old| swap(old, Some(value)))
            }
            Write::InsertWithinCapacity => (self.insert_within_capacity(key, new))
                .map_or(Read(None), |old| swap(old, Some(value))),
            Write::TryInsert => match self.try_insert(key, new) {
                Ok(_) => Swap(None, Some(value)),
                Err(current) => Read(Some(gather(current))),
            },
            Write::Update => {
                let mut seen = None;
                let updated = self.update(key, |&old| {
                    seen = Some(old);
                    new
                });
                updated.map_or(Read(None), |new| swap(seen, Some(gather(new))))
            }
            Write::Remove => swap(self.remove(&key), None),
            Write::RemoveIfOdd => match self.remove_if(&key, |_, &old| gather(old) % 2 == 1) {
                Ok(removed) => swap(removed.map(|entry| entry.1), None),
                Err((_, kept)) => Read(Some(gather(kept))),
            },
        }
    }

    fn get_many(&self, keys: &[usize]) -> Vec<Value> {
        self.pin().get_many(keys).map(|v| v.map(gather)).collect()
    }

    fn entries(&self) -> Vec<(usize, u64)> {
        self.iter().map(|(k, v)| (k, gather(v))).collect()
    }

    fn clear(&self) -> bool {
        self.clear();
        true
    }

    fn shrink_to_fit(&self) {
        self.shrink_to_fit();
    }

    fn stats(&self) -> Stats {
        self.stats()
    }
}
