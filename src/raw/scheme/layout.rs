//! A scheme's plan for one table, turned into byte offsets.

use super::Scheme;
use crate::error::TryReserveError;
use crate::raw::mix::{self, Mixed};

/// What sets a table's lookup and placement apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::raw) enum Shape {
    /// Two full-width buckets, each computable from the other and the tag.
    Pair,
    /// Buckets of equal standing, each chosen by a hash of its own.
    Choices,
    /// One bin in each layer, in order of preference, then two buckets in the backyard.
    Tiers { perfect: bool },
}

/// What a scheme decides.
pub(super) struct Plan {
    pub(super) shape: Shape,
    /// The number of bins in each level, and of slots in each of its bins. Only the first level of
    /// [`Shape::Tiers`] may have bins of more than one bucket.
    pub(super) levels: Vec<(usize, usize)>,
    /// The level of each of a key's choices.
    pub(super) choices: Vec<usize>,
}

/// An array of equal bins.
#[derive(Clone, Copy, Debug)]
pub(in crate::raw) struct Level {
    /// Bytes from the start of the table.
    pub(in crate::raw) offset: usize,
    /// At least 1.
    pub(in crate::raw) bins: usize,
    /// Slots in a bin.
    pub(in crate::raw) slots: usize,
    /// Bytes from one bin to the next.
    pub(in crate::raw) stride: usize,
}

/// One of a key's choices: a level, and a hash function into it.
#[derive(Clone, Copy, Debug)]
pub(in crate::raw) struct Choice {
    pub(in crate::raw) level: Level,
    multiplier: u64,
}

impl Choice {
    #[inline]
    pub(in crate::raw) fn bin(&self, hash: Mixed) -> usize {
        // The XOR keeps a hash of 0 from choosing the first bin every time.
        mix::scale(
            (hash.0 ^ self.multiplier).wrapping_mul(self.multiplier),
            self.level.bins,
        )
    }
}

/// The geometry of one table.
#[derive(Debug)]
pub(in crate::raw) struct Layout {
    pub(in crate::raw) shape: Shape,
    /// Disjoint, and all within `bytes`.
    pub(in crate::raw) levels: Box<[Level]>,
    pub(in crate::raw) choices: Box<[Choice]>,
    pub(in crate::raw) slots: usize,
    pub(in crate::raw) bytes: usize,
}

impl Layout {
    /// The most slots in a table, so that a bucket's number fits 32 bits.
    const MAX_SLOTS: f64 = 7.0 * u32::MAX as f64;

    /// A layout for `keys` keys at this `load`. `bin_bytes` gives the size of a bin by its slots.
    pub(in crate::raw) fn new(
        scheme: Scheme,
        keys: usize,
        load: f64,
        bin_bytes: fn(usize) -> usize,
    ) -> Result<Self, TryReserveError> {
        // The nudge keeps a quotient such as 95 / 0.95 from being rounded up past 100.
        let slots = (keys as f64 / load * (1.0 - f64::EPSILON)).ceil();
        if slots > Self::MAX_SLOTS.min(isize::MAX as f64) {
            return Err(TryReserveError::CapacityOverflow);
        }
        let plan = scheme.plan(slots as usize, keys);

        let mut levels = Vec::with_capacity(plan.levels.len());
        let mut bytes = 0_usize;
        for (bins, slots) in plan.levels {
            let level = Level {
                offset: bytes,
                bins: bins.max(1),
                slots,
                stride: bin_bytes(slots),
            };
            bytes = (level.bins.checked_mul(level.stride))
                .and_then(|size| size.checked_add(bytes)?.checked_next_multiple_of(128))
                .ok_or(TryReserveError::CapacityOverflow)?;
            levels.push(level);
        }
        let choices = plan.choices.iter().zip(mix::multipliers());
        Ok(Self {
            shape: plan.shape,
            choices: choices
                .map(|(&i, multiplier)| Choice {
                    level: levels[i],
                    multiplier,
                })
                .collect(),
            slots: levels.iter().map(|level| level.bins * level.slots).sum(),
            levels: levels.into(),
            bytes,
        })
    }

    /// The last of several levels: the cuckoo table behind the bins, or a split's second table.
    pub(in crate::raw) fn backyard(&self) -> Option<&Level> {
        self.levels[1..].last()
    }

    /// The choices before this one are bins, from which no entry is evicted.
    #[inline]
    pub(in crate::raw) fn first_evictable(&self) -> usize {
        match self.shape {
            Shape::Tiers { .. } => self.choices.len() - 2,
            Shape::Pair | Shape::Choices => 0,
        }
    }
}
