//! The concurrent maps that users would otherwise choose.

use dashmap::DashMap;
use leapfrog::LeapMap;
use scc::HashIndex;

use super::{Handle, Hasher, Map};
use crate::workload::Key;

impl<K: Key> Map<K> for papaya::HashMap<K, u64, Hasher> {
    #[inline(always)]
    fn pinned(&self) -> impl Handle<K> {
        self.pin()
    }

    /// An iterator starts by completing the resize.
    fn finish_resize(&self) {
        self.pin().iter().next();
    }
}

impl<K: Key> Handle<K> for papaya::HashMapRef<'_, K, u64, Hasher, papaya::LocalGuard<'_>> {
    #[inline(always)]
    fn get<const SITE: u8>(&self, key: &K) -> Option<u64> {
        Self::get(self, key).copied()
    }

    #[inline(always)]
    fn insert(&self, key: K, value: u64) -> bool {
        Self::insert(self, key, value).is_none()
    }

    #[inline(always)]
    fn remove(&self, key: &K) -> bool {
        Self::remove(self, key).is_some()
    }
}

impl<K: Key> Map<K> for DashMap<K, u64, Hasher> {
    #[inline(always)]
    fn pinned(&self) -> impl Handle<K> {
        self
    }
}

impl<K: Key> Handle<K> for &DashMap<K, u64, Hasher> {
    #[inline(always)]
    fn get<const SITE: u8>(&self, key: &K) -> Option<u64> {
        DashMap::get(self, key).map(|entry| *entry)
    }

    #[inline(always)]
    fn insert(&self, key: K, value: u64) -> bool {
        DashMap::insert(self, key, value).is_none()
    }

    #[inline(always)]
    fn replace(&self, key: &K, value: u64) -> bool {
        let entry = DashMap::get_mut(self, key);
        entry.map(|mut entry| *entry = value).is_some()
    }

    #[inline(always)]
    fn remove(&self, key: &K) -> bool {
        DashMap::remove(self, key).is_some()
    }
}

/// A key under another type for each loop. scc's lookup is a fifth faster inlined, as it is in a
/// program that calls it from one place, and sharing it among loops would deny it that.
#[derive(Hash)]
struct Query<'a, K, const SITE: u8>(&'a K);

impl<K: Eq, const SITE: u8> scc::Equivalent<K> for Query<'_, K, SITE> {
    #[inline(always)]
    fn equivalent(&self, key: &K) -> bool {
        self.0 == key
    }
}

struct PinnedIndex<'a, K> {
    index: &'a HashIndex<K, u64, Hasher>,
    guard: scc::Guard,
}

impl<K: Key> Map<K> for HashIndex<K, u64, Hasher> {
    #[inline(always)]
    fn pinned(&self) -> impl Handle<K> {
        PinnedIndex {
            index: self,
            guard: scc::Guard::new(),
        }
    }
}

impl<K: Key> Handle<K> for PinnedIndex<'_, K> {
    #[inline(always)]
    fn get<const SITE: u8>(&self, key: &K) -> Option<u64> {
        self.index
            .peek(&Query::<K, SITE>(key), &self.guard)
            .copied()
    }

    #[inline(always)]
    fn insert(&self, key: K, value: u64) -> bool {
        self.index.insert_sync(key, value).is_ok()
    }

    #[inline(always)]
    fn replace(&self, key: &K, value: u64) -> bool {
        let entry = self.index.get_sync(key);
        entry.map(|mut entry| entry.update(value)).is_some()
    }

    #[inline(always)]
    fn remove(&self, key: &K) -> bool {
        self.index.remove_sync(key)
    }
}

impl Map<u64> for LeapMap<u64, u64, Hasher> {
    #[inline(always)]
    fn pinned(&self) -> impl Handle<u64> {
        self
    }
}

impl Handle<u64> for &LeapMap<u64, u64, Hasher> {
    #[inline(always)]
    fn get<const SITE: u8>(&self, key: &u64) -> Option<u64> {
        LeapMap::get(self, key)?.value()
    }

    #[inline(always)]
    fn insert(&self, key: u64, value: u64) -> bool {
        LeapMap::insert(self, key, value).is_none()
    }

    #[inline(always)]
    fn remove(&self, key: &u64) -> bool {
        LeapMap::remove(self, key).is_some()
    }
}
