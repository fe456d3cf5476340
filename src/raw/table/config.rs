//! A table's settings.

use std::sync::Arc;
use std::time::Duration;

use super::scheme::Sizing;
use super::windows::Windows;
use crate::error::BuildError;
use crate::sync::threshold;

/// With default settings, a table for more keys than this has several zones...
const ONE_ZONE_KEYS: usize = threshold(896, 28, 7);
/// ...this many.
const DEFAULT_ZONES: usize = threshold(16, 4, 2);
/// Starting a growth takes every zone's lock, so their number is bounded.
pub(super) const MAX_ZONES: usize = 256;
/// The capacity of a first table that was given none.
pub(in crate::raw) const FIRST_CAPACITY: usize = threshold(6, 6, 1);
/// On this target the standard library's clock panics.
const HAS_CLOCK: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));

/// What a builder collects. `None` leaves a choice to the table.
#[derive(Clone)]
pub(crate) struct Config {
    pub(crate) capacity: usize,
    pub(crate) scheme: Option<AnyScheme>,
    pub(crate) moves_per_write: usize,
    pub(crate) shards: Option<usize>,
    pub(crate) seed: Option<u64>,
    pub(crate) auto_shrink: bool,
    pub(crate) pad_writes: Option<Duration>,
}

/// A scheme other than the default.
#[derive(Clone)]
pub(crate) struct AnyScheme(pub(in crate::raw) Arc<dyn Sizing>);

pub(super) static DEFAULT: Config = Config {
    capacity: 0,
    scheme: None,
    moves_per_write: 8,
    shards: None,
    seed: None,
    auto_shrink: false,
    pad_writes: None,
};

impl Default for Config {
    fn default() -> Self {
        DEFAULT.clone()
    }
}

impl Config {
    pub(super) fn is_default(&self) -> bool {
        (self.capacity, self.moves_per_write) == (0, DEFAULT.moves_per_write)
            && (self.shards, self.seed, self.pad_writes) == (None, None, None)
            && !(self.scheme.is_some() || self.auto_shrink)
    }

    pub(in crate::raw) fn validate(&self) -> Result<(), BuildError> {
        let (moves, shards) = (self.moves_per_write, self.shards.unwrap_or(1));
        BuildError::unless(moves > 0, "moves_per_write", moves, "at least 1")?;
        if let Some(time) = self.pad_writes {
            let unless = |valid, expected| BuildError::unless(valid, "pad_writes", time, expected);
            unless(time <= Duration::from_secs(1), "at most a second")?;
            unless(moves < usize::MAX, "used with a limit on moves_per_write")?;
            unless(HAS_CLOCK, "unset on a target that has no clock")?;
        }
        let fits = (1..=65_536).contains(&shards);
        BuildError::unless(fits, "shards", shards, "1 to 65536")?;
        self.sizing().validate(self)
    }

    pub(super) fn sizing(&self) -> &dyn Sizing {
        self.scheme.as_ref().map_or(&Windows, |scheme| &*scheme.0)
    }

    /// The zones of a large table. A small one may have just one.
    pub(in crate::raw) fn most_zones(&self) -> usize {
        self.zones(usize::MAX)
    }

    /// A power of two.
    pub(in crate::raw) fn zones(&self, capacity: usize) -> usize {
        let usual = if capacity <= ONE_ZONE_KEYS {
            1
        } else {
            DEFAULT_ZONES
        };
        match self.shards {
            Some(shards) => shards.next_power_of_two().min(MAX_ZONES),
            None => self.sizing().zones(capacity, usual),
        }
    }
}

/// So many standard deviations of the keys that chance sends to one of the zones.
pub(in crate::raw) fn deviations(share: usize, zones: usize, count: usize) -> usize {
    usize::from(zones > 1) * count * (share.isqrt() + 1)
}
