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
    pub(in crate::raw) fn info(self) -> &'static TagInfo {
        TagInfo::of_byte(self.0)
    }
}

/// What follows from a tag. One load fetches what would take several instructions to compute.
#[repr(C, align(32))]
#[derive(Clone, Copy)]
pub(in crate::raw) struct TagInfo {
    pub(in crate::raw) needle: Needle,
    /// What the numbers of a key's two buckets differ by, under XOR. It is random, since two moves
    /// combine two of them, and offsets linear in the tag would have too few combinations.
    pub(super) offset: u16,
}

/// A static would cost a lookup one more load, for its address in another crate.
const TAGS: &[TagInfo; 256] = &{
    let mut rng = Rng::new(0);
    let mut tags = [TagInfo {
        needle: Needle::new(0),
        offset: 0,
    }; 256];
    let mut byte = 1;
    while byte < tags.len() {
        tags[byte].needle = Needle::new(byte as u8);
        tags[byte].offset = rng.next() as u16 | 1;
        byte += 1;
    }
    // Zero is no tag.
    tags[0] = tags[128];
    tags
};

impl TagInfo {
    /// The tag for eight bits of a hash.
    #[inline]
    pub(in crate::raw) fn of_byte(byte: u8) -> &'static Self {
        &TAGS[usize::from(byte)]
    }

    /// The tag of a hash, wherever no bucket's number depends on it.
    #[inline]
    pub(in crate::raw) fn of(hash: Mixed) -> &'static Self {
        Self::of_byte(hash.0 as u8)
    }

    #[inline]
    pub(in crate::raw) fn tag(&self) -> Tag {
        Tag(self.needle.byte())
    }
}

/// The value of a tag word: a tag for each slot, from the low byte up.
///
/// Unless there are eight slots, the top byte is spare. It holds a bin's overflow bits or seed, or
/// else the version that guards entries which are read by copy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::raw) struct Tags(pub(in crate::raw) u64);

impl Tags {
    #[inline]
    pub(in crate::raw) fn get(self, lane: usize) -> Tag {
        Tag((self.0 >> (8 * lane)) as u8)
    }

    #[inline]
    pub(in crate::raw) fn with(self, lane: usize, tag: Tag) -> Self {
        Self(self.0 & !(0xff << (8 * lane)) | u64::from(tag.0) << (8 * lane))
    }

    #[inline]
    pub(in crate::raw) fn spare(self) -> u8 {
        self.get(WIDTH).0
    }

    #[inline]
    pub(in crate::raw) fn with_spare(self, spare: u8) -> Self {
        self.with(WIDTH, Tag(spare))
    }

    /// The lanes among these, which are one bucket's, that have the tag.
    #[inline]
    pub(in crate::raw) fn matching(self, tag: &TagInfo, among: Lanes) -> Lanes {
        among.with_byte([self; 2], &tag.needle)
    }

    /// The lanes among these that are empty.
    #[inline]
    pub(super) fn vacant(self, among: Lanes) -> Lanes {
        among.with_byte([self; 2], &Needle::new(0))
    }

    /// The lanes among these that are not.
    #[inline]
    pub(super) fn occupied(self, among: Lanes) -> Lanes {
        Lanes(self.vacant(among).0 ^ among.0)
    }
}

/// A set of slots in one or two buckets, as lanes `8 * bucket + slot`. Iterates from the lowest.
#[derive(Clone, Copy, Debug)]
pub(in crate::raw) struct Lanes(pub(super) u32);

impl Lanes {
    /// The lanes of a bucket with so many slots.
    #[inline]
    pub(in crate::raw) const fn first(width: usize) -> Self {
        Self((1 << width) - 1)
    }

    /// The same lanes in each of two buckets.
    #[inline]
    pub(super) fn twice(self) -> Self {
        Self(self.0 * 0x101)
    }

    /// Those in which two words have the needle's byte: one SIMD compare.
    #[inline]
    pub(super) fn with_byte(self, words: [Tags; 2], needle: &Needle) -> Self {
        Self(Native.match_two([words[0].0, words[1].0], needle) & self.0)
    }
}

impl Iterator for Lanes {
    type Item = usize;

    #[inline]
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
    fn a_tag_is_never_empty_and_leads_back_to_its_offset() {
        for info in (0..=255).map(TagInfo::of_byte) {
            assert_ne!(info.tag(), Tag::EMPTY);
            assert_eq!(info.tag().info().offset, info.offset);
        }
    }

    #[test]
    fn a_tag_changes_only_its_own_byte() {
        let tags = Tags(u64::MAX).with(2, Tag(0x12)).with_spare(0x34);
        assert_eq!(tags, Tags(0x34ff_ffff_ff12_ffff));
        assert_eq!((tags.get(2), tags.spare()), (Tag(0x12), 0x34));
        assert_eq!(
            tags.matching(Tag(0x34).info(), Lanes::first(WIDTH)).next(),
            None
        );
        assert_eq!(
            tags.matching(Tag(0x34).info(), Lanes::first(8)).next(),
            Some(7)
        );
    }
}
