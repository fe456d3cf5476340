//! The keys of a shard whose entries must not be evicted.

use super::registry::{Registry, Ticket};
use crate::cache::policy::Queue;
use crate::raw::slab::CellId;
use crate::sync::Arc;

/// All holds on one key.
pub(crate) struct Held<K> {
    /// Each holder has a clone, and outlives its part in the record. So no key is dropped under the
    /// shard's lock.
    pub(crate) key: Arc<K>,
    pub(crate) holders: usize,
    /// The key's entry, which is in no queue, and the queue that it will join.
    pub(crate) entry: Option<(CellId, Queue)>,
}

pub(crate) type Holds<K> = Registry<Held<K>>;

impl<K> Holds<K> {
    #[inline]
    pub(crate) fn of_key(&mut self, hash: u32, key: &K) -> Option<Ticket>
    where
        K: Eq,
    {
        let (ticket, _) = self.find(hash, |held| *held.key == *key)?;
        Some(ticket)
    }

    /// Notes that a held entry is leaving, and returns its queue.
    #[cold]
    pub(super) fn forget_entry(&mut self, hash: u32, id: CellId) -> Queue {
        let has_entry = |held: &Held<K>| held.entry.is_some_and(|(other, _)| other == id);
        let entry = self.find(hash, has_entry).and_then(|it| it.1.entry.take());
        entry.expect("an entry in no queue is held").1
    }
}
