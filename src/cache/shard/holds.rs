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
    /// The key's entry, which is in [`Queue::Held`], and the queue that it will go back to.
    pub(crate) entry: Option<(CellId, Queue)>,
}

pub(crate) type Holds<K> = Registry<Held<K>>;

impl<K> Holds<K> {
    pub(crate) fn of_key(&mut self, hash: u32, key: &K) -> Option<Ticket>
    where
        K: Eq,
    {
        let (ticket, _) = self.with_hash(hash).find(|(_, held)| *held.key == *key)?;
        Some(ticket)
    }

    /// Notes that a held entry is leaving, and returns the queue that it would have gone back to.
    #[cold]
    pub(super) fn forget_entry(&mut self, hash: u32, id: CellId) -> Queue {
        let mut holds = self.with_hash(hash);
        let entry = holds.find_map(|(_, held)| held.entry.take_if(|(other, _)| *other == id));
        entry.expect("a held entry has a hold").1
    }
}
