//! Filter hashing as published: layers of one-slot cells, and a table for the keys that pass them all.
//!
//! For `n` keys the first of `d` layers has `n / √d` cells, and each next one `1 - 1 / √d` times as
//! many as the last. Such layers are searched and filled like any bins of a [`Backyard`].

use super::backyard::{Backyard, Bins};
use super::cuckoo::Cuckoo;
use super::shape::{Layout, Shape};

/// Each layer and each choice of the backyard needs a [multiplier](super::choices::MULTIPLIERS).
pub(super) const MAX_LAYERS: usize = 48;

pub(super) struct OneSlotFilter {
    pub(super) layers: usize,
    pub(super) backyard: Cuckoo,
}

impl OneSlotFilter {
    /// The cells of each layer, for one key.
    fn cells(&self) -> impl Iterator<Item = f64> {
        let first = 1.0 / (self.layers as f64).sqrt();
        (0..self.layers).map(move |layer| first * (1.0 - first).powi(layer as i32))
    }
}

impl Shape for OneSlotFilter {
    fn default_load(&self) -> f64 {
        (98.0 * self.highest_load()).floor() / 100.0
    }

    /// The paper only fills its table. Under churn a freed cell waits for a key, so more keys pass: by
    /// Erlang's loss formula, a share `a / (1 + a)` of those offered at `a` keys a cell.
    fn highest_load(&self) -> f64 {
        let overflow = (self.cells()).fold(1.0, |keys, cells| keys * keys / (keys + cells));
        1.0 / (self.cells().sum::<f64>() + overflow / self.backyard.load_as_backyard())
    }

    fn layout(&self, slots: usize, keys: usize) -> Layout {
        // Below the default load, the layers share in the extra slots.
        let keys = (keys as f64).max(slots as f64 * self.default_load());
        let layers = Vec::from_iter(self.cells().map(|cells| ((cells * keys) as usize).max(1)));
        let rest = slots.saturating_sub(layers.iter().sum());
        Backyard::layout(&layers, 1, Bins::InOrder, self.backyard, rest)
    }
}
