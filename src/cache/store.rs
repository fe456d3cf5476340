//! The parts of a cache.

use std::sync::Arc;

use super::clock::{NEVER, Time};
use super::pending::{MAX_SHARDS, Pending};
use super::policy::{Policy, Ticker};
use super::room::{Room, Size};
use super::settings::Settings;
use super::shard::{LockedShard, Shard, State};
use super::stats::Lookups;
use crate::raw::slab::Slab;

/// A shard with fewer entries would choose worse victims than one policy for all.
const MIN_SHARD_LIMIT: u64 = 200;
/// The victims that a shard gathers for one sweep.
const CELLS_PER_SWEEP: u64 = 32;
/// All shards together keep retired cells of at most the limit over this.
const LIMIT_OVER_RETIRED: u64 = 4;

pub(super) struct Store<K, V> {
    /// The shard for each value of a hash's highest bits. So many of them differ, a power of two.
    by_hash: [Arc<Shard<K, V>>; MAX_SHARDS],
    shard_count: usize,
    pub(super) lookups: Lookups,
    pub(super) settings: Settings<K, V>,
    /// No setting gives an entry a weight or a deadline.
    pub(super) is_cost_least: bool,
    pub(super) room: Room,
    pub(super) pending: Pending,
}

impl<K, V> Store<K, V> {
    pub(super) fn new(settings: Settings<K, V>, limit: Size) -> Self {
        let most = (limit.entries.min(limit.weight) / MIN_SHARD_LIMIT).clamp(1, MAX_SHARDS as u64);
        let shards = settings.shards.unwrap_or(1 << most.ilog2());
        let shard = |number| {
            let policy = Policy::new(settings.is_lru);
            let state = State::new(number, policy, max_retired(limit, shards));
            Arc::new(Shard {
                slab: Slab::new(state, settings.time_to_idle != NEVER),
                ticker: Ticker::default(),
            })
        };
        let all = Vec::from_iter((0..shards).map(shard));
        Self {
            by_hash: std::array::from_fn(|bits| Arc::clone(&all[bits % shards])),
            shard_count: shards,
            lookups: Lookups::new(shards),
            is_cost_least: settings.weigher.is_none()
                && settings.expire_after.is_none()
                && settings.time_to_live.min(settings.time_to_idle) == NEVER,
            settings,
            room: Room::new(limit),
            pending: Pending::new(),
        }
    }

    /// The shards, by number.
    #[inline]
    pub(super) fn shards(&self) -> &[Arc<Shard<K, V>>] {
        &self.by_hash[..self.shard_count]
    }

    /// The number of the shard that has the keys with this hash.
    #[inline]
    pub(super) fn number(&self, hash: u32) -> usize {
        highest_bits(hash) & (self.shard_count - 1)
    }

    #[inline]
    pub(super) fn shard(&self, hash: u32) -> &Shard<K, V> {
        &self.by_hash[highest_bits(hash)]
    }

    #[inline]
    pub(super) fn lock(&self, hash: u32) -> LockedShard<'_, K, V> {
        self.shard(hash).slab.lock()
    }

    pub(super) fn lock_all(&self) -> Vec<LockedShard<'_, K, V>> {
        self.shards()
            .iter()
            .map(|shard| shard.slab.lock())
            .collect()
    }

    /// The time by which a call that is about to lock judges entries. If none can expire, it reads no
    /// clock: an entry that gets a deadline after this was live at some moment of the call.
    #[inline]
    pub(super) fn now(&self) -> Time {
        match self.pending.timed.is_empty() {
            true => 0,
            false => self.settings.clock.now(),
        }
    }

    pub(super) fn change_limit(&self, change: impl FnOnce(&mut Size)) {
        let (mut shards, mut limit) = (self.lock_all(), self.room.limit());
        change(&mut limit);
        self.room.set_limit(limit);
        for shard in &mut shards {
            shard.max_retired = max_retired(limit, self.shards().len());
            shard.policy.forget_share();
        }
    }
}

/// What a cache knows a key by. Its `Hash` runs once a call, and never for growth or eviction.
#[inline]
pub(super) fn shorten(hash: u64) -> u32 {
    // The hasher may be as weak as the identity, and the high half of a product depends on every bit.
    (hash.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> u32::BITS) as u32
}

#[inline]
fn highest_bits(hash: u32) -> usize {
    (hash >> (u32::BITS - MAX_SHARDS.ilog2())) as usize
}

/// What one shard may keep retired.
fn max_retired(limit: Size, shards: usize) -> Size {
    let parts = LIMIT_OVER_RETIRED * shards as u64;
    Size {
        entries: (limit.entries / parts).min(CELLS_PER_SWEEP - 1),
        weight: limit.weight / parts,
    }
}
