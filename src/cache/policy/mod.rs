//! Which entry to evict: S3-FIFO, adapted to bursts, to changing needs and to loops.
//!
//! A new entry waits in the small queue. If it has been hit by the time it is the oldest, it moves
//! to the main queue, and otherwise it is evicted. The main queue is a clock: its oldest entry spends
//! one hit to go round again. An evicted key leaves a ghost, and a key that meets its ghost enters
//! the main queue directly.
//!
//! These things differ from S3-FIFO as published:
//!
//! - An entry counts one hit a tick ([`mark`]). Requests come in bursts, and a short burst says
//!   little about whether the key will be wanted later.
//! - Both queues leave ghosts, and a recent ghost that is met enlarges the queue that evicted it. A
//!   small queue that proves useless, as in a scan, shrinks again.
//! - While the cache fills, the small queue overflows into the main one.
//! - The main queue is *saturated* while the clock finds only entries that were used within the life
//!   of a ghost. It then neither takes nor gives up entries. Otherwise a loop longer than the cache
//!   would push each key out just before its turn.

mod ghosts;
mod mark;
mod queues;

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use ghosts::Ghosts;
pub(super) use mark::{Mark, Ticker};
pub(super) use queues::Queue;
use queues::Queues;

use super::column::Column;
use super::room::Size;
use crate::raw::prefetch;
use crate::raw::slab::{Allocator, Cell, CellId};

/// The most entries that one eviction passes over.
pub(super) const MAX_SCAN: usize = 32;
/// The ticks that pass while as many entries are admitted as the shard holds.
const TICKS_PER_TURNOVER: u64 = 8;
/// About as long as a ghost lasts.
const GHOST_TICKS: u16 = 9;
/// So many recently used entries in a row saturate the main queue.
const SATURATING_RUN: u32 = 16;
/// The small queue is of no use if it finds fewer than one in so many of its keys wanted again.
const USELESS: u64 = 64;

/// The small queue's share of the weight, in parts of [`WHOLE`]: at first, at least and at most.
const FIRST_SHARE: u64 = WHOLE / 10;
const MIN_SHARE: u64 = WHOLE / 20;
const MAX_SHARE: u64 = WHOLE / 5 * 4;
const WHOLE: u64 = 1 << 32;

/// In the cell of an entry that is in neither queue.
const NO_QUEUE: u8 = u8::MAX;

/// The order of eviction in one shard. It knows entries by cell, and nothing of keys or values.
pub(super) struct Policy {
    queues: Queues,
    small_share: u64,
    /// How many recently used entries the clock has passed in a row.
    run: u32,
    admissions_until_tick: u64,
    admissions_since_eviction: u64,
    /// The promotions and the ghosts met in this tick.
    returns: u64,
    ghosts: Ghosts,
    /// Each cell's weight less 1, so that a cache without a weigher stores none.
    weights: Column<u64>,
}

impl Policy {
    pub(super) fn new() -> Self {
        Self {
            queues: Queues::default(),
            small_share: FIRST_SHARE,
            run: 0,
            admissions_until_tick: 0,
            // Not even the first admission comes right after an eviction.
            admissions_since_eviction: 1,
            returns: 0,
            ghosts: Ghosts::default(),
            weights: Column::default(),
        }
    }

    #[inline]
    pub(super) fn size_of(&self, queue: Queue) -> Size {
        self.queues.size(queue)
    }

    /// The entries that may be evicted.
    #[inline]
    pub(super) fn size(&self) -> Size {
        let [small, main] = [Queue::Small, Queue::Main].map(|queue| self.size_of(queue));
        Size {
            entries: small.entries + main.entries,
            weight: small.weight + main.weight,
        }
    }

    /// A cell keeps its weight until it is reused.
    #[inline]
    pub(super) fn weight(&self, id: CellId) -> u64 {
        self.weights.get(id.0) + 1
    }

    #[inline]
    pub(super) fn set_weight(&mut self, id: CellId, weight: u64) {
        if self.weight(id) != weight {
            *self.weights.get_mut(id.0) = weight - 1;
        }
    }

    /// Puts an entry at the end of a queue. With `None` it is in no queue, and so is not evicted.
    #[inline(always)]
    pub(super) fn enqueue<T>(&mut self, id: CellId, cell: &Cell<T>, queue: Option<Queue>) {
        let code = queue.map_or(NO_QUEUE, |queue| queue as u8);
        cell.queue.store(code, Relaxed);
        if let Some(queue) = queue {
            self.queues.push(queue, id, self.weight(id));
        }
    }

