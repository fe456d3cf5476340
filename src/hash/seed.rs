//! Expands one seed into the parameters of a hash function.

use std::hash::{BuildHasher, RandomState};

/// A seed that differs from call to call and cannot be guessed from outside the process.
pub(crate) fn random() -> u64 {
    RandomState::new().hash_one(0_u8)
}

/// Steele, Lea and Flood's SplitMix64 generator.
pub(crate) struct SplitMix(u64);

impl SplitMix {
    pub(crate) fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub(crate) fn u64(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let word = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        word ^ (word >> 31)
    }

    pub(crate) fn u128(&mut self) -> u128 {
        u128::from(self.u64()) << 64 | u128::from(self.u64())
    }
}
