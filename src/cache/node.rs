//! An entry of the cache, as a cell holds it.

use super::clock::{Clock, Deadline, Time};

pub(super) struct Node<K, V> {
    pub(super) key: K,
    pub(super) value: V,
    pub(super) deadline: Deadline,
}

impl<K, V> Node<K, V> {
    /// Once this has said yes, no hit revives the entry.
    #[inline]
    pub(super) fn has_expired(&self, clock: &Clock) -> bool {
        self.deadline.expire_if(|time| clock.has_reached(time))
    }
}

/// What is worked out about a new entry before any lock is taken.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    /// At least 1.
    pub(super) weight: u64,
    pub(super) deadline: Time,
    /// The end of its time to live, beyond which no hit moves the deadline.
    pub(super) latest: Time,
}

pub(super) const MAX_SHARDS: usize = 16;

/// Where a key belongs. Its `Hash` runs once a call, and never for growth or eviction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Place {
    pub(super) shard: usize,
    /// What the cache knows the key by.
    pub(super) hash: u32,
}

impl Place {
    /// `shards` is a power of two.
    #[inline]
    pub(super) fn new(hash: u64, shards: usize) -> Self {
        // The hasher may be as weak as the identity.
        let product = u128::from(hash) * 0x9e37_79b9_7f4a_7c15;
        Self::of_short(product as u32 ^ (product >> 64) as u32, shards)
    }

    #[inline]
    pub(super) fn of_short(hash: u32, shards: usize) -> Self {
        Self {
            // The lowest bits choose a ghost's row.
            shard: hash.rotate_left(MAX_SHARDS.ilog2()) as usize & (shards - 1),
            hash,
        }
    }
}
