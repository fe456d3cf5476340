//! Tags, and the words that hold them.

use super::bucket::WIDTH;
use super::mix::Mixed;
use super::simd::{self, Lanes};

/// Eight bits of a key's hash, kept beside its slot. Zero marks an empty slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Tag(pub(super) u8);

impl Tag {
    pub(super) const EMPTY: Self = Self(0);

    #[inline]
    pub(super) fn of(hash: Mixed) -> Self {
        Self(Needle::of(hash).0 as u8)
    }

    #[inline]
    pub(super) const fn needle(self) -> Needle {
        Needle(u32::from_ne_bytes([self.0; 4]))
    }
}

/// A tag in each of four bytes, which one shuffle spreads over a vector.
#[derive(Clone, Copy)]
pub(super) struct Needle(pub(super) u32);

/// The needle for each low byte of a hash: one load, where computing it takes five instructions.
const NEEDLES: &[Needle; 256] = &{
    // Zero is no tag. Its stand-in has the same low bits, and so the same stamp.
    let (mut needles, mut byte) = ([Tag(128).needle(); 256], 1);
    while byte < needles.len() {
        needles[byte] = Tag(byte as u8).needle();
        byte += 1;
    }
    needles
};

impl Needle {
    #[inline]
    pub(super) fn of(hash: Mixed) -> Self {
        NEEDLES[usize::from(hash.0 as u8)]
    }
}

/// The value of a tag word: seven tags from the low byte up, then a spare byte.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Tags(pub(super) u64);

impl Tags {
    #[inline]
    pub(super) fn get(self, index: usize) -> Tag {
        Tag((self.0 >> (8 * index)) as u8)
    }

    #[inline]
    pub(super) fn with(self, index: usize, tag: Tag) -> Self {
        Self(self.0 & !(0xff << (8 * index)) | u64::from(tag.0) << (8 * index))
    }

    #[inline]
    pub(super) fn spare(self) -> u8 {
        self.get(WIDTH).0
    }

    pub(super) fn with_spare(self, spare: u8) -> Self {
        self.with(WIDTH, Tag(spare))
    }

    /// Whether all seven slots are occupied.
    #[inline]
    pub(super) fn is_full(self) -> bool {
        self.matching(Tag::EMPTY).next().is_none()
    }

    #[inline]
    pub(super) fn matching(self, tag: Tag) -> Lanes {
        self.finding(tag.needle())
    }

    #[inline]
    pub(super) fn finding(self, tag: Needle) -> Lanes {
        simd::match_two([self, Self::default()], tag).below(WIDTH)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tag_is_never_empty_and_keeps_the_low_bits() {
        for hash in (0..512).map(Mixed) {
            let tag = Tag::of(hash);
            assert_ne!(tag, Tag::EMPTY);
            assert_eq!(tag.0 % 128, hash.0 as u8 % 128);
            assert_eq!(tag.needle().0, Needle::of(hash).0);
        }
    }

    #[test]
    fn a_tag_changes_only_its_own_byte() {
        let tags = Tags(u64::MAX).with(2, Tag(0x12)).with_spare(0x34);
        assert_eq!(tags, Tags(0x34ff_ffff_ff12_ffff));
        assert_eq!((tags.get(2), tags.spare()), (Tag(0x12), 0x34));
        assert_eq!(tags.matching(Tag(0x34)).next(), None);
    }
}
