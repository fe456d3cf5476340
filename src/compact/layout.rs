//! The size of a set's bins, and the format of one.
//!
//! A code is cut into `bin | quotient | remainder`, and only the remainder is stored. A bin is the
//! bit string `counts | spills | header | remainders`:
//!
//! - The counts are a word whose byte `i` counts the codes in *blocks* `0..=i`, of 16 quotients each.
//! - The spills have a bit for each *group* of the bin's codes, set if the backyard holds any.
//! - The header has, for each quotient in turn, a one for each of its codes and then a zero.
//! - The remainders lie in the header's order, one to a slot. Those of one quotient are its *run*.
//!
//! Unused bits are zero, so a bin of zeros is empty. A reader may meet a bin that is half
//! rewritten: [`Layout::search`] and [`has_spilled`] then return some answer, without a
//! panic or an endless loop.

use super::bits::{self, ONES, Words, low_bits};

/// 128 quotients a bin. Larger bins overflow less, but a write copies its whole bin.
const QUOTIENT_BITS: u32 = 7;

/// Free slots in the average bin of a full set, in standard deviations of a bin's load.
const HEADROOM: f64 = 1.25;

/// Quotients in a block, so that eight blocks make a bin.
const BLOCK: usize = (1 << QUOTIENT_BITS) / 8;

/// What a byte can count.
const MAX_SLOTS: usize = u8::MAX as usize;

const GROUPS: u32 = 16;

/// Where the spills start in a bin.
const SPILLS: usize = 64;

/// Where the header starts in a bin.
const HEADER: usize = SPILLS + GROUPS as usize;

/// Where a code is in its bin, or where it would go.
#[derive(Clone, Copy)]
pub(super) struct Position {
    pub(super) found: bool,
    quotient: usize,
    slot: usize,
}

impl Position {
    fn header_bit(self) -> usize {
        HEADER + self.quotient + self.slot
    }

    /// A one in each of the counts that include it.
    fn counts(self) -> u64 {
        ONES << (8 * (self.quotient / BLOCK))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub(super) bins: usize,
    /// Slots in a bin.
    pub(super) slots: usize,
    /// Words in a bin.
    pub(super) words: usize,
    quotient_bits: u32,
    remainder_bits: u32,
    /// Remainders that are compared at once, side by side in a word.
    lanes: u32,
    /// The lowest bit of each lane.
    lane_lows: u64,
}

impl Layout {
    /// With one to two quotients a key, header and remainders together are smallest.
    pub(super) fn for_capacity(capacity: usize, key_bits: u32) -> Self {
        let prefix_bits = (usize::BITS - (capacity.max(2) - 1).leading_zeros()).min(key_bits - 1);
        let quotient_bits = prefix_bits.min(QUOTIENT_BITS);
        let bin_bits = prefix_bits - quotient_bits;
        if bin_bits == 0 {
            return Self::new(key_bits, 0, quotient_bits, capacity);
        }
        let mean = mean_load(capacity, 1 << bin_bits);
        let least = (mean + HEADROOM * mean.sqrt()).ceil() as usize;
        let layout = Self::new(key_bits, bin_bits, quotient_bits, least);
        let spare_bits = 64 * layout.words - layout.bin_end();
        let slots = least + spare_bits / (layout.remainder_bits as usize + 1);
        Self::new(key_bits, bin_bits, quotient_bits, slots.min(MAX_SLOTS))
    }

    /// Quotients and remainders must have at least one bit each.
    pub(super) fn new(key_bits: u32, bin_bits: u32, quotient_bits: u32, slots: usize) -> Self {
        let remainder_bits = key_bits - bin_bits - quotient_bits;
        let lanes = 63 / remainder_bits;
        let mut layout = Self {
            bins: 1 << bin_bits,
            slots,
            words: 0,
            quotient_bits,
            remainder_bits,
            lanes,
            lane_lows: low_bits(lanes * remainder_bits) / low_bits(remainder_bits),
        };
        layout.words = layout.bin_end().div_ceil(64);
        layout
    }

