//! A cache's settings, the calls to make on it, and its values.

use std::hash::{BuildHasher, Hasher};
use std::sync::Arc;
use std::time::Duration;

use arbitrary::Arbitrary;

#[derive(Arbitrary, Debug)]
pub struct Input {
    pub capacity: u8,
    /// Without one, the cache has no weigher.
    pub max_weight: Option<u16>,
    pub time_to_live: Option<u8>,
    pub time_to_idle: Option<u8>,
    /// Whether an odd weight is also the value's time to live.
    pub expires_by_weight: bool,
    pub expires_on_miss: bool,
    pub is_lru: bool,
    pub shard_bits: u8,
    pub hash_mask: u8,
    pub operations: Vec<Operation>,
}

#[derive(Arbitrary, Debug)]
pub enum Operation {
    Get(u8),
    Peek(u8),
    Insert {
        key: u8,
        weight: u8,
    },
    InsertWithTtl {
        key: u8,
        weight: u8,
        ttl: Option<u8>,
    },
    Remove(u8),
    Replace {
        key: u8,
        weight: u8,
    },
    RemoveIfLighter {
        key: u8,
        weight: u8,
    },
    /// Removes a heavier value, leaves one of this weight, and otherwise stores.
    Compute {
        key: u8,
        weight: u8,
    },
    Upsert {
        key: u8,
        weight: u8,
    },
    TimeLeft(u8),
    SetTtl {
        key: u8,
        ttl: Option<u8>,
    },
    RemoveKeys {
        below: u8,
    },
    Hold(u8),
    LetGo(u8),
    SetCapacity(u8),
    SetMaxWeight(u16),
    Retain {
        below: u8,
    },
    Clear,
    RunPending,
    Advance(u8),
    StartCall {
        key: u8,
        weight: u8,
        ending: Ending,
    },
    PollCall(u8),
    CancelCall(u8),
}

#[derive(Arbitrary, Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Value,
    OwnError,
    SharedError,
    Nothing,
}

/// Hashes a key to those of its bits that are in the mask.
#[derive(Clone, Copy)]
pub struct Masked(pub u8);

impl BuildHasher for Masked {
    type Hasher = Self;

    fn build_hasher(&self) -> Self {
        *self
    }
}

impl Hasher for Masked {
    fn write(&mut self, key: &[u8]) {
        self.0 &= key[0];
    }

    fn finish(&self) -> u64 {
        self.0.into()
    }
}

/// Each value has a serial number of its own. The `Arc` counts those not yet dropped.
#[derive(Clone, Debug, PartialEq)]
pub struct Value {
    pub serial: usize,
    pub weight: u8,
    pub _alive: Arc<()>,
}

impl Input {
    pub fn weight(&self, value: &Value) -> u64 {
        self.max_weight.map_or(1, |_| value.weight.max(1).into())
    }
}

pub fn seconds(seconds: Option<u8>) -> Duration {
    seconds.map_or(Duration::MAX, |seconds| Duration::from_secs(seconds.into()))
}

pub fn own_time_to_live(value: &Value) -> Option<u8> {
    Some(value.weight).filter(|weight| weight % 2 == 1)
}
