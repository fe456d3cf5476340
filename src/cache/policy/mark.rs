//! The byte in which an entry counts its hits.
//!
//! Every access is `Relaxed` and none is a read-modify-write. When two threads store at once, a hit
//! or a decrement is lost, which changes only the choice of a victim.

use crate::sync::atomic::{AtomicU8, Ordering::Relaxed};

const COUNT_BITS: u32 = 3;
const MAX_COUNT: u8 = (1 << COUNT_BITS) - 1;

/// The policy's time, which wraps. An entry counts one hit a tick.
pub(crate) struct Ticker(AtomicU8);

impl Ticker {
    /// The tick that lasts until the first eviction, and does not come again.
    const FILLING: u8 = 0;
    const LAST: u8 = u8::MAX >> COUNT_BITS;

    pub(crate) fn new() -> Self {
        Self(AtomicU8::new(Self::FILLING))
    }

    #[inline]
    fn now(&self) -> u8 {
        self.0.load(Relaxed)
    }

    /// Only the holder of the writer lock calls this.
    pub(super) fn advance(&self) {
        self.0.store(self.now() % Self::LAST + 1, Relaxed);
    }
}

/// A count of hits in the low bits, and above it the tick of the last one or of the insertion.
pub(crate) struct Mark(AtomicU8);

impl Mark {
    /// Time stands still while the cache fills, so then the mark gets another tick: otherwise no
    /// hit before the first eviction would count.
    #[inline]
    pub(crate) fn new(ticker: &Ticker) -> Self {
        let tick = match ticker.now() {
            Ticker::FILLING => Ticker::LAST,
            now => now,
        };
        Self(AtomicU8::new(tick << COUNT_BITS))
    }

    /// The mark for an entry that replaces this one, which counts as a hit.
    #[inline]
    pub(crate) fn inherit(&self, ticker: &Ticker) -> Self {
        let heir = Self(AtomicU8::new(self.0.load(Relaxed)));
        heir.hit(ticker);
        heir
    }

    /// Most hits on a popular entry store nothing, so its cache line stays shared between cores.
    #[inline]
    pub(crate) fn hit(&self, ticker: &Ticker) {
        let (mark, now) = (self.0.load(Relaxed), ticker.now());
        let count = mark & MAX_COUNT;
        if count < MAX_COUNT && mark >> COUNT_BITS != now {
            self.0.store(now << COUNT_BITS | (count + 1), Relaxed);
        }
    }

    /// Takes the toll off the count, unless that is 0.
    #[inline]
    pub(crate) fn pay(&self, toll: Toll) -> bool {
        let mark = self.0.load(Relaxed);
        if mark & MAX_COUNT == 0 {
            return false;
        }
        let rest = match toll {
            Toll::OneHit => mark - 1,
            Toll::AllHits => mark & !MAX_COUNT,
        };
        self.0.store(rest, Relaxed);
        true
    }
}

/// What the oldest entry of a queue pays to stay.
#[derive(Clone, Copy)]
pub(crate) enum Toll {
    OneHit,
    AllHits,
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drain(mark: &Mark) -> usize {
        (0..).take_while(|_| mark.pay(Toll::OneHit)).count()
    }

    #[test]
    fn one_hit_counts_while_the_cache_fills() {
        let ticker = Ticker::new();
        let mark = Mark::new(&ticker);
        assert_eq!(drain(&mark), 0);
        (0..3).for_each(|_| mark.hit(&ticker));
        assert_eq!(drain(&mark), 1);
    }

    #[test]
    fn the_count_saturates() {
        let ticker = Ticker::new();
        let mark = Mark::new(&ticker);
        for _ in 0..20 {
            ticker.advance();
            mark.hit(&ticker);
        }
        assert_eq!(drain(&mark), 7);
    }

    #[test]
    fn one_hit_counts_in_each_later_tick() {
        let ticker = Ticker::new();
        for _ in 0..100 {
            ticker.advance();
            let mark = Mark::new(&ticker);
            mark.hit(&ticker);
            assert_eq!(drain(&mark), 0);
            ticker.advance();
            mark.hit(&ticker);
            mark.hit(&ticker);
            assert_eq!(drain(&mark), 1);
        }
    }
}