    /// How many of `capacity` keys find their bin full: the mean plus four standard deviations.
    pub(super) fn overflow(&self, capacity: usize) -> usize {
        if capacity <= self.slots {
            return 0;
        }
        // A bin's load has a Poisson distribution.
        let mean = mean_load(capacity, self.bins);
        let (mut probability, mut excess, mut squares) = ((-mean).exp(), 0.0, 0.0);
        for load in 1..=2 * self.slots {
            probability *= mean / load as f64;
            let over = load.saturating_sub(self.slots) as f64;
            excess += probability * over;
            squares += probability * over * over;
        }
        let bins = self.bins as f64;
        (bins * excess + 4.0 * (bins * squares).sqrt()) as usize
    }

    #[inline]
    pub(super) fn bin_of(&self, code: u64) -> usize {
        (code >> self.remainder_bits >> self.quotient_bits) as usize
    }

    /// The group of `code`, numbered across all bins.
    #[inline]
    pub(super) fn group_of(&self, code: u64) -> u64 {
        self.bin_of(code) as u64 * u64::from(GROUPS) + code % u64::from(GROUPS)
    }

    /// Words of its bin near which a search for `code` is likely to read, if the set is nearly full.
    #[inline]
    pub(super) fn likely_words(&self, code: u64) -> [usize; 3] {
        let quotient = self.quotient_of(code);
        let slot = (quotient * (self.slots - self.slots / 8)) >> self.quotient_bits;
        [
            0,
            (HEADER + quotient + slot) / 64 + 1,
            self.slot_start(slot) / 64,
        ]
    }

    #[inline]
    pub(super) fn search(&self, bin: &(impl Words + ?Sized), code: u64) -> Position {
        let quotient = self.quotient_of(code);
        let remainder = code & low_bits(self.remainder_bits);
        let (width, lows) = (self.remainder_bits, self.lane_lows);
        let mut slot = self.run_start(bin, quotient);
        // Each turn compares a word of remainders at once. The zeros beyond the bin end any run.
        loop {
            let run = bin
                .field(HEADER + quotient + slot, self.lanes)
                .trailing_ones();
            let differences = bin.field(self.slot_start(slot), 63) ^ (remainder * lows);
            // The top bit of the first lane that is zero, and perhaps of later ones.
            let zeros = differences.wrapping_sub(lows) & !differences & lows << (width - 1);
            let matches = zeros & low_bits(run * width);
            let found = matches != 0;
            if found | (run < self.lanes) {
                slot += if found {
                    matches.trailing_zeros() / width
                } else {
                    run
                } as usize;
                return Position {
                    found,
                    quotient,
                    slot,
                };
            }
            slot += run as usize;
        }
    }

    pub(super) fn is_full(&self, bin: &[u64]) -> bool {
        (bin[0] >> 56) as usize == self.slots
    }

    /// Adds `code` where [`search`](Self::search) missed it. The bin must have room.
    pub(super) fn insert(&self, bin: &mut [u64], at: Position, code: u64) {
        let remainders = self.slot_start(at.slot)..self.bin_end();
        bits::insert(
            bin,
            remainders,
            self.remainder_bits,
            code & low_bits(self.remainder_bits),
        );
        bits::insert(bin, at.header_bit()..self.header_end(), 1, 1);
        bin[0] += at.counts();
    }

    /// Removes the code that [`search`](Self::search) found.
    pub(super) fn remove(&self, bin: &mut [u64], at: Position) {
        bits::remove(
            bin,
            self.slot_start(at.slot)..self.bin_end(),
            self.remainder_bits,
        );
        bits::remove(bin, at.header_bit()..self.header_end(), 1);
        bin[0] -= at.counts();
    }

    /// Appends the codes of `bin`, whose number is `index`.
    pub(super) fn decode(&self, bin: &[u64], index: usize, codes: &mut Vec<u64>) {
        let ones = (HEADER..self.header_end()).filter(|&bit| bin[bit / 64] >> (bit % 64) & 1 == 1);
        codes.extend(ones.enumerate().map(|(slot, bit)| {
            let prefix = (index as u64) << self.quotient_bits | (bit - HEADER - slot) as u64;
            prefix << self.remainder_bits | bin.field(self.slot_start(slot), self.remainder_bits)
        }));
    }

