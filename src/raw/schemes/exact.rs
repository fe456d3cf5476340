//! A table with exactly the slots that its scheme and its load call for.

use std::sync::Arc;

use super::Scheme;
use crate::error::{BuildError, TryReserveError};
use crate::raw::table::parts::{FIRST_CAPACITY, Plan, Sizing, deviations};
use crate::raw::table::{AnyScheme, Config};

/// The most slots in the table that a map gets at its first insert, when no error can be returned.
const MAX_FIRST_SLOTS: f64 = (1 << 24) as f64;

struct Exact {
    scheme: Scheme,
    load: f64,
}

/// The scheme at this load, or at its default one.
pub(crate) fn exact(scheme: Scheme, max_load: Option<f64>) -> AnyScheme {
    // The builder reports an invalid scheme, which has no default.
    let default = || scheme.validate().map_or(1.0, |()| scheme.default_load());
    let load = max_load.unwrap_or_else(default);
    AnyScheme(Arc::new(Exact { scheme, load }))
}

/// Keys spread over the zones by chance, so each has room for more than its share.
fn with_slack(share: usize, zones: usize) -> usize {
    share.saturating_add(deviations(share, zones, 4))
}

impl Sizing for Exact {
    fn validate(&self, config: &Config) -> Result<(), BuildError> {
        self.scheme.validate()?;
        let unless = |valid, expected| BuildError::unless(valid, "max_load", self.load, expected);
        unless(self.load > 0.0 && self.load <= 1.0, "above 0 and at most 1")?;
        let zones = config.zones(FIRST_CAPACITY);
        let keys = zones * with_slack(FIRST_CAPACITY.div_ceil(zones), zones);
        let is_sane = keys as f64 / self.load <= MAX_FIRST_SLOTS;
        unless(
            is_sane,
            "high enough for the least capacity to take at most 2^24 slots",
        )
    }

    fn zones(&self, _: usize, _: usize) -> usize {
        1
    }

    fn plan(&self, share: usize, zones: usize, _: usize) -> Result<Plan, TryReserveError> {
        let keys = with_slack(share, zones);
        // The nudge keeps a quotient such as 95 / 0.95 from being rounded up past 100.
        let slots = (keys as f64 / self.load * (1.0 - f64::EPSILON)).ceil();
        Plan::check_slots(slots, zones)?;
        let (levels, choices) = self.scheme.plan(slots as usize, keys);
        let slots = levels.iter().map(|it| it.bins.max(1) * it.bin_slots);
        let limit = keys.max((slots.sum::<usize>() as f64 * self.load) as usize);
        Ok(Plan {
            levels,
            window: 1,
            share: share + (limit - keys),
            limit,
            probe: Some(Box::new(choices)),
        })
    }
}
