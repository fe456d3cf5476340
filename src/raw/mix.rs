//! Remixing a user's hash, and the writer's random numbers.

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
/// The fractional bits of the square root of three.
const ROOT_THREE: u64 = 0xbb67_ae85_84ca_a73b;

/// A user's hash after a table's own remix. Its top bits pick the home bucket and its low byte is
/// the tag.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Mixed(pub(super) u64);

impl Mixed {
    /// One folded product leaves strided keys in arithmetic progressions, some of which crowd a few
    /// buckets. The second product breaks them up.
    #[inline]
    pub(super) fn new(hash: u64, seed: u64) -> Self {
        Self(fold(hash ^ seed, GOLDEN).wrapping_mul(ROOT_THREE))
    }

    /// Another hash of the same key, for its next choice of bucket.
    #[inline]
    pub(super) fn next(self) -> Self {
        Self(self.0.wrapping_mul(GOLDEN))
    }

    /// An index below `len`, or 0 if `len` is 0.
    #[inline]
    pub(super) fn index(self, len: usize) -> usize {
        ((self.0 as u128 * len as u128) >> 64) as usize
    }
}

/// Both halves of the full product, folded together.
#[inline]
const fn fold(a: u64, b: u64) -> u64 {
    let product = a as u128 * b as u128;
    product as u64 ^ (product >> 64) as u64
}

/// A seeded generator for seeds and for the choice of whom to evict.
pub(super) struct Rng(u64);

impl Rng {
    pub(super) const fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub(super) const fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN);
        fold(self.0, self.0 ^ ROOT_THREE)
    }

    pub(super) fn below(&mut self, len: usize) -> usize {
        Mixed(self.next()).index(len)
    }
}