    /// The first slot of a quotient's run. The counts lead to its block, and the header from there.
    #[inline]
    fn run_start(&self, bin: &(impl Words + ?Sized), quotient: usize) -> usize {
        let block = quotient / BLOCK;
        let mut bit = block * BLOCK + (bin.word(0) << 8 >> (8 * block) & 0xff) as usize;
        let mut runs = (quotient % BLOCK) as u32;
        // This ends on any bin, since the words beyond it read as zeros.
        loop {
            // A run starts here, and after each zero.
            let starts = !bin.field(HEADER + bit, 63) << 1 | 1;
            match bits::select(starts, runs) {
                Ok(offset) => return bit + offset as usize - quotient,
                Err(count) => (bit, runs) = (bit + 63, runs + 1 - count),
            }
        }
    }

    #[inline]
    fn quotient_of(&self, code: u64) -> usize {
        (code >> self.remainder_bits & low_bits(self.quotient_bits)) as usize
    }

    #[inline]
    fn header_end(&self) -> usize {
        HEADER + (1 << self.quotient_bits) + self.slots
    }

    #[inline]
    fn slot_start(&self, slot: usize) -> usize {
        self.header_end() + slot * self.remainder_bits as usize
    }

    fn bin_end(&self) -> usize {
        self.slot_start(self.slots)
    }
}

/// Whether the backyard holds codes of `group`.
#[inline]
pub(super) fn has_spilled(bin: &(impl Words + ?Sized), group: u64) -> bool {
    bin.word(SPILLS / 64) >> (group % u64::from(GROUPS)) & 1 == 1
}

pub(super) fn set_spilled(bin: &mut [u64], group: u64, spilled: bool) {
    bits::set_field(
        bin,
        SPILLS + (group % u64::from(GROUPS)) as usize,
        1,
        spilled.into(),
    );
}

/// A group of bin number `index` that has codes in the backyard.
pub(super) fn spilled_group(bin: &[u64], index: usize) -> Option<u64> {
    let spills = bin.field(SPILLS, GROUPS);
    (spills != 0).then(|| index as u64 * u64::from(GROUPS) + u64::from(spills.trailing_zeros()))
}

/// The mean load of a bin. It is cut off where `capacity` exceeds the keys that exist.
fn mean_load(capacity: usize, bins: usize) -> f64 {
    (capacity as f64 / bins as f64).min(f64::from(2 << QUOTIENT_BITS))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    /// From the narrowest remainder to the widest.
    fn layouts() -> impl Iterator<Item = Layout> {
        let capacities = [
            1,
            2,
            3,
            128,
            129,
            1000,
            4_000_000,
            1 << 30,
            u32::MAX as usize,
            usize::MAX,
        ];
        let both = |capacity| [32, 64].map(|bits| Layout::for_capacity(capacity, bits));
        capacities.into_iter().flat_map(both)
    }

    #[test]
    fn a_bin_holds_what_a_set_would() {
        let mut rng = fastrand::Rng::with_seed(1);
        for layout in layouts() {
            let largest = u64::MAX >> (64 - layout.quotient_bits - layout.remainder_bits);
            let mut pool: Vec<u64> = (0..2 * layout.slots).map(|_| rng.u64(..=largest)).collect();
            pool.extend([0, largest]);
            let (mut bin, mut expected) = (vec![0; layout.words], BTreeSet::new());
            for _ in 0..2000 {
                let code = pool[rng.usize(..pool.len())];
                let at = layout.search(&bin[..], code);
                assert_eq!(at.found, expected.contains(&code), "{layout:?}");
                assert_eq!(layout.is_full(&bin), expected.len() == layout.slots);
                if at.found && rng.bool() {
                    layout.remove(&mut bin, at);
                    expected.remove(&code);
                } else if !at.found && !layout.is_full(&bin) {
                    layout.insert(&mut bin, at, code);
                    expected.insert(code);
                }
                assert_eq!(spilled_group(&bin, 0), None);
            }
            let mut codes = Vec::new();
            layout.decode(&bin, 0, &mut codes);
            codes.sort_unstable();
            assert!(codes.iter().eq(&expected), "{layout:?}");
        }
    }

    #[test]
    fn a_search_of_a_torn_bin_ends_near_it() {
        let mut rng = fastrand::Rng::with_seed(2);
        for layout in layouts() {
            for _ in 0..200 {
                let torn = |_| [0, u64::MAX, rng.u64(..)][rng.usize(..3)];
                let bin: Vec<u64> = (0..layout.words).map(torn).collect();
                let at = layout.search(&bin[..], rng.u64(..));
                assert!(at.slot <= MAX_SLOTS + 64 * layout.words);
            }
        }
    }
}
