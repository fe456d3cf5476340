//! The two bytes in which an entry counts its hits.
//!
//! Every access is `Relaxed` and none is a read-modify-write. When two threads store at once, a hit
//! or a decrement is lost, which changes only the choice of a victim.

use crate::sync::unmodelled::AtomicU16;
use std::sync::atomic::Ordering::Relaxed;

/// The lowest bits count the hits within one tick, and carry over into its count.
const BURST: u16 = 0b000_111;
/// Above them is the count.
const COUNT: u16 = 0b111_000;
const ONE_HIT: u16 = BURST + 1;
/// The rest is the tick of the last hit, or of the insertion.
const ONE_TICK: u16 = COUNT + ONE_HIT;
const TICK: u16 = !(COUNT | BURST);

/// The policy's time, which wraps. It is kept as the [`Usage`] of an entry with one hit in this tick.
pub(crate) struct Ticker(AtomicU16);

impl Default for Ticker {
    fn default() -> Self {
        Self(AtomicU16::new(ONE_HIT))
    }
}

impl Ticker {
    #[inline]
    fn now(&self) -> u16 {
        self.0.load(Relaxed).wrapping_sub(ONE_HIT)
    }

    /// Only the holder of the shard's lock calls this.
    pub(super) fn advance(&self) {
        (self.0).store(self.0.load(Relaxed).wrapping_add(ONE_TICK), Relaxed);
    }
}

/// An entry's count of hits, and when it was last used.
#[derive(Default)]
pub(crate) struct Usage(AtomicU16);

impl Usage {
    /// Starts the count of a new entry, whose first hit counts at once if `is_trusted`.
    #[inline]
    pub(super) fn start(&self, ticker: &Ticker, is_trusted: bool) {
        let burst = if is_trusted { BURST } else { 0 };
        self.0.store(ticker.now() | burst, Relaxed);
    }

    /// Takes over the count of the entry that this one replaces, which counts as a hit.
    #[inline]
    pub(crate) fn inherit(&self, old: &Self, ticker: &Ticker) {
        self.0.store(old.0.load(Relaxed), Relaxed);
        self.hit(ticker);
    }

    /// Counts the first hit of a tick. Further ones count only for an entry that has none, and it
    /// takes eight. So most hits on a popular entry store nothing, and its cache line stays shared.
    #[inline]
    pub(crate) fn hit(&self, ticker: &Ticker) {
        let (bits, now) = (self.0.load(Relaxed), ticker.now());
        // The tick is this one, and there is a count.
        if (ONE_HIT..ONE_TICK).contains(&bits.wrapping_sub(now)) {
            return;
        }
        let next_tick = now | ((bits & COUNT) + ONE_HIT).min(COUNT);
        let bits = if bits & TICK == now {
            bits + 1
        } else {
            next_tick
        };
        self.0.store(bits, Relaxed);
    }

    /// The ticks since the entry was last used.
    #[inline]
    pub(super) fn idle_ticks(&self, ticker: &Ticker) -> u16 {
        ticker.now().wrapping_sub(self.0.load(Relaxed) & TICK) / ONE_TICK
    }

    /// Takes one hit off the count, and says whether there was one.
    #[inline]
    pub(super) fn spend_one(&self) -> bool {
        self.spend(|bits| bits - ONE_HIT)
    }

    /// Clears the count, and says whether there was a hit.
    #[inline]
    pub(super) fn spend_all(&self) -> bool {
        self.spend(|bits| bits & TICK)
    }

    /// The same, and the next hit counts at once.
    #[inline]
    pub(super) fn spend_and_trust(&self) -> bool {
        self.spend(|bits| bits & TICK | BURST)
    }

    #[inline]
    fn spend(&self, rest: impl FnOnce(u16) -> u16) -> bool {
        let bits = self.0.load(Relaxed);
        let has_hits = bits & COUNT != 0;
        if has_hits {
            self.0.store(rest(bits), Relaxed);
        }
        has_hits
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The count of a new entry that has so many hits in each tick, from that of its insertion on.
    fn count(is_trusted: bool, hits: &[usize]) -> usize {
        let (ticker, usage) = (Ticker::default(), Usage::default());
        // Close to where the time wraps.
        (0..1020).for_each(|_| ticker.advance());
        usage.start(&ticker, is_trusted);
        for &hits in hits {
            (0..hits).for_each(|_| usage.hit(&ticker));
            ticker.advance();
        }
        let idle = hits.iter().skip(1).rev().take_while(|&&hits| hits == 0);
        assert_eq!(usize::from(usage.idle_ticks(&ticker)), idle.count() + 1);
        (0..).take_while(|_| usage.spend_one()).count()
    }

    #[test]
    fn a_short_burst_counts_only_for_a_trusted_entry() {
        assert_eq!((count(false, &[7]), count(true, &[1])), (0, 1));
        assert_eq!(count(true, &[0, 0]), 0);
    }

    #[test]
    fn a_long_burst_counts_once() {
        assert_eq!((count(false, &[8]), count(false, &[1000])), (1, 1));
    }

    #[test]
    fn one_hit_counts_in_each_later_tick_up_to_seven() {
        assert_eq!(count(false, &[0, 1, 0, 50, 2, 0]), 3);
        assert_eq!(count(false, &[1; 20]), 7);
    }
}
