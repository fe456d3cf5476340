//! Schemes: how a table is divided, and which buckets a hash may use.

mod choices;
mod plan;
mod tiers;
pub(super) mod windows;

pub(in crate::raw) use plan::{Plan, Shape};

use super::tag::WIDTH;
use crate::error::BuildError;

/// Where a table may put a key, and how it makes room. Every scheme keeps the same promises.
///
/// Set one only if you have measured it: a map with neither a scheme nor a `max_load` has the
/// fastest probe. `Scheme::default()` is `cuckoo(2, 7)`. An argument out of range is reported by the
/// builder.
///
/// ```
/// use nestmap::{HashMap, Scheme};
///
/// let map = HashMap::builder().scheme(Scheme::backyard(28)).capacity(1000).build();
/// map.pin().insert("nest", 1);
/// assert_eq!(map.get_cloned("nest"), Some(1));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scheme {
    family: Family,
    breadth_first: bool,
    split: Option<(usize, usize)>,
    perfect_bins: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Family {
    Cuckoo { choices: usize, slots: usize },
    Backyard { bin_slots: usize },
    Filter { layers: usize },
}

/// How an entry gets a slot when all of its buckets are full.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::raw) enum Strategy {
    /// Pagh and Rodler's walk, which starts in the first bucket even if the second is empty.
    Classic,
    RandomWalk,
    BreadthFirst,
}

impl Default for Scheme {
    fn default() -> Self {
        Self::cuckoo(2, WIDTH)
    }
}

impl Scheme {
    const fn of(family: Family) -> Self {
        Self {
            family,
            breadth_first: false,
            split: None,
            perfect_bins: false,
        }
    }

    /// Each key may use `choices` buckets (2 to 5) of `slots` slots (1 to 7).
    ///
    /// `cuckoo(2, 1)` is classic cuckoo hashing. The default load is one that the shape holds under
    /// churn with a short queue:
    ///
    /// | Slots | 1 | 2 | 3 | 4 to 6 | 7 |
    /// |---|---|---|---|---|---|
    /// | 2 choices | 0.4 | 0.8 | 0.8 | 0.9 | 0.95 |
    /// | 3 choices | 0.8 | 0.9 | 0.95 | 0.95 | 0.95 |
    /// | 4 or 5 choices | 0.9 | 0.95 | 0.95 | 0.95 | 0.95 |
    #[must_use]
    pub const fn cuckoo(choices: usize, slots: usize) -> Self {
        Self::of(Family::Cuckoo { choices, slots })
    }

    /// Each key may use one bin of `bin_slots` slots (1 to 56). What overflows goes to a small
    /// `cuckoo(2, 7)` table, the backyard, and returns when its bin has room. The default load is
    /// 0.9.
    #[must_use]
    pub const fn backyard(bin_slots: usize) -> Self {
        Self::of(Family::Backyard { bin_slots })
    }

    /// Each key has a seven-slot bucket in each of `layers` shrinking layers (1 to 14), and takes
    /// the first with room. What overflows goes to a small `cuckoo(2, 7)` table. The default load
    /// is 0.9.
    #[must_use]
    pub const fn filter(layers: usize) -> Self {
        Self::of(Family::Filter { layers })
    }

    /// Makes room along the shortest chain of moves that a bounded search finds. If it finds none
    /// within the write's budget, it takes one step of the random walk.
    #[must_use]
    pub const fn breadth_first(self) -> Self {
        Self {
            breadth_first: true,
            ..self
        }
    }

    /// Makes room by evicting an entry from a random bucket, which then looks for room in turn. It
    /// takes an entry that will find some, or else a random one. The default.
    #[must_use]
    pub const fn random_walk(self) -> Self {
        Self {
            breadth_first: false,
            ..self
        }
    }

    /// Divides a [`cuckoo`](Self::cuckoo) table into two, of sizes in the ratio `first : second`.
    /// A key's choices alternate between them.
    #[must_use]
    pub const fn split(self, first: usize, second: usize) -> Self {
        Self {
            split: Some((first, second)),
            ..self
        }
    }

    /// Keeps the tags in each bin of a [`backyard`](Self::backyard) distinct, so that a lookup
    /// compares at most one key there. Bins may have up to 28 slots.
    ///
    /// A bin gets a new seed when two tags collide, if its entries all share one tag word, so that
    /// tags and seed change in one store. Otherwise the newcomer goes to the backyard.
    #[must_use]
    pub const fn perfect_bins(self) -> Self {
        Self {
            perfect_bins: true,
            ..self
        }
    }

    pub(super) fn validate(self) -> Result<(), BuildError> {
        let within = |setting, value: usize, least, most, expected| {
            BuildError::unless((least..=most).contains(&value), setting, value, expected)
        };
        match self.family {
            Family::Cuckoo { choices, slots } => {
                within("choices", choices, 2, 5, "2 to 5")?;
                within("slots", slots, 1, WIDTH, "1 to 7")?;
            }
            Family::Backyard { bin_slots } if self.perfect_bins => {
                within("bin_slots", bin_slots, 1, 28, "1 to 28 with perfect_bins")?;
            }
            Family::Backyard { bin_slots } => within("bin_slots", bin_slots, 1, 56, "1 to 56")?,
            Family::Filter { layers } => within("layers", layers, 1, 14, "1 to 14")?,
        }
        if let Some(ratio) = self.split {
            let cuckoo = matches!(self.family, Family::Cuckoo { .. });
            BuildError::unless(cuckoo, "split", ratio, "used with a cuckoo scheme")?;
            BuildError::unless(
                ratio.0 > 0 && ratio.1 > 0,
                "split",
                ratio,
                "two positive sizes",
            )?;
        }
        let fits = !self.perfect_bins || matches!(self.family, Family::Backyard { .. });
        BuildError::unless(fits, "perfect_bins", true, "used with a backyard scheme")
    }

    pub(super) fn default_load(self) -> f64 {
        match self.family {
            Family::Cuckoo { choices, slots } => match (choices, slots) {
                (2, 1) => 0.4,
                (2, 2..=3) | (3, 1) => 0.8,
                (2, 4..=6) | (3, 2) | (_, 1) => 0.9,
                _ => 0.95,
            },
            Family::Backyard { .. } | Family::Filter { .. } => 0.9,
        }
    }

    pub(super) fn strategy(self) -> Strategy {
        match self.family {
            _ if self.breadth_first => Strategy::BreadthFirst,
            Family::Cuckoo {
                choices: 2,
                slots: 1,
            } => Strategy::Classic,
            _ => Strategy::RandomWalk,
        }
    }

    /// Divides at least `slots` slots into levels, for `keys` keys.
    pub(super) fn plan(self, slots: usize, keys: usize) -> Plan {
        match self.family {
            Family::Cuckoo {
                choices,
                slots: width,
            } => choices::plan(slots, choices, width, self.split),
            Family::Backyard { bin_slots } => {
                tiers::plan(slots, keys, 1, bin_slots, self.perfect_bins)
            }
            Family::Filter { layers } => tiers::plan(slots, keys, layers, WIDTH, false),
        }
    }
}
