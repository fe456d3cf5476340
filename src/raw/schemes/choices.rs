//! A key's candidate buckets, each chosen by a hash of its own, and the search of them.
//!
//! Choice 0 is the home bucket, as the grid finds it. A key has the same tag in all.

use std::num::NonZero;

use crate::raw::simd::{Backend, Native};
use crate::raw::table::Table;
use crate::raw::table::parts::{Bucket, Level, Mixed, Rng, Slot, TagInfo, Tags};

/// Each makes an independent hash of one, but the first leaves it as it is.
pub(super) const MULTIPLIERS: [u64; 64] = {
    let (mut all, mut rng, mut number) = ([1; 64], Rng::new(1), 1);
    while number < all.len() {
        all[number] = rng.next() | 1;
        number += 1;
    }
    all
};

/// The hash that picks a key's bucket for one of its choices. It is of the key's zone.
#[inline]
pub(super) fn choose(table: &Table, hash: Mixed, choice: usize) -> Mixed {
    let multiplier = MULTIPLIERS[choice];
    // The XOR keeps a hash of 0 from choosing the first bucket every time.
    let product = (hash.0 ^ (multiplier - 1)).wrapping_mul(multiplier);
    Mixed(product).with_bits_of(hash, table.zone_bits)
}

#[inline]
pub(super) fn tag_of(table: &Table, hash: Mixed) -> &'static TagInfo {
    table.grid().buckets(hash).tag
}

/// The slots that have a tag, in up to eight words. Iterates over the word's index and the lane.
#[derive(Clone, Copy, Default)]
pub(super) struct Matches(u64);

impl Matches {
    /// Adds those of the words at `index` and after it, with one compare.
    #[inline]
    pub(super) fn with(self, index: usize, [one, next]: [Tags; 2], tag: &TagInfo) -> Self {
        // A spare byte is no tag.
        let lanes = Native.match_two([one.0, next.0], &tag.needle) & 0x7f7f;
        Self(self.0 | u64::from(lanes) << (8 * index))
    }

    #[inline]
    pub(super) fn without(self, index: usize) -> Self {
        Self(self.0 & !(0xff << (8 * index)))
    }
}

impl Iterator for Matches {
    type Item = (usize, usize);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let bit = NonZero::new(self.0)?.trailing_zeros() as usize;
        self.0 &= self.0 - 1;
        Some((bit / 8, bit % 8))
    }
}

/// The choices of a cuckoo table, which is all of a table or its backyard.
#[derive(Clone, Copy)]
pub(super) struct Choices {
    pub(super) count: usize,
    /// The choices that a key has before these.
    pub(super) earlier: usize,
    /// The table's level. If it is split, the choices alternate between this and the next.
    pub(super) level: usize,
    pub(super) is_split: bool,
}

impl Choices {
    /// A level, and the number of a bucket there.
    #[inline]
    fn locate(self, table: &Table, hash: Mixed, choice: usize) -> (&Level, usize) {
        let level = &table.levels[self.level + (choice & usize::from(self.is_split))];
        let hash = choose(table, hash, self.earlier + choice);
        (level, hash.index(level.words().len()))
    }

    #[inline]
    pub(super) fn bucket(self, table: &Table, hash: Mixed, choice: usize) -> Bucket<'_> {
        let (level, number) = self.locate(table, hash, choice);
        level.bucket(number)
    }

    #[inline]
    pub(super) fn buckets(
        self,
        table: &Table,
        hash: Mixed,
    ) -> impl Iterator<Item = Bucket<'_>> + Clone {
        (0..self.count).map(move |choice| self.bucket(table, hash, choice))
    }

    /// The first slot that has the hash's tag, and that `accept` takes. No branch depends on one word
    /// until all are loaded, so they are fetched together.
    #[inline(always)] // With a constant count its loop unrolls.
    pub(super) fn find<'t>(
        self,
        table: &'t Table,
        hash: Mixed,
        mut accept: impl FnMut(Slot<'t>) -> bool,
    ) -> Option<Slot<'t>> {
        let load = |choice| {
            if choice >= self.count {
                return Tags(0);
            }
            let (level, number) = self.locate(table, hash, choice);
            level.words()[number].load()
        };
        let (tag, mut matches) = (tag_of(table, hash), Matches::default());
        for pair in 0..self.count.div_ceil(2) {
            matches = matches.with(2 * pair, [load(2 * pair), load(2 * pair + 1)], tag);
        }
        matches
            .map(|(choice, lane)| self.bucket(table, hash, choice).slot(lane))
            .find(|&slot| accept(slot))
    }

    /// The levels of a backyard, or the second of a split table.
    pub(super) fn backyard(self, table: &Table) -> &[Level] {
        &table.levels[self.level.max(1)..]
    }

    #[cfg(nestmap_checked)]
    pub(super) fn choice_of(self, table: &Table, hash: Mixed, slot: Slot<'_>) -> Option<usize> {
        let mut buckets = self.buckets(table, hash);
        Some(self.earlier + buckets.position(|it| std::ptr::eq(it.word, slot.word))?)
    }
}
