//! The parts of a cache.

use std::sync::Arc;
use std::time::Duration;

use super::chores::Chores;
use super::clock::{Clock, NEVER};
use super::node::{MAX_SHARDS, Node, Place, Terms};
use super::policy::Ticker;
use super::room::{Room, Size};
use super::settings::Settings;
use super::shard::{Shard, State};
use super::table::Table;
use crate::raw::slab::{Allocator, Slab};

/// A shard with fewer entries would choose worse victims than one policy for all.
const MIN_SHARD_LIMIT: u64 = 200;
/// The retired cells that a shard gathers at most. A sweep reads a line of each reading thread.
const CELLS_PER_SWEEP: u64 = 32;
/// All shards together keep retired cells of at most the limit over this.
const LIMIT_OVER_RETIRED: u64 = 4;

pub(super) struct Store<K, V> {
    /// A power of two of them.
    pub(super) shards: Box<[Shard<K, V>]>,
    pub(super) table: Table,
    pub(super) slab: Arc<Slab<Node<K, V>>>,
    pub(super) tickers: [Ticker; MAX_SHARDS],
    pub(super) settings: Settings<K, V>,
    pub(super) clock: Clock,
    pub(super) room: Room,
    pub(super) chores: Chores,
}

impl<K, V> Store<K, V> {
    pub(super) fn new(settings: Settings<K, V>, limit: Size) -> Self {
        let most = (limit.entries.min(limit.weight) / MIN_SHARD_LIMIT).clamp(1, MAX_SHARDS as u64);
        let shards = settings.shards.unwrap_or(1 << most.ilog2());
        // A cell's side word is the end of its time to live, which only a hit that renews it needs.
        let has_side_words = settings.time_to_idle != NEVER;
        let (slab, allocators) = Allocator::for_shards(shards, has_side_words);
        Self {
            shards: (allocators.into_iter().map(State::new).map(Shard::new)).collect(),
            table: Table::new(shards),
            slab,
            tickers: Default::default(),
            settings,
            clock: Clock::default(),
            room: Room::new(limit),
            chores: Chores::new(),
        }
    }

    #[inline]
    pub(super) fn place(&self, hash: u64) -> Place {
        Place::new(hash, self.shards.len())
    }

    /// See [`Settings::terms`].
    #[inline]
    pub(super) fn terms(&self, key: &K, value: &V, time_to_live: Option<Duration>) -> Terms {
        self.settings.terms(key, value, time_to_live, &self.clock)
    }

    /// Whether some shard may have an entry that has expired.
    #[inline]
    pub(super) fn is_alarm_due(&self) -> bool {
        self.clock.has_reached(self.chores.first_alarm())
    }

    /// Whether a locked shard has gathered enough retired cells.
    #[inline]
    pub(super) fn needs_sweep(&self, state: &State<K, V>) -> bool {
        state.retired.entries >= CELLS_PER_SWEEP || self.is_too_much(state.retired)
    }

    /// Whether retired cells of this size are more than one shard may keep.
    #[inline]
    pub(super) fn is_too_much(&self, retired: Size) -> bool {
        let shift = self.shards.len().trailing_zeros() + LIMIT_OVER_RETIRED.ilog2();
        let limit = self.room.limit();
        retired.entries > limit.entries >> shift || retired.weight > limit.weight >> shift
    }
}
