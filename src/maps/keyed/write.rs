//! Writes of one key.
//!
//! The writer lock covers no user code but `Hash` and `Eq`. So a closure runs on the entry that a
//! lookup saw; the write then takes the lock, and goes ahead only if that entry is unchanged.
//! Otherwise it lets go and starts again from the entry that it found.
//!
//! Rust leaks a function's result if a destructor panics on the way out. Hence the explicit `drop` of
//! what was not stored, before each result that owns a user's value.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};

use equivalent::Equivalent;

use super::{Compare, Keyed};
use crate::Full;
use crate::raw::{Access, Effort, Stored};

/// What the closure of [`compute`](crate::Pinned::compute) wants done with its key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation<V, T> {
    /// Store this value, whether or not the key has one.
    Insert(V),
    /// Remove the entry, which must exist.
    Remove,
    /// Change nothing, and hand this to the caller.
    Abort(T),
}

/// What [`InlineMap::compute`](crate::InlineMap::compute) did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome<V, T> {
    /// The key was absent and now has this value.
    Inserted(V),
    /// The key's value was replaced.
    Updated {
        /// The value that the closure saw.
        old: V,
        /// The value that the closure returned.
        new: V,
    },
    /// The key, which had this value, was removed.
    Removed(V),
    /// Nothing changed; this came from [`Operation::Abort`].
    Aborted(T),
}

/// What a key has now, and the entry that was not stored because of it.
type Refused<Out, K, V> = (Option<Out>, (K, V));

impl<V, T> Outcome<V, T> {
    pub(crate) fn map<W>(self, map: impl Fn(V) -> W) -> Outcome<W, T> {
        match self {
            Self::Inserted(new) => Outcome::Inserted(map(new)),
            Self::Updated { old, new } => Outcome::Updated {
                old: map(old),
                new: map(new),
            },
            Self::Removed(old) => Outcome::Removed(map(old)),
            Self::Aborted(reason) => Outcome::Aborted(reason),
        }
    }
}

/// What an insert does with a key that is present: a map replaces the entry, a set keeps it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Present {
    Replace,
    Keep,
}

/// An access whose caller can look at the entries that it is handed.
pub(crate) trait Inspect<'g, T: Compare>: Access<'g, T, Out: Borrow<T::Entry>> {}

impl<'g, T: Compare, A: Access<'g, T, Out: Borrow<T::Entry>>> Inspect<'g, T> for A {}

