//! The operations of a `HashMap`.

use std::hash::{BuildHasher, Hash};

use super::outcome::{split, value_of};
use super::{Compute, HashMap, Iter, Keys, OccupiedError, Operation, Values};
use crate::maps::keyed::Present;
use crate::raw::{Effort, Pin};
use crate::{DefaultHashBuilder, Equivalent, Full};

/// A [`HashMap`] as one pinned thread sees it, made by [`HashMap::pin`].
///
/// Every reference that it returns stays good until it is dropped or [repinned](Self::repin),
/// whatever happens to the entry. It is no lock and no snapshot: each call sees the latest writes.
/// None of its calls waits for a key's [turn](super::Entry#turns).
///
/// # How long to stay pinned
///
/// Pinning costs about as much as a lookup in a small map, so share one pin among a run of calls, or
/// use those of the map's own [that need none](HashMap::read).
/// But while any thread is pinned, nothing that is removed or replaced after that moment is freed,
/// **in any collection of this crate**. Do not sleep or wait while pinned, and call
/// [`repin`](Self::repin) now and then in a long loop. A `Pinned` is not `Send`, so a future that
/// holds one across an `.await` is not either.
///
/// # Closures
///
/// Closures run with no lock held, on the entry that a lookup saw. If the entry has changed by the
/// time the result is to be stored, the closure runs again on the new one. A closure may use the
/// map, but one that writes to its own key on every run never finishes.
#[must_use = "pinning does nothing by itself"]
pub struct Pinned<'m, K, V, S = DefaultHashBuilder> {
    pub(super) owner: &'m HashMap<K, V, S>,
    pub(super) pin: Pin,
}

