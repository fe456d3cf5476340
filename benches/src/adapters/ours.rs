//! nestmap's maps.

use nestmap::{HashMap, InlineMap};

use super::{Handle, Hasher, Map, checksum};
use crate::workload::Key;

impl<K: Key> Map<K> for HashMap<K, u64, Hasher> {
    #[inline(always)]
    fn pinned(&self) -> impl Handle<K> {
        self.pin()
    }

    #[inline(always)]
    fn for_one_call(&self) -> impl Handle<K> {
        self
    }
}

impl<K: Key> Handle<K> for &HashMap<K, u64, Hasher> {
    #[inline(always)]
    fn get<const SITE: u8>(&self, key: &K) -> Option<u64> {
        self.get_cloned(key)
    }

    #[inline(always)]
    fn insert(&self, key: K, value: u64) -> bool {
        HashMap::insert(self, key, value)
    }

    #[inline(always)]
    fn remove(&self, key: &K) -> bool {
        HashMap::remove(self, key)
    }
}

impl<K: Key> Handle<K> for nestmap::map::Pinned<'_, K, u64, Hasher> {
    #[inline(always)]
    fn get<const SITE: u8>(&self, key: &K) -> Option<u64> {
        Self::get(self, key).copied()
    }

    #[inline(always)]
    fn get_batch(&self, keys: &[K]) -> u64 {
        checksum(self.get_many(keys).map(Option::<&u64>::copied))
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

impl Map<u64> for InlineMap<u64, u64, Hasher> {
    #[inline(always)]
    fn pinned(&self) -> impl Handle<u64> {
        self.pin()
    }

    #[inline(always)]
    fn for_one_call(&self) -> impl Handle<u64> {
        self
    }
}

impl Handle<u64> for &InlineMap<u64, u64, Hasher> {
    #[inline(always)]
    fn get<const SITE: u8>(&self, key: &u64) -> Option<u64> {
        InlineMap::get(self, key)
    }

    #[inline(always)]
    fn insert(&self, key: u64, value: u64) -> bool {
        InlineMap::insert(self, key, value).is_none()
    }

    #[inline(always)]
    fn remove(&self, key: &u64) -> bool {
        InlineMap::remove(self, key).is_some()
    }
}

impl Handle<u64> for nestmap::inline::Pinned<'_, u64, u64, Hasher> {
    #[inline(always)]
    fn get<const SITE: u8>(&self, key: &u64) -> Option<u64> {
        Self::get(self, key)
    }

    #[inline(always)]
    fn get_batch(&self, keys: &[u64]) -> u64 {
        checksum(self.get_many(keys))
    }

    #[inline(always)]
    fn insert(&self, key: u64, value: u64) -> bool {
        Self::insert(self, key, value).is_none()
    }

    #[inline(always)]
    fn remove(&self, key: &u64) -> bool {
        Self::remove(self, key).is_some()
    }
}
