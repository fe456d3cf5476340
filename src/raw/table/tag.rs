//! Tags, and the words that hold them.

use std::num::NonZero;

use super::mix::{Mixed, Rng};
use crate::raw::simd::{Backend, Native, Needle};

/// The most slots in a bucket whose tag word has a spare byte.
pub(in crate::raw) const WIDTH: usize = 7;

/// Eight bits of a key's hash, kept beside its slot. Zero marks an empty slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::raw) struct Tag(pub(in crate::raw) u8);

impl Tag {
    pub(in crate::raw) const EMPTY: Self = Self(0);

    #[inline]
    pub(in crate::raw) fn row(self) -> &'static Row {
        Row::of_byte(self.0)
    }
}

/// What follows from a tag. One load fetches what would take several instructions to compute.
#[repr(C, align(32))]
#[derive(Clone, Copy)]
pub(in crate::raw) struct Row {
    pub(super) needle: Needle,
    /// What the offsets of a pair's two buckets differ by, under XOR. It is random, since two moves
    /// combine two of them, and offsets linear in the tag would have too few combinations.
    pub(super) offset: usize,
}

static ROWS: [Row; 256] = {
    let mut rng = Rng::new(0);
    let mut rows = [Row {
        needle: Needle::new(0),
        offset: 0,
    }; 256];
    let mut byte = 1;
    while byte < rows.len() {
        rows[byte].needle = Needle::new(byte as u8);
        rows[byte].offset = (rng.next() as usize | 1) << size_of::<Tags>().ilog2();
        byte += 1;
    }
    // Zero is no tag.
    rows[0] = rows[128];
    rows
};

impl Row {
    /// The row for eight bits of a hash.
    #[inline(always)]
    pub(super) fn of_byte(byte: u8) -> &'static Self {
        &ROWS[usize::from(byte)]
    }

    /// The row of a hash, in any bucket but a pair's or a perfect bin's.
    #[inline(always)]
    pub(in crate::raw) fn of(hash: Mixed) -> &'static Self {
        Self::of_byte(hash.0 as u8)
    }

    /// The row of a hash in a perfect bin with this seed.
    #[inline(always)]
    pub(in crate::raw) fn in_perfect_bin(hash: Mixed, seed: u8) -> &'static Self {
        Self::of(hash.salted(seed))
    }

    #[inline(always)]
    pub(in crate::raw) fn tag(&self) -> Tag {
        Tag(self.needle.byte())
    }
}

/// The value of a tag word: a tag for each slot, from the low byte up.
///
/// Unless there are eight slots, the top byte is spare. It holds a bin's overflow bits or seed, or
/// else the version that guards entries which are read by copy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::raw) struct Tags(pub(super) u64);

impl Tags {
    #[inline(always)]
    pub(in crate::raw) fn get(self, lane: usize) -> Tag {
        Tag((self.0 >> (8 * lane)) as u8)
    }

    #[inline(always)]
    pub(in crate::raw) fn with(self, lane: usize, tag: Tag) -> Self {
        Self(self.0 & !(0xff << (8 * lane)) | u64::from(tag.0) << (8 * lane))
    }

    #[inline(always)]
    pub(in crate::raw) fn spare(self) -> u8 {
        self.get(WIDTH).0
    }

    #[inline(always)]
    pub(in crate::raw) fn with_spare(self, spare: u8) -> Self {
        self.with(WIDTH, Tag(spare))
    }

    /// The slots, of `width`, that have the row's tag.
    #[inline(always)]
    pub(in crate::raw) fn matching(self, row: &Row, width: usize) -> Lanes {
        Lanes::new([self, Self(0)], &row.needle, Lanes::first(width))
    }

    /// The slots, of `width`, that are empty.
    #[inline(always)]
    pub(super) fn vacant(self, width: usize) -> Lanes {
        Lanes::new([self, Self(0)], &Needle::new(0), Lanes::first(width))
    }

    /// The slots, of `width`, that are not.
    #[inline(always)]
    pub(super) fn occupied(self, width: usize) -> Lanes {
        Lanes(self.vacant(width).0 ^ Lanes::first(width))
    }
}

/// A set of slots in one or two buckets, as lanes `8 * bucket + slot`. Iterates from the lowest.
#[derive(Clone, Copy, Debug)]
pub(in crate::raw) struct Lanes(pub(super) u32);

impl Lanes {
    /// The lanes of `among` in which two words have the needle's byte.
    #[inline(always)]
    pub(super) fn new(words: [Tags; 2], needle: &Needle, among: u32) -> Self {
        Self(Native.match_two([words[0].0, words[1].0], needle) & among)
    }

    /// The mask of the first bucket's lanes.
    #[inline(always)]
    pub(super) const fn first(width: usize) -> u32 {
        (1 << width) - 1
    }
}

impl Iterator for Lanes {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let lane = NonZero::new(self.0)?.trailing_zeros();
        self.0 &= self.0 - 1;
        Some(lane as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tag_is_never_empty_and_leads_back_to_its_row() {
        for row in (0..=255).map(Row::of_byte) {
            assert_ne!(row.tag(), Tag::EMPTY);
            assert_eq!(row.tag().row().offset, row.offset);
        }
    }

    #[test]
    fn a_tag_changes_only_its_own_byte() {
        let tags = Tags(u64::MAX).with(2, Tag(0x12)).with_spare(0x34);
        assert_eq!(tags, Tags(0x34ff_ffff_ff12_ffff));
        assert_eq!((tags.get(2), tags.spare()), (Tag(0x12), 0x34));
        assert_eq!(tags.matching(Tag(0x34).row(), WIDTH).next(), None);
        assert_eq!(tags.matching(Tag(0x34).row(), 8).next(), Some(7));
    }
}
