//! Keeping an entry from eviction while it is in use.

use std::fmt;
use std::hash::{BuildHasher, Hash};

use super::Cache;
use crate::cache::policy::Queue;
use crate::cache::shard::{Held, Ticket};
use crate::cache::store::Store;
use crate::cache::write::after_dropping;
use crate::sync::Arc;

/// Keeps a key's entry from being evicted until it is dropped. See [`Cache::hold`].
///
/// It is no lock: it may be kept for long, across an `await`, or sent to another thread.
#[must_use = "the key is held only until this is dropped"]
pub struct Hold<'a, K, V> {
    store: &'a Store<K, V>,
    hash: u32,
    ticket: Ticket,
    key: Arc<K>,
}

impl<K: Hash + Eq, V, S: BuildHasher> Cache<K, V, S> {
    /// Keeps the key's entry from being evicted until the result is dropped.
    ///
    /// The hold is on the key, so it covers a value that is loaded or inserted later: hold first,
    /// and then load. A key may have any number of holds. Its entry can still expire, and be
    /// replaced or removed.
    ///
    /// Held entries count towards the limits. If they leave no room for a new entry, that is not
    /// stored, and the listener hears [`NoRoom`](crate::cache::RemovalCause::NoRoom).
    ///
    /// ```
    /// let pages = nestmap::Cache::new(2);
    /// let hold = pages.hold(0);
    /// pages.get_or_insert_with(0, || "in use");
    /// (1..100).for_each(|number| pages.insert(number, "idle"));
    /// assert_eq!(pages.get(&0), Some("in use"));
    /// drop(hold);
    /// ```
    pub fn hold(&self, key: K) -> Hold<'_, K, V> {
        let (store, hash, own_key) = (&self.store, self.hash(&key), Arc::new(key));
        let mut shard = store.lock(hash);
        let ticket = shard
            .extras()
            .holds
            .of_key(hash, &own_key)
            .unwrap_or_else(|| {
                // If `Eq` is inconsistent, the entry may be another hold's.
                let id = shard.member(hash, |it| {
                    it.header.queue() != Queue::Held && it.key == *own_key
                });
                let (state, cells) = shard.parts();
                let held = Held {
                    key: Arc::clone(&own_key),
                    holders: 0,
                    entry: id.map(|id| (id, state.policy.requeue(id, Queue::Held, cells))),
                };
                state.extras().holds.insert(hash, held)
            });
        let held = shard.extras().holds.get_mut(ticket);
        held.holders += 1;
        let hold = Hold {
            store,
            hash,
            ticket,
            key: Arc::clone(&held.key),
        };
        after_dropping((shard, own_key), hold)
    }
}

impl<K, V> Drop for Hold<'_, K, V> {
    fn drop(&mut self) {
        let mut shard = self.store.lock(self.hash);
        let (state, cells) = shard.parts();
        let held = state.extras().holds.get_mut(self.ticket);
        held.holders -= 1;
        if held.holders > 0 {
            return;
        }
        if let Some((id, queue)) = state.extras().holds.remove(self.ticket).entry {
            state.policy.requeue(id, queue, cells);
        }
        drop(shard);
        // The limit may have been lowered meanwhile.
        self.store.evict_excess();
    }
}

impl<K: fmt::Debug, V> fmt::Debug for Hold<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Hold").field(&*self.key).finish()
    }
}
