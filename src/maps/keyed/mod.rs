//! An engine of key-value pairs together with its hasher: all that `HashMap`, `HashSet` and
//! `InlineMap` have in common. They add only the shape of arguments and results.
//!
//! This file has the lookups and the operations on a whole table; `write` has the writes of one key,
//! and `extend` those of many.

mod extend;
#[cfg(test)]
mod tests;
mod write;

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};
use std::ptr;

use bytemuck::{NoUninit, bytes_of};
use equivalent::Equivalent;

use crate::error::or_panic;
use crate::raw::{self, Config, Engine, Guard, Inline, Paged, Reader, Storage};
use crate::{BuildError, TryReserveError};

pub(crate) use write::Present;
pub use write::{Operation, Outcome};

/// A storage that can tell whether a key's entry has changed between two reads under one pin.
pub(crate) trait Compare: Storage {
    fn unchanged(before: &Self::Entry, now: &Self::Entry) -> bool;
}

impl<T> Compare for Paged<T> {
    /// No address is reused while the pin lasts.
    #[inline]
    fn unchanged(before: &Self::Entry, now: &Self::Entry) -> bool {
        ptr::eq(before, now)
    }
}

impl<K: NoUninit, V: NoUninit> Compare for Inline<K, V> {
    /// A copy has no identity: whatever was decided from some bytes holds for the same bytes.
    #[inline]
    fn unchanged(before: &Self::Entry, now: &Self::Entry) -> bool {
        bytes_of(&before.0) == bytes_of(&now.0) && bytes_of(&before.1) == bytes_of(&now.1)
    }
}

pub(crate) struct Keyed<T: Storage, S> {
    pub(crate) engine: Engine<T>,
    pub(crate) hasher: S,
}

impl<T: Storage, S> Keyed<T, S> {
    pub(crate) fn new(config: &Config, hasher: S) -> Result<Self, BuildError> {
        Ok(Keyed {
            engine: Engine::new(config)?,
            hasher,
        })
    }
}

impl<K, V, T, S> Keyed<T, S>
where
    K: Hash + Eq,
    T: Compare<Entry = (K, V)>,
    S: BuildHasher,
{
    #[inline]
    fn rehash(&self) -> impl Fn(&(K, V)) -> u64 {
        |(key, _)| self.hasher.hash_one(key)
    }

    #[inline(always)]
    pub(crate) fn get<'g, Q>(&'g self, key: &Q, reader: &'g Reader<'_, T>) -> Option<T::Ref<'g>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        reader.find(self.hasher.hash_one(key), move |(k, _)| key.equivalent(k))
    }

    #[inline(always)]
    fn find<'g, Q>(&'g self, hash: u64, key: &Q, pin: &'g Guard) -> Option<T::Ref<'g>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        self.engine.find(hash, move |(k, _)| key.equivalent(k), pin)
    }

    #[inline]
    pub(crate) fn get_many<'g, 'q, Q>(
        &'g self,
        keys: impl Iterator<Item = &'q Q>,
        pin: &'g Guard,
    ) -> impl Iterator<Item = Option<T::Ref<'g>>>
    where
        Q: Hash + Equivalent<K> + ?Sized + 'q,
    {
        let hash = |key: &Q| self.hasher.hash_one(key);
        self.engine
            .find_many(keys, hash, |key, (k, _)| key.equivalent(k), pin)
    }

    pub(crate) fn try_reserve(
        &self,
        additional: usize,
        pin: &Guard,
    ) -> Result<(), TryReserveError> {
        self.engine.try_reserve(additional, self.rehash(), pin)
    }

    pub(crate) fn shrink_to_fit(&self, pin: &Guard) {
        self.engine.shrink_to_fit(self.rehash(), pin);
    }

    pub(crate) fn finish_growth(&self) {
        self.engine.finish_growth(self.rehash(), &raw::pin());
    }

    pub(crate) fn reclaim(&self) {
        self.finish_growth();
        self.engine.reclaim();
    }

    pub(crate) fn retain(&self, mut keep: impl FnMut(&K, &V) -> bool, pin: &Guard) {
        for entry in self.engine.snapshot(pin) {
            let (key, value) = entry.borrow();
            if !keep(key, value) {
                let hash = self.hasher.hash_one(key);
                // A replacement has to be judged afresh.
                if let Err(current) = self.remove_unchanged(hash, key, entry, pin) {
                    let _ = self.remove_from(current, hash, key, |k, v| !keep(k, v), pin);
                }
            }
        }
    }

    pub(crate) fn same_entries(&self, other: &Self) -> bool
    where
        V: PartialEq,
    {
        let reader = other.engine.reader();
        self.engine.len() == other.engine.len()
            && self.engine.snapshot(&reader).all(|ours| {
                let (key, value) = ours.borrow();
                other
                    .get(key, &reader)
                    .is_some_and(|theirs| theirs.borrow().1 == *value)
            })
    }

    /// Panics unless the engine's invariants hold, among them, if `hash_is_consistent`, that each
    /// entry is where its hash says.
    #[cfg(any(test, nestmap_checked))]
    pub(crate) fn check(&self, hash_is_consistent: bool) {
        self.engine.check(hash_is_consistent.then(|| self.rehash()));
    }
}

impl<K, V, T, S> Clone for Keyed<T, S>
where
    K: Clone + Hash + Eq,
    V: Clone,
    T: Compare<Entry = (K, V)>,
    S: BuildHasher + Clone,
{
    fn clone(&self) -> Self {
        let pin = raw::pin();
        let entries = self.engine.snapshot(&pin);
        let mut config = self.engine.config();
        // The capacity it was built for, unless it has since shrunk or outgrown that.
        config.capacity = config
            .capacity
            .min(self.engine.capacity())
            .max(entries.len());
        let clone = or_panic(Self::new(&config, self.hasher.clone()));
        clone.extend(
            entries.map(|entry| entry.borrow().clone()),
            Present::Replace,
        );
        clone
    }
}
