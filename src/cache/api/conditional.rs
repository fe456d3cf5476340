//! Writes that depend on what the key holds.
//!
//! A closure runs with no lock, on an entry that a reader keeps from being reused. So if the key
//! still has that cell under the lock, nothing has changed. Otherwise the closure runs again.

use std::hash::{BuildHasher, Hash};

use equivalent::Equivalent;

use super::Cache;
use crate::Operation;
use crate::cache::write::after_dropping;
use crate::inline::Outcome;

impl<K: Hash + Eq, V: Clone, S: BuildHasher> Cache<K, V, S> {
    /// Replaces the key's value and returns a clone of the old one. If there is none, it stores
    /// nothing. The new value is treated as by [`insert`](Self::insert).
    ///
    /// ```
    /// let cache = nestmap::Cache::new(10);
    /// cache.insert("a", 1);
    /// assert_eq!((cache.replace("a", 2), cache.replace("b", 3)), (Some(1), None));
    /// assert_eq!(Vec::from_iter(&cache), [("a", 2)]);
    /// ```
    pub fn replace(&self, key: K, value: V) -> Option<V> {
        let (store, place) = (&self.store, self.place(&key));
        let terms = store.terms(&key, &value, None);
        let (mut entry, mut old) = (Some((key, value)), None);
        store.put_if(place, &mut entry, terms, |id| {
            old = id.and_then(|id| store.slab.protect(place.shard, id));
            old.is_some()
        });
        after_dropping(entry, old.map(|old| old.value.clone()))
    }

    /// Removes the key if its value meets `condition`, and returns a clone of the value removed.
    ///
    /// `condition` runs outside any lock, and runs again if the value changes meanwhile. A key that
    /// is being loaded has no value yet, so its load goes on.
    ///
    /// ```
    /// let versions = nestmap::Cache::new(10);
    /// versions.insert("page", 7);
    /// assert_eq!(versions.remove_if("page", |_, &version| version < 5), None);
    /// assert_eq!(versions.remove_if("page", |_, &version| version < 9), Some(7));
    /// ```
    pub fn remove_if<Q>(&self, key: &Q, mut condition: impl FnMut(&K, &V) -> bool) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let (store, place) = (&self.store, self.place(key));
        while let Some(found) = store.peek(place, key) {
            if !condition(&found.key, &found.value) {
                break;
            }
            if store.remove_cell(place.shard, found.id()) {
                return Some(after_dropping(condition, found.value.clone()));
            }
        }
        None
    }

    /// Shows the key's value to `decide`, and atomically does what it asks.
    ///
    /// `decide` runs outside any lock, and runs again if the key is written, evicted or expires
    /// meanwhile. So it must not write to the key itself. A new value is treated as by
    /// [`insert`](Self::insert). The outcome has clones of the values.
    ///
    /// # Panics
    ///
    /// If `decide` returns [`Operation::Remove`] for an absent key.
    ///
    /// ```
    /// use nestmap::{Cache, Operation, inline::Outcome};
    ///
    /// let attempts = Cache::new(1000);
    /// let attempt = |user| attempts.compute(user, |count| match count {
    ///     Some(2) => Operation::Abort("locked out"),
    ///     count => Operation::Insert(count.unwrap_or(&0) + 1),
    /// });
    /// assert_eq!(attempt("ada"), Outcome::Inserted(1));
    /// assert_eq!(attempt("ada"), Outcome::Updated { old: 1, new: 2 });
    /// assert_eq!(attempt("ada"), Outcome::Aborted("locked out"));
    /// ```
    #[track_caller]
    pub fn compute<T>(
        &self,
        mut key: K,
        mut decide: impl FnMut(Option<&V>) -> Operation<V, T>,
    ) -> Outcome<V, T> {
        let (store, place) = (&self.store, self.place(&key));
        loop {
            let found = store.peek(place, &key);
            let (seen, old) = found.as_ref().map(|it| (it.id(), &it.value)).unzip();
            match decide(old) {
                Operation::Insert(new) => {
                    let terms = store.terms(&key, &new, None);
                    let mut entry = Some((key, new.clone()));
                    store.put_if(place, &mut entry, terms, |now| now == seen);
                    let Some(refused) = entry else {
                        let outcome = match old.cloned() {
                            Some(old) => Outcome::Updated { old, new },
                            None => Outcome::Inserted(new),
                        };
                        return after_dropping(decide, outcome);
                    };
                    key = refused.0;
                }
                Operation::Remove => {
                    let (id, old) =
                        (seen.zip(old)).expect("`compute` was told to remove a key that is absent");
                    if store.remove_cell(place.shard, id) {
                        return after_dropping((key, decide), Outcome::Removed(old.clone()));
                    }
                }
                Operation::Abort(reason) => {
                    return after_dropping((key, decide), Outcome::Aborted(reason));
                }
            }
        }
    }
}
