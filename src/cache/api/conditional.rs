//! Writes that depend on what the key holds.
//!
//! A closure runs with no lock, on an entry that a reader keeps from being reused. So if the key
//! still has that cell under the lock, nothing has changed.

use std::hash::{BuildHasher, Hash};

use equivalent::Equivalent;

use super::Cache;
use crate::Operation;
use crate::cache::load;
use crate::cache::write::{Cost, Write, after_dropping};
use crate::inline::Outcome;

impl<K: Hash + Eq, V: Clone, S: BuildHasher> Cache<K, V, S> {
    /// Replaces the key's value and returns a clone of the old one. If there is none, it stores
    /// nothing. The new value is treated as by [`insert`](Self::insert), and so starts a new time to
    /// live. [`upsert`](Self::upsert) keeps the old one.
    ///
    /// ```
    /// let cache = nestmap::Cache::new(10);
    /// cache.insert("a", 1);
    /// assert_eq!((cache.replace("a", 2), cache.replace("b", 3)), (Some(1), None));
    /// assert_eq!(Vec::from_iter(&cache), [("a", 2)]);
    /// ```
    pub fn replace(&self, key: K, value: V) -> Option<V> {
        let (hash, cost) = (self.hash(&key), Cost::of(&self.store, &key, &value));
        let mut write = Write::of(&self.store, cost).reading();
        let (mut entry, mut old) = (Some((key, value)), None);
        write.put_if(hash, cost, &mut entry, |shard, id| {
            old = id.map(|id| shard.protect(id));
            old.is_some()
        });
        let old = old.map(|old| old.value.clone());
        after_dropping((write, entry), old)
    }

    /// Stores what `update` makes of the key's value, or of the lack of one, and returns it.
    ///
    /// Callers of one key take turns, with each other and with its loaders, so `update` runs once and
    /// no update is lost to another. It runs outside any lock, and lookups do not wait for it. An
    /// entry that is there keeps the end of its time to live. A new one is treated as by
    /// [`insert`](Self::insert).
    ///
    /// As with a [load](Self::get_or_insert_with), any other write to the key wins and does not wait:
    /// this call then returns its value and stores nothing. It does the same if the entry that
    /// `update` saw expires or is evicted meanwhile. Two closures that ask for each other's key wait
    /// for ever.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// // Five requests in each minute, from a client's first.
    /// let requests = nestmap::Cache::builder().time_to_live(Duration::from_secs(60)).build();
    /// let is_allowed = |client| requests.upsert(client, |count| count.unwrap_or(&0) + 1) <= 5;
    /// assert_eq!((0..8).filter(|_| is_allowed("ada")).count(), 5);
    /// ```
    pub fn upsert(&self, key: K, update: impl FnOnce(Option<&V>) -> V) -> V {
        load::upsert(&self.store, self.hash(&key), key, update)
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
        let (store, hash) = (&self.store, self.hash(key));
        while let Some(found) = store.peek(hash, key) {
            if !condition(&found.key, &found.value) {
                break;
            }
            let mut write = Write::new(store).reading();
            let removed = write.remove_node(&found).then(|| found.value.clone());
            if let Some(value) = after_dropping((found, write), removed) {
                return Some(after_dropping(condition, value));
            }
        }
        None
    }

    /// Shows the key's value to `decide`, and atomically does what it asks.
    ///
    /// `decide` runs outside any lock, and runs again if the key is written, evicted or expires
    /// meanwhile. So it must not write to the key itself. A new value is treated as by
    /// [`insert`](Self::insert), and so starts a new time to live. [`upsert`](Self::upsert) keeps the
    /// old one, and runs its closure once. The outcome has clones of the values.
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
        let (store, hash) = (&self.store, self.hash(&key));
        loop {
            let found = store.peek(hash, &key);
            let (seen, old) = found.as_deref().map(|it| (it, &it.value)).unzip();
            match decide(old) {
                Operation::Insert(new) => {
                    let cost = Cost::of(store, &key, &new);
                    let mut entry = Some((key, new.clone()));
                    let mut write = Write::of(store, cost).reading();
                    write.put_if(hash, cost, &mut entry, |shard, id| shard.is_same(id, seen));
                    let Some(refused) = entry else {
                        let outcome = match old.cloned() {
                            Some(old) => Outcome::Updated { old, new },
                            None => Outcome::Inserted(new),
                        };
                        return after_dropping((found, write, decide), outcome);
                    };
                    key = refused.0;
                }
                Operation::Remove => {
                    let seen = seen.expect("`compute` was told to remove a key that is absent");
                    let mut write = Write::new(store).reading();
                    if write.remove_node(seen) {
                        let outcome = Outcome::Removed(seen.value.clone());
                        return after_dropping((found, write, key, decide), outcome);
                    }
                }
                Operation::Abort(reason) => {
                    return after_dropping((key, decide), Outcome::Aborted(reason));
                }
            }
        }
    }
}
