//! The operations of an `InlineMap`.

use std::hash::{BuildHasher, Hash};

use super::{InlineMap, Iter, Keys, NoUninit, Outcome, Values};
use crate::maps::keyed::{Operation, Present};
use crate::raw::{Effort, Pin};
use crate::{DefaultHashBuilder, Full};

/// An [`InlineMap`] as one pinned thread sees it, made by [`InlineMap::pin`].
///
/// The pin keeps old tables from being freed under a lookup. What a
/// [pinned `HashMap`](crate::Pinned) says of closures and of how long to stay pinned holds here too.
///
/// ```
/// let squares = nestmap::InlineMap::new();
/// let pinned = squares.pin();
/// for n in 0..100u64 {
///     pinned.insert(n, n * n);
/// }
/// assert_eq!(pinned.get(&9), Some(81));
/// ```
#[must_use = "pinning does nothing by itself"]
pub struct Pinned<'m, K: NoUninit, V: NoUninit, S = DefaultHashBuilder> {
    pub(super) owner: &'m InlineMap<K, V, S>,
    pub(super) pin: Pin,
}

impl<'m, K: NoUninit, V: NoUninit, S> Pinned<'m, K, V, S> {
    /// Returns the map that is pinned.
    #[inline]
    pub fn map(&self) -> &'m InlineMap<K, V, S> {
        self.owner
    }

    /// Iterates over a snapshot: every entry of one moment, exactly once, in no
    /// particular order.
    ///
    /// The snapshot is a copy of the entries, made while every writer lock is held. The
    /// iterator owns it, and holds neither a lock nor a pin.
    pub fn iter(&self) -> Iter<K, V> {
        Iter::new(self.owner.keyed.zones.snapshot(&self.pin))
    }

    /// Iterates over the keys of a snapshot, as [`iter`](Self::iter) takes it.
    pub fn keys(&self) -> Keys<K, V> {
        Keys(self.iter())
    }

    /// Iterates over the values of a snapshot, as [`iter`](Self::iter) takes it.
    pub fn values(&self) -> Values<K, V> {
        Values(self.iter())
    }
}

