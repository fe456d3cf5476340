//! Remixing a user's hash, and the writer's random numbers.

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
/// The fractional bits of the square root of three.
const ROOT_THREE: u64 = 0xbb67_ae85_84ca_a73b;

/// The multiplier of a remix.
#[derive(Clone, Copy, Default)]
pub(super) struct Seed(u64);

/// A user's hash after a table's own remix. Its low byte is the tag.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Mixed(pub(super) u64);

impl Mixed {
    #[inline]
    pub(super) fn new(hash: u64, seed: Seed) -> Self {
        Self(fold(hash, seed.0))
    }

    /// A hash that is unrelated to this one for each salt.
    #[inline]
    pub(super) fn salted(self, salt: u8) -> Self {
        Self(fold(self.0 ^ u64::from(salt), ROOT_THREE))
    }

    /// An index below `len`, or 0 if `len` is 0.
    ///
    /// The remix alone leaves strided keys in arithmetic progressions, some of which crowd a few
    /// buckets. One more product breaks them up, and runs beside the work on the tag.
    #[inline]
    pub(super) fn index(self, len: usize) -> usize {
        scale(self.0.wrapping_mul(ROOT_THREE), len)
    }
}

/// That fraction of `len`, for a `fraction` of 2^64.
#[inline]
pub(super) fn scale(fraction: u64, len: usize) -> usize {
    ((u128::from(fraction) * len as u128) >> 64) as usize
}

/// Multipliers that each make an independent choice of bucket from one hash, through [`scale`].
pub(super) fn multipliers() -> impl Iterator<Item = u64> {
    std::iter::successors(Some(ROOT_THREE), |last| Some(last.wrapping_mul(GOLDEN)))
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

    pub(super) fn seed(&mut self) -> Seed {
        Seed(self.next() | 1 << 63 | 1)
    }

    pub(super) fn below(&mut self, len: usize) -> usize {
        scale(self.next(), len)
    }
}
