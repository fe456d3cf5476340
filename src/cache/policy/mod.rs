//! Which entry to evict: S3-FIFO, adapted to bursts, to changing needs and to loops.
//!
//! A new entry waits in the small queue. If it has been hit by the time it is the oldest, it moves
//! to the main queue, and otherwise it is evicted. The main queue is a clock: its oldest entry spends
//! one hit to go round again. An evicted key leaves a ghost, and a key that meets its ghost enters
//! the main queue directly.
//!
//! These things differ from S3-FIFO as published:
//!
//! - An entry counts one hit a tick ([`usage`]). Requests come in bursts, and a short burst says
//!   little about whether the key will be wanted later.
//! - Both queues leave ghosts, and a recent ghost that is met enlarges the queue that evicted it. A
//!   small queue that proves useless, as in a scan or a loop, shrinks again.
//! - While the cache fills, or the small queue is useless, that overflows into the main one.
//! - The main queue is *saturated* while the clock finds only entries that were used within the life
//!   of a ghost. It then gives up no entry, and takes no ghost. Otherwise a loop longer than the cache
//!   would push each key out just before its turn.
//!
//! An LRU cache has the main queue alone, with no ghosts. An entry there counts up to one hit, and is
//! also spared if it was used later than one that the same eviction has spared.

mod ghosts;
mod pace;
mod queues;
mod usage;

use std::mem::take;

use ghosts::Ghosts;
use pace::Pace;
pub(super) use queues::{Header, Queue};
use queues::{List, header};
pub(super) use usage::Ticker;

use super::column::Column;
use super::room::{Room, Size};
use crate::raw::slab::{CellId, Cells};
use crate::sync::threshold;

/// The most entries that one eviction passes over.
const MAX_SCAN: usize = 32;
/// The same under LRU, which has no small queue to fall back on.
const MAX_LRU_SCAN: usize = 1024;
/// A shard chooses victims alone only if it has so many entries, and so many times the new weight.
const MIN_CHOICE: u64 = threshold(32, 1, 1) as u64;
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

/// The order of eviction in one shard. It knows entries by cell, and nothing of keys or values.
pub(super) struct Policy {
    lists: [List; 3],
    is_lru: bool,
    /// Under LRU: the most ticks for which an entry that this eviction has spared had gone unused.
    idlest_spared: u16,
    small_share: u64,
    /// How many recently used entries the clock has passed in a row.
    run: u32,
    admissions_since_eviction: u64,
    /// The admissions since the small queue was last judged, and the keys that were hit there
    /// meanwhile, or would have been in a somewhat longer one.
    trials: u64,
    returns: u64,
    /// The small queue was judged useless, and may have more than its share.
    overflows: bool,
    pace: Pace,
    ghosts: Ghosts,
    /// Each cell's weight less 1, so that a cache without a weigher stores none.
    weights: Column<u64>,
}

impl Policy {
    pub(super) fn new(is_lru: bool) -> Self {
        Self {
            lists: [List::EMPTY; 3],
            is_lru,
            idlest_spared: 0,
            small_share: FIRST_SHARE,
            run: 0,
            // Not even the first admission comes right after an eviction.
            admissions_since_eviction: 1,
            trials: 0,
            returns: 0,
            overflows: false,
            pace: Pace::default(),
            ghosts: Ghosts::default(),
            weights: Column::default(),
        }
    }

    #[inline]
    fn list(&self, queue: Queue) -> &List {
        &self.lists[queue as usize]
    }

    #[inline]
    pub(super) fn size_of(&self, queue: Queue) -> Size {
        self.list(queue).size
    }

