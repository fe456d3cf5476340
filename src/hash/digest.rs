//! Turns a key of any length into the one word that a family hashes.
//!
//! A key of up to eight bytes is its own word, up to a mask that depends on its length. A longer
//! key gives the coefficients of a polynomial modulo 2^61 - 1: a leading one, its 32-bit pieces,
//! and its length. Its word is the value at a random point, where two different polynomials of
//! degree `d` agree with a probability of at most `d / (2^61 - 1)`.

use std::hash::Hasher;

use super::seed::SplitMix;

const PRIME: u64 = (1 << 61) - 1;

/// `value` modulo [`PRIME`], for values below 2^124.
#[inline]
fn modulo(value: u128) -> u64 {
    let folded = (value as u64 & PRIME) + (value >> 61) as u64;
    let folded = (folded & PRIME) + (folded >> 61);
    folded.checked_sub(PRIME).unwrap_or(folded)
}

#[inline]
fn product(a: u64, b: u64) -> u128 {
    u128::from(a) * u128::from(b)
}

/// The random choices behind a [`Digest`].
#[derive(Clone, Copy)]
pub(super) struct Reducer {
    point: u64,
    point_squared: u64,
    /// Tells short keys from the same bytes followed by zeros.
    salt: u64,
}

impl Reducer {
    pub(super) fn new(random: &mut SplitMix) -> Self {
        let point = random.u64() % PRIME;
        Self {
            point,
            point_squared: modulo(product(point, point)),
            salt: random.u64(),
        }
    }

    /// Two steps of Horner's rule, one for each half of `word`.
    #[inline]
    fn absorb(&self, sum: u64, word: u64) -> u64 {
        let halves = product(word >> 32, self.point) + u128::from(word as u32);
        modulo(product(sum, self.point_squared) + halves)
    }
}

/// The word of the bytes written so far. How they were split into calls makes no difference.
#[derive(Clone)]
pub(super) struct Digest {
    reducer: Reducer,
    /// The polynomial of all words before `last`.
    sum: u64,
    /// The last one to eight bytes. A full word stays here until another byte follows it.
    last: u64,
    len: u64,
}

impl Digest {
    #[inline]
    pub(super) fn new(reducer: Reducer) -> Self {
        Self {
            reducer,
            sum: 1,
            last: 0,
            len: 0,
        }
    }

    /// Appends the `count` low bytes of `word`, whose other bytes are zero.
    #[inline]
    fn push(&mut self, word: u64, count: u64) {
        let used = self.len % 8;
        if used == 0 {
            if self.len > 0 {
                self.sum = self.reducer.absorb(self.sum, self.last);
            }
            self.last = word;
        } else {
            self.last |= word << (8 * used);
            if used + count > 8 {
                self.sum = self.reducer.absorb(self.sum, self.last);
                self.last = word >> (64 - 8 * used);
            }
        }
        self.len += count;
    }
}

impl Hasher for Digest {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        let mut rest = bytes;
        while let Some((&word, later)) = rest.split_first_chunk() {
            self.push(u64::from_le_bytes(word), 8);
            rest = later;
        }
        if !rest.is_empty() {
            let prepend = |word, &byte| word << 8 | u64::from(byte);
            self.push(rest.iter().rfold(0, prepend), rest.len() as u64);
        }
    }

    #[inline]
    fn write_u32(&mut self, value: u32) {
        self.push(value.to_le().into(), 4);
    }

    #[inline]
    fn write_u64(&mut self, value: u64) {
        self.push(value.to_le(), 8);
    }

    #[inline]
    fn finish(&self) -> u64 {
        if self.len <= 8 {
            return self.last ^ self.reducer.salt.wrapping_mul(8 - self.len);
        }
        let sum = self.reducer.absorb(self.sum, self.last);
        modulo(product(sum, self.reducer.point) + u128::from(self.len))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn modulo_is_the_remainder() {
        let prime = u128::from(PRIME);
        let edges = [
            0,
            prime - 1,
            prime,
            prime + 1,
            prime * prime,
            (1 << 124) - 1,
        ];
        let mut rng = fastrand::Rng::with_seed(1);
        for value in edges
            .into_iter()
            .chain((0..1000).map(|_| rng.u128(..1 << 124)))
        {
            assert_eq!(u128::from(modulo(value)), value % prime, "{value}");
        }
    }

    #[test]
    fn a_long_key_gives_the_value_of_its_polynomial() {
        let reducer = Reducer::new(&mut SplitMix::new(2));
        let mut rng = fastrand::Rng::with_seed(2);
        for len in 9..100_usize {
            let mut bytes: Vec<u8> = (0..len).map(|_| rng.u8(..)).collect();
            let mut digest = Digest::new(reducer);
            digest.write(&bytes);

            bytes.resize(len.next_multiple_of(8), 0);
            let word = |chunk: &[u8]| u64::from_le_bytes(chunk.try_into().unwrap());
            let words = bytes.chunks_exact(8).map(word);
            let halves = words.flat_map(|word| [word >> 32, word & 0xffff_ffff]);
            let value = halves.chain([len as u64]).fold(1, |sum, coefficient| {
                (sum * u128::from(reducer.point) + u128::from(coefficient)) % u128::from(PRIME)
            });
            assert_eq!(u128::from(digest.finish()), value, "{len} bytes");
        }
    }

    #[test]
    fn a_word_is_its_own_digest() {
        let mut digest = Digest::new(Reducer::new(&mut SplitMix::new(3)));
        digest.write(&0xfedc_ba98_7654_3210_u64.to_le_bytes());
        assert_eq!(digest.finish(), 0xfedc_ba98_7654_3210);
    }
}