    /// Leaves an entry in no queue, and returns the one that it was in.
    #[inline(always)]
    pub(super) fn dequeue<T>(&mut self, id: CellId, cell: &Cell<T>) -> Option<Queue> {
        let queue = *[Queue::Small, Queue::Main].get(usize::from(cell.queue.load(Relaxed)))?;
        cell.queue.store(NO_QUEUE, Relaxed);
        self.queues.remove(queue, id, self.weight(id));
        Some(queue)
    }

    #[inline]
    pub(super) fn prefetch_ghost(&self, hash: u32) {
        self.ghosts.prefetch(hash);
    }

    /// Starts the mark of a new key's entry, and chooses its queue.
    #[inline]
    pub(super) fn admit<T>(
        &mut self,
        cell: &Cell<T>,
        weight: u64,
        cells: &Allocator<T>,
        ticker: &Ticker,
    ) -> Queue {
        let ghost = self.ghosts.take(cell.hash.load(Relaxed));
        self.count_admission(ticker);
        // With no evictions, time may stand still for any number of hits.
        Mark(&cell.mark).start(ticker, self.admissions_since_eviction > 1);
        if self.admissions_since_eviction > self.size().entries {
            self.overflow(cells);
        }
        if self.is_saturated() && (ghost.is_some() || self.small_excess() < 0) {
            self.probe(cells, ticker);
        }
        let Some(ghost) = ghost else {
            return Queue::Small;
        };
        self.returns += 1;
        if self.is_saturated() {
            return Queue::Small;
        }
        if ghost.is_recent {
            let step =
                (weight as f64 / self.size().weight.max(weight) as f64 * WHOLE as f64) as u64;
            let share = match ghost.evicted_from {
                Queue::Small => self.small_share + step,
                Queue::Main => self.small_share.saturating_sub(step),
            };
            self.small_share = share.clamp(MIN_SHARE, MAX_SHARE);
        }
        Queue::Main
    }

    #[inline]
    fn count_admission(&mut self, ticker: &Ticker) {
        self.admissions_since_eviction += 1;
        let period = self.size().entries / TICKS_PER_TURNOVER;
        if let Some(left) = self.admissions_until_tick.min(period).checked_sub(1) {
            self.admissions_until_tick = left;
            return;
        }
        ticker.advance();
        self.admissions_until_tick = period;
        if std::mem::take(&mut self.returns) <= period / USELESS {
            self.small_share = (self.small_share / 2).max(self.small_share.min(FIRST_SHARE));
        }
    }

    /// Moves the oldest entry of a small queue that is too long to the main queue, with its hits.
    fn overflow<T>(&mut self, cells: &Allocator<T>) {
        let oldest = self.queues.oldest(Queue::Small);
        if let Some(id) = oldest.filter(|&id| self.small_excess() > self.weight(id).into()) {
            self.promote(id, cells.get(id));
        }
    }

    #[inline]
    fn promote<T>(&mut self, id: CellId, cell: &Cell<T>) {
        self.queues.remove(Queue::Small, id, self.weight(id));
        self.enqueue(id, cell, Some(Queue::Main));
    }

    #[inline]
    fn is_saturated(&self) -> bool {
        self.run >= SATURATING_RUN
    }

    /// Moves the clock of a saturated queue one step, at no cost to the entry, to see if it still is.
    fn probe<T>(&mut self, cells: &Allocator<T>, ticker: &Ticker) {
        let is_recent = |id| Mark(&cells.get(id).mark).idle_ticks(ticker) <= GHOST_TICKS;
        if self.queues.oldest(Queue::Main).is_some_and(is_recent) {
            self.queues.rotate(Queue::Main);
        } else {
            self.run = 0;
        }
    }

    /// The weight that the small queue has beyond its share.
    #[inline]
    fn small_excess(&self) -> i128 {
        let share = i128::from(self.size().weight) * i128::from(self.small_share);
        i128::from(self.size_of(Queue::Small).weight) - (share >> WHOLE.ilog2())
    }

    /// Negative if the main queue should give up the next victim, and not the small one.
    #[inline]
    pub(super) fn pressure_on_small(&self) -> i128 {
        match self.is_saturated() {
            true => self.small_excess().max(0),
            false => self.small_excess(),
        }
    }

