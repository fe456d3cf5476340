//! Making room: by expiry and for a `clear` first, and then by eviction.

use super::Write;
use crate::cache::policy::{Queue, Ticker};
use crate::cache::room::Size;
use crate::cache::settings::RemovalCause;
use crate::cache::shard::LockedShard;
use crate::raw::slab::CellId;

/// The timers that a write handles under one lock, in search of an entry that has expired.
const TIMERS_PER_LOCK: usize = 16;

impl<'a, K, V> Write<'a, K, V> {
    /// Takes a step towards having no stale entries. Repeated steps get there, since the write's time
    /// stands still.
    pub(super) fn remove_stale(&mut self, home: usize) {
        match self.store.pending.clearing.iter().next() {
            Some(number) => {
                let mut shard = self.store.shards()[number].slab.lock();
                self.remove_doomed(&mut shard);
                self.unlock(shard);
            }
            None => self.expire(home, TIMERS_PER_LOCK),
        }
    }

    /// Removes an entry that a `clear` has doomed, and says whether there was one.
    pub(super) fn remove_doomed(&mut self, shard: &mut LockedShard<'a, K, V>) -> bool {
        let id = shard.extras.as_mut().and_then(|it| it.doomed.last());
        self.store.pending.clearing.set(shard.number, id.is_some());
        id.map(|id| self.discard(shard, id)).is_some()
    }

    /// Handles up to `budget` timers that have fired, beginning with those of the shard `first`.
    #[inline(never)]
    pub(super) fn expire(&mut self, first: usize, mut budget: usize) {
        let store = self.store;
        for number in (0..store.shards().len()).map(|offset| first ^ offset) {
            if budget > 0 && store.pending.alarm(number) <= self.now {
                let mut shard = store.shards()[number].slab.lock();
                while budget > 0 && self.run_timer(&mut shard) {
                    budget -= 1;
                }
                (store.pending).set_alarm(number, shard.extras().timers.next_time());
                self.tidy(&mut shard);
                shard.unlock_fairly();
            }
        }
    }

    /// Handles the earliest timer, and says whether that had fired.
    fn run_timer(&mut self, shard: &mut LockedShard<'a, K, V>) -> bool {
        let first = shard.extras().timers.first();
        let Some((_, id)) = first.filter(|&(time, _)| time <= self.now) else {
            return false;
        };
        let node = shard.cells().get(id);
        match (node.has_expired(self.now), node.deadline()) {
            (true, _) => self.discard(shard, id),
            (false, deadline) => self.set_timer(shard, id, deadline),
        }
        true
    }

    /// Brings the credit up to `need`, unless held entries are in the way. If the write has only its
    /// own shard, that has enough victims.
    pub(super) fn make_room(
        &mut self,
        home: &mut LockedShard<'a, K, V>,
        others: &mut [LockedShard<'a, K, V>],
        credit: &mut Size,
        need: Size,
    ) -> bool {
        let room = &self.store.room;
        while !room.top_up(credit, need) {
            let most = [*credit, room.free(), evictable(home, others)];
            if !need.fits_in(most.into_iter().sum()) {
                return false;
            }
            *credit += self.evict_anywhere(home, others);
        }
        true
    }

    /// Evicts one of a shard's entries, and returns its room.
    #[inline(always)] // As the other steps of an insert.
    pub(super) fn evict_from(
        &mut self,
        shard: &mut LockedShard<'a, K, V>,
        ticker: &Ticker,
    ) -> Size {
        let (state, cells) = shard.parts();
        let id = state.policy.evict(cells, ticker);
        self.remove_victim(shard, id)
    }

    /// Removes an entry that the policy has given up, and returns its room.
    #[inline(always)] // As the other steps of an insert.
    fn remove_victim(&mut self, shard: &mut LockedShard<'a, K, V>, id: CellId) -> Size {
        if let Some(extras) = &mut shard.extras {
            extras.forget(id);
        }
        let size = shard.size(id);
        shard.evictions += 1;
        shard.unlink(id);
        self.report(shard, id, RemovalCause::Evicted);
        size
    }

    /// Evicts an entry, of which there must be one, and returns its room.
    ///
    /// The shards' queues are treated as two long ones. Each step examines the oldest entry of a
    /// shard that is drawn by its share of the queue, so all entries come up equally often.
    pub(super) fn evict_anywhere(
        &mut self,
        home: &mut LockedShard<'a, K, V>,
        others: &mut [LockedShard<'a, K, V>],
    ) -> Size {
        if others.is_empty() {
            return self.evict_from(home, &self.store.shards()[home.number].ticker);
        }
        let mut shards = Vec::from_iter(std::iter::once(home).chain(others));
        (shards.iter_mut()).for_each(|shard| shard.policy.note_shared_eviction());
        let mut rng = shards.iter().map(|shard| shard.evictions).sum();
        let mut scanned = 0..shards[0].policy.max_scan();
        loop {
            let pressures = shards.iter().map(|shard| shard.policy.pressure_on_small());
            let is_blind = scanned.next().is_none();
            let prefers_small = is_blind || pressures.sum::<i128>() >= 0;
            let (shard, queue) = draw(&mut shards, prefers_small, &mut rng);
            let (state, cells) = shard.parts();
            let victim = match is_blind {
                true => Some(state.policy.evict_blindly(cells)),
                false => {
                    (state.policy).examine(queue, cells, &self.store.shards()[state.number].ticker)
                }
            };
            if let Some(id) = victim {
                return self.remove_victim(shard, id);
            }
        }
    }
}

/// The entries that may be evicted.
pub(super) fn evictable<K, V>(
    home: &LockedShard<'_, K, V>,
    others: &[LockedShard<'_, K, V>],
) -> Size {
    let sizes = others.iter().map(|shard| shard.policy.size());
    sizes.chain([home.policy.size()]).sum()
}

/// Draws a shard by its share of a queue, or of the other one if that is empty everywhere.
fn draw<'s, 'a, K, V>(
    shards: &'s mut [&mut LockedShard<'a, K, V>],
    prefers_small: bool,
    rng: &mut u64,
) -> (&'s mut LockedShard<'a, K, V>, Queue) {
    let len = |shard: &LockedShard<'a, K, V>, queue| shard.policy.size_of(queue).entries;
    let total = |queue| shards.iter().map(|shard| len(shard, queue)).sum();
    let (queue, total): (_, u64) = match (total(Queue::Small), total(Queue::Main)) {
        (small, main) if small > 0 && (prefers_small || main == 0) => (Queue::Small, small),
        (_, main) => (Queue::Main, main),
    };
    // Multiples of the golden ratio fall more evenly than random numbers.
    *rng = rng.wrapping_add(1);
    let fraction = rng.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
    let (drawn, mut passed) = ((fraction * total) >> 32, 0);
    let shard = shards.iter_mut().find(|shard| {
        passed += len(shard, queue);
        passed > drawn
    });
    (shard.expect("a queue has an entry"), queue)
}
