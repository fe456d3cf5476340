//! The invariant checker, for tests, models and fuzzing only.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash};

use super::{Cache, CacheBuilder};
use crate::cache::clock::NEVER;
use crate::cache::policy::Queue;
use crate::cache::room::Size;
use crate::raw::slab::CellId;

#[doc(hidden)]
impl<K, V, S> CacheBuilder<K, V, S> {
    /// Sets the number of shards, a power of two, whatever the limits.
    pub fn shards(mut self, shards: usize) -> Self {
        self.settings.shards = Some(shards);
        self
    }
}

#[doc(hidden)]
impl<K, V, S> Cache<K, V, S> {
    /// Panics unless the tables, the policies and the timers agree and the limits hold. No other
    /// call may be under way, except loads.
    pub fn check_invariants(&self) {
        let (used, limit) = (self.store.room.used(), self.store.room.limit());
        let sizes = Vec::from_iter((0..self.store.shards().len()).map(|it| self.check_shard(it)));
        assert_eq!(used, sizes.iter().map(|&(all, _)| all).sum());
        assert!(used.fits_in(limit) || used == sizes.iter().map(|&(_, held)| held).sum());
    }

    /// Returns the size of the shard's members, and that of the held ones.
    fn check_shard(&self, number: usize) -> (Size, Size) {
        let (store, mut shard) = (&self.store, self.store.shards()[number].slab.lock());
        let members = shard.check();
        let (state, cells) = shard.parts();
        let sorted = |mut ids: Vec<CellId>| {
            ids.sort();
            ids
        };
        let queues = [Queue::Small, Queue::Main, Queue::Held];
        let queues = queues.map(|queue| state.policy.check(queue, cells));
        assert_eq!(sorted(queues.concat()), members);

        let (mut held, mut timers) = (Vec::new(), BTreeMap::new());
        if let Some(extras) = &mut state.extras {
            assert!(extras.notices.is_empty() && extras.doomed.last().is_none());
            assert!(store.pending.alarm(number) <= extras.timers.next_time());
            held.extend(extras.holds.records().filter_map(|it| Some(it.entry?.0)));
            timers.extend(extras.timers.check());
        }
        assert_eq!(sorted(held), sorted(queues[2].clone()));
        for &id in &members {
            let node = cells.get(id);
            assert_eq!(store.number(node.header.hash), number);
            assert!(timers.remove(&id).unwrap_or(NEVER) <= node.deadline());
            let weight = store.settings.weigh(&node.key, &node.value);
            assert_eq!(state.policy.weight(id), weight);
        }
        assert!(timers.is_empty());
        let size = |ids: &[CellId]| ids.iter().map(|&id| state.size(id)).sum();
        (size(&members), size(&queues[2]))
    }

    /// The number of a key's shard.
    pub fn shard_of(&self, key: &K) -> usize
    where
        K: Hash + Eq,
        S: BuildHasher,
    {
        self.store.number(self.hash(key))
    }

    /// The turns that have a holder or a waiter.
    pub fn loads_under_way(&self) -> usize {
        let mut shards = self.store.lock_all();
        let extras = shards.iter_mut().filter_map(|it| it.extras.as_mut());
        extras.map(|extras| extras.turns.records().count()).sum()
    }
}
