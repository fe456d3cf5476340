//! What a scheme decides.

/// What sets a table's lookup and placement apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::raw) enum Shape {
    /// Two buckets in one window of so many, each computable from the other and the tag.
    Pair { window: usize },
    /// Buckets of equal standing, each chosen by a hash of its own.
    Choices,
    /// One bin in each layer, in order of preference, then two buckets in the backyard.
    Tiers { perfect: bool },
}

/// How one zone is divided.
pub(in crate::raw) struct Plan {
    pub(in crate::raw) shape: Shape,
    /// The number of bins in each level, and of slots in each of its bins. Only the first level of
    /// [`Shape::Tiers`] may have bins of more than one bucket.
    pub(in crate::raw) levels: Vec<(usize, usize)>,
    /// The level of each of a key's choices, if they are hashed one by one.
    pub(in crate::raw) choices: Vec<usize>,
}
