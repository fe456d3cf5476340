//! What a user chooses: the public [`Scheme`].

use super::backyard::Bins;
use super::choices::MAX_CHOICES;
use super::cuckoo::Cuckoo;
use super::filter::{self, OneSlotFilter};
use super::layers::Layers;
use super::perfect;
use super::shape::Shape;
use crate::error::BuildError;
use crate::raw::table::parts::WIDTH;

/// Where a table may put a key, and how it makes room. Every scheme keeps the same promises.
///
/// Each gives a key a home bucket, where a lookup finds it as fast as in a map with no scheme. What
/// lies beyond that takes longer, and so do writes. `Scheme::default()` is `cuckoo(2, 7)`. An argument
/// out of range is reported by the builder.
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
    two_bins: bool,
    second_level: Option<SecondLevel>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum SecondLevel {
    Cuckoo(Cuckoo),
    /// The builder reports it.
    NotCuckoo,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Family {
    Cuckoo { choices: usize, slots: usize },
    Backyard { bin_slots: usize },
    Filter { layers: usize },
    OneSlotFilter { layers: usize },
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
            two_bins: false,
            second_level: None,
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
    /// `cuckoo(2, 7)` table, the backyard, and returns when its bin has room.
    ///
    /// The default load is at most 0.9. It is lower where that keeps the backyard small: from 8 slots
    /// a bin, under a tenth of a large table's keys overflow.
    #[must_use]
    pub const fn backyard(bin_slots: usize) -> Self {
        Self::of(Family::Backyard { bin_slots })
    }

    /// Each key has a seven-slot bucket in each of `layers` shrinking layers (1 to 14), and takes
    /// the first with room. What overflows goes to a small `cuckoo(2, 7)` table. The default load
    /// is 0.9 from three layers, and a little less with fewer.
    #[must_use]
    pub const fn filter(layers: usize) -> Self {
        Self::of(Family::Filter { layers })
    }

    /// Filter hashing as Fotakis, Pagh, Sanders and Spirakis publish it: each key has one slot in each
    /// of `layers` layers (1 to 48), and takes the first that is free. What overflows goes to a
    /// `cuckoo(2, 7)` table.
    ///
    /// When the map is filled, at most a share 4 / e^√`layers` of its keys overflows, with high
    /// probability. [`filter`](Self::filter) is faster and smaller.
    ///
    /// ```
    /// use nestmap::{HashMap, Scheme};
    ///
    /// let map = HashMap::builder().scheme(Scheme::one_slot_filter(16)).capacity(10_000).build();
    /// (0..10_000).for_each(|key| _ = map.pin().insert(key, ()));
    /// assert!(map.stats().in_backyard < 733);
    /// ```
    #[must_use]
    pub const fn one_slot_filter(layers: usize) -> Self {
        Self::of(Family::OneSlotFilter { layers })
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
    /// A key whose tag is taken waits in the queue while its bin is rehashed under another seed, in
    /// steps that count against `moves_per_write`. If no seed will do, it goes to the backyard. Lookups
    /// are slower than in other bins, since they must read the seed before they know their tag.
    #[must_use]
    pub const fn perfect_bins(self) -> Self {
        Self {
            perfect_bins: true,
            ..self
        }
    }

    /// Gives each key of a [`backyard`](Self::backyard) two bins, of which it takes the emptier. Far
    /// fewer keys overflow, and many lookups read a second bin.
    #[must_use]
    pub const fn two_bins(self) -> Self {
        Self {
            two_bins: true,
            ..self
        }
    }

    /// Sets the table behind the bins of a [`backyard`](Self::backyard) or a
    /// [`filter`](Self::filter) to any [`cuckoo`](Self::cuckoo) scheme.
    ///
    /// ```
    /// use nestmap::{HashMap, Scheme};
    ///
    /// // Bins in front of two one-slot tables, as backyard cuckoo hashing was published.
    /// let scheme = Scheme::backyard(8).second_level(Scheme::cuckoo(2, 1).split(1, 1));
    /// let map = HashMap::builder().scheme(scheme).capacity(10_000).build();
    /// (0..10_000).for_each(|key| _ = map.pin().insert(key, ()));
    /// assert!(map.stats().in_backyard < 2_500);
    /// ```
    #[must_use]
    pub const fn second_level(self, scheme: Self) -> Self {
        let has_bins = scheme.perfect_bins || scheme.two_bins || scheme.second_level.is_some();
        let second_level = match scheme.family {
            Family::Cuckoo { .. } if !has_bins => {
                SecondLevel::Cuckoo(scheme.random_walk().cuckoo_table())
            }
            _ => SecondLevel::NotCuckoo,
        };
        Self {
            second_level: Some(second_level),
            breadth_first: self.breadth_first || scheme.breadth_first,
            ..self
        }
    }

    /// The part in which entries are evicted: the whole table, or its backyard.
    const fn cuckoo_table(self) -> Cuckoo {
        let table = match (self.family, self.second_level) {
            (Family::Cuckoo { choices, slots }, _) => Cuckoo {
                split: self.split,
                ..Cuckoo::new(choices, slots)
            },
            (_, Some(SecondLevel::Cuckoo(cuckoo))) => cuckoo,
            _ => Cuckoo::new(2, WIDTH),
        };
        Cuckoo {
            breadth_first: self.breadth_first,
            ..table
        }
    }

    /// Only that of a valid scheme may be used.
    pub(super) fn shape(self) -> Box<dyn Shape> {
        let backyard = self.cuckoo_table();
        let (count, width) = match self.family {
            Family::Cuckoo { .. } => return Box::new(self.cuckoo_table()),
            Family::OneSlotFilter { layers } => {
                return Box::new(OneSlotFilter { layers, backyard });
            }
            Family::Backyard { bin_slots } => (1, bin_slots),
            Family::Filter { layers } => (layers, WIDTH),
        };
        let bins = match (self.perfect_bins, self.two_bins) {
            (true, _) => Bins::Perfect,
            (false, true) => Bins::Emptier,
            (false, false) => Bins::InOrder,
        };
        Box::new(Layers {
            count,
            width,
            bins,
            backyard,
        })
    }

    pub(super) fn validate(self) -> Result<(), BuildError> {
        let within = |setting, value: usize, least, most, expected| {
            BuildError::unless((least..=most).contains(&value), setting, value, expected)
        };
        let cuckoo = self.cuckoo_table();
        within("choices", cuckoo.choices, 2, MAX_CHOICES, "2 to 5")?;
        within("slots", cuckoo.slots, 1, WIDTH, "1 to 7")?;
        match self.family {
            Family::Cuckoo { .. } => {}
            Family::Backyard { bin_slots } if self.perfect_bins => {
                within(
                    "bin_slots",
                    bin_slots,
                    1,
                    perfect::MAX_SLOTS,
                    "1 to 28 with perfect_bins",
                )?;
            }
            Family::Backyard { bin_slots } => within("bin_slots", bin_slots, 1, 56, "1 to 56")?,
            Family::Filter { layers } => within("layers", layers, 1, 14, "1 to 14")?,
            Family::OneSlotFilter { layers } => {
                within("layers", layers, 1, filter::MAX_LAYERS, "1 to 48")?
            }
        }

        let is_cuckoo = matches!(self.family, Family::Cuckoo { .. });
        let is_backyard = matches!(self.family, Family::Backyard { .. });
        if let Some(ratio) = self.split {
            BuildError::unless(is_cuckoo, "split", ratio, "used with a cuckoo scheme")?;
        }
        if let Some(ratio @ (first, second)) = cuckoo.split {
            BuildError::unless(
                first > 0 && second > 0,
                "split",
                ratio,
                "two positive sizes",
            )?;
        }
        if let Some(level) = self.second_level {
            let (fits, expected) = (!is_cuckoo, "used with a backyard or filter scheme");
            BuildError::unless(fits, "second_level", "set", expected)?;
            let (fits, expected) = (level != SecondLevel::NotCuckoo, "a plain cuckoo scheme");
            BuildError::unless(fits, "second_level", "a scheme with bins", expected)?;
        }
        for (setting, is_set) in [
            ("perfect_bins", self.perfect_bins),
            ("two_bins", self.two_bins),
        ] {
            let fits = !is_set || is_backyard;
            BuildError::unless(fits, setting, true, "used with a backyard scheme")?;
        }
        let fits = !(self.two_bins && self.perfect_bins);
        BuildError::unless(fits, "two_bins", true, "used without perfect_bins")
    }
}
