//! The places of a node, and the bitmaps that say which of them are taken.
//!
//! A node has places for 256 children, and for the 511 prefixes of a byte. They fall into *groups*,
//! each with one 64-bit bitmap. The byte's top four bits choose a group of 16 children and of the 31
//! prefixes with four bits or more. The 15 *short* prefixes span those groups, and have their own.
//!
//! | Bits of a bitmap | Places |
//! |---|---|
//! | 0 to 15 | children |
//! | 16 to 46 | prefixes of eight bits down to four |
//! | 47 to 61 | prefixes of three bits down to none |
//!
//! So of the places that hold a byte, the lowest bit is the child, or else the longest route.

/// The groups that a byte can choose.
pub(super) const GROUPS: usize = 16;
/// The bits of a bitmap that stand for children.
pub(super) const CHILDREN: u64 = 0xffff;

/// For each byte, its child and its nine prefixes. Another crate would have to load a static's address.
const HOLDING: &[u64; 256] = &{
    let mut masks = [0; 256];
    let mut i = 0;
    while i < 256 * 9 {
        let (byte, bits) = ((i / 9) as u8, (i % 9) as u8);
        masks[i / 9] |= NodePlace::child(byte).mask() | NodePlace::route(byte, bits).mask();
        i += 1;
    }
    masks
};

/// The places that hold this byte, in its own group and in the short one.
#[inline]
pub(super) fn holding(byte: u8) -> u64 {
    HOLDING[usize::from(byte)]
}

/// Those of them that are routes of at most `bits` bits.
#[inline]
pub(super) fn covering(byte: u8, bits: u8) -> u64 {
    match bits {
        8 => holding(byte) & !CHILDREN,
        _ => holding(byte) & u64::MAX << NodePlace::route(byte, bits).bit,
    }
}

#[inline]
pub(super) const fn group_of(byte: u8) -> usize {
    byte as usize / (256 / GROUPS)
}

/// Something that a node may have a link for. Ordered by group, the short one first, and then by bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NodePlace {
    group: Option<u8>,
    bit: u8,
}

impl NodePlace {
    /// For the longer routes that go on with this byte.
    #[inline]
    pub(super) const fn child(byte: u8) -> Self {
        let (group, bit) = (Some(byte / 16), byte % 16);
        Self { group, bit }
    }

    /// For the route that ends with the top `bits` of this byte.
    #[inline]
    pub(super) const fn route(byte: u8, bits: u8) -> Self {
        // The prefixes of half a byte are numbered as a binary heap, and laid out from a top bit down.
        let (group, bit) = match bits {
            4.. => (Some(byte / 16), 47 - ((16 + byte % 16) >> (8 - bits))),
            _ => (None, 62 - ((16 + byte / 16) >> (4 - bits))),
        };
        Self { group, bit }
    }

    /// The places of a group's bitmap, in order.
    pub(super) fn all_in(group: Option<usize>, mut bitmap: u64) -> impl Iterator<Item = Self> {
        let group = group.map(|group| group as u8);
        std::iter::from_fn(move || {
            let bit = bitmap.trailing_zeros() as u8;
            bitmap &= bitmap.checked_sub(1)?;
            Some(Self { group, bit })
        })
    }

    /// Its group, unless that is the short one.
    #[inline]
    pub(super) fn group(self) -> Option<usize> {
        self.group.map(|group| usize::from(group) % GROUPS)
    }

    #[inline]
    pub(super) const fn mask(self) -> u64 {
        1 << self.bit
    }

    /// The byte whose child this is.
    #[inline]
    pub(super) fn as_child(self) -> Option<u8> {
        let group = self.group.filter(|_| self.mask() & CHILDREN != 0)?;
        Some(group * 16 + self.bit)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn each_child_and_prefix_has_a_place_of_its_own() {
        let mut all = BTreeSet::from_iter((0..=255).map(NodePlace::child));
        for bits in 0..=8 {
            all.extend((0..=255).map(|byte| NodePlace::route(byte, bits)));
        }
        assert_eq!(all.len(), 256 + 511);
        assert!(all.iter().filter_map(|place| place.as_child()).eq(0..=255));
    }

    #[test]
    fn the_places_that_cover_a_prefix_lie_longest_first() {
        for (byte, bits) in (0..=255).flat_map(|byte| (0..=8).map(move |bits| (byte, bits))) {
            let found = NodePlace::all_in(None, covering(byte, bits)).map(NodePlace::mask);
            let expected = (0..=bits)
                .rev()
                .map(|bits| NodePlace::route(byte, bits).mask());
            assert!(found.eq(expected), "{byte}/{bits}");
        }
    }
}
