//! The keys that a compact set takes, and the seeded permutation that spreads them over its bins.

use std::fmt::Debug;

use crate::hash::seed::SplitMix;

/// A key of a [`CompactSet`](super::CompactSet): `u32` or `u64`. This trait is sealed.
pub trait CompactKey: Copy + Eq + Debug + Send + Sync + 'static + sealed::Word {}

impl CompactKey for u32 {}
impl CompactKey for u64 {}

mod sealed {
    pub trait Word: bytemuck::NoUninit {
        #[doc(hidden)]
        fn widen(self) -> u64;

        /// The low bits of `word`.
        #[doc(hidden)]
        fn truncate(word: u64) -> Self;
    }

    impl Word for u32 {
        #[inline]
        fn widen(self) -> u64 {
            self.into()
        }

        #[inline]
        fn truncate(word: u64) -> Self {
            word as u32
        }
    }

    impl Word for u64 {
        #[inline]
        fn widen(self) -> u64 {
            self
        }

        #[inline]
        fn truncate(word: u64) -> Self {
            word
        }
    }
}

pub(super) const fn key_bits<T>() -> u32 {
    8 * size_of::<T>() as u32
}

/// Odd, and of mixed bits in the low half too, which is all that a `u32` sees.
const MULTIPLIER: u64 = 0xd6e8_feb8_6659_fd93;

/// The inverse of [`MULTIPLIER`] modulo 2^64. Each step of Newton's method doubles the bits known.
const INVERSE: u64 = {
    let mut inverse = MULTIPLIER;
    while MULTIPLIER.wrapping_mul(inverse) != 1 {
        inverse = inverse.wrapping_mul(2_u64.wrapping_sub(MULTIPLIER.wrapping_mul(inverse)));
    }
    inverse
};

/// Three rounds of: XOR a secret, multiply, fold the high half into the low one.
///
/// The image of a key is its *code*. Bins and backyard store only codes.
#[derive(Clone, Copy)]
pub(super) struct Permutation {
    secrets: [u64; 3],
}

impl Permutation {
    pub(super) fn new(random: &mut SplitMix) -> Self {
        Self {
            secrets: std::array::from_fn(|_| random.u64()),
        }
    }

    #[inline]
    pub(super) fn encode<T: CompactKey>(&self, key: T) -> u64 {
        self.secrets.iter().fold(key.widen(), |word, secret| {
            fold::<T>(wrap::<T>((word ^ secret).wrapping_mul(MULTIPLIER)))
        })
    }

    #[inline]
    pub(super) fn decode<T: CompactKey>(&self, code: u64) -> T {
        T::truncate(self.secrets.iter().rfold(code, |word, secret| {
            wrap::<T>(fold::<T>(word).wrapping_mul(INVERSE) ^ secret)
        }))
    }
}

#[inline]
fn wrap<T: CompactKey>(word: u64) -> u64 {
    T::truncate(word).widen()
}

/// Its own inverse.
#[inline]
fn fold<T>(word: u64) -> u64 {
    word ^ word >> (key_bits::<T>() / 2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decoding_undoes_encoding() {
        let mut rng = fastrand::Rng::with_seed(1);
        for seed in 0..100 {
            let permutation = Permutation::new(&mut SplitMix::new(seed));
            for key in [0, 1, u64::MAX, rng.u64(..)] {
                assert_eq!(permutation.decode::<u64>(permutation.encode(key)), key);
                let code = permutation.encode(key as u32);
                assert!(code <= u32::MAX.into());
                assert_eq!(permutation.decode::<u32>(code), key as u32);
            }
        }
    }
}
