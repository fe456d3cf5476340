//! Multiply-shift hashing.

use super::digest::Reducer;
use super::seed::{self, SplitMix};

/// The XOR of three multiply-shift functions, which Pagh and Rodler found to suit cuckoo hashing.
///
/// Each is the high half of `a * key + b` modulo 2^128. The added `b` makes it, and so the XOR,
/// 2-wise independent. It has no tables, and is the cheapest of these families to create.
///
/// ```
/// use nestmap::{HashMap, hash::MultiplyShift};
///
/// let map = HashMap::with_hasher(MultiplyShift::new());
/// map.pin().insert(443_u16, "https");
/// assert_eq!(map.get_cloned(&443), Some("https"));
/// ```
#[derive(Clone)]
pub struct MultiplyShift {
    pub(super) reducer: Reducer,
    /// `(a, b)` of each function.
    functions: [(u128, u128); 3],
}

impl MultiplyShift {
    /// Draws a function at random.
    pub fn new() -> Self {
        Self::with_seed(seed::random())
    }

    /// The function that `seed` selects.
    pub fn with_seed(seed: u64) -> Self {
        let mut random = SplitMix::new(seed);
        Self {
            reducer: Reducer::new(&mut random),
            functions: std::array::from_fn(|_| (random.u128(), random.u128())),
        }
    }

    #[inline]
    pub(super) fn hash_word(&self, word: u64) -> u64 {
        self.functions.iter().fold(0, |hash, &(a, b)| {
            hash ^ (a.wrapping_mul(word.into()).wrapping_add(b) >> 64) as u64
        })
    }
}