    /// Picks a victim, which stays in its queue. Some entry must be in a queue.
    #[inline]
    pub(super) fn evict<T>(&mut self, cells: &Allocator<T>, ticker: &Ticker) -> CellId {
        for _ in 0..MAX_SCAN {
            let has_small = self.size_of(Queue::Small).entries > 0;
            let is_small = has_small && self.pressure_on_small() >= 0;
            let queue = if is_small { Queue::Small } else { Queue::Main };
            if let Some(victim) = self.examine(queue, cells, ticker) {
                return victim;
            }
        }
        self.evict_blindly(cells)
    }

    /// Returns the oldest entry of a queue as the victim, unless its hits let it move on.
    #[inline(always)]
    pub(super) fn examine<T>(
        &mut self,
        queue: Queue,
        cells: &Allocator<T>,
        ticker: &Ticker,
    ) -> Option<CellId> {
        let id = self.queues.oldest(queue).expect("the queue has an entry");
        let cell = cells.get(id);
        let mark = Mark(&cell.mark);
        match queue {
            Queue::Small if mark.spend_all() => {
                self.returns += 1;
                self.promote(id, cell);
                return None;
            }
            Queue::Small => {}
            Queue::Main => {
                let is_recent = mark.idle_ticks(ticker) <= GHOST_TICKS;
                self.run = self.run.saturating_add(1) * u32::from(is_recent);
                if mark.spend_one() {
                    self.queues.rotate(queue);
                    return None;
                }
            }
        }
        self.condemn(cell, queue);
        Some(id)
    }

    /// The victim when a scan has found none: the newest entry, which has had least time to prove
    /// itself, and not the next of a long row of entries in use.
    #[cold]
    pub(super) fn evict_blindly<T>(&mut self, cells: &Allocator<T>) -> CellId {
        let (queue, id) = match self.queues.newest(Queue::Small) {
            Some(id) => (Queue::Small, Some(id)),
            None => (Queue::Main, self.queues.oldest(Queue::Main)),
        };
        let id = id.expect("a queue has an entry");
        self.condemn(cells.get(id), queue);
        id
    }

    #[inline(always)]
    fn condemn<T>(&mut self, cell: &Cell<T>, queue: Queue) {
        (self.ghosts).remember(cell.hash.load(Relaxed), queue, self.size().entries);
        self.note_eviction();
    }

    /// The cache is full, whichever shard the victim comes from.
    #[inline]
    pub(super) fn note_eviction(&mut self) {
        self.admissions_since_eviction = 0;
    }

    /// Starts fetching what the next eviction will look at.
    #[inline]
    pub(super) fn prefetch_candidate<T>(&self, cells: &Allocator<T>) {
        if let Some(id) = self.queues.oldest(Queue::Small) {
            cells.prefetch(id);
            if let Some(links) = self.queues.links.find(id.0) {
                prefetch(links);
            }
        }
    }

    /// Frees what it keeps for cells that the slab has given up.
    pub(super) fn release(&mut self, cells: Range<usize>) {
        self.queues.links.release(cells.clone());
        self.weights.release(cells);
    }

    /// Checks the queues, and returns their cells.
    #[cfg(any(test, nestmap_checked))]
    pub(super) fn check<T>(&self, cells: &Allocator<T>) -> Vec<CellId> {
        let check = |queue: Queue| {
            let ids = self.queues.check(queue);
            let weight: u64 = ids.iter().map(|&id| self.weight(id)).sum();
            assert_eq!(self.size_of(queue).weight, weight);
            assert!((ids.iter()).all(|&id| cells.get(id).queue.load(Relaxed) == queue as u8));
            ids
        };
        [Queue::Small, Queue::Main].map(check).concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_eviction_scans_a_bounded_number_of_entries() {
        let (mut policy, ticker) = (Policy::new(), Ticker::default());
        let mut cells = Allocator::for_shards(1, false).1.remove(0);
        let mut ids = Vec::from_iter((0..1000).map(|_| cells.allocate((), 0, 0)));
        for &id in &ids {
            let queue = policy.admit(cells.get(id), 1, &cells, &ticker);
            policy.enqueue(id, cells.get(id), Some(queue));
        }
        for _ in 0..500 {
            ticker.advance();
            let marks = |ids: &[CellId]| Vec::from_iter(ids.iter().map(|&id| &cells.get(id).mark));
            for mark in marks(&ids) {
                Mark(mark).hit(&ticker);
            }
            let victim = policy.evict(&cells, &ticker);
            let passed = marks(&ids).into_iter().filter(|it| !Mark(it).spend_all());
            assert_eq!(passed.count(), MAX_SCAN);
            policy.dequeue(victim, cells.get(victim));
            ids.retain(|&id| id != victim);
        }
        assert_eq!(policy.check(&cells).len(), 500);
    }
}
