//! An engine's settings.

use super::scheme::Scheme;
use crate::error::BuildError;

/// What a builder collects.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Config {
    pub(crate) capacity: usize,
    pub(crate) scheme: Scheme,
    /// `None` is the scheme's own default.
    pub(crate) max_load: Option<f64>,
    pub(crate) moves_per_write: usize,
    pub(crate) shards: usize,
    /// `None` is a random seed.
    pub(crate) seed: Option<u64>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            capacity: 0,
            scheme: Scheme::default(),
            max_load: None,
            moves_per_write: 8,
            shards: 1,
            seed: None,
        }
    }
}

impl Config {
    pub(super) fn validate(&self) -> Result<(), BuildError> {
        self.scheme.validate()?;
        let (load, moves, shards) = (self.load(), self.moves_per_write, self.shards);
        BuildError::unless(
            load > 0.0 && load <= 1.0,
            "max_load",
            load,
            "above 0 and at most 1",
        )?;
        BuildError::unless(moves > 0, "moves_per_write", moves, "at least 1")?;
        BuildError::unless(
            (1..=65_536).contains(&shards),
            "shards",
            shards,
            "1 to 65536",
        )
    }

    pub(super) fn load(&self) -> f64 {
        self.max_load.unwrap_or_else(|| self.scheme.default_load())
    }

    /// The room that a shard needs beyond its `share` of the keys: four standard deviations.
    pub(super) fn slack(&self, share: usize) -> usize {
        if self.shards == 1 {
            0
        } else {
            4 * share.isqrt() + 4
        }
    }
}
