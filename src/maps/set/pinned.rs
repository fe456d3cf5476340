//! The operations of a `HashSet`.

use std::hash::{BuildHasher, Hash};

use super::{HashSet, Iter};
use crate::maps::keyed::{Keyed, Present};
use crate::raw::{Effort, Paged, Pin};
use crate::{DefaultHashBuilder, Equivalent, Full};

/// A [`HashSet`] as one pinned thread sees it, made by [`HashSet::pin`].
///
/// What a [pinned map](crate::Pinned) says of references, closures and how long to stay pinned
/// holds here too.
#[must_use = "pinning does nothing by itself"]
pub struct Pinned<'s, K, S = DefaultHashBuilder> {
    pub(super) owner: &'s HashSet<K, S>,
    pub(super) pin: Pin,
}

impl<'s, K, S> Pinned<'s, K, S> {
    #[inline]
    fn keyed(&self) -> &Keyed<Paged<(K, ())>, S> {
        &self.owner.keyed
    }

    /// Returns the set that is pinned.
    #[inline]
    pub fn set(&self) -> &'s HashSet<K, S> {
        self.owner
    }

    /// Iterates over a snapshot, as [a map does](crate::Pinned::iter).
    pub fn iter(&self) -> Iter<'_, K> {
        Iter(self.keyed().zones.snapshot(&self.pin))
    }
}

impl<K: Hash + Eq, S: BuildHasher> Pinned<'_, K, S> {
    /// Returns whether the key is in the set. It takes no lock and waits for no writer.
    #[inline(always)]
    pub fn contains<Q>(&self, key: &Q) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.get(key).is_some()
    }

    /// Returns the stored key that equals `key`.
    #[inline(always)]
    pub fn get<Q>(&self, key: &Q) -> Option<&K>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.keyed().get(key, &*self.pin).map(key_of)
    }

    /// Looks up many keys, overlapping their cache misses as [a map does](crate::Pinned::get_many).
    ///
    /// ```
    /// let set = nestmap::HashSet::from([1, 3]);
    /// assert_eq!(set.pin().get_many(&[1, 2, 3]).flatten().count(), 2);
    /// ```
    #[inline]
    pub fn get_many<'q, Q>(
        &self,
        keys: impl IntoIterator<Item = &'q Q>,
    ) -> impl Iterator<Item = Option<&K>>
    where
        Q: Hash + Equivalent<K> + ?Sized + 'q,
    {
        let found = self.keyed().get_many(keys.into_iter(), &self.pin);
        found.map(|entry| entry.map(key_of))
    }

    /// Adds the key, and returns whether it was new. An equal key that is already there stays.
    #[inline]
    pub fn insert(&self, key: K) -> bool {
        (self.keyed().insert(key, (), Present::Keep, &*self.pin)).is_none()
    }

    /// Like [`insert`](Self::insert), but never grows the table.
    ///
    /// # Errors
    ///
    /// Hands the key back if it is new and `len() == capacity()`.
    #[inline]
    pub fn insert_within_capacity(&self, key: K) -> Result<bool, Full<K, ()>> {
        let old =
            self.keyed()
                .insert_with_effort((key, ()), Present::Keep, Effort::Moves, &*self.pin)?;
        Ok(old.is_none())
    }

    /// Like [`insert`](Self::insert), but only takes a slot that is free, as
    /// [`HashMap`'s does](crate::Pinned::insert_if_room).
    ///
    /// # Errors
    ///
    /// Hands the key back if it is new and all of its buckets are full.
    #[inline]
    pub fn insert_if_room(&self, key: K) -> Result<bool, Full<K, ()>> {
        let old = (self.keyed()).insert_with_effort(
            (key, ()),
            Present::Keep,
            Effort::Nothing,
            &*self.pin,
        )?;
        Ok(old.is_none())
    }

    /// Returns the stored key that equals `key`, after adding `key` if there is none.
    ///
    /// ```
    /// use std::sync::Arc;
    ///
    /// let names = nestmap::HashSet::<Arc<str>>::new();
    /// let intern = |name: &str| Arc::clone(names.pin().get_or_insert(name.into()));
    /// assert!(Arc::ptr_eq(&intern("wren"), &intern("wren")));
    /// ```
    #[inline]
    pub fn get_or_insert(&self, key: K) -> &K {
        let (Ok(entry) | Err(entry)) = self.keyed().try_insert_with(key, || (), &*self.pin);
        key_of(entry)
    }

    /// Removes the key, and returns whether it was there.
    #[inline]
    pub fn remove<Q>(&self, key: &Q) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.take(key).is_some()
    }

    /// Removes the key, and returns the stored key that equalled it.
    #[inline]
    pub fn take<Q>(&self, key: &Q) -> Option<&K>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.keyed().remove(key, &*self.pin).map(key_of)
    }

    /// Goes through a snapshot and removes the keys for which `keep` is false.
    pub fn retain<F>(&self, mut keep: F)
    where
        F: FnMut(&K) -> bool,
    {
        self.keyed().retain(|key, ()| keep(key), &self.pin);
    }
}

#[inline]
pub(super) fn key_of<K>((key, ()): &(K, ())) -> &K {
    key
}