impl<'m, K, V, S> Pinned<'m, K, V, S> {
    /// Returns the map that is pinned.
    #[inline]
    pub fn map(&self) -> &'m HashMap<K, V, S> {
        self.owner
    }

    /// Iterates over a snapshot: every entry of one moment, exactly once, in no
    /// particular order.
    ///
    /// Taking the snapshot holds every writer lock while one bit an entry is copied. The
    /// iterator then holds no lock, so the loop may write to the map.
    ///
    /// ```
    /// let map = nestmap::HashMap::from([(1, 'a'), (2, 'b')]);
    /// let pinned = map.pin();
    /// for (key, value) in pinned.iter() {
    ///     pinned.insert(key + 10, *value);
    /// }
    /// assert_eq!(map.len(), 4);
    /// ```
    pub fn iter(&self) -> Iter<'_, K, V> {
        Iter(self.owner.keyed.zones.snapshot(&self.pin))
    }

    /// Iterates over the keys of a snapshot, as [`iter`](Self::iter) takes it.
    pub fn keys(&self) -> Keys<'_, K, V> {
        Keys(self.iter().0)
    }

    /// Iterates over the values of a snapshot, as [`iter`](Self::iter) takes it.
    pub fn values(&self) -> Values<'_, K, V> {
        Values(self.iter().0)
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> Pinned<'_, K, V, S> {
    /// Returns the key's value. It takes no lock and waits for no writer.
    ///
    /// The key may be any borrowed or [`Equivalent`] form of `K` that hashes as `K` does.
    ///
    /// ```
    /// let map = nestmap::HashMap::from([(String::from("wren"), 1)]);
    /// assert_eq!(map.pin().get("wren"), Some(&1));
    /// assert_eq!(map.pin().get("swift"), None);
    /// ```
    #[inline(always)]
    pub fn get<Q>(&self, key: &Q) -> Option<&V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.owner.keyed.get(key, &*self.pin).map(value_of)
    }

    /// Returns the stored key and its value.
    #[inline(always)]
    pub fn get_key_value<Q>(&self, key: &Q) -> Option<(&K, &V)>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.owner.keyed.get(key, &*self.pin).map(split)
    }

    /// Returns whether the key is in the map.
    #[inline(always)]
    pub fn contains_key<Q>(&self, key: &Q) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.get(key).is_some()
    }

    /// Looks up many keys and yields their values in the same order.
    ///
    /// It reads ahead in `keys` and overlaps their cache misses, so on a map larger than the cache
    /// it is much faster than a loop of [`get`](Self::get). Each key is its own lookup: the answers
    /// need not all be true of one moment.
    ///
    /// ```
    /// let map = nestmap::HashMap::from([(1, 'a'), (3, 'c')]);
    /// let pinned = map.pin();
    /// let found: Vec<_> = pinned.get_many(&[1, 2, 3]).collect();
    /// assert_eq!(found, [Some(&'a'), None, Some(&'c')]);
    /// ```
    #[inline]
    pub fn get_many<'q, Q>(
        &self,
        keys: impl IntoIterator<Item = &'q Q>,
    ) -> impl Iterator<Item = Option<&V>>
    where
        Q: Hash + Equivalent<K> + ?Sized + 'q,
    {
        let found = self.owner.keyed.get_many(keys.into_iter(), &self.pin);
        found.map(|entry| entry.map(value_of))
    }

    /// Stores the entry, and returns the value that the key had.
    ///
    /// Unlike the standard library's map, this one replaces the stored key along with the value.
    ///
    /// ```
    /// let map = nestmap::HashMap::new();
    /// assert_eq!(map.pin().insert("wren", 1), None);
    /// assert_eq!(map.pin().insert("wren", 2), Some(&1));
    /// ```
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<&V> {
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
    ///
    /// ```
    /// let map = nestmap::HashMap::with_capacity(100);
    /// let pinned = map.pin();
    /// for key in 0..map.capacity() {
    ///     assert!(pinned.insert_within_capacity(key, "fits").is_ok());
    /// }
    /// let full = pinned.insert_within_capacity(usize::MAX, "too many").unwrap_err();
    /// assert_eq!(full.value, "too many");
    /// ```
    #[inline]
    pub fn insert_within_capacity(&self, key: K, value: V) -> Result<Option<&V>, Full<K, V>> {
        let old = self.owner.keyed.insert_with_effort(
            (key, value),
            Present::Replace,
            Effort::Moves,
            &*self.pin,
        )?;
        Ok(old.map(value_of))
    }

    /// Like [`insert`](Self::insert), but only takes a slot that is free, and so takes constant time.
    /// It is for statistics and the like, where a lost entry is better than a delay.
    ///
    /// It never moves or queues an entry to make room, and never grows the table, though it does its
    /// share of a growth that other calls have begun. [`Scheme::filter`](crate::Scheme::filter) loses
    /// the fewest keys.
    ///
    /// # Errors
    ///
    /// Hands the key and value back if the key is new and all of its buckets are full.
    ///
    /// ```
    /// let builder = nestmap::HashMap::builder().scheme(nestmap::Scheme::filter(4));
    /// let flows = builder.capacity(1000).build();
    /// let lost = (0..2000).filter(|&flow| flows.pin().insert_if_room(flow, 1).is_err());
    /// assert_eq!(lost.count(), 2000 - flows.len());
    /// assert_eq!(flows.stats().rebuilds, 0);
    /// ```
    #[inline]
    pub fn insert_if_room(&self, key: K, value: V) -> Result<Option<&V>, Full<K, V>> {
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
    /// If the key is present: its value, and the one offered.
    ///
    /// ```
    /// let map = nestmap::HashMap::new();
    /// let pinned = map.pin();
    /// assert_eq!(pinned.try_insert("wren", 1), Ok(&1));
    /// let error = pinned.try_insert("wren", 2).unwrap_err();
    /// assert_eq!((error.current, error.not_inserted), (&1, 2));
    /// ```
    #[inline]
    pub fn try_insert(&self, key: K, value: V) -> Result<&V, OccupiedError<'_, V>> {
        match self.owner.keyed.try_insert(key, value, &*self.pin) {
            Ok((_, inserted)) => Ok(inserted),
            Err(((_, current), not_inserted)) => Err(OccupiedError {
                current,
                not_inserted,
            }),
        }
    }

    /// Inserts the value from `make` if the key is absent, and returns it.
    ///
    /// `make` runs only if the key is absent. If another thread then inserts the key first, the
    /// value made is dropped.
    ///
    /// # Errors
    ///
    /// If the key is present: its value.
    #[inline]
    pub fn try_insert_with<F>(&self, key: K, make: F) -> Result<&V, &V>
    where
        F: FnOnce() -> V,
    {
        let result = self.owner.keyed.try_insert_with(key, make, &*self.pin);
        result.map(value_of).map_err(value_of)
    }

    /// Returns the key's value, after inserting `value` if it has none.
    #[inline]
    pub fn get_or_insert(&self, key: K, value: V) -> &V {
        self.get_or_insert_with(key, || value)
    }

    /// Returns the key's value, after inserting the one from `make` if it has none.
    ///
    /// Threads that race for an absent key may each run `make`; all get the one value that is kept.
    ///
    /// ```
    /// let map = nestmap::HashMap::new();
    /// assert_eq!(map.pin().get_or_insert_with("wren", || 1), &1);
    /// assert_eq!(map.pin().get_or_insert_with("wren", || 2), &1);
    /// ```
    #[inline]
    pub fn get_or_insert_with<F>(&self, key: K, make: F) -> &V
    where
        F: FnOnce() -> V,
    {
        let (Ok(value) | Err(value)) = self.try_insert_with(key, make);
        value
    }

    /// Atomically replaces the key's value, if it has one, with `update` of it, and returns the new
    /// value. `update` [may run more than once](Self#closures).
    ///
    /// ```
    /// let map = nestmap::HashMap::from([("wren", 1)]);
    /// assert_eq!(map.pin().update("wren", |count| count + 1), Some(&2));
    /// assert_eq!(map.pin().update("swift", |count| count + 1), None);
    /// ```
    #[inline]
    pub fn update<F>(&self, key: K, update: F) -> Option<&V>
    where
        F: FnMut(&V) -> V,
    {
        self.owner
            .keyed
            .update(key, update, &*self.pin)
            .map(value_of)
    }

    /// Like [`update`](Self::update), but inserts `value` if the key is absent.
    ///
    /// ```
    /// let map = nestmap::HashMap::new();
    /// assert_eq!(map.pin().update_or_insert("wren", |count| count + 1, 1), &1);
    /// assert_eq!(map.pin().update_or_insert("wren", |count| count + 1, 1), &2);
    /// ```
    #[inline]
    pub fn update_or_insert<F>(&self, key: K, update: F, value: V) -> &V
    where
        F: FnMut(&V) -> V,
    {
        self.update_or_insert_with(key, update, || value)
    }

    /// Like [`update`](Self::update), but inserts the value from `make` if the key is absent.
    #[inline]
    pub fn update_or_insert_with<U, F>(&self, key: K, update: U, make: F) -> &V
    where
        U: FnMut(&V) -> V,
        F: FnOnce() -> V,
    {
        value_of(
            self.owner
                .keyed
                .update_or_insert_with(key, update, make, &*self.pin),
        )
    }

    /// Shows the key's entry to `decide`, and atomically does what it asks. `decide`
    /// [may run more than once](Self#closures).
    ///
    /// # Panics
    ///
    /// If `decide` returns [`Operation::Remove`] for an absent key.
    ///
    /// ```
    /// use nestmap::{Compute, HashMap, Operation};
    ///
    /// let eggs = HashMap::from([("wren", 2)]);
    /// let eggs = eggs.pin();
    /// let hatch = || eggs.compute("wren", |entry| match entry {
    ///     Some((_, 1)) => Operation::Remove,
    ///     Some((_, left)) => Operation::Insert(left - 1),
    ///     None => Operation::Abort("empty nest"),
    /// });
    /// assert_eq!(hatch(), Compute::Updated { old: (&"wren", &2), new: (&"wren", &1) });
    /// assert_eq!(hatch(), Compute::Removed(&"wren", &1));
    /// assert_eq!(hatch(), Compute::Aborted("empty nest"));
    /// ```
    #[inline]
    #[track_caller]
    pub fn compute<'g, F, T>(&'g self, key: K, mut decide: F) -> Compute<'g, K, V, T>
    where
        F: FnMut(Option<(&'g K, &'g V)>) -> Operation<V, T>,
    {
        let decide = move |entry: Option<&'g (K, V)>| decide(entry.map(split));
        Compute::new(self.owner.keyed.compute(key, decide, &*self.pin))
    }

    /// Removes the key, and returns the value that it had.
    ///
    /// Other threads may still be reading the entry, so it is dropped later: by a write, by
    /// [`HashMap::reclaim`] or with the map.
    ///
    /// ```
    /// let map = nestmap::HashMap::from([("wren", 1)]);
    /// assert_eq!(map.pin().remove("wren"), Some(&1));
    /// assert_eq!(map.pin().remove("wren"), None);
    /// ```
    #[inline]
    pub fn remove<Q>(&self, key: &Q) -> Option<&V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.owner.keyed.remove(key, &*self.pin).map(value_of)
    }

    /// Removes the key, and returns the stored key and its value.
    #[inline]
    pub fn remove_entry<Q>(&self, key: &Q) -> Option<(&K, &V)>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.owner.keyed.remove(key, &*self.pin).map(split)
    }

    /// Atomically removes the key's entry if `condition` holds for it, and returns it; `Ok(None)`
    /// means that the key is absent. `condition` [may run more than once](Self#closures).
    ///
    /// # Errors
    ///
    /// If `condition` does not hold: the entry, which stays.
    ///
    /// ```
    /// let map = nestmap::HashMap::from([("wren", 1)]);
    /// let pinned = map.pin();
    /// assert_eq!(pinned.remove_if("wren", |_, &count| count == 0), Err((&"wren", &1)));
    /// assert_eq!(pinned.remove_if("wren", |_, &count| count == 1), Ok(Some((&"wren", &1))));
    /// assert_eq!(pinned.remove_if("wren", |_, _| true), Ok(None));
    /// ```
    #[inline]
    pub fn remove_if<Q, F>(&self, key: &Q, condition: F) -> Result<Option<(&K, &V)>, (&K, &V)>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        F: FnMut(&K, &V) -> bool,
    {
        let result = self.owner.keyed.remove_if(key, condition, &*self.pin);
        result.map(|removed| removed.map(split)).map_err(split)
    }

    /// Goes through a [snapshot](Self::iter) and removes the entries for which `keep` is false.
    ///
    /// Each removal is its own write. If an entry has been replaced by then, `keep` is asked again
    /// about the new one. Removed entries are dropped later, as after [`clear`](Self::clear).
    ///
    /// ```
    /// let map: nestmap::HashMap<_, _> = (0..10).map(|n| (n, n * n)).collect();
    /// map.pin().retain(|_, &square| square < 10);
    /// assert_eq!(map.len(), 4);
    /// ```
    pub fn retain<F>(&self, keep: F)
    where
        F: FnMut(&K, &V) -> bool,
    {
        self.owner.keyed.retain(keep, &self.pin);
    }
}
