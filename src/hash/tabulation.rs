//! Simple and tornado tabulation, on characters of one byte.

use std::array;

use super::digest::Reducer;
use super::seed::{self, SplitMix};
use crate::sync::Arc;

/// Characters in a word.
const CHARACTERS: usize = 8;

/// Characters that tornado tabulation derives from those of the word.
const DERIVED: usize = 4;

/// The XOR of one random table entry for each byte of the key.
///
/// It is 3-wise independent and no more: the hashes of the keys `ab`, `aB`, `Ab` and `AB` cancel
/// out. Pătraşcu and Thorup showed that it serves static cuckoo hashing all the same. Clones share
/// the 16 KiB of tables.
///
/// ```
/// use nestmap::{HashSet, hash::SimpleTabulation};
///
/// let set = HashSet::with_hasher(SimpleTabulation::with_seed(1));
/// assert!(set.pin().insert(7_u64));
/// ```
#[derive(Clone)]
pub struct SimpleTabulation {
    pub(super) reducer: Reducer,
    tables: Arc<[[u64; 256]; CHARACTERS]>,
}

impl SimpleTabulation {
    /// Fills the tables at random.
    pub fn new() -> Self {
        Self::with_seed(seed::random())
    }

    /// Fills the tables from `seed`.
    pub fn with_seed(seed: u64) -> Self {
        let mut random = SplitMix::new(seed);
        Self {
            reducer: Reducer::new(&mut random),
            tables: Arc::new(array::from_fn(|_| array::from_fn(|_| random.u64()))),
        }
    }

    #[inline]
    pub(super) fn hash_word(&self, word: u64) -> u64 {
        let lookups = self.tables.iter().zip(word.to_le_bytes());
        lookups.fold(0, |hash, (table, byte)| hash ^ table[usize::from(byte)])
    }
}

/// Tornado tabulation, by Bercea, Beretta, Klausen, Houen and Thorup.
///
/// It extends the key by four bytes, each a simple tabulation of all bytes before it, and
/// tabulates the result. That breaks the patterns of [`SimpleTabulation`]. Clones share the 48 KiB
/// of tables.
///
/// ```
/// use nestmap::{HashSet, hash::Tornado};
///
/// let set = HashSet::with_hasher(Tornado::new());
/// assert!(set.pin().insert("a key of any length"));
/// ```
#[derive(Clone)]
pub struct Tornado {
    pub(super) reducer: Reducer,
    /// An entry's low bytes go to the characters still to be derived, and the next eight to the hash.
    tables: Arc<[[u128; 256]; CHARACTERS + DERIVED]>,
}

impl Tornado {
    /// Fills the tables at random.
    pub fn new() -> Self {
        Self::with_seed(seed::random())
    }

    /// Fills the tables from `seed`.
    pub fn with_seed(seed: u64) -> Self {
        let mut random = SplitMix::new(seed);
        Self {
            reducer: Reducer::new(&mut random),
            tables: Arc::new(array::from_fn(|_| array::from_fn(|_| random.u128()))),
        }
    }

    #[inline]
    pub(super) fn hash_word(&self, word: u64) -> u64 {
        let (plain, derived) = self.tables.split_at(CHARACTERS - 1);
        // The word's last character is twisted by the others, so it starts the derived ones.
        let mut state = u128::from(word >> 56);
        for (table, byte) in plain.iter().zip(word.to_le_bytes()) {
            state ^= table[usize::from(byte)];
        }
        for table in derived {
            state = state >> 8 ^ table[usize::from(state as u8)];
        }
        state as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The definition: derive one character at a time, then tabulate the derived key.
    fn tornado_by_definition(hash: &Tornado, word: u64) -> u64 {
        let twisted = CHARACTERS - 1;
        let tabulate = |key: &[u8]| {
            key.iter()
                .enumerate()
                .fold(0, |sum, (position, &character)| {
                    let skipped = key.len() - (position + 1).max(twisted);
                    sum ^ hash.tables[position][usize::from(character)] >> (8 * skipped)
                })
        };
        let mut key = word.to_le_bytes().to_vec();
        key[twisted] ^= tabulate(&key[..twisted]) as u8;
        for _ in 0..DERIVED {
            key.push(tabulate(&key) as u8);
        }
        tabulate(&key) as u64
    }

    #[test]
    fn tornado_follows_its_definition() {
        let hash = Tornado::with_seed(1);
        let mut rng = fastrand::Rng::with_seed(1);
        for word in [0, u64::MAX]
            .into_iter()
            .chain((0..1000).map(|_| rng.u64(..)))
        {
            assert_eq!(hash.hash_word(word), tornado_by_definition(&hash, word));
        }
    }

    #[test]
    fn a_square_of_keys_cancels_out_only_in_simple_tabulation() {
        let square = [0x0101, 0x01f2, 0xf201, 0xf2f2];
        for seed in 0..10 {
            let (simple, tornado) = (SimpleTabulation::with_seed(seed), Tornado::with_seed(seed));
            assert_eq!(
                square
                    .iter()
                    .fold(0, |sum, &key| sum ^ simple.hash_word(key)),
                0
            );
            assert_ne!(
                square
                    .iter()
                    .fold(0, |sum, &key| sum ^ tornado.hash_word(key)),
                0
            );
        }
    }
}
