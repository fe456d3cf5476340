//! An engine's settings, and the size of table that they call for.

use std::time::Duration;

use super::scheme::{Plan, Scheme, Strategy, windows};
use crate::error::{BuildError, TryReserveError};
use crate::sync::threshold;

/// With default settings, a table for more keys than this has several zones...
const ONE_ZONE_KEYS: usize = threshold(896, 28, 7);
/// ...this many.
const DEFAULT_ZONES: usize = threshold(16, 4, 2);
/// Starting a growth takes every zone's lock, so their number is bounded.
pub(super) const MAX_ZONES: usize = 256;
/// The most slots in a zone.
const MAX_SLOTS: f64 = 7.0 * u32::MAX as f64;

/// What a builder collects. `None` leaves a choice to the engine.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Config {
    pub(crate) capacity: usize,
    pub(crate) scheme: Option<Scheme>,
    pub(crate) max_load: Option<f64>,
    pub(crate) moves_per_write: usize,
    pub(crate) shards: Option<usize>,
    pub(crate) seed: Option<u64>,
    pub(crate) auto_shrink: bool,
    pub(crate) pad_writes: Option<Duration>,
}

impl Default for Config {
    fn default() -> Self {
        Self::DEFAULT
    }
}

/// The size of a table.
pub(super) struct Size {
    /// A power of two.
    pub(super) zones: usize,
    pub(super) plan: Plan,
    /// A zone's share of the capacity.
    pub(super) share: usize,
    /// The length beyond which a zone asks whether the map is full: its share, and some slack.
    pub(super) limit: usize,
}

impl Config {
    pub(in crate::raw) const DEFAULT: Self = Self {
        capacity: 0,
        scheme: None,
        max_load: None,
        moves_per_write: 8,
        shards: None,
        seed: None,
        auto_shrink: false,
        pad_writes: None,
    };

    pub(in crate::raw) fn validate(&self) -> Result<(), BuildError> {
        self.scheme().validate()?;
        let (load, moves, shards) = (self.load(), self.moves_per_write, self.shards.unwrap_or(1));
        BuildError::unless(
            load > 0.0 && load <= 1.0,
            "max_load",
            load,
            "above 0 and at most 1",
        )?;
        BuildError::unless(moves > 0, "moves_per_write", moves, "at least 1")?;
        if let Some(time) = self.pad_writes {
            let is_short = time <= Duration::from_secs(1);
            BuildError::unless(is_short, "pad_writes", time, "at most a second")?;
            let expected = "used with a limit on moves_per_write";
            BuildError::unless(moves < usize::MAX, "pad_writes", time, expected)?;
        }
        BuildError::unless(
            (1..=65_536).contains(&shards),
            "shards",
            shards,
            "1 to 65536",
        )
    }

    fn scheme(&self) -> Scheme {
        self.scheme.unwrap_or_default()
    }

    fn load(&self) -> f64 {
        self.max_load
            .unwrap_or_else(|| self.scheme().default_load())
    }

    pub(super) fn strategy(&self) -> Strategy {
        self.scheme().strategy()
    }

    /// Whether tables have exactly the slots that the scheme and the load call for.
    fn is_exact(&self) -> bool {
        self.scheme.is_some() || self.max_load.is_some()
    }

    /// The zones of a large table. A small one may have just one.
    pub(in crate::raw) fn most_zones(&self) -> usize {
        self.zones(usize::MAX)
    }

    fn zones(&self, capacity: usize) -> usize {
        match self.shards {
            Some(shards) => shards.next_power_of_two().min(MAX_ZONES),
            None if self.is_exact() || capacity <= ONE_ZONE_KEYS => 1,
            None => DEFAULT_ZONES,
        }
    }

    /// The size for `capacity` keys. A table that is not exact has buckets of `width` slots.
    pub(super) fn size(&self, capacity: usize, width: usize) -> Result<Size, TryReserveError> {
        let zones = self.zones(capacity);
        let share = capacity.div_ceil(zones);
        // Keys spread over the zones by chance.
        let deviations = |share: usize, count| {
            if zones > 1 {
                count * (share.isqrt() + 1)
            } else {
                0
            }
        };
        let keys = share.saturating_add(deviations(share, 4));
        // The nudge keeps a quotient such as 95 / 0.95 from being rounded up past 100.
        let slots = (keys as f64 / self.load() * (1.0 - f64::EPSILON)).ceil();
        if slots > MAX_SLOTS.min((isize::MAX as usize / zones) as f64) {
            return Err(TryReserveError::CapacityOverflow);
        }

        let (plan, share, limit) = if self.is_exact() {
            let plan = self.scheme().plan(slots as usize, keys);
            let slots = plan.levels.iter().map(|(bins, slots)| bins.max(&1) * slots);
            let limit = keys.max((slots.sum::<usize>() as f64 * self.load()) as usize);
            (plan, share + (limit - keys), limit)
        } else {
            // Windows leave room for chance already.
            let (plan, share) = windows::plan(share, width, zones == 1);
            (plan, share, share + deviations(share, threshold(2, 2, 0)))
        };
        Ok(Size {
            zones,
            plan,
            share,
            limit,
        })
    }
}
