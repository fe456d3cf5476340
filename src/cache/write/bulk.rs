//! Work on many entries, in turns so short that other writers hardly notice.

use super::aftermath::Aftermath;
use super::writer::Writer;
use crate::cache::chores::ShardSet;
use crate::cache::room::Size;
use crate::cache::store::Store;
use crate::raw::{self, FirstPanic};

/// The entries that are removed before other writers have a turn.
const PER_TURN: usize = 64;

impl<K, V> Aftermath<'_, K, V> {
    /// Calls `remove` for one turn, and says whether it may have more to do.
    fn take_turn(
        &mut self,
        shard: usize,
        has_all: bool,
        first_panic: &mut FirstPanic,
        remove: impl Fn(&mut Writer<'_, '_, K, V>) -> Option<Size>,
    ) -> bool {
        let guard = raw::pin();
        let mut writer = Writer::lock(self, shard, has_all, &guard);
        let has_more = (0..PER_TURN).all(|_| {
            let size = remove(&mut writer);
            size.inspect(|&size| writer.credit += size).is_some()
        });
        drop(writer);
        drop(guard);
        self.end_turn(first_panic);
        self.store.shards[shard].give_way();
        has_more
    }

    /// Handles up to `budget` timers that have fired, beginning with those of the shard `first`.
    /// Returns the shards that it has locked.
    #[cold]
    pub(super) fn expire(&mut self, first: usize, mut budget: usize) -> ShardSet {
        let locked = ShardSet::default();
        let (store, now) = (self.store, self.store.clock.now());
        for shard in (0..store.shards.len()).map(|offset| first ^ offset) {
            if budget > 0 && store.chores.alarm(shard) <= now {
                let guard = raw::pin();
                let writer = &mut Writer::lock(self, shard, false, &guard);
                let timers = std::iter::from_fn(|| writer.shards.home.run_timer(now, writer.after));
                for size in timers.take(budget) {
                    writer.credit += size;
                    budget -= 1;
                }
                locked.set(shard, true);
            }
        }
        locked
    }
}

impl<K, V> Store<K, V> {
    /// Removes what has expired.
    pub(crate) fn expire_all(&self) {
        let (mut first_panic, mut after) = (FirstPanic::default(), Aftermath::new(self));
        // Other threads may add entries that expire as fast as this removes them.
        let turns = 0..=self.room.used().entries as usize / PER_TURN;
        for turn in turns.take_while(|_| self.is_alarm_due()) {
            let first = turn % self.shards.len();
            after.expire(first, PER_TURN);
            after.end_turn(&mut first_panic);
            self.shards[first].give_way();
        }
    }

    /// Dooms the entries and the loads of one moment, and then removes those entries.
    pub(crate) fn clear(&self) {
        let mut states = Vec::from_iter(self.shards.iter().map(|shard| shard.lock()));
        for (shard, state) in states.iter_mut().enumerate() {
            state.loads.overtake_all();
            state.doomed = state.members.clone();
            self.chores.clearing.set(shard, true);
        }
        drop(states);
        let (mut first_panic, mut after) = (FirstPanic::default(), Aftermath::new(self));
        let mut unfinished = Vec::from_iter(0..self.shards.len());
        while !unfinished.is_empty() {
            unfinished.retain(|&shard| {
                after.take_turn(shard, false, &mut first_panic, |writer| {
                    writer.shards.home.remove_doomed(writer.after)
                })
            });
        }
    }

    /// Changes the limits, and evicts what no longer fits.
    pub(crate) fn change_limit(&self, change: impl FnOnce(&mut Size)) {
        let states = Vec::from_iter(self.shards.iter().map(|shard| shard.lock()));
        let mut limit = self.room.limit();
        change(&mut limit);
        self.room.set_limit(limit);
        drop(states);
        self.evict_excess();
    }

    /// Evicts until the limits hold, or only held entries are left.
    pub(crate) fn evict_excess(&self) {
        let evict = |writer: &mut Writer<'_, '_, K, V>| {
            let Writer { shards, after, .. } = writer;
            if (self.room.used() - writer.credit).fits_in(self.room.limit()) {
                return None;
            }
            let stale = shards.remove_stale(after);
            stale.or_else(|| (shards.evictable().entries > 0).then(|| shards.evict(after)))
        };
        let (mut first_panic, mut after) = (FirstPanic::default(), Aftermath::new(self));
        while self.room.is_overfull() && after.take_turn(0, true, &mut first_panic, evict) {
            self.shards.iter().for_each(|shard| shard.give_way());
        }
    }

    /// Drops the entries that have left and that no reader has, and gives back spare memory.
    pub(crate) fn trim(&self) {
        let mut after = Aftermath::new(self);
        for (number, shard) in self.shards.iter().enumerate() {
            after.lock_and_sweep([number]);
            let _memory = shard.lock().trim();
        }
        self.table.trim();
    }
}
