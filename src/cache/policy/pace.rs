//! A shard's time, which passes as it admits keys, and its pace beside the other shards.
//!
//! Under one policy for all keys, each shard would hold about the same share of the entries as it has
//! of the admissions. A shard that evicts only its own entries never grows, so one that falls well
//! short of that share takes its victims from all shards.

use crate::cache::room::Room;

/// The ticks that pass while as many keys are admitted as the shard holds.
const TICKS_PER_TURNOVER: u64 = 8;

#[derive(Default)]
pub(super) struct Pace {
    /// The admissions in this tick.
    admissions: u64,
    /// The ticks and the admissions of this turnover, up to the last tick.
    ticks: u64,
    own_admissions: u64,
    /// The whole cache's count of admissions when the turnover began.
    began_at: u64,
    /// Three quarters of the shard's share of the entries, by the last turnover. Chance alone seldom
    /// leaves it with fewer.
    fair_entries: u64,
}

impl Pace {
    /// Counts an admission to a shard of so many entries, and says whether the tick is over.
    #[inline]
    pub(super) fn admit(&mut self, entries: u64) -> bool {
        self.admissions += 1;
        self.admissions > entries / TICKS_PER_TURNOVER
    }

    /// Begins the next tick, and returns the admissions of the last.
    pub(super) fn tick(&mut self, room: &Room) -> u64 {
        let admissions = std::mem::take(&mut self.admissions);
        let now = room.report_admissions(admissions);
        self.own_admissions += admissions;
        self.ticks += 1;
        if self.ticks == TICKS_PER_TURNOVER {
            let share =
                room.used().entries.saturating_mul(self.own_admissions) / (now - self.began_at);
            *self = Self {
                began_at: now,
                fair_entries: share - share / 4,
                ..Self::default()
            };
        }
        admissions
    }

    #[inline]
    pub(super) fn fair_entries(&self) -> u64 {
        self.fair_entries
    }

    /// For a cache that has shrunk.
    pub(super) fn forget_share(&mut self) {
        self.fair_entries = 0;
    }
}
