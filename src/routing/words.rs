//! The kind of hash table that the index uses: a key and a 64-bit word, in the bucket.

use std::marker::PhantomData;

use bytemuck::NoUninit;

use super::address::Address;
use super::{Hasher, Part, new_engine};
use crate::Stats;
use crate::raw::{Engine, Entry, Guard, Inline};

/// How the keys of a table are hashed, and which of their bits identify an entry.
pub(super) trait Keys: Default {
    type Key: NoUninit + Eq;

    /// `key` without the bits that do not identify it.
    #[inline]
    fn bare(key: Self::Key) -> Self::Key {
        key
    }

    /// A hash of a bare key, for the engine to remix.
    fn hash(&self, key: Self::Key) -> u64;
}

/// Keys that are their own hashes.
#[derive(Default)]
pub(super) struct Numbers;

impl Keys for Numbers {
    type Key = u64;

    fn hash(&self, key: u64) -> u64 {
        key
    }
}

/// Keys as wide as an address.
#[derive(Default)]
pub(super) struct Wide<A>(Hasher, PhantomData<A>);

impl<A: Address> Keys for Wide<A> {
    type Key = A;

    #[inline]
    fn hash(&self, key: A) -> u64 {
        key.hash_with(0, &self.0)
    }
}

/// A map in which an absent entry reads as its bare key and a zero. Its methods take bare keys.
pub(super) struct Words<K: Keys> {
    engine: Engine<Inline<K::Key, u64>>,
    keys: K,
}

impl<K: Keys> Default for Words<K> {
    fn default() -> Self {
        Self {
            engine: new_engine(),
            keys: K::default(),
        }
    }
}

impl<K: Keys> Words<K> {
    #[inline]
    pub(super) fn prefetch(&self, key: K::Key, guard: &Guard) {
        self.engine.prefetch(self.keys.hash(key), guard);
    }

    #[inline(always)]
    pub(super) fn get(&self, key: K::Key, guard: &Guard) -> (K::Key, u64) {
        let is_key = move |entry: &(K::Key, u64)| K::bare(entry.0) == key;
        let found = self.engine.find(self.keys.hash(key), is_key, guard);
        found.unwrap_or((key, 0))
    }

    /// Changes an entry in one step, and returns its new word.
    pub(super) fn update(
        &self,
        key: K::Key,
        change: impl FnOnce(K::Key, u64) -> (K::Key, u64),
        guard: &Guard,
    ) -> u64 {
        let hash = self.keys.hash(key);
        let absent = (key, 0);
        let mut locked = self.engine.lock(hash, self.rehash(), guard);
        let entry = locked.entry(hash, |entry| K::bare(entry.0) == key);
        let old = match &entry {
            Entry::Occupied(entry) => entry.get(),
            Entry::Vacant(_) => absent,
        };
        let new = change(old.0, old.1);
        match entry {
            _ if new == old => {}
            Entry::Occupied(entry) if new == absent => _ = entry.remove(),
            Entry::Occupied(entry) => _ = entry.replace(new),
            Entry::Vacant(entry) => _ = entry.insert(new),
        }
        new.1
    }

    fn rehash(&self) -> impl Fn(&(K::Key, u64)) -> u64 {
        |entry| self.keys.hash(K::bare(entry.0))
    }

    /// Panics unless the table is sound and holds the same as `expected`.
    #[cfg(any(test, nestmap_fuzz))]
    pub(super) fn check(&self, expected: &Self, guard: &Guard) {
        self.engine.check(Some(self.rehash()));
        assert_eq!(self.engine.len(), expected.engine.len());
        for entry in expected.engine.snapshot(guard) {
            assert!(self.get(K::bare(entry.0), guard) == entry);
        }
    }
}

impl<K: Keys> Part for Words<K> {
    fn stats(&self) -> Stats {
        self.engine.stats()
    }

    fn finish_growth(&self, guard: &Guard) {
        self.engine.finish_growth(self.rehash(), guard);
    }

    fn shrink_to_fit(&self, guard: &Guard) {
        self.engine.shrink_to_fit(self.rehash(), guard);
    }

    fn reclaim(&self) {
        self.engine.reclaim();
    }
}