impl<K, V, T, S> Keyed<T, S>
where
    K: Hash + Eq,
    T: Compare<Entry = (K, V)>,
    S: BuildHasher,
{
    /// Returns the entry that was present.
    #[inline]
    pub(crate) fn insert<'g, A: Access<'g, T>>(
        &'g self,
        key: K,
        value: V,
        present: Present,
        access: A,
    ) -> Option<A::Out> {
        self.insert_hashed(self.hasher.hash_one(&key), (key, value), present, access)
    }

    #[inline(always)] // `present` is a constant in each caller.
    pub(super) fn insert_hashed<'g, A: Access<'g, T>>(
        &'g self,
        hash: u64,
        entry: (K, V),
        present: Present,
        access: A,
    ) -> Option<A::Out> {
        let _pad = self.pad();
        // A key that stays as it is needs no lock.
        let kept = (present == Present::Keep).then(|| self.find(hash, &entry.0, access));
        let is_wanted = move |old: Option<&_>| old.is_none() || present == Present::Replace;
        match kept.flatten() {
            Some(kept) => Some(kept),
            None => {
                self.store(entry, hash, is_wanted, Effort::Growth, access)
                    .old
            }
        }
    }

    /// As [`Self::insert`], with too little effort to be sure of room.
    pub(crate) fn insert_with_effort<'g, A: Access<'g, T>>(
        &'g self,
        entry: (K, V),
        present: Present,
        effort: Effort,
        access: A,
    ) -> Result<Option<A::Out>, Full<K, V>> {
        let (_pad, hash) = (self.pad(), self.hasher.hash_one(&entry.0));
        let is_wanted = move |old: Option<&_>| old.is_none() || present == Present::Replace;
        let Stored { old, new } = self.store(entry, hash, is_wanted, effort, access);
        match (old, new) {
            (None, Err((key, value))) => Err(Full { key, value }),
            (old, _) => Ok(old),
        }
    }

    /// Returns the new entry, or else the one in the way and the value not stored.
    pub(crate) fn try_insert<'g, A: Inspect<'g, T>>(
        &'g self,
        key: K,
        value: V,
        access: A,
    ) -> Result<A::Out, (A::Out, V)> {
        let (_pad, hash) = (self.pad(), self.hasher.hash_one(&key));
        let (current, (key, value)) = match self.find(hash, &key, access) {
            Some(current) => (Some(current), (key, value)),
            None => match self.store_unchanged(hash, None, (key, value), access) {
                Ok(new) => return Ok(new),
                Err(conflict) => conflict,
            },
        };
        drop(key);
        Err((
            current.expect("only an entry conflicts with an absence"),
            value,
        ))
    }

    /// Returns the new entry, or else the one in the way.
    pub(crate) fn try_insert_with<'g, A: Inspect<'g, T>>(
        &'g self,
        key: K,
        make: impl FnOnce() -> V,
        access: A,
    ) -> Result<A::Out, A::Out> {
        let (_pad, hash) = (self.pad(), self.hasher.hash_one(&key));
        if let Some(current) = self.find(hash, &key, access) {
            return Err(current);
        }
        let stored = self.store_unchanged(hash, None, (key, make()), access);
        stored.map_err(|(current, _)| current.expect("only an entry conflicts with an absence"))
    }

    /// Returns the new entry.
    pub(crate) fn update<'g, A: Inspect<'g, T>>(
        &'g self,
        mut key: K,
        mut update: impl FnMut(&V) -> V,
        access: A,
    ) -> Option<A::Out> {
        let (_pad, hash) = (self.pad(), self.hasher.hash_one(&key));
        let mut seen = self.find(hash, &key, access);
        loop {
            let value = update(&seen?.borrow().1);
            match self.store_unchanged(hash, seen, (key, value), access) {
                Ok(new) => return Some(new),
                Err((current, refused)) => (seen, key) = (current, refused.0),
            }
        }
    }

    /// Returns the new entry.
    pub(crate) fn update_or_insert_with<'g, A: Inspect<'g, T>>(
        &'g self,
        mut key: K,
        mut update: impl FnMut(&V) -> V,
        make: impl FnOnce() -> V,
        access: A,
    ) -> A::Out {
        let (_pad, hash) = (self.pad(), self.hasher.hash_one(&key));
        let mut seen = self.find(hash, &key, access);
        // The key may come and go several times, but `make` runs once: its value is kept.
        let (mut make, mut made) = (Some(make), None);
        loop {
            let value = match seen {
                Some(entry) => update(&entry.borrow().1),
                None => (make.take().map(|make| make()))
                    .or_else(|| made.take())
                    .expect("a failed insert hands its value back"),
            };
            match self.store_unchanged(hash, seen, (key, value), access) {
                Ok(new) => return new,
                Err((current, refused)) => {
                    if seen.is_none() {
                        made = Some(refused.1);
                    }
                    (seen, key) = (current, refused.0);
                }
            }
        }
    }

    #[track_caller]
    pub(crate) fn compute<'g, A: Inspect<'g, T>, R>(
        &'g self,
        mut key: K,
        mut decide: impl FnMut(Option<A::Out>) -> Operation<V, R>,
        access: A,
    ) -> Outcome<A::Out, R> {
        let (_pad, hash) = (self.pad(), self.hasher.hash_one(&key));
        let mut seen = self.find(hash, &key, access);
        loop {
            match decide(seen) {
                Operation::Insert(value) => {
                    match (self.store_unchanged(hash, seen, (key, value), access), seen) {
                        (Ok(new), None) => return Outcome::Inserted(new),
                        (Ok(new), Some(old)) => return Outcome::Updated { old, new },
                        (Err((current, refused)), _) => (seen, key) = (current, refused.0),
                    }
                }
                Operation::Remove => {
                    let old = seen.expect("`compute` was told to remove a key that is absent");
                    match self.remove_unchanged(hash, &key, old, access) {
                        Ok(()) => return Outcome::Removed(old),
                        Err(current) => seen = current,
                    }
                }
                Operation::Abort(reason) => {
                    drop((key, decide));
                    return Outcome::Aborted(reason);
                }
            }
        }
    }

    #[inline]
    pub(crate) fn remove<'g, A: Access<'g, T>, Q>(&'g self, key: &Q, access: A) -> Option<A::Out>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let (_pad, hash) = (self.pad(), self.hasher.hash_one(key));
        let eq = move |(k, _): &(K, V)| key.equivalent(k);
        let removed = self.zones.remove(hash, eq, |_| true, self.rehash(), access);
        removed.ok().flatten()
    }

    /// Returns the entry removed, if any, or else the one that `condition` turned down.
    pub(crate) fn remove_if<'g, A: Inspect<'g, T>, Q>(
        &'g self,
        key: &Q,
        condition: impl FnMut(&K, &V) -> bool,
        access: A,
    ) -> Result<Option<A::Out>, A::Out>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let (_pad, hash) = (self.pad(), self.hasher.hash_one(key));
        self.remove_from(self.find(hash, key, access), hash, key, condition, access)
    }

    /// [`remove_if`](Self::remove_if), starting from an entry already `seen`.
    pub(super) fn remove_from<'g, A: Inspect<'g, T>, Q: Equivalent<K> + ?Sized>(
        &'g self,
        mut seen: Option<A::Out>,
        hash: u64,
        key: &Q,
        mut condition: impl FnMut(&K, &V) -> bool,
        access: A,
    ) -> Result<Option<A::Out>, A::Out> {
        while let Some(entry) = seen {
            let (k, v) = entry.borrow();
            if !condition(k, v) {
                return Err(entry);
            }
            match self.remove_unchanged(hash, key, entry, access) {
                Ok(()) => break,
                Err(current) => seen = current,
            }
        }
        Ok(seen)
    }

    #[inline(always)] // As `Zones::store`.
    fn store<'g, A: Access<'g, T>>(
        &'g self,
        entry: (K, V),
        hash: u64,
        is_wanted: impl FnOnce(Option<&(K, V)>) -> bool,
        effort: Effort,
        access: A,
    ) -> Stored<A::Out, (K, V)> {
        let have_same_key = |new: &(K, V), old: &(K, V)| new.0 == old.0;
        (self.zones).store(
            entry,
            hash,
            have_same_key,
            is_wanted,
            effort,
            self.rehash(),
            access,
        )
    }

    /// Stores a new entry and returns it, if the key is still as `seen`.
    fn store_unchanged<'g, A: Inspect<'g, T>>(
        &'g self,
        hash: u64,
        seen: Option<A::Out>,
        entry: (K, V),
        access: A,
    ) -> Result<A::Out, Refused<A::Out, K, V>> {
        let is_unchanged = |now: Option<&(K, V)>| match (seen, now) {
            (Some(seen), Some(now)) => T::unchanged(seen.borrow(), now),
            (seen, now) => seen.is_none() && now.is_none(),
        };
        let Stored { old, new } = self.store(entry, hash, is_unchanged, Effort::Growth, access);
        new.map_err(|entry| (old, entry))
    }

    /// Removes the key if its entry is still `seen`, or else returns what it has now.
    pub(super) fn remove_unchanged<'g, A: Inspect<'g, T>, Q: Equivalent<K> + ?Sized>(
        &'g self,
        hash: u64,
        key: &Q,
        seen: A::Out,
        access: A,
    ) -> Result<(), Option<A::Out>> {
        let is_unchanged = |now: &(K, V)| T::unchanged(seen.borrow(), now);
        // A key that is not equal to itself is still the entry that was seen.
        let eq = |entry: &(K, V)| is_unchanged(entry) || key.equivalent(&entry.0);
        let removed = self
            .zones
            .remove(hash, eq, is_unchanged, self.rehash(), access);
        removed.map_err(Some)?.map(drop).ok_or(None)
    }
}
