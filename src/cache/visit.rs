//! Going through the entries of one moment, with no lock held.

use super::clock::Time;
use super::node::Node;
use super::store::Store;
use crate::raw::slab::Snapshot;

/// Keeps the entries of one moment from being dropped, and no others.
pub(super) struct Visit<'a, K, V> {
    store: &'a Store<K, V>,
    /// Of each shard.
    snapshots: Vec<Snapshot<'a, Node<K, V>>>,
    /// A later time would expire entries that have since been replaced by fresh ones.
    now: Time,
}

impl<'a, K, V> Visit<'a, K, V> {
    pub(super) fn new(store: &'a Store<K, V>) -> Self {
        let now = store.now();
        Self {
            store,
            snapshots: (store.lock_all().iter_mut().map(|it| it.snapshot())).collect(),
            now,
        }
    }

    /// Shows each entry that had not expired.
    pub(super) fn for_each(self, mut show: impl FnMut(&Node<K, V>)) {
        for node in self.snapshots.iter().flat_map(Snapshot::iter) {
            // An entry that has left since may have been sealed by a later time.
            if node.deadline() > self.now || !node.has_expired(self.now) {
                show(&node);
            }
        }
    }
}

impl<K, V> Drop for Visit<'_, K, V> {
    /// Runs no user code: it leaves the dropping to the next write.
    fn drop(&mut self) {
        for (shard, snapshot) in self.store.shards().iter().zip(self.snapshots.drain(..)) {
            let mut shard = shard.slab.lock();
            if shard.end_snapshot(snapshot) {
                self.store.pending.unswept.set(shard.number, true);
            }
        }
    }
}
