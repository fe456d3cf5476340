//! What a scheme decides.

/// What sets a table's lookup and placement apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::raw) enum Shape {
    /// Two buckets in one window of so many, each computable from the other and the tag.
    Pair { window: usize },
    /// Choices that each have a hash of their own. The first `tiers` of them are bins, from which
    /// no entry is evicted. The rest are the buckets of a cuckoo table.
    Hashed { tiers: usize, bins: Bins },
}

/// How a key uses its bins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::raw) enum Bins {
    /// It takes the first that has room.
    InOrder,
    /// It has one, whose tags are all distinct.
    Perfect,
    /// It has two in one level, and takes the emptier.
    Emptier,
}

/// How one zone is divided.
pub(in crate::raw) struct Plan {
    pub(in crate::raw) shape: Shape,
    /// The number of bins in each level, and of slots in each of its bins. Only tiers may have bins
    /// of more than one bucket, and all tiers have bins of one size.
    pub(in crate::raw) levels: Vec<(usize, usize)>,
    /// The level of each of a key's choices, if they are hashed.
    pub(in crate::raw) choices: Vec<usize>,
}

impl Shape {
    /// How many of a key's choices are bins.
    #[inline]
    pub(in crate::raw) fn tiers(self) -> usize {
        match self {
            Self::Pair { .. } => 0,
            Self::Hashed { tiers, .. } => tiers,
        }
    }

    #[inline]
    pub(in crate::raw) fn bins(self) -> Bins {
        match self {
            Self::Pair { .. } => Bins::InOrder,
            Self::Hashed { bins, .. } => bins,
        }
    }

    /// How many levels hold those bins.
    #[inline]
    pub(in crate::raw) fn layers(self) -> usize {
        self.tiers() - usize::from(self.bins() == Bins::Emptier)
    }
}
