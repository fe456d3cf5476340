//! A table of key-value pairs together with its hasher: all that `HashMap`, `HashSet` and
//! `InlineMap` have in common. They add only the shape of arguments and results.
//!
//! This file has the lookups and the operations on a whole table; `write` has the writes of one key,
//! `extend` those of many, and `guarded` the calls that hand out a guard or an owned entry.

mod extend;
mod guarded;
mod pad;
#[cfg(test)]
mod tests;
mod write;

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};
use std::ptr;

use bytemuck::{NoUninit, bytes_of};
use equivalent::Equivalent;

use crate::error::or_panic;
use crate::raw::{self, Access, Config, Guard, Inline, Paged, Storage, Zones, marked};
use crate::{BuildError, TryReserveError};

use pad::Pad;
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
    pub(crate) zones: Zones<T>,
    pub(crate) hasher: S,
    is_padded: bool,
}

impl<T: Storage, S> Keyed<T, S> {
    pub(crate) fn new(config: &Config, hasher: S) -> Result<Self, BuildError> {
        Ok(Keyed {
            zones: Zones::new(config)?,
            hasher,
            is_padded: config.pad_writes.is_some(),
        })
    }

    #[inline]
    pub(super) fn pad(&self) -> Pad {
        match self.is_padded {
            true => Pad::start(self.zones.config().pad_writes),
            false => Pad::NONE,
        }
    }
}

impl<K, V, T, S> Keyed<T, S>
where
    K: Hash + Eq,
    T: Compare<Entry = (K, V)>,
    S: BuildHasher,
{
    #[inline]
    fn rehash(&self) -> impl Fn(&(K, V)) -> u64 + Copy {
        move |(key, _)| self.hasher.hash_one(key)
    }

    #[inline(always)] // As `Scope::find`.
    pub(crate) fn get<'g, A: Access<'g, T>, Q>(&'g self, key: &Q, access: A) -> Option<A::Out>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = || self.hasher.hash_one(key);
        self.zones
            .get(hash, move |(k, _)| key.equivalent(k), access)
    }

    #[inline(always)] // As `Scope::find`.
    fn find<'g, A: Access<'g, T>, Q>(&'g self, hash: u64, key: &Q, access: A) -> Option<A::Out>
    where
        Q: Equivalent<K> + ?Sized,
    {
        self.zones
            .get(|| hash, move |(k, _)| key.equivalent(k), access)
    }

    /// Shows the key's entry to `read`, with the thread's record marked.
    #[inline(always)] // As `Scope::find`.
    pub(crate) fn read<Q, R>(&self, key: &Q, read: impl FnOnce(&(K, V)) -> R) -> Option<R>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        marked(
            #[inline(always)]
            |guard| {
                let hash = self.hasher.hash_one(key);
                let found = self
                    .zones
                    .find(hash, move |(k, _)| key.equivalent(k), guard);
                found.map(|entry| read(entry.get()))
            },
        )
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
        self.zones
            .find_many(keys, hash, |key, (k, _)| key.equivalent(k), pin)
    }

    pub(crate) fn try_reserve(
        &self,
        additional: usize,
        pin: &Guard,
    ) -> Result<(), TryReserveError> {
        self.zones.try_reserve(additional, self.rehash(), pin)
    }

    pub(crate) fn shrink_to_fit(&self, pin: &Guard) {
        self.zones.shrink_to_fit(self.rehash(), pin);
    }

    pub(crate) fn finish_growth(&self) {
        self.zones.finish_growth(self.rehash(), &raw::pin());
    }

    pub(crate) fn reclaim(&self) {
        self.finish_growth();
        self.zones.reclaim();
    }

    pub(crate) fn retain(&self, mut keep: impl FnMut(&K, &V) -> bool, pin: &Guard) {
        for entry in self.zones.snapshot(pin) {
            let (key, value) = entry.borrow();
            if !keep(key, value) {
                let (_pad, hash) = (self.pad(), self.hasher.hash_one(key));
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
        let pin = raw::pin();
        self.zones.len() == other.zones.len()
            && self.zones.snapshot(&pin).all(|ours| {
                let (key, value) = ours.borrow();
                other
                    .get(key, &*pin)
                    .is_some_and(|theirs| theirs.borrow().1 == *value)
            })
    }

    /// Panics unless the table's invariants hold, among them, if `hash_is_consistent`, that each
    /// entry is where its hash says.
    #[cfg(any(test, nestmap_checked))]
    pub(crate) fn check(&self, hash_is_consistent: bool) {
        self.zones.check(hash_is_consistent.then(|| self.rehash()));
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
        let entries = self.zones.snapshot(&pin);
        let mut config = self.zones.config().clone();
        // The capacity it was built for, unless it has since shrunk or outgrown that.
        config.capacity = config
            .capacity
            .min(self.zones.capacity())
            .max(entries.len());
        let clone = or_panic(Self::new(&config, self.hasher.clone()));
        clone.extend(
            entries.map(|entry| entry.borrow().clone()),
            Present::Replace,
        );
        clone
    }
}
