//! A key's candidate buckets, each chosen by a hash of its own, and the search of them.
//!
//! Choice 0 is the home bucket, as the grid finds it. A key has the same tag in all.

use std::num::NonZero;

use crate::raw::simd::{Backend, Native};
use crate::raw::table::Table;
use crate::raw::table::parts::{Bucket, Level, Mixed, Rng, Slot, TagInfo, Tags};

/// The most choices of a cuckoo table.
pub(super) const MAX_CHOICES: usize = 5;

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
    #[inline]
    pub(super) fn in_word(tags: Tags, tag: &TagInfo) -> Self {
        Self(Self::default().with_pair(0, [tags, tags], tag).0 & 0xff)
    }

    /// Adds those of one word, as the word at `index`.
    #[inline]
    pub(super) fn with_word(self, index: usize, word: Self) -> Self {
        Self(self.0 | word.0 << (8 * index))
    }

    /// Adds those of the words at `index` and after it, with one compare.
    #[inline]
    pub(super) fn with_pair(self, index: usize, [one, next]: [Tags; 2], tag: &TagInfo) -> Self {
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
    #[inline]
    fn level(self, table: &Table, choice: usize) -> &Level {
        &table.levels[self.level + (choice & usize::from(self.is_split))]
    }

    /// The number of a choice's bucket in its level.
    #[inline]
    fn number(self, table: &Table, hash: Mixed, choice: usize) -> usize {
        choose(table, hash, self.earlier + choice).index(self.level(table, choice).words().len())
    }

    #[inline]
    pub(super) fn bucket(self, table: &Table, hash: Mixed, choice: usize) -> Bucket<'_> {
        (self.level(table, choice)).bucket(self.number(table, hash, choice))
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
        // After an atomic load, the compiler would read the table's fields again.
        let words = [0, 1].map(|choice| self.level(table, choice).words());
        let (tag, mut numbers) = (tag_of(table, hash), [0; MAX_CHOICES]);
        for (choice, number) in numbers.iter_mut().enumerate().take(self.count) {
            *number = self.number(table, hash, choice);
        }
        let load = |choice: usize| match choice < self.count {
            true => words[choice % 2][numbers[choice]].load(),
            false => Tags(0),
        };
        let mut matches = Matches::default();
        for pair in 0..self.count.div_ceil(2) {
            matches = matches.with_pair(2 * pair, [load(2 * pair), load(2 * pair + 1)], tag);
        }
        if matches.0 != 0 {
            // Wherever the branch is predicted, this runs ahead of the tags.
            let after_home = usize::from(self.earlier == 0)..self.count.min(3);
            after_home.for_each(|it| self.level(table, it).prefetch_slots(numbers[it]));
        }
        matches
            .map(|(choice, lane)| self.level(table, choice).slot(numbers[choice], lane))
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
