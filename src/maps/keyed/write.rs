//! Writes of one key.
//!
//! The writer lock covers no user code but `Hash` and `Eq`. So a closure runs on the entry that a
//! lookup saw; the write then takes the lock, and goes ahead only if that entry is unchanged.
//! Otherwise it lets go and starts again from the entry that it found.
//!
//! Keys and values that are not stored must be dropped after the lock is released. They are
//! parameters and the lock is a local, which gives that order in a panic too.
//!
//! Releasing the lock runs destructors, and Rust leaks a function's result if a destructor panics on
//! the way out. Hence the explicit `drop` before each result that owns a user's value.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};

use equivalent::Equivalent;

use super::{Compare, Keyed};
use crate::Full;
use crate::raw::{Entry, Guard};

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

/// What an insert does with a key that is present: a map replaces the entry, a set keeps it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Present {
    Replace,
    Keep,
}

/// A conditional write that came too late: what it found, and what it did not store.
struct Conflict<R, K, V> {
    current: Option<R>,
    key: K,
    value: V,
}

impl<K, V, T, S> Keyed<T, S>
where
    K: Hash + Eq,
    T: Compare<Entry = (K, V)>,
    S: BuildHasher,
{
    /// Returns the entry that was present.
    #[inline]
    pub(crate) fn insert<'g>(
        &'g self,
        key: K,
        value: V,
        present: Present,
        pin: &'g Guard,
    ) -> Option<T::Ref<'g>> {
        self.insert_hashed(self.hasher.hash_one(&key), key, value, present, pin)
    }

    pub(super) fn insert_hashed<'g>(
        &'g self,
        hash: u64,
        key: K,
        value: V,
        present: Present,
        pin: &'g Guard,
    ) -> Option<T::Ref<'g>> {
        let mut locked = self.engine.lock(hash, self.rehash(), pin);
        match locked.entry(hash, |(k, _)| key == *k) {
            Entry::Occupied(entry) if present == Present::Keep => Some(entry.get()),
            Entry::Occupied(entry) => Some(entry.replace((key, value)).0),
            Entry::Vacant(entry) => {
                entry.insert((key, value));
                None
            }
        }
    }

    pub(crate) fn insert_within_capacity<'g>(
        &'g self,
        key: K,
        value: V,
        present: Present,
        pin: &'g Guard,
    ) -> Result<Option<T::Ref<'g>>, Full<K, V>> {
        let hash = self.hasher.hash_one(&key);
        let Some((mut locked, full)) = self.engine.lock_within_capacity(hash, self.rehash(), pin)
        else {
            return Err(Full { key, value });
        };
        match locked.entry(hash, |(k, _)| key == *k) {
            Entry::Occupied(entry) if present == Present::Keep => return Ok(Some(entry.get())),
            Entry::Occupied(entry) => return Ok(Some(entry.replace((key, value)).0)),
            Entry::Vacant(entry) if !full => {
                entry.insert((key, value));
                return Ok(None);
            }
            Entry::Vacant(_) => {}
        }
        drop(locked);
        Err(Full { key, value })
    }

    pub(crate) fn insert_if_room<'g>(
        &'g self,
        key: K,
        value: V,
        present: Present,
        pin: &'g Guard,
    ) -> Result<Option<T::Ref<'g>>, Full<K, V>> {
        let hash = self.hasher.hash_one(&key);
        let Some(mut locked) = self.engine.lock_existing(hash, self.rehash(), pin) else {
            return Err(Full { key, value });
        };
        locked.forbid_moves();
        let result = match locked.entry(hash, |(k, _)| key == *k) {
            Entry::Occupied(entry) if present == Present::Keep => return Ok(Some(entry.get())),
            Entry::Occupied(entry) => return Ok(Some(entry.replace((key, value)).0)),
            Entry::Vacant(entry) => entry.insert_if_room((key, value)),
        };
        drop(locked);
        result
            .map(|()| None)
            .map_err(|(key, value)| Full { key, value })
    }

    /// Returns the new entry, or else the one in the way and the value not stored.
    pub(crate) fn try_insert<'g>(
        &'g self,
        key: K,
        value: V,
        pin: &'g Guard,
    ) -> Result<T::Ref<'g>, (T::Ref<'g>, V)> {
        let hash = self.hasher.hash_one(&key);
        match self.find(hash, &key, pin) {
            Some(current) => {
                drop(key);
                Err((current, value))
            }
            None => self.insert_absent(hash, key, value, pin),
        }
    }

    /// Returns the new entry, or else the one in the way.
    pub(crate) fn try_insert_with<'g>(
        &'g self,
        key: K,
        make: impl FnOnce() -> V,
        pin: &'g Guard,
    ) -> Result<T::Ref<'g>, T::Ref<'g>> {
        let hash = self.hasher.hash_one(&key);
        match self.find(hash, &key, pin) {
            Some(current) => Err(current),
            None => self
                .insert_absent(hash, key, make(), pin)
                .map_err(|(current, _)| current),
        }
    }

    /// Returns the new entry.
    pub(crate) fn update<'g>(
        &'g self,
        mut key: K,
        mut update: impl FnMut(&V) -> V,
        pin: &'g Guard,
    ) -> Option<T::Ref<'g>> {
        let hash = self.hasher.hash_one(&key);
        let mut seen = self.find(hash, &key, pin);
        loop {
            let value = update(&seen?.borrow().1);
            match self.store_unchanged(hash, seen, key, value, pin) {
                Ok(new) => return Some(new),
                Err(conflict) => (seen, key) = (conflict.current, conflict.key),
            }
        }
    }

    /// Returns the new entry.
    pub(crate) fn update_or_insert_with<'g>(
        &'g self,
        mut key: K,
        mut update: impl FnMut(&V) -> V,
        make: impl FnOnce() -> V,
        pin: &'g Guard,
    ) -> T::Ref<'g> {
        let hash = self.hasher.hash_one(&key);
        let mut seen = self.find(hash, &key, pin);
        // The key may come and go several times, but `make` runs once: its value is kept.
        let (mut make, mut made) = (Some(make), None);
        loop {
            let value = match seen {
                Some(entry) => update(&entry.borrow().1),
                None => (make.take().map(|make| make()))
                    .or_else(|| made.take())
                    .expect("a failed insert hands its value back"),
            };
            match self.store_unchanged(hash, seen, key, value, pin) {
                Ok(new) => return new,
                Err(conflict) => {
                    if seen.is_none() {
                        made = Some(conflict.value);
                    }
                    (seen, key) = (conflict.current, conflict.key);
                }
            }
        }
    }

    #[track_caller]
    pub(crate) fn compute<'g, A>(
        &'g self,
        mut key: K,
        mut decide: impl FnMut(Option<T::Ref<'g>>) -> Operation<V, A>,
        pin: &'g Guard,
    ) -> Outcome<T::Ref<'g>, A> {
        let hash = self.hasher.hash_one(&key);
        let mut seen = self.find(hash, &key, pin);
        loop {
            match decide(seen) {
                Operation::Insert(value) => {
                    match (self.store_unchanged(hash, seen, key, value, pin), seen) {
                        (Ok(new), None) => return Outcome::Inserted(new),
                        (Ok(new), Some(old)) => return Outcome::Updated { old, new },
                        (Err(conflict), _) => (seen, key) = (conflict.current, conflict.key),
                    }
                }
                Operation::Remove => {
                    let old = seen.expect("`compute` was told to remove a key that is absent");
                    match self.remove_unchanged(hash, &key, old, pin) {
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

    pub(crate) fn remove<'g, Q>(&'g self, key: &Q, pin: &'g Guard) -> Option<T::Ref<'g>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hasher.hash_one(key);
        let mut locked = self.engine.lock_existing(hash, self.rehash(), pin)?;
        match locked.entry(hash, |(k, _)| key.equivalent(k)) {
            Entry::Occupied(entry) => Some(entry.remove()),
            Entry::Vacant(_) => None,
        }
    }

    /// Returns the entry removed, if any, or else the one that `condition` turned down.
    pub(crate) fn remove_if<'g, Q>(
        &'g self,
        key: &Q,
        condition: impl FnMut(&K, &V) -> bool,
        pin: &'g Guard,
    ) -> Result<Option<T::Ref<'g>>, T::Ref<'g>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hasher.hash_one(key);
        self.remove_from(self.find(hash, key, pin), hash, key, condition, pin)
    }

    /// [`remove_if`](Self::remove_if), starting from an entry already `seen`.
    pub(super) fn remove_from<'g, Q: Equivalent<K> + ?Sized>(
        &'g self,
        mut seen: Option<T::Ref<'g>>,
        hash: u64,
        key: &Q,
        mut condition: impl FnMut(&K, &V) -> bool,
        pin: &'g Guard,
    ) -> Result<Option<T::Ref<'g>>, T::Ref<'g>> {
        while let Some(entry) = seen {
            let (k, v) = entry.borrow();
            if !condition(k, v) {
                return Err(entry);
            }
            match self.remove_unchanged(hash, key, entry, pin) {
                Ok(()) => break,
                Err(current) => seen = current,
            }
        }
        Ok(seen)
    }

    /// Inserts a key that a lookup has just missed, unless it has appeared since.
    fn insert_absent<'g>(
        &'g self,
        hash: u64,
        key: K,
        value: V,
        pin: &'g Guard,
    ) -> Result<T::Ref<'g>, (T::Ref<'g>, V)> {
        let Conflict {
            current,
            key,
            value,
        } = match self.store_unchanged(hash, None, key, value, pin) {
            Ok(new) => return Ok(new),
            Err(conflict) => conflict,
        };
        drop(key);
        Err((
            current.expect("only an entry conflicts with an absence"),
            value,
        ))
    }

    /// Stores a new entry and returns it, if the key is still as `seen`.
    fn store_unchanged<'g>(
        &'g self,
        hash: u64,
        seen: Option<T::Ref<'g>>,
        key: K,
        value: V,
        pin: &'g Guard,
    ) -> Result<T::Ref<'g>, Conflict<T::Ref<'g>, K, V>> {
        let mut locked = self.engine.lock(hash, self.rehash(), pin);
        let current = match (locked.entry(hash, |(k, _)| key == *k), seen) {
            (Entry::Vacant(entry), None) => return Ok(entry.insert((key, value))),
            (Entry::Occupied(entry), Some(seen))
                if T::unchanged(seen.borrow(), entry.get().borrow()) =>
            {
                return Ok(entry.replace((key, value)).1);
            }
            (Entry::Occupied(entry), _) => Some(entry.get()),
            (Entry::Vacant(_), Some(_)) => None,
        };
        drop(locked);
        Err(Conflict {
            current,
            key,
            value,
        })
    }

    /// Removes the key if its entry is still `seen`, or else returns what it has now.
    pub(super) fn remove_unchanged<'g, Q: Equivalent<K> + ?Sized>(
        &'g self,
        hash: u64,
        key: &Q,
        seen: T::Ref<'g>,
        pin: &'g Guard,
    ) -> Result<(), Option<T::Ref<'g>>> {
        let mut locked = self
            .engine
            .lock_existing(hash, self.rehash(), pin)
            .ok_or(None)?;
        // A key that is not equal to itself is still the entry that was seen.
        match locked.entry(hash, |entry| {
            T::unchanged(seen.borrow(), entry) || key.equivalent(&entry.0)
        }) {
            Entry::Occupied(entry) if T::unchanged(seen.borrow(), entry.get().borrow()) => {
                entry.remove();
                Ok(())
            }
            Entry::Occupied(entry) => Err(Some(entry.get())),
            Entry::Vacant(_) => Err(None),
        }
    }
}
