//! Work on many entries, in rounds so short that other writers hardly notice.

use super::Write;
use super::evict::evictable;
use crate::cache::column::CellSet;
use crate::cache::shard::LockedShard;
use crate::cache::store::Store;
use crate::raw::FirstPanic;

/// The entries that are removed before other writers may lock.
const PER_ROUND: usize = 64;

impl<K, V> Store<K, V> {
    /// Removes what has expired.
    pub(crate) fn expire_all(&self) {
        let (mut first_panic, mut write) = (FirstPanic::default(), Write::new(self));
        for first in (0..self.shards().len()).cycle() {
            if !self.pending.is_due(write.now) {
                break;
            }
            write.expire(first, PER_ROUND);
            write.end_round(&mut first_panic);
        }
    }

    /// Dooms the entries and the loads of one moment, and then removes those entries.
    pub(crate) fn clear(&self) {
        let (mut first_panic, mut write) = (FirstPanic::default(), Write::new(self));
        for shard in &mut self.lock_all() {
            let members = CellSet(shard.cells().linked().collect());
            let extras = shard.extras();
            extras.turns.overtake_all(|_| true);
            extras.doomed = members;
            self.pending.clearing.set(shard.number, true);
        }
        let mut unfinished = Vec::from_iter(self.shards());
        while !unfinished.is_empty() {
            unfinished.retain(|shard| {
                let mut shard = shard.slab.lock();
                let has_more = (0..PER_ROUND).all(|_| write.remove_doomed(&mut shard));
                write.tidy(&mut shard);
                shard.unlock_fairly();
                write.end_round(&mut first_panic);
                has_more
            });
        }
    }

    /// Evicts until the limits hold, or only held entries are left.
    pub(crate) fn evict_excess(&self) {
        if !self.room.is_overfull() {
            return;
        }
        let (mut first_panic, mut write) = (FirstPanic::default(), Write::new(self));
        let mut has_more = true;
        while has_more && self.room.is_overfull() {
            if self.pending.has_stale(write.now) {
                write.remove_stale(0);
            } else {
                let mut shards = self.lock_all();
                has_more = (0..PER_ROUND).all(|_| write.evict_one_too_many(&mut shards));
                shards.iter_mut().for_each(|shard| write.tidy(shard));
                shards
                    .into_iter()
                    .rev()
                    .for_each(LockedShard::unlock_fairly);
                write.now = self.now();
            }
            write.end_round(&mut first_panic);
        }
    }

    /// Drops the entries that have left and that no reader has, and gives back spare memory.
    pub(crate) fn trim(&self) {
        let mut write = Write::at(self, 0);
        for shard in self.shards() {
            let mut locked = shard.slab.lock();
            write.sweep(&mut locked);
            locked.policy.trim();
            if let Some(extras) = &mut locked.extras {
                extras.doomed.0.shrink_to_fit();
                extras.notices.shrink_to_fit();
            }
            drop(locked);
            shard.slab.trim();
        }
    }
}

impl<'a, K, V> Write<'a, K, V> {
    /// Evicts an entry if the cache is overfull, and says whether it did.
    fn evict_one_too_many(&mut self, shards: &mut [LockedShard<'a, K, V>]) -> bool {
        let (first, others) = shards.split_first_mut().expect("a cache has a shard");
        let room = &self.store.room;
        let evicts = room.is_overfull() && evictable(first, others).entries > 0;
        if evicts {
            room.give_back(self.evict_anywhere(first, others));
        }
        evicts
    }
}
