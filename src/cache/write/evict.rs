//! Choosing a victim among all shards, which are locked.

use super::aftermath::Aftermath;
use super::locked::Locked;
use crate::cache::policy::{MAX_SCAN, Queue};
use crate::cache::room::Size;
use crate::cache::settings::RemovalCause;
use crate::raw::slab::CellId;

/// The timers that may turn out to be early before a live entry is evicted after all.
const TIMERS_PER_EVICTION: usize = 16;

/// A write's own shard, and the others.
pub(super) struct Shards<'g, K, V> {
    pub(super) home: Locked<'g, K, V>,
    /// `None` unless all shards are locked.
    pub(super) others: Option<Vec<Locked<'g, K, V>>>,
}

impl<'g, K, V> Shards<'g, K, V> {
    #[inline]
    pub(super) fn iter(&mut self) -> impl Iterator<Item = &mut Locked<'g, K, V>> {
        std::iter::once(&mut self.home).chain(self.others.iter_mut().flatten())
    }

    /// The entries that may be evicted.
    pub(super) fn evictable(&mut self) -> Size {
        self.iter().map(|shard| shard.state.policy.size()).sum()
    }

    /// Removes an entry that is doomed or has expired, and returns its room.
    #[inline]
    pub(super) fn remove_stale(&mut self, after: &mut Aftermath<'_, K, V>) -> Option<Size> {
        let store = after.store;
        let is_clearing = !store.chores.clearing.is_empty();
        let doomed = is_clearing.then(|| self.iter().find_map(|it| it.remove_doomed(after)));
        let expired = || store.is_alarm_due().then(|| self.remove_expired(after))?;
        doomed.flatten().or_else(expired)
    }

    fn remove_expired(&mut self, after: &mut Aftermath<'_, K, V>) -> Option<Size> {
        let (now, mut budget) = (after.store.clock.now(), TIMERS_PER_EVICTION);
        self.iter().find_map(|shard| {
            let freed = std::iter::from_fn(|| shard.run_timer(now, after)).take(budget);
            freed.inspect(|_| budget -= 1).find(|size| size.entries > 0)
        })
    }

    /// Evicts an entry of the write's own shard, and returns its room.
    #[inline(always)]
    pub(super) fn evict_at_home(&mut self, after: &mut Aftermath<'_, K, V>) -> Size {
        let state = &mut *self.home.state;
        let id = state
            .policy
            .evict(&state.cells, &after.store.tickers[self.home.number]);
        self.home.remove(id, RemovalCause::Evicted, after)
    }

    /// Evicts an entry, of which there must be one, and returns its room.
    ///
    /// The shards' queues are treated as two long ones. Each step examines the oldest entry of a
    /// shard that is drawn by its share of the queue, so all entries come up equally often.
    pub(super) fn evict(&mut self, after: &mut Aftermath<'_, K, V>) -> Size {
        if self.others.as_ref().is_none_or(Vec::is_empty) {
            return self.evict_at_home(after);
        }
        self.iter().for_each(|it| it.state.policy.note_eviction());
        let evict = |shard: &mut Locked<'g, K, V>, id: CellId, after: &mut Aftermath<'_, K, V>| {
            shard.remove(id, RemovalCause::Evicted, after)
        };
        let mut rng = self.iter().map(|shard| shard.state.evictions).sum();
        for _ in 0..MAX_SCAN {
            let pressures = self.iter().map(|it| it.state.policy.pressure_on_small());
            let queue = match pressures.sum::<i128>() >= 0 {
                true => Queue::Small,
                false => Queue::Main,
            };
            let (shard, queue) = self.draw(queue, &mut rng);
            let state = &mut *shard.state;
            if let Some(id) =
                (state.policy).examine(queue, &state.cells, &after.store.tickers[shard.number])
            {
                return evict(shard, id, after);
            }
        }
        let (shard, _) = self.draw(Queue::Small, &mut rng);
        let state = &mut *shard.state;
        let id = state.policy.evict_blindly(&state.cells);
        evict(shard, id, after)
    }

    /// Draws a shard by its share of a queue, or of the other one if that is empty everywhere.
    fn draw(&mut self, queue: Queue, rng: &mut u64) -> (&mut Locked<'g, K, V>, Queue) {
        let len = |shard: &Locked<'g, K, V>, queue| shard.state.policy.size_of(queue).entries;
        let has_entries = self.iter().any(|shard| len(shard, queue) > 0);
        let queue = if has_entries { queue } else { queue.other() };
        let total: u64 = self.iter().map(|shard| len(shard, queue)).sum();
        // Multiples of the golden ratio fall more evenly than random numbers.
        *rng = rng.wrapping_add(1);
        let fraction = rng.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        let (drawn, mut passed) = ((fraction * total) >> 32, 0);
        let shard = self.iter().find(|shard| {
            passed += len(shard, queue);
            passed > drawn
        });
        (shard.expect("a queue has an entry"), queue)
    }
}
