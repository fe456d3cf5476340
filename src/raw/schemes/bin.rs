//! A bin as one key sees it: adjacent buckets, of which the hash makes one its home.
//!
//! The spare byte of each tag word has eight overflow bits. A hash picks one in its home word, which
//! is set while any key that picks it lives further on: in another bucket of the bin, or in a later
//! choice. So one word settles most misses. In a perfect bin there are four, below the seed.

use std::ptr;

use super::choices::Matches;
use crate::raw::table::parts::{Bucket, Level, Mixed, Slot, TagInfo, Tags, Word};

/// The overflow bits of a word that also has a seed.
pub(super) const BITS_BELOW_SEED: u32 = 4;

#[derive(Clone, Copy)]
pub(super) struct Bin<'t> {
    level: &'t Level,
    /// The hash that picks the bin, and the home bucket within it.
    chosen: Mixed,
}

impl<'t> Bin<'t> {
    #[inline]
    pub(super) fn new(level: &'t Level, chosen: Mixed) -> Self {
        Self { level, chosen }
    }

    /// The number of its first bucket in the level.
    #[inline]
    fn start(self) -> usize {
        self.chosen.index(self.level.bins) * self.level.bin_buckets
    }

    #[inline]
    fn home_number(self) -> usize {
        self.chosen.index(self.level.words().len())
    }

    #[inline]
    pub(super) fn home_word(self) -> &'t Word {
        &self.level.words()[self.home_number()]
    }

    /// The slots at home that have the tag, among tags that its word has held.
    #[inline]
    pub(super) fn at_home(
        self,
        tags: Tags,
        tag: &TagInfo,
    ) -> impl Iterator<Item = Slot<'t>> + use<'t> {
        let home = self.home_number();
        Matches::in_word(tags, tag).map(move |(_, lane)| {
            // Wherever the branch is predicted, this runs ahead of the tags.
            self.level.prefetch_slots(home);
            self.level.slot(home, lane)
        })
    }

    #[inline]
    pub(super) fn has_other_buckets(self) -> bool {
        self.level.bin_buckets > 1
    }

    /// The slots in the other buckets that have the tag which `tag_in` gives for their word.
    #[inline]
    pub(super) fn away_from_home(
        self,
        tag_in: impl Fn(Tags) -> &'static TagInfo,
    ) -> impl Iterator<Item = Slot<'t>> {
        let (start, home, mut matches) = (self.start(), self.home_number(), Matches::default());
        for (index, tags) in self.words().iter().map(Word::load).enumerate() {
            matches = matches.with_word(index, Matches::in_word(tags, tag_in(tags)));
        }
        (matches.without(home - start))
            .map(move |(index, lane)| self.level.slot(start + index, lane))
    }

    #[inline]
    fn words(self) -> &'t [Word] {
        &self.level.words()[self.start()..][..self.level.bin_buckets]
    }

    /// Which of its buckets has this slot.
    pub(super) fn index_of(self, slot: Slot<'_>) -> Option<usize> {
        self.words()
            .iter()
            .position(|word| ptr::eq(word, slot.word))
    }

    #[inline]
    fn overflow_bit(self) -> u32 {
        let bits = if self.level.has_seeds {
            BITS_BELOW_SEED
        } else {
            8
        };
        (self.chosen.0 >> 8) as u32 & (bits - 1)
    }

    /// Whether the key may be further on, by the tags of its home word.
    #[inline]
    pub(super) fn may_have_overflowed(self, home: Tags) -> bool {
        home.spare() >> self.overflow_bit() & 1 != 0
    }
}

/// For the writer.
impl<'t> Bin<'t> {
    pub(super) fn buckets(self) -> impl Iterator<Item = Bucket<'t>> {
        let numbers = (self.start()..).take(self.level.bin_buckets);
        numbers.map(|number| self.level.bucket(number))
    }

    pub(super) fn len(self) -> usize {
        self.buckets().flat_map(Bucket::occupied).count()
    }

    /// A free slot, at home if there is one.
    pub(super) fn vacancy(self) -> Option<Slot<'t>> {
        let at_home = self.level.bucket(self.home_number()).vacancy();
        at_home.or_else(|| self.buckets().find_map(Bucket::vacancy))
    }

    /// Counts the key as arriving further on, or as leaving. The home bucket's note has four bits for
    /// each overflow bit. A count that reaches its highest value has lost track, and stays.
    pub(super) fn count_overflow(self, change: i32) {
        let (note, bit) = (self.level.note(self.home_number()), self.overflow_bit());
        let old = note.get() >> (4 * bit) & 15;
        let new = if old == 15 {
            old
        } else {
            old.saturating_add_signed(change)
        };
        note.set(note.get() ^ (old ^ new) << (4 * bit));
        if (old == 0) != (new == 0) {
            let word = self.home_word();
            word.store(word.peek().with_spare(word.peek().spare() ^ 1 << bit));
        }
    }
}

/// For the writer of a zone that has been emptied: clears a bucket's overflow bits and their counts.
pub(super) fn forget_overflow(level: &Level, number: usize) {
    if level.note(number).replace(0) != 0 {
        let (word, seed) = (&level.words()[number], u8::MAX << BITS_BELOW_SEED);
        let kept = if level.has_seeds { seed } else { 0 };
        word.store(word.peek().with_spare(word.peek().spare() & kept));
    }
}
