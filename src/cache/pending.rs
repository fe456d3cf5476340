//! Which shards have work waiting, for threads that hold none of their locks.
//!
//! These are hints. A shard's part is written only under its lock, and whoever acts on one takes that
//! lock and looks again. They change rarely, so reading them costs a write next to nothing.

use super::clock::{NEVER, Time};
use crate::sync::atomic::Ordering::Relaxed;
use crate::sync::unmodelled::{AtomicU32, AtomicU64};

pub(super) const MAX_SHARDS: usize = 16;

/// A set of shards.
#[derive(Default)]
pub(super) struct ShardSet(AtomicU32);

impl ShardSet {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.load(Relaxed) == 0
    }

    #[inline]
    pub(super) fn iter(&self) -> impl Iterator<Item = usize> + use<> {
        let bits = self.0.load(Relaxed);
        (0..MAX_SHARDS).filter(move |shard| bits >> shard & 1 == 1)
    }

    #[inline]
    pub(super) fn set(&self, shard: usize, is_member: bool) {
        if (self.0.load(Relaxed) >> shard & 1 == 1) != is_member {
            self.0.fetch_xor(1 << shard, Relaxed);
        }
    }
}

pub(super) struct Pending {
    /// The shards that a `clear` has not finished with.
    pub(super) clearing: ShardSet,
    /// Those with a value that could not be dropped, since a reader had it.
    pub(super) unswept: ShardSet,
    /// Those whose alarm is set. While there are none, no entry can expire.
    pub(super) timed: ShardSet,
    /// For each shard, a time that is no later than any of its timers.
    alarms: [AtomicU64; MAX_SHARDS],
}

impl Pending {
    pub(super) fn new() -> Self {
        Self {
            clearing: ShardSet::default(),
            unswept: ShardSet::default(),
            timed: ShardSet::default(),
            alarms: [const { AtomicU64::new(NEVER) }; MAX_SHARDS],
        }
    }

    #[inline]
    pub(super) fn alarm(&self, shard: usize) -> Time {
        self.alarms[shard].load(Relaxed)
    }

    pub(super) fn set_alarm(&self, shard: usize, time: Time) {
        self.alarms[shard].store(time, Relaxed);
        self.timed.set(shard, time != NEVER);
    }

    /// Whether some shard may have an entry that has expired by `now`.
    #[inline]
    pub(super) fn is_due(&self, now: Time) -> bool {
        !self.timed.is_empty() && self.first_alarm() <= now
    }

    /// Whether some shard may have an entry that ought to go before any victim.
    #[inline]
    pub(super) fn has_stale(&self, now: Time) -> bool {
        !self.clearing.is_empty() || self.is_due(now)
    }

    pub(super) fn first_alarm(&self) -> Time {
        (0..MAX_SHARDS).fold(NEVER, |first, shard| first.min(self.alarm(shard)))
    }
}
