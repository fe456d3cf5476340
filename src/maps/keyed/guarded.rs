//! The calls that hand out a guard or an owned entry, which only entries in cells allow.

use std::hash::{BuildHasher, Hash};

use equivalent::Equivalent;

use super::Keyed;
use crate::raw::{Guarded, Paged, Vacancy};

impl<K: Hash + Eq, V, S: BuildHasher> Keyed<Paged<(K, V)>, S> {
    #[inline(always)] // As `Scope::find`.
    pub(crate) fn get_guarded<Q>(&self, key: &Q) -> Option<Guarded<'_, K, V>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hasher.hash_one(key);
        self.zones.find_guarded(hash, |k| key.equivalent(k))
    }

    /// Stores the entry of a key that was absent when its turn began. See [`Vacancy::fill`].
    pub(crate) fn fill<'m>(
        &self,
        vacancy: Vacancy<'m, K, V>,
        value: V,
        replaces: bool,
    ) -> Guarded<'m, K, V> {
        vacancy.fill(value, replaces, self.rehash())
    }

    /// Returns the entry removed, with the turn given up.
    #[track_caller]
    pub(crate) fn remove_in_turn_if<Q>(
        &self,
        key: &Q,
        mut condition: impl FnMut(&K, &V) -> bool,
    ) -> Option<Guarded<'_, K, V>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let (_pad, hash) = (self.pad(), self.hasher.hash_one(key));
        let mut entry = self.zones.find_in_turn(hash, |k| key.equivalent(k))?;
        let is_removed = entry.follow(self, |keyed, seen, pin| {
            let removed = keyed.remove_from(Some(seen), hash, key, &mut condition, pin);
            removed.ok().flatten()
        });
        entry.end_turn();
        drop(condition);
        is_removed.then_some(entry)
    }

    #[track_caller]
    pub(crate) fn take<Q>(&self, key: &Q) -> Option<(K, V)>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let (_pad, hash) = (self.pad(), self.hasher.hash_one(key));
        (self.zones).take(hash, |(k, _)| key.equivalent(k), self.rehash())
    }
}
