//! What no concurrent map can expect to beat. Each takes its lock once a loop, where others pin.

use std::hash::BuildHasher;
use std::sync::{Mutex, MutexGuard};

use super::{Hasher, Map, Pinned};
use crate::workload::Key;

/// The standard library's table, with no concurrency to pay for.
pub(crate) struct Hashbrown<K>(Mutex<hashbrown::HashMap<K, u64, Hasher>>);

impl<K> Hashbrown<K> {
    pub(crate) fn with_capacity(capacity: usize) -> Self {
        let map = hashbrown::HashMap::with_capacity_and_hasher(capacity, Hasher::default());
        Self(Mutex::new(map))
    }
}

impl<K: Key> Map<K> for Hashbrown<K> {
    #[inline(always)]
    fn pinned(&self) -> impl Pinned<K> {
        self.0.lock().expect("no loop has panicked")
    }
}

impl<K: Key> Pinned<K> for MutexGuard<'_, hashbrown::HashMap<K, u64, Hasher>> {
    #[inline(always)]
    fn get<const SITE: u8>(&self, key: &K) -> Option<u64> {
        (**self).get(key).copied()
    }

    #[inline(always)]
    fn insert(&mut self, key: K, value: u64) -> bool {
        (**self).insert(key, value).is_none()
    }

    #[inline(always)]
    fn remove(&mut self, key: &K) -> bool {
        (**self).remove(key).is_some()
    }
}

/// Not a map: one hash and one access to an array of entries, with collisions ignored.
pub(crate) struct RandomLoad(Mutex<Vec<Cell>>);

/// As large as an entry, though only the value is used.
#[derive(Clone)]
#[repr(align(16))]
struct Cell(u64);

impl RandomLoad {
    pub(crate) fn with_capacity(capacity: usize) -> Self {
        Self(Mutex::new(vec![Cell(0); capacity.max(1)]))
    }
}

impl Map<u64> for RandomLoad {
    #[inline(always)]
    fn pinned(&self) -> impl Pinned<u64> {
        self.0.lock().expect("no loop has panicked")
    }
}

#[inline(always)]
fn place(key: u64, cells: &[Cell]) -> usize {
    let hash = Hasher::default().hash_one(key);
    ((u128::from(hash) * cells.len() as u128) >> 64) as usize
}

impl Pinned<u64> for MutexGuard<'_, Vec<Cell>> {
    #[inline(always)]
    fn get<const SITE: u8>(&self, key: &u64) -> Option<u64> {
        Some(self[place(*key, self)].0)
    }

    #[inline(always)]
    fn insert(&mut self, key: u64, value: u64) -> bool {
        let place = place(key, self);
        self[place] = Cell(value);
        true
    }

    #[inline(always)]
    fn remove(&mut self, key: &u64) -> bool {
        self.insert(*key, 0)
    }
}
