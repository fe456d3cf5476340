//! Polynomial hashing over a prime field.

use super::digest::Reducer;
use super::seed::{self, SplitMix};
use crate::sync::Arc;

/// The smallest Mersenne prime above every 64-bit word.
const PRIME: u128 = (1 << 89) - 1;

const DEFAULT_DEGREE: usize = 4;

/// A random polynomial modulo the prime 2^89 - 1, cut to its low 64 bits.
///
/// Degree `k` is `(k + 1)`-wise independent. Degree one is Carter and Wegman's `a * key + b`; the
/// default is four. Clones share the coefficients.
///
/// ```
/// use nestmap::{HashMap, hash::Polynomial};
///
/// let carter_wegman = Polynomial::with_degree(1);
/// let map = HashMap::with_hasher(carter_wegman);
/// map.pin().insert("wren", 9);
/// assert_eq!(map.get_cloned("wren"), Some(9));
/// ```
#[derive(Clone)]
pub struct Polynomial {
    pub(super) reducer: Reducer,
    /// Highest power first.
    coefficients: Arc<Vec<u128>>,
}

impl Polynomial {
    /// Draws a polynomial of degree four at random.
    pub fn new() -> Self {
        Self::with_degree(DEFAULT_DEGREE)
    }

    /// The polynomial of degree four that `seed` selects.
    pub fn with_seed(seed: u64) -> Self {
        Self::with_degree_and_seed(DEFAULT_DEGREE, seed)
    }

    /// Draws a polynomial of the given degree at random.
    ///
    /// # Panics
    ///
    /// If `degree` is zero, which would give all keys one hash.
    #[track_caller]
    pub fn with_degree(degree: usize) -> Self {
        Self::with_degree_and_seed(degree, seed::random())
    }

    /// The polynomial of the given degree that `seed` selects.
    ///
    /// # Panics
    ///
    /// If `degree` is zero, which would give all keys one hash.
    #[track_caller]
    pub fn with_degree_and_seed(degree: usize, seed: u64) -> Self {
        assert!(degree > 0, "a polynomial hash needs a degree of at least 1");
        let mut random = SplitMix::new(seed);
        Self {
            reducer: Reducer::new(&mut random),
            coefficients: Arc::new((0..=degree).map(|_| random.u128() % PRIME).collect()),
        }
    }

    #[inline]
    pub(super) fn hash_word(&self, word: u64) -> u64 {
        let horner = |sum, &coefficient| multiply(sum, word) + coefficient;
        let sum = self.coefficients[1..]
            .iter()
            .fold(self.coefficients[0], horner);
        let sum = (sum & PRIME) + (sum >> 89);
        sum.checked_sub(PRIME).unwrap_or(sum) as u64
    }
}

/// A number below 2^90 that is congruent to `sum * word`, for `sum` below 2^91.
#[inline]
fn multiply(sum: u128, word: u64) -> u128 {
    let low = u128::from(sum as u64) * u128::from(word);
    let high = (sum >> 64) * u128::from(word) + (low >> 64);
    // The product is `high * 2^64 + low % 2^64`, and 2^89 is congruent to one.
    ((high << 64 | u128::from(low as u64)) & PRIME) + (high >> 25)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Horner's rule, multiplying by doubling so that nothing overflows.
    fn evaluate(coefficients: &[u128], word: u64) -> u64 {
        let times_word = |sum: u128| {
            let bits = (0..64).rev().map(|bit| u128::from(word >> bit & 1));
            bits.fold(0, |product, bit| (2 * product + bit * sum) % PRIME)
        };
        let horner = |sum, coefficient| (times_word(sum) + coefficient) % PRIME;
        coefficients.iter().fold(0, horner) as u64
    }

    #[test]
    fn matches_schoolbook_arithmetic() {
        let mut rng = fastrand::Rng::with_seed(1);
        for degree in 1..=8 {
            let random = Polynomial::with_degree_and_seed(degree, rng.u64(..));
            assert_eq!(random.coefficients.len(), degree + 1);
            let largest = Polynomial {
                coefficients: Arc::new(vec![PRIME - 1; degree + 1]),
                ..random.clone()
            };
            for word in [0, 1, u64::MAX]
                .into_iter()
                .chain((0..50).map(|_| rng.u64(..)))
            {
                for hash in [&random, &largest] {
                    assert_eq!(hash.hash_word(word), evaluate(&hash.coefficients, word));
                }
            }
        }
    }
}
