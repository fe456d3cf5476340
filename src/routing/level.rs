//! Levels of six prefix lengths, and the bitmap that holds one node's prefixes.
//!
//! Levels are numbered from the shortest. They count down in sixes from the pivot length and from
//! the full width, so that /24, /48 and host routes each end a level and fill their nodes best:
//!
//! | | short | pivot | long |
//! |---|---|---|---|
//! | IPv4 | 1-6, 7-12, 13-18 | 19-24 | 25-26, 27-32 |
//! | IPv6 | 1-6, ..., 37-42 | 43-48 | 49-50, 51-56, ..., 123-128 |

use std::marker::PhantomData;

use super::address::Address;

const LENGTHS_PER_LEVEL: u8 = 6;
/// The address bits that choose a path through a node.
const PATH_BITS: u8 = LENGTHS_PER_LEVEL - 1;
const PATHS: usize = 1 << PATH_BITS;

/// Six consecutive prefix lengths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Level<A>(u8, PhantomData<A>);

impl<A: Address> Level<A> {
    pub(super) const PIVOT: Self = Self::new(A::PIVOT_LENGTH / LENGTHS_PER_LEVEL - 1);
    /// The number of levels beyond the pivot.
    pub(super) const LONG: u8 = (A::BITS - A::PIVOT_LENGTH).div_ceil(LENGTHS_PER_LEVEL);
    const LAST: u8 = Self::PIVOT.0 + Self::LONG;

    const fn new(number: u8) -> Self {
        Self(number, PhantomData)
    }

    /// The level of a prefix length of 1 or more.
    pub(super) fn of(length: u8) -> Self {
        Self::new(if length <= A::PIVOT_LENGTH {
            (length - 1) / LENGTHS_PER_LEVEL
        } else {
            Self::LAST - (A::BITS - length) / LENGTHS_PER_LEVEL
        })
    }

    #[inline]
    pub(super) fn number(self) -> u8 {
        self.0
    }

    #[inline]
    pub(super) fn is_long(self) -> bool {
        self.0 > Self::PIVOT.0
    }

    /// The length of the prefix that names a node of this level.
    #[inline]
    pub(super) fn node_length(self) -> u8 {
        if self.is_long() {
            A::BITS - PATH_BITS - (Self::LAST - self.0) * LENGTHS_PER_LEVEL
        } else {
            1 + self.0 * LENGTHS_PER_LEVEL
        }
    }

    /// The number of the node that holds `address`, in a level up to the pivot.
    #[inline]
    pub(super) fn near_node(self, address: A) -> u64 {
        1 << self.node_length() | address.leading(self.node_length())
    }

    /// The same for a long level, where it takes as many bits as an address.
    #[inline]
    pub(super) fn far_node(self, address: A) -> A {
        address.node_key(self.node_length())
    }

    /// The bit that stands for a prefix of this level in its node's bitmap.
    ///
    /// A bitmap is a binary heap: bit 1 is the node's own prefix, and bits `2n` and `2n + 1` are
    /// the halves of bit `n`.
    pub(super) fn bit(self, address: A, length: u8) -> u64 {
        let depth = length - self.node_length();
        1 << ((PATHS + self.path(address)) >> (PATH_BITS - depth))
    }

    /// The length of the longest prefix in `bitmap` that holds `address`, which is in the node.
    #[inline]
    pub(super) fn longest(self, bitmap: u64, address: A) -> Option<u8> {
        let bit = (bitmap & BITS_ON_PATH[self.path(address)]).checked_ilog2()?;
        Some(self.node_length() + DEPTH_OF_BIT[bit as usize])
    }

    #[inline]
    fn path(self, address: A) -> usize {
        address.leading(self.node_length() + PATH_BITS) as usize % PATHS
    }
}

/// For each leaf of a bitmap, its bit and those of its ancestors.
const BITS_ON_PATH: [u64; PATHS] = {
    let mut masks = [0; PATHS];
    let mut path = 0;
    while path < PATHS {
        let mut bit = PATHS + path;
        while bit > 0 {
            masks[path] |= 1 << bit;
            bit /= 2;
        }
        path += 1;
    }
    masks
};

/// For each bit of a bitmap, how much longer its prefix is than the node's.
const DEPTH_OF_BIT: [u8; 64] = {
    let mut depths = [0; 64];
    let mut bit = 1_usize;
    while bit < 64 {
        depths[bit] = bit.ilog2() as u8;
        bit += 1;
    }
    depths
};

/// A set of levels, which it yields from the longest.
#[derive(Clone, Copy, Debug)]
pub(super) struct Levels<A>(u32, PhantomData<A>);

impl<A> Levels<A> {
    pub(super) const NONE: Self = Self::from_bits(0);

    /// Bit `n` stands for level `n`.
    #[inline]
    pub(super) const fn from_bits(bits: u32) -> Self {
        Self(bits, PhantomData)
    }

    #[inline]
    pub(super) fn union(self, other: Self) -> Self {
        Self::from_bits(self.0 | other.0)
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0 == 0
    }
}

impl<A: Address> Iterator for Levels<A> {
    type Item = Level<A>;

    #[inline]
    fn next(&mut self) -> Option<Level<A>> {
        let number = self.0.checked_ilog2()?;
        self.0 ^= 1 << number;
        Some(Level::new(number as u8))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn every_length_is_found_in_its_own_node<A: Address>(address: A) {
        for length in 1..=A::BITS {
            let level = Level::<A>::of(length);
            assert_eq!(level.is_long(), length > A::PIVOT_LENGTH);
            let bit = level.bit(address.network(length), length);
            assert_eq!(level.longest(bit, address), Some(length));
            assert_eq!(level.longest(bit | (bit - 1), address), Some(length));
        }
    }

    #[test]
    fn every_length_has_a_bit() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..100 {
            every_length_is_found_in_its_own_node(rng.u32(..));
            every_length_is_found_in_its_own_node(rng.u128(..));
        }
    }

    #[test]
    fn a_sibling_does_not_match() {
        let level = Level::<u32>::of(24);
        assert_eq!(level.longest(level.bit(0x100, 24), 0x0ff), None);
    }
}