impl<K: NoUninit + Hash + Eq, V: NoUninit, S: BuildHasher> Pinned<'_, K, V, S> {
    /// Returns the key's value. It takes no lock and waits for no writer.
    #[inline(always)]
    pub fn get(&self, key: &K) -> Option<V> {
        self.owner.keyed.get(key, &*self.pin).map(value_of)
    }

    /// Returns the stored key and its value.
    #[inline(always)]
    pub fn get_key_value(&self, key: &K) -> Option<(K, V)> {
        self.owner.keyed.get(key, &*self.pin)
    }

    /// Returns whether the key is in the map.
    #[inline(always)]
    pub fn contains_key(&self, key: &K) -> bool {
        self.get(key).is_some()
    }

    /// Looks up many keys and yields their values in the same order, overlapping their cache misses
    /// as [a `HashMap` does](crate::Pinned::get_many).
    ///
    /// ```
    /// let map = nestmap::InlineMap::from([(1, 'a'), (3, 'c')]);
    /// let found: Vec<_> = map.pin().get_many(&[1, 2, 3]).collect();
    /// assert_eq!(found, [Some('a'), None, Some('c')]);
    /// ```
    #[inline]
    pub fn get_many<'q>(
        &self,
        keys: impl IntoIterator<Item = &'q K>,
    ) -> impl Iterator<Item = Option<V>> {
        let found = self.owner.keyed.get_many(keys.into_iter(), &self.pin);
        found.map(|entry| entry.map(value_of))
    }

    /// Stores the entry, and returns the value that the key had.
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<V> {
        self.owner
            .keyed
            .insert(key, value, Present::Replace, &*self.pin)
            .map(value_of)
    }

    /// Like [`insert`](Self::insert), but never grows the table.
    ///
    /// # Errors
    ///
    /// Hands the key and value back if the key is new and `len() == capacity()`.
    #[inline]
    pub fn insert_within_capacity(&self, key: K, value: V) -> Result<Option<V>, Full<K, V>> {
        let old = self.owner.keyed.insert_with_effort(
            (key, value),
            Present::Replace,
            Effort::Moves,
            &*self.pin,
        )?;
        Ok(old.map(value_of))
    }

    /// Like [`insert`](Self::insert), but only takes a slot that is free, as
    /// [`HashMap`'s does](crate::Pinned::insert_if_room).
    ///
    /// # Errors
    ///
    /// Hands the key and value back if the key is new and all of its buckets are full.
    #[inline]
    pub fn insert_if_room(&self, key: K, value: V) -> Result<Option<V>, Full<K, V>> {
        let keyed = &self.owner.keyed;
        let old = keyed.insert_with_effort(
            (key, value),
            Present::Replace,
            Effort::Nothing,
            &*self.pin,
        )?;
        Ok(old.map(value_of))
    }

    /// Inserts the entry if the key is absent, and returns the value inserted.
    ///
    /// # Errors
    ///
    /// If the key is present: its value.
    #[inline]
    pub fn try_insert(&self, key: K, value: V) -> Result<V, V> {
        self.try_insert_with(key, || value)
    }

    /// Inserts the value from `make` if the key is absent, and returns it.
    ///
    /// # Errors
    ///
    /// If the key is present: its value.
    #[inline]
    pub fn try_insert_with(&self, key: K, make: impl FnOnce() -> V) -> Result<V, V> {
        let result = self.owner.keyed.try_insert_with(key, make, &*self.pin);
        result.map(value_of).map_err(value_of)
    }

    /// Returns the key's value, after inserting `value` if it has none.
    #[inline]
    pub fn get_or_insert(&self, key: K, value: V) -> V {
        self.get_or_insert_with(key, || value)
    }

    /// Returns the key's value, after inserting the one from `make` if it has none.
    ///
    /// Threads that race for an absent key may each run `make`; all get the one value that is kept.
    #[inline]
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> V {
        let (Ok(value) | Err(value)) = self.try_insert_with(key, make);
        value
    }

    /// Atomically replaces the key's value, if it has one, with `update` of it, and returns the new
    /// value. `update` [may run more than once](crate::Pinned#closures).
    #[inline]
    pub fn update(&self, key: K, update: impl FnMut(&V) -> V) -> Option<V> {
        self.owner
            .keyed
            .update(key, update, &*self.pin)
            .map(value_of)
    }

    /// Like [`update`](Self::update), but inserts `value` if the key is absent.
    ///
    /// ```
    /// let counts = nestmap::InlineMap::new();
    /// let counts = counts.pin();
    /// for letter in "cuckoo".chars() {
    ///     counts.update_or_insert(letter, |count| count + 1, 1u32);
    /// }
    /// assert_eq!(counts.get(&'o'), Some(2));
    /// ```
    #[inline]
    pub fn update_or_insert(&self, key: K, update: impl FnMut(&V) -> V, value: V) -> V {
        self.update_or_insert_with(key, update, || value)
    }

    /// Like [`update`](Self::update), but inserts the value from `make` if the key is absent.
    #[inline]
    pub fn update_or_insert_with(
        &self,
        key: K,
        update: impl FnMut(&V) -> V,
        make: impl FnOnce() -> V,
    ) -> V {
        value_of(
            self.owner
                .keyed
                .update_or_insert_with(key, update, make, &*self.pin),
        )
    }

    /// Shows the key's value to `decide`, and atomically does what it asks. `decide`
    /// [may run more than once](crate::Pinned#closures).
    ///
    /// # Panics
    ///
    /// If `decide` returns [`Operation::Remove`] for an absent key.
    ///
    /// ```
    /// use nestmap::inline::Outcome;
    /// use nestmap::{InlineMap, Operation};
    ///
    /// let balances = InlineMap::from([(1, 50u64)]);
    /// let withdraw = |amount| balances.pin().compute(1, |balance| match balance {
    ///     Some(balance) if balance >= amount => Operation::Insert(balance - amount),
    ///     _ => Operation::Abort("too little"),
    /// });
    /// assert_eq!(withdraw(30), Outcome::Updated { old: 50, new: 20 });
    /// assert_eq!(withdraw(30), Outcome::Aborted("too little"));
    /// ```
    #[inline]
    #[track_caller]
    pub fn compute<T>(
        &self,
        key: K,
        mut decide: impl FnMut(Option<V>) -> Operation<V, T>,
    ) -> Outcome<V, T> {
        let decide = move |entry: Option<(K, V)>| decide(entry.map(value_of));
        (self.owner.keyed.compute(key, decide, &*self.pin)).map(value_of)
    }

    /// Removes the key, and returns the value that it had.
    #[inline]
    pub fn remove(&self, key: &K) -> Option<V> {
        self.remove_entry(key).map(value_of)
    }

    /// Removes the key, and returns the stored key and its value.
    #[inline]
    pub fn remove_entry(&self, key: &K) -> Option<(K, V)> {
        self.owner.keyed.remove(key, &*self.pin)
    }

    /// Atomically removes the key's entry if `condition` holds for it, and returns it; `Ok(None)`
    /// means that the key is absent. `condition` [may run more than once](crate::Pinned#closures).
    ///
    /// # Errors
    ///
    /// If `condition` does not hold: the entry, which stays.
    #[inline]
    pub fn remove_if(
        &self,
        key: &K,
        condition: impl FnMut(&K, &V) -> bool,
    ) -> Result<Option<(K, V)>, (K, V)> {
        self.owner.keyed.remove_if(key, condition, &*self.pin)
    }

    /// Goes through a [snapshot](Self::iter) and removes the entries for which `keep` is false.
    ///
    /// Each removal is its own write. If an entry has changed by then, `keep` is asked again.
    pub fn retain(&self, keep: impl FnMut(&K, &V) -> bool) {
        self.owner.keyed.retain(keep, &self.pin);
    }
}

#[inline]
pub(super) fn value_of<K, V>((_, value): (K, V)) -> V {
    value
}
