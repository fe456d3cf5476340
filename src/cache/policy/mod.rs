//! Which entry to evict: S3-FIFO, with bursts counted once and a small queue that sizes itself.
//!
//! A new entry waits in the small queue. If it has been hit by the time it is the oldest, it moves
//! to the main queue, and otherwise it is evicted. The main queue is a clock: its oldest entry pays
//! one hit to go round again. An evicted key leaves a ghost, and a key that meets its ghost enters
//! the main queue directly.
//!
//! Three things differ from S3-FIFO as published:
//!
//! - An entry counts one hit a tick, and none in the tick of its insertion. Requests come in
//!   bursts, and a burst says little about whether the key will be wanted later.
//! - Both queues leave ghosts, and a recent ghost that is met enlarges the queue that evicted it.
//! - A key that leaves the main queue twice without a hit in between leaves no second ghost.
//!   Otherwise a loop a little longer than the cache would pass through it for ever and never hit.

mod ghosts;
mod mark;
mod queues;
mod segments;

use ghosts::Ghosts;
pub(super) use mark::{Mark, Ticker, Toll};
pub(super) use queues::{LinkId, MAX_ENTRIES};
use queues::{Queue, Queues};

/// The most entries that one eviction passes over. The next is evicted whatever its hits.
const MAX_SCAN: usize = 32;
/// The ticks that pass while as many entries are evicted as the cache holds.
const TICKS_PER_TURNOVER: usize = 8;

/// The small queue's share of the weight: at first, at least and at most.
const FIRST_SHARE: f64 = 0.1;
const MIN_SHARE: f64 = 0.05;
const MAX_SHARE: f64 = 0.8;

/// The order of eviction. It knows entries by hash and link, and nothing of keys or values.
pub(super) struct Policy {
    queues: Queues,
    ghosts: Ghosts,
    small_share: f64,
    evictions_until_tick: usize,
}

impl Policy {
    pub(super) fn new() -> Self {
        Self {
            queues: Queues::new(),
            ghosts: Ghosts::new(),
            small_share: FIRST_SHARE,
            evictions_until_tick: 0,
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.queues.len()
    }

    #[inline]
    pub(super) fn weight(&self) -> u64 {
        self.queues.weight(Queue::Small) + self.queues.weight(Queue::Main)
    }

    #[inline]
    pub(super) fn hash(&self, link: LinkId) -> u64 {
        self.queues[link].hash
    }

    /// Some entry, unless there is none.
    pub(super) fn any(&self) -> Option<LinkId> {
        let oldest = |queue| self.queues.oldest(queue);
        oldest(Queue::Small).or(oldest(Queue::Main))
    }

    #[inline]
    pub(super) fn weight_of(&self, link: LinkId) -> u64 {
        self.queues[link].weight
    }

    /// Takes in a new entry, and removes the `victim` that made room for it.
    #[inline]
    pub(super) fn admit(&mut self, hash: u64, weight: u64, victim: Option<LinkId>) -> LinkId {
        let ghost = self.ghosts.take(hash);
        let queue = ghost.map_or(Queue::Small, |_| Queue::Main);
        let link = match victim {
            Some(victim) => self.queues.replace(victim, queue, hash, weight),
            None => self.queues.push(queue, hash, weight),
        };
        let Some(ghost) = ghost else {
            return link;
        };
        self.queues[link].on_last_chance = ghost.evicted_from == Queue::Main;
        if ghost.is_recent {
            let step = weight as f64 / self.weight() as f64;
            let share = match ghost.evicted_from {
                Queue::Small => self.small_share + step,
                Queue::Main => self.small_share - step,
            };
            self.small_share = share.clamp(MIN_SHARE, MAX_SHARE);
        }
        link
    }

    #[inline]
    pub(super) fn prefetch_ghost(&self, hash: u64) {
        self.ghosts.prefetch(hash);
    }

    /// The hashes of the next two candidates for eviction. Starts fetching the link of the third.
    #[inline]
    pub(super) fn candidates(&self) -> Option<[u64; 2]> {
        self.queues.prefetch_oldest(self.queue_to_shorten())
    }

    #[inline]
    pub(super) fn set_weight(&mut self, link: LinkId, weight: u64) {
        self.queues.set_weight(link, weight);
    }

    #[inline]
    pub(super) fn remove(&mut self, link: LinkId) {
        self.queues.remove(link);
    }

    /// Picks an entry and has it evicted. Its link stays until the caller removes it.
    ///
    /// `evict_unless` evicts an entry unless its mark can pay what is asked, and returns what it
    /// evicted. `spared` is never picked and must weigh nothing; some other entry must have weight.
    #[inline]
    pub(super) fn evict<T>(
        &mut self,
        spared: Option<LinkId>,
        ticker: &Ticker,
        mut evict_unless: impl FnMut(u64, LinkId, Option<Toll>) -> Option<T>,
    ) -> T {
        self.count_eviction(ticker);
        let mut scanned = 0;
        loop {
            let queue = self.queue_to_shorten();
            let link = self.queues.oldest(queue).expect("the queue has weight");
            if Some(link) == spared {
                self.queues.rotate(queue);
                continue;
            }
            self.queues.prefetch_next(link);
            let toll = match queue {
                Queue::Small => Toll::AllHits,
                Queue::Main => Toll::OneHit,
            };
            let (hash, toll) = (self.hash(link), (scanned < MAX_SCAN).then_some(toll));
            if let Some(victim) = evict_unless(hash, link, toll) {
                if !self.queues[link].on_last_chance {
                    self.ghosts.remember(hash, queue, self.len());
                }
                return victim;
            }
            self.queues[link].on_last_chance = false;
            match queue {
                Queue::Small => self.queues.promote(link),
                Queue::Main => self.queues.rotate(queue),
            }
            scanned += 1;
        }
    }

    /// Never a queue without weight, unless both are.
    #[inline]
    fn queue_to_shorten(&self) -> Queue {
        if self.queues.weight(Queue::Small) as f64 >= self.small_share * self.weight() as f64 {
            Queue::Small
        } else {
            Queue::Main
        }
    }

    #[inline]
    fn count_eviction(&mut self, ticker: &Ticker) {
        let period = self.len() / TICKS_PER_TURNOVER;
        self.evictions_until_tick = match self.evictions_until_tick.min(period) {
            0 => {
                ticker.advance();
                period
            }
            left => left - 1,
        };
    }

    /// Checks the queues, and returns each entry's link and weight.
    #[cfg(any(test, nestmap_fuzz, nestmap_loom))]
    pub(super) fn check(&self) -> Vec<(LinkId, u64)> {
        self.queues.check()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_eviction_scans_a_bounded_number_of_entries() {
        let (mut policy, ticker) = (Policy::new(), Ticker::new());
        for hash in 0..1000 {
            policy.admit(hash, 1, None);
        }
        for _ in 0..500 {
            let mut scanned = 0;
            // A reader hits every entry just before the writer looks at it.
            let victim = policy.evict(None, &ticker, |_, link, toll| {
                scanned += 1;
                toll.is_none().then_some(link)
            });
            policy.remove(victim);
            assert_eq!(scanned, MAX_SCAN + 1);
        }
        assert_eq!(policy.check().len(), 500);
    }
}
