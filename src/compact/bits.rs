//! Bit strings in 64-bit words, lowest bit first.

use std::ops::Range;

/// A one in each byte.
pub(super) const ONES: u64 = 0x0101_0101_0101_0101;

/// Words that can be read one at a time: a private copy, or atomics that a writer may be changing.
pub(super) trait Words {
    /// The word at `index`, or zero beyond the end.
    fn word(&self, index: usize) -> u64;

    /// The `width` bits from `start` on, for widths below 64.
    #[inline]
    fn field(&self, start: usize, width: u32) -> u64 {
        let (index, shift) = (start / 64, start % 64);
        let pair = u128::from(self.word(index)) | u128::from(self.word(index + 1)) << 64;
        (pair >> shift) as u64 & low_bits(width)
    }
}

impl Words for [u64] {
    #[inline]
    fn word(&self, index: usize) -> u64 {
        self.get(index).copied().unwrap_or(0)
    }
}

/// A mask of `count` bits, for counts below 64.
#[inline]
pub(super) fn low_bits(count: u32) -> u64 {
    (1 << count) - 1
}

/// The position of the set bit that has `rank` set bits below it, or else the count of set bits.
#[inline]
pub(super) fn select(word: u64, rank: u32) -> Result<u32, u32> {
    const HIGHS: u64 = ONES << 7;
    // Bytes of `sums`, none above 64, that are at most `limit`.
    let at_most = |sums: u64, limit: u64| {
        let flags = (((limit * ONES) | HIGHS) - sums) & HIGHS;
        ((flags >> 7).wrapping_mul(ONES) >> 56) as u32
    };
    let pairs = word - (word >> 1 & (0x55 * ONES));
    let nibbles = (pairs & (0x33 * ONES)) + (pairs >> 2 & (0x33 * ONES));
    // Byte `i` counts the set bits in bytes `0..=i`.
    let sums = ((nibbles + (nibbles >> 4)) & (0x0f * ONES)).wrapping_mul(ONES);
    let count = (sums >> 56) as u32;
    if rank >= count {
        return Err(count);
    }
    let skipped = 8 * at_most(sums, rank.into());
    let rank = u64::from(rank) - (sums << 8 >> skipped & 0xff);
    // The same again within that byte, with each of its bits spread to a byte of its own.
    let spread = ((word >> skipped & 0xff) * ONES) & 0x8040_2010_0804_0201;
    let sums = (((spread + 0x7f * ONES) & HIGHS) >> 7).wrapping_mul(ONES);
    Ok(skipped + at_most(sums, rank))
}

/// Overwrites the `width` bits from `start` on with `value`, for widths below 64.
pub(super) fn set_field(words: &mut [u64], start: usize, width: u32, value: u64) {
    let shift = start % 64;
    let (mask, value) = (
        u128::from(low_bits(width)) << shift,
        u128::from(value) << shift,
    );
    for (word, half) in words[start / 64..].iter_mut().zip([0, 64]) {
        *word = *word & !(mask >> half) as u64 | (value >> half) as u64;
    }
}

/// Puts a field at the start of `range` and moves the rest up, dropping the last `width` bits.
pub(super) fn insert(words: &mut [u64], range: Range<usize>, width: u32, value: u64) {
    let start = range.start;
    change_within(words, range, |words| {
        let mut carry = 0;
        for word in words {
            (*word, carry) = (*word << width | carry, *word >> 1 >> (63 - width));
        }
    });
    set_field(words, start, width, value);
}

/// Drops the field at the start of `range` and moves the rest down, leaving zeros at the end.
pub(super) fn remove(words: &mut [u64], range: Range<usize>, width: u32) {
    let end = range.end;
    change_within(words, range, |words| {
        let mut carry = 0;
        for word in words.iter_mut().rev() {
            (*word, carry) = (*word >> width | carry, *word << 1 << (63 - width));
        }
    });
    set_field(words, end - width as usize, width, 0);
}

/// Runs `change` on the words that `range` touches, then restores their bits outside it.
fn change_within(words: &mut [u64], range: Range<usize>, change: impl FnOnce(&mut [u64])) {
    if range.is_empty() {
        return;
    }
    let (first, last) = (range.start / 64, (range.end - 1) / 64);
    let below = low_bits(range.start as u32 % 64);
    let above = !1 << ((range.end - 1) % 64);
    let kept = (words[first] & below, words[last] & above);
    change(&mut words[first..=last]);
    words[first] = words[first] & !below | kept.0;
    words[last] = words[last] & !above | kept.1;
}

#[cfg(test)]
mod tests {
    use super::*;

    fn unpack(words: &[u64]) -> Vec<bool> {
        let bit = |index: usize| words[index / 64] >> (index % 64) & 1 == 1;
        (0..64 * words.len()).map(bit).collect()
    }

    #[test]
    fn select_finds_every_set_bit() {
        let mut rng = fastrand::Rng::with_seed(1);
        let random = (0..500).flat_map(|_| [rng.u64(..), rng.u64(..) & rng.u64(..) & rng.u64(..)]);
        for word in [1, 1 << 63, u64::MAX].into_iter().chain(random) {
            for (rank, position) in (0..).zip((0..64).filter(|bit| word >> bit & 1 == 1)) {
                assert_eq!(select(word, rank), Ok(position), "{word:#x}, rank {rank}");
            }
            assert_eq!(select(word, word.count_ones()), Err(word.count_ones()));
        }
    }

    #[test]
    fn edits_match_a_vector_of_bits() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..5000 {
            let mut words = [(); 4].map(|()| rng.u64(..));
            let width = rng.u32(..64);
            let (value, bits) = (rng.u64(..) & low_bits(width), width as usize);
            let start = rng.usize(..=256 - bits);
            let end = rng.usize(start + bits..=256);
            let mut expected = unpack(&words);
            if rng.bool() {
                insert(&mut words, start..end, width, value);
                assert_eq!(words.field(start, width), value);
                expected[start..end].rotate_right(bits);
                expected[start..start + bits].copy_from_slice(&unpack(&[value])[..bits]);
            } else {
                remove(&mut words, start..end, width);
                expected[start..end].rotate_left(bits);
                expected[end - bits..end].fill(false);
            }
            assert_eq!(unpack(&words), expected, "{width} bits in {start}..{end}");
        }
    }
}
