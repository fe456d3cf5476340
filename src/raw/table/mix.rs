//! Remixing a user's hash, and the writer's random numbers.

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
/// The fractional bits of the square root of three.
const ROOT_THREE: u64 = 0xbb67_ae85_84ca_a73b;

/// The multiplier of a remix.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::raw) struct Seed(u64);

impl Seed {
    /// Another seed, unrelated to this one.
    pub(in crate::raw) fn next(self) -> Self {
        Rng::new(self.0).seed()
    }
}

/// A user's hash after a table's own remix. Its top bits choose the zone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::raw) struct Mixed(pub(in crate::raw) u64);

impl Mixed {
    /// The fold alone leaves strided keys in arithmetic progressions, some of which crowd a few
    /// buckets. The second product breaks them up.
    #[inline]
    pub(in crate::raw) fn new(hash: u64, seed: Seed) -> Self {
        Self(fold(hash, seed.0).wrapping_mul(ROOT_THREE))
    }

    /// This hash with the bits of `mask` taken from `other`.
    #[inline]
    pub(in crate::raw) fn with_bits_of(self, other: Self, mask: u64) -> Self {
        Self(self.0 ^ (self.0 ^ other.0) & mask)
    }

    /// An index below `len` that rises with the hash, and the eight bits that it leaves unused.
    #[inline]
    pub(in crate::raw) fn split(self, len: usize) -> (usize, u8) {
        let product = u128::from(self.0) * len as u128;
        ((product >> 64) as usize, (product as u64 >> 56) as u8)
    }

    /// An index below `len` that rises with the hash, or 0 if `len` is 0.
    #[inline]
    pub(in crate::raw) fn index(self, len: usize) -> usize {
        self.split(len).0
    }
}

/// Both halves of the full product, folded together.
#[inline]
const fn fold(a: u64, b: u64) -> u64 {
    let product = a as u128 * b as u128;
    product as u64 ^ (product >> 64) as u64
}

/// A seeded generator for seeds and for the choice of whom to evict.
pub(in crate::raw) struct Rng(u64);

impl Rng {
    pub(in crate::raw) const fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub(in crate::raw) const fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN);
        fold(self.0, self.0 ^ ROOT_THREE)
    }

    pub(in crate::raw) fn seed(&mut self) -> Seed {
        Seed(self.next() | 1 << 63 | 1)
    }

    pub(in crate::raw) fn below(&mut self, len: usize) -> usize {
        Mixed(self.next()).index(len)
    }
}
