//! A scheme's plan for one table, turned into byte offsets.

use super::Scheme;
use crate::error::TryReserveError;
use crate::raw::bucket::{WIDTH, WORD};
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

/// A number of equal bins.
#[derive(Clone, Copy, Debug)]
pub(in crate::raw) struct Level {
    pub(in crate::raw) tags: Array,
    pub(in crate::raw) bodies: Array,
    /// At least 1.
    pub(in crate::raw) bins: usize,
    /// Buckets in a bin.
    pub(in crate::raw) buckets: usize,
    /// Slots in a bin.
    pub(in crate::raw) slots: usize,
}

/// Where one part of each bin is.
#[derive(Clone, Copy, Debug)]
pub(in crate::raw) struct Array {
    /// Bytes from the start of the table.
    pub(in crate::raw) offset: usize,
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

    /// A layout for `keys` keys at this `load`. `body_bytes` sizes a bin's bodies by its slots.
    pub(in crate::raw) fn new(
        scheme: Scheme,
        keys: usize,
        load: f64,
        body_bytes: fn(usize) -> usize,
    ) -> Result<Self, TryReserveError> {
        // The nudge keeps a quotient such as 95 / 0.95 from being rounded up past 100.
        let slots = (keys as f64 / load * (1.0 - f64::EPSILON)).ceil();
        if slots > Self::MAX_SLOTS.min(isize::MAX as f64) {
            return Err(TryReserveError::CapacityOverflow);
        }
        let plan = scheme.plan(slots as usize, keys);

        let mut levels = Vec::with_capacity(plan.levels.len());
        let mut bytes = 0_usize;
        let mut array = |len: usize, stride: usize| {
            let offset = bytes;
            bytes = (len.checked_mul(stride))
                .and_then(|size| size.checked_add(offset)?.checked_next_multiple_of(128))
                .ok_or(TryReserveError::CapacityOverflow)?;
            Ok(Array { offset, stride })
        };
        for (bins, slots) in plan.levels {
            let (bins, buckets) = (bins.max(1), slots.div_ceil(WIDTH));
            // A pair keeps each tag word in its slots' cache line, which makes hits short. The
            // others read more tag words, so they keep them together, which makes misses short.
            let (tags, bodies) = if plan.shape == Shape::Pair {
                let packed = array(bins, WORD + body_bytes(slots))?;
                (
                    packed,
                    Array {
                        offset: WORD,
                        ..packed
                    },
                )
            } else {
                (
                    array(bins, buckets * WORD)?,
                    array(bins, body_bytes(slots))?,
                )
            };
            levels.push(Level {
                tags,
                bodies,
                bins,
                buckets,
                slots,
            });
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
