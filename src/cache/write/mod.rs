//! Writes: the table, the policy and the timers, changed together.
//!
//! A write locks its key's shard, and takes its victims from there, so writers of different shards
//! share only the [`Room`](super::room::Room), which a full cache does not even change. If that
//! shard has no fair victim, the write lets go before it has changed anything, and starts again with
//! all shards locked.
//!
//! The only user code under the locks is `Eq`, and a panic there finds nothing half done. All other
//! user code is left to the [`Aftermath`], which runs with no lock and no pin.

mod aftermath;
mod bulk;
mod evict;
mod locked;
mod writer;

pub(super) use aftermath::after_dropping;
use aftermath::{Aftermath, is_deeply_nested};
pub(super) use writer::NeedsAllShards;
use writer::Writer;

use super::node::{Place, Terms};
use super::store::Store;
use crate::raw;
use crate::raw::slab::CellId;

/// The timers that a write handles unasked. It sets one at most, so writes catch up with expiry.
const TIMERS_PER_WRITE: usize = 4;

impl<K, V> Store<K, V> {
    /// Runs a write to a key, after a bounded share of the chores. `attempt` runs a second time if
    /// it asks for all shards.
    #[inline(always)]
    pub(super) fn write<R>(
        &self,
        place: Place,
        mut attempt: impl FnMut(&mut Writer<'_, '_, K, V>) -> Result<R, NeedsAllShards>,
    ) -> R {
        let mut after = Aftermath::new(self);
        if self.is_alarm_due() && !is_deeply_nested() {
            after.expire(place.shard, TIMERS_PER_WRITE);
        }
        if !self.chores.unswept.is_empty() {
            after.lock_and_sweep(self.chores.unswept.iter());
        }
        let mut has_all = false;
        let result = loop {
            let guard = raw::pin();
            match attempt(&mut Writer::lock(&mut after, place.shard, has_all, &guard)) {
                Ok(result) => break result,
                Err(NeedsAllShards) => has_all = true,
            }
        };
        after.finish();
        result
    }

    /// Stores the entry if the key's present cell, or the lack of one, passes `test`. Otherwise it
    /// stays with the caller.
    #[inline]
    pub(super) fn put_if(
        &self,
        place: Place,
        entry: &mut Option<(K, V)>,
        terms: Terms,
        mut test: impl FnMut(Option<CellId>) -> bool,
    ) where
        K: Eq,
    {
        self.write(place, |writer| {
            let (key, _) = entry.as_ref().expect("there is an entry to store");
            let old = writer.find(place.hash, key);
            if test(old) {
                let spot = writer.prepare(place.hash, key, old, terms)?;
                writer.state().loads.overtake(place.hash, key);
                let (key, value) = entry.take().expect("it is still there");
                writer.put(spot, key, value);
            }
            Ok(())
        });
    }

    /// Removes an entry that the caller keeps from being reused, and says whether it was live.
    pub(super) fn remove_cell(&self, shard: usize, id: CellId) -> bool {
        let mut after = Aftermath::new(self);
        let was_live = Writer::lock(&mut after, shard, false, &raw::pin()).remove(id);
        after.finish();
        was_live
    }

    /// Drops the entries that would otherwise fall to the next write.
    pub(super) fn sweep_leftovers(&self) {
        Aftermath::new(self).lock_and_sweep(self.chores.unswept.iter());
    }

    /// The share of expiry that a miss does, if the cache was built to.
    #[inline(never)]
    pub(super) fn expire_on_miss(&self, place: Place) {
        if self.is_alarm_due() && !is_deeply_nested() {
            let mut after = Aftermath::new(self);
            let shards = after.expire(place.shard, TIMERS_PER_WRITE);
            after.finish();
            // No write may come to drop the values.
            after.lock_and_sweep(shards.iter());
            after.finish();
        }
    }
}
