//! Going through the entries of one moment, with no lock held.

use std::sync::Arc;

use super::clock::Time;
use super::column::CellSet;
use super::node::Node;
use super::store::Store;
use crate::raw::slab::CellId;

/// Keeps the entries of one moment from being dropped, and no others.
pub(super) struct Visit<'a, K, V> {
    store: &'a Store<K, V>,
    /// Of each shard.
    members: Vec<Arc<CellSet>>,
    /// A later time would expire entries that have since been replaced by fresh ones.
    now: Time,
}

impl<'a, K, V> Visit<'a, K, V> {
    pub(super) fn new(store: &'a Store<K, V>) -> Self {
        let mut states = Vec::from_iter(store.shards.iter().map(|shard| shard.lock()));
        let can_expire = states.iter().any(|state| !state.timers.is_empty());
        Self {
            store,
            now: if can_expire { store.clock.now() } else { 0 },
            members: states.iter_mut().map(|it| it.begin_visit()).collect(),
        }
    }

    /// Shows each entry that had not expired, with its shard and its cell.
    pub(super) fn for_each(self, mut show: impl FnMut(&Node<K, V>, usize, CellId)) {
        for (shard, members) in self.members.iter().enumerate() {
            for id in members.iter() {
                let found = self.store.slab.protect(shard, id);
                let found = found.expect("the cell waits for the visit");
                if !found.deadline.expire_if(|time| time <= self.now) {
                    show(&found, shard, id);
                }
            }
        }
    }
}

impl<K, V> Drop for Visit<'_, K, V> {
    /// Runs no user code: it leaves the dropping to the next writes.
    fn drop(&mut self) {
        for (shard, members) in self.members.iter().enumerate() {
            let state = &mut self.store.shards[shard].lock();
            if state.end_visit(members) {
                self.store.chores.unswept.set(shard, true);
            }
        }
    }
}