    /// The entries that may be evicted.
    #[inline]
    pub(super) fn size(&self) -> Size {
        let (small, main) = (self.size_of(Queue::Small), self.size_of(Queue::Main));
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
            self.weights.set(id.0, weight - 1);
        }
    }

    /// The cell of an entry that is in a queue.
    #[inline]
    pub(super) fn id_of<T: AsRef<Header>>(&self, entry: &Header, cells: &Cells<T>) -> CellId {
        self.list(entry.queue()).id_of(entry, cells)
    }

    /// Puts an entry that is in no queue at the end of one.
    #[inline(always)] // As the other steps of an insert.
    pub(super) fn enqueue<T: AsRef<Header>>(
        &mut self,
        entry: (CellId, &Header),
        weight: u64,
        queue: Queue,
        cells: &Cells<T>,
    ) {
        self.lists[queue as usize].push(queue, entry, weight, cells);
    }

    /// Takes an entry out of its queue, and returns that.
    #[inline]
    pub(super) fn dequeue<T: AsRef<Header>>(&mut self, id: CellId, cells: &Cells<T>) -> Queue {
        let (entry, weight) = (header(cells, id), self.weight(id));
        let queue = entry.queue();
        self.lists[queue as usize].remove(entry, weight, cells);
        queue
    }

    /// Moves an entry to the end of a queue, and returns the one that it was in.
    pub(super) fn requeue<T: AsRef<Header>>(
        &mut self,
        id: CellId,
        to: Queue,
        cells: &Cells<T>,
    ) -> Queue {
        let (entry, weight) = (header(cells, id), self.weight(id));
        let from = entry.queue();
        self.lists[from as usize].remove(entry, weight, cells);
        self.enqueue((id, entry), weight, to, cells);
        from
    }

    #[inline]
    pub(super) fn prefetch_ghost(&self, hash: u32) {
        self.ghosts.prefetch(hash);
    }

    /// Starts the count of a new key's entry, and chooses its queue.
    #[inline(always)] // As the other steps of an insert.
    pub(super) fn admit<T: AsRef<Header>>(
        &mut self,
        entry: &Header,
        weight: u64,
        cells: &Cells<T>,
        ticker: &Ticker,
        room: &Room,
    ) -> Queue {
        if self.pace.admit(self.size().entries) {
            self.tick(ticker, room);
        }
        if self.is_lru {
            entry.usage.start(ticker, true);
            return Queue::Main;
        }
        self.admissions_since_eviction += 1;
        // With no evictions, time may stand still for any number of hits.
        (entry.usage).start(ticker, self.admissions_since_eviction > 1);
        if self.overflows || self.admissions_since_eviction > self.size().entries {
            self.overflow(cells);
        }
        let ghost = self.ghosts.take(entry.hash);
        if self.is_saturated() && (ghost.is_some() || self.small_excess() < 0) {
            self.probe(cells, ticker);
        }
        let Some(ghost) = ghost else {
            return Queue::Small;
        };
        if self.is_saturated() {
            return Queue::Small;
        }
        // In a tiny shard nearly every ghost of the small queue is a recent one.
        if ghost.is_recent
            && (ghost.evicted_from == Queue::Main || self.size().entries >= MIN_CHOICE)
        {
            self.enlarge(ghost.evicted_from, weight);
        }
        Queue::Main
    }

    /// Adds an entry's weight to a queue's share.
    fn enlarge(&mut self, queue: Queue, weight: u64) {
        let step = (weight as f64 / self.size().weight.max(weight) as f64 * WHOLE as f64) as u64;
        let share = match queue {
            Queue::Small => {
                self.returns += 1;
                self.small_share + step
            }
            _ => self.small_share.saturating_sub(step),
        };
        self.small_share = share.clamp(MIN_SHARE, MAX_SHARE);
    }

    #[cold]
    fn tick(&mut self, ticker: &Ticker, room: &Room) {
        ticker.advance();
        self.trials += self.pace.tick(room);
        // So few admissions could have no returns by chance.
        if self.trials < USELESS {
            return;
        }
        let is_useless = take(&mut self.returns) <= take(&mut self.trials) / USELESS;
        self.overflows = is_useless && self.size().entries >= MIN_CHOICE;
        if self.overflows {
            self.small_share = (self.small_share / 2).max(self.small_share.min(FIRST_SHARE));
        }
    }

    /// Moves the oldest entry of a small queue that is too long to the main queue, with its hits.
    #[inline(never)]
    fn overflow<T: AsRef<Header>>(&mut self, cells: &Cells<T>) {
        let small = self.list(Queue::Small);
        if !small.is_empty() && self.small_excess() > self.weight(small.oldest).into() {
            self.requeue(small.oldest, Queue::Main, cells);
        } else {
            self.overflows = false;
        }
    }

    #[inline]
    fn is_saturated(&self) -> bool {
        self.run >= SATURATING_RUN
    }

    /// Moves the clock of a saturated queue one step, at no cost to the entry, to see if it still is.
    #[inline(never)]
    fn probe<T: AsRef<Header>>(&mut self, cells: &Cells<T>, ticker: &Ticker) {
        let main = self.list(Queue::Main);
        if !main.is_empty() && header(cells, main.oldest).usage.idle_ticks(ticker) <= GHOST_TICKS {
            self.requeue(main.oldest, Queue::Main, cells);
        } else {
            self.run = 0;
        }
    }

    /// The weight that the small queue has beyond its share.
    #[inline]
    fn small_excess(&self) -> i128 {
        i128::from(self.size_of(Queue::Small).weight) - i128::from(self.small_target())
    }

    #[inline]
    fn small_target(&self) -> u64 {
        ((u128::from(self.size().weight) * u128::from(self.small_share)) >> WHOLE.ilog2()) as u64
    }

    /// Negative if the main queue should give up the next victim, and not the small one.
    #[inline]
    pub(super) fn pressure_on_small(&self) -> i128 {
        match self.is_saturated() {
            true => self.small_excess().max(0),
            false => self.small_excess(),
        }
    }

    /// Whether the shard has a choice of victims for an entry of this weight, and its share of the
    /// cache.
    #[inline]
    pub(super) fn has_fair_victims(&self, weight: u64) -> bool {
        let own = self.size();
        let has_choice =
            own.entries >= MIN_CHOICE && (weight == 1 || own.weight / MIN_CHOICE >= weight);
        has_choice && own.entries >= self.pace.fair_entries()
    }

    /// Notes that the next victim is chosen among all shards.
    pub(super) fn note_shared_eviction(&mut self) {
        (self.admissions_since_eviction, self.idlest_spared) = (0, 0);
        // A main queue that is too small for its shard's keys must be able to grow.
        if self.size().entries + MIN_CHOICE < self.pace.fair_entries() {
            self.run = 0;
        }
    }

    /// Takes a victim out of its queue. There must be an entry that may be evicted.
    #[inline(always)] // As the other steps of an insert.
    pub(super) fn evict<T: AsRef<Header>>(&mut self, cells: &Cells<T>, ticker: &Ticker) -> CellId {
        // Most victims are the first entry that the small queue offers.
        if self.next_queue() == Queue::Main {
            return self.scan(self.max_scan(), cells, ticker);
        }
        match self.examine(Queue::Small, cells, ticker) {
            Some(victim) => victim,
            None => self.scan(MAX_SCAN - 1, cells, ticker),
        }
    }

    pub(super) fn max_scan(&self) -> usize {
        if self.is_lru { MAX_LRU_SCAN } else { MAX_SCAN }
    }

    /// The queue whose oldest entry is to be examined.
    #[inline]
    fn next_queue(&self) -> Queue {
        let small = self.size_of(Queue::Small).weight;
        match small > 0 && (small >= self.small_target() || self.is_saturated()) {
            true => Queue::Small,
            false => Queue::Main,
        }
    }

    #[inline(never)]
    fn scan<T: AsRef<Header>>(&mut self, most: usize, cells: &Cells<T>, ticker: &Ticker) -> CellId {
        let victim = (0..most).find_map(|_| self.examine(self.next_queue(), cells, ticker));
        victim.unwrap_or_else(|| self.evict_blindly(cells))
    }

    /// Takes the oldest entry of a queue as the victim, unless its hits let it move on.
    #[inline(always)] // As the other steps of an insert.
    pub(super) fn examine<T: AsRef<Header>>(
        &mut self,
        queue: Queue,
        cells: &Cells<T>,
        ticker: &Ticker,
    ) -> Option<CellId> {
        let id = self.list(queue).oldest;
        let entry = header(cells, id);
        let is_spared = if queue == Queue::Small {
            let is_promoted = entry.usage.spend_all();
            self.returns += u64::from(is_promoted);
            is_promoted
        } else if self.is_lru {
            let (was_hit, idle) = (
                entry.usage.spend_and_trust(),
                entry.usage.idle_ticks(ticker),
            );
            self.idlest_spared = self.idlest_spared.max(if was_hit { idle } else { 0 });
            was_hit || idle < self.idlest_spared
        } else {
            let is_recent = entry.usage.idle_ticks(ticker) <= GHOST_TICKS;
            self.run = self.run.saturating_add(1) * u32::from(is_recent);
            entry.usage.spend_one()
        };
        if is_spared {
            self.requeue(id, Queue::Main, cells);
            return None;
        }
        self.condemn(id, entry, queue, cells);
        Some(id)
    }

    /// The victim when a scan has found none: the newest entry, which has had least time to prove
    /// itself, and not the next of a long row of entries in use.
    #[cold]
    pub(super) fn evict_blindly<T: AsRef<Header>>(&mut self, cells: &Cells<T>) -> CellId {
        let (queue, id) = match self.list(Queue::Small).newest {
            CellId::NONE => (Queue::Main, self.list(Queue::Main).oldest),
            newest => (Queue::Small, newest),
        };
        self.condemn(id, header(cells, id), queue, cells);
        id
    }

    #[inline(always)] // As the other steps of an insert.
    fn condemn<T: AsRef<Header>>(
        &mut self,
        id: CellId,
        entry: &Header,
        queue: Queue,
        cells: &Cells<T>,
    ) {
        self.admissions_since_eviction = 0;
        if self.is_lru {
            self.idlest_spared = 0;
        } else {
            let entries = self.size().entries.max(self.pace.fair_entries());
            self.ghosts.remember(entry.hash, queue, entries);
        }
        let weight = self.weight(id);
        self.lists[queue as usize].remove(entry, weight, cells);
    }

    /// Frees what it keeps for a page that the slab has given up.
    pub(super) fn release(&mut self, page: usize) {
        self.weights.release(page);
    }

    /// Frees the ghosts that the present entries do not call for. An empty shard starts afresh.
    pub(super) fn trim(&mut self) {
        self.ghosts.trim(self.size().entries);
        if self.lists.iter().all(List::is_empty) {
            *self = Self {
                weights: take(&mut self.weights),
                pace: take(&mut self.pace),
                ..Self::new(self.is_lru)
            };
        }
    }

    /// For a cache whose limits have changed.
    pub(super) fn forget_share(&mut self) {
        self.pace.forget_share();
    }

    /// Checks a queue, and returns its cells.
    #[cfg(any(test, nestmap_checked))]
    pub(super) fn check<T: AsRef<Header>>(&self, queue: Queue, cells: &Cells<T>) -> Vec<CellId> {
        let ids = self.list(queue).check(cells);
        let weight: u64 = ids.iter().map(|&id| self.weight(id)).sum();
        assert_eq!(self.size_of(queue).weight, weight);
        assert!(ids.iter().all(|&id| header(cells, id).queue() == queue));
        ids
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raw::slab::{Hashed, Slab};

    struct Bare(Header);

    impl AsRef<Header> for Bare {
        fn as_ref(&self) -> &Header {
            &self.0
        }
    }

    impl Hashed for Bare {
        fn hash(&self) -> u32 {
            self.0.hash
        }
    }

    #[test]
    fn an_eviction_scans_a_bounded_number_of_entries() {
        let (slab, ticker) = (Slab::new(Policy::new(false), false), Ticker::default());
        let (mut slab, room) = (slab.lock(), Room::new(Size::default()));
        let mut ids = Vec::from_iter((0..1000).map(|_| slab.allocate(Bare(Header::new(0)))));
        let (policy, cells) = slab.parts();
        for &id in &ids {
            let queue = policy.admit(header(cells, id), 1, cells, &ticker, &room);
            policy.enqueue((id, header(cells, id)), 1, queue, cells);
        }
        for _ in 0..500 {
            ticker.advance();
            let usages = Vec::from_iter(ids.iter().map(|&id| &header(cells, id).usage));
            usages.iter().for_each(|usage| usage.hit(&ticker));
            let victim = policy.evict(cells, &ticker);
            assert_eq!(usages.iter().filter(|it| !it.spend_all()).count(), MAX_SCAN);
            ids.retain(|&id| id != victim);
        }
        let left = [Queue::Small, Queue::Main].map(|queue| policy.check(queue, cells));
        assert_eq!(left.concat().len(), 500);
    }
}
