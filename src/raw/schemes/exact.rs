//! A table with exactly the slots that its scheme and its load call for, in as many zones as those allow.
//!
//! Keys spread over zones by chance, so some zone gets more than its share. A large zone takes that
//! within the load that its scheme can hold. A table has only such zones, unless `shards` asks for
//! others, which then get extra slots.

use std::sync::Arc;

use super::Scheme;
use super::shape::{Layout, Shape};
use crate::error::{BuildError, TryReserveError};
use crate::raw::table::parts::{FIRST_CAPACITY, Plan, Sizing, deviations};
use crate::raw::table::{AnyScheme, Config};
use crate::sync::threshold;

/// The most slots in the table that a map gets at its first insert, when no error can be returned.
const MAX_FIRST_SLOTS: f64 = (1 << 24) as f64;
/// Each zone is rounded up to whole buckets, which adds under 0.15% to one of this many slots.
const MIN_ZONE_SLOTS: usize = threshold(4096, 16, 16);

struct Exact {
    scheme: Scheme,
    shape: Box<dyn Shape>,
    load: f64,
    highest_load: f64,
}

/// The scheme at this load, or at its default one.
pub(crate) fn exact(scheme: Scheme, max_load: Option<f64>) -> AnyScheme {
    let shape = scheme.shape();
    // The builder reports an invalid scheme, which has no loads.
    let loads = |()| (shape.default_load(), shape.highest_load());
    let (default_load, highest_load) = scheme.validate().map_or((1.0, 1.0), loads);
    AnyScheme(Arc::new(Exact {
        scheme,
        shape,
        load: max_load.unwrap_or(default_load),
        highest_load,
    }))
}

/// The keys that the fullest of so many zones is unlikely to exceed.
fn fullest(share: usize, zones: usize) -> usize {
    share.saturating_add(deviations(share, zones, 3))
}

impl Exact {
    /// Whether slots for just its share are enough for each of so many zones.
    fn absorbs_chance(&self, share: usize, zones: usize) -> bool {
        fullest(share, zones) as f64 * self.load <= share as f64 * self.highest_load
    }

    /// The keys for which each zone has slots.
    fn keys(&self, share: usize, zones: usize) -> usize {
        match self.absorbs_chance(share, zones) {
            true => share,
            false => share.saturating_add(deviations(share, zones, 4)),
        }
    }
}

impl Sizing for Exact {
    fn validate(&self, config: &Config) -> Result<(), BuildError> {
        self.scheme.validate()?;
        let unless = |valid, expected| BuildError::unless(valid, "max_load", self.load, expected);
        unless(self.load > 0.0 && self.load <= 1.0, "above 0 and at most 1")?;
        let zones = config.zones(FIRST_CAPACITY);
        let keys = zones * self.keys(FIRST_CAPACITY.div_ceil(zones), zones);
        let is_sane = keys as f64 / self.load <= MAX_FIRST_SLOTS;
        unless(
            is_sane,
            "high enough for the least capacity to take at most 2^24 slots",
        )
    }

    fn zones(&self, capacity: usize, usual: usize) -> usize {
        let are_exact = |&zones: &usize| {
            let share = capacity.div_ceil(zones);
            share as f64 / self.load >= MIN_ZONE_SLOTS as f64 && self.absorbs_chance(share, zones)
        };
        let mut counts = (1..=usual.ilog2()).rev().map(|power| 1 << power);
        counts.find(are_exact).unwrap_or(1)
    }

    fn plan(&self, share: usize, zones: usize, _: usize) -> Result<Plan, TryReserveError> {
        let keys = self.keys(share, zones);
        // The nudge keeps a quotient such as 95 / 0.95 from being rounded up past 100.
        let slots = (keys as f64 / self.load * (1.0 - f64::EPSILON)).ceil();
        Plan::check_slots(slots, zones)?;
        let most_keys = keys.max(fullest(share, zones));
        let Layout { levels, probe } = self.shape.layout(slots as usize, most_keys);
        let slots = levels.iter().map(|it| it.bins.max(1) * it.bin_slots);
        let limit = keys.max((slots.sum::<usize>() as f64 * self.load) as usize);
        Ok(Plan {
            levels,
            window: 1,
            share: share + (limit - keys),
            limit,
            probe: Some(probe),
        })
    }
}
