//! The invariant checker and the clock's control, for tests, models and fuzzing only.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash};
use std::sync::atomic::Ordering::Relaxed;

use super::{Cache, CacheBuilder};
use crate::cache::clock::NEVER;
use crate::cache::node::Place;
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
    /// Panics unless the table, the policies and the timers agree and the limits hold. No other
    /// call may be under way, except loads.
    pub fn check_invariants(&self) {
        let (used, limit) = (self.store.room.used(), self.store.room.limit());
        let mut in_table = self.store.table.check();
        let sizes = Vec::from_iter(
            (0..self.store.shards.len()).map(|it| self.check_shard(it, &mut in_table)),
        );
        assert_eq!(in_table, []);
        assert_eq!(used, sizes.iter().map(|&(all, _)| all).sum());
        assert!(used.fits_in(limit) || used == sizes.iter().map(|&(_, held)| held).sum());
    }

    /// Takes the shard's members out of `in_table`. Returns their size, and that of the held ones.
    fn check_shard(&self, number: usize, in_table: &mut Vec<(u32, CellId)>) -> (Size, Size) {
        let (store, state) = (&self.store, &mut *self.store.shards[number].lock());
        let members = Vec::from_iter(state.members.iter());
        let assert_members = |mut ids: Vec<CellId>| {
            ids.sort_by_key(|id| id.0);
            assert_eq!(ids, members);
        };
        let is_own =
            |&(hash, _): &(u32, _)| Place::of_short(hash, store.shards.len()).shard == number;
        let own: Vec<_>;
        (own, *in_table) = in_table.drain(..).partition(is_own);
        assert!(own.iter().all(|&(hash, id)| hash == state.hash(id)));
        assert_members(own.iter().map(|&(_, id)| id).collect());
        let held = Vec::from_iter(state.holds.records().filter_map(|it| Some(it.entry?.0)));
        assert_members([state.policy.check(&state.cells), held.clone()].concat());
        assert!(state.notices.is_empty() && state.doomed.last().is_none());
        let retired = state.cells.retired().len();
        assert_eq!(state.retired.entries, retired as u64);
        assert_eq!(state.cells.used(), members.len() + retired);

        let timers = state.timers.check().into_iter();
        let timers = BTreeMap::from_iter(timers.map(|(id, time)| (id.0, time)));
        assert!(store.chores.alarm(number) <= state.timers.next_time());
        assert!(timers.keys().all(|&id| state.members.contains(CellId(id))));
        for &id in &members {
            let node = state.cells.get(id);
            assert!(*timers.get(&id.0).unwrap_or(&NEVER) <= node.deadline.get());
            let weight = store.settings.weigh(&node.key, &node.value);
            assert_eq!(state.policy.weight(id), weight);
        }
        let size = |ids: &[CellId]| ids.iter().map(|&id| state.size(id)).sum();
        (size(&members), size(&held))
    }

    /// The number of a key's shard.
    pub fn shard_of(&self, key: &K) -> usize
    where
        K: Hash + Eq,
        S: BuildHasher,
    {
        self.place(key).shard
    }

    /// How often the clock has been read.
    pub fn clock_readings(&self) -> u64 {
        self.store.clock.readings.load(Relaxed)
    }

    /// The loads that have begun and not ended.
    pub fn loads_under_way(&self) -> usize {
        let shards = self.store.shards.iter();
        shards.map(|it| it.lock().loads.records().count()).sum()
    }

    /// Moves the clock, which otherwise stands still.
    pub fn advance_clock(&self, by: std::time::Duration) {
        self.store.clock.advance(by);
    }
}
