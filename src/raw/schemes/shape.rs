//! What a scheme provides.

use std::panic::RefUnwindSafe;

use crate::raw::table::parts::{LevelPlan, Probe};

/// A scheme with its arguments.
pub(super) trait Shape: Send + Sync + RefUnwindSafe {
    /// The load of a map that sets none.
    fn default_load(&self) -> f64;

    /// The highest load that it holds under churn, with the default budget and a short queue.
    fn highest_load(&self) -> f64;

    /// Divides at least `slots` slots, for `keys` keys.
    fn layout(&self, slots: usize, keys: usize) -> Layout;
}

/// The levels of one zone, and how they are searched.
pub(super) struct Layout {
    pub(super) levels: Vec<LevelPlan>,
    pub(super) probe: Box<dyn Probe>,
}
