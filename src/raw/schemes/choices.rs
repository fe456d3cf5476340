//! The bins that a key may use, each chosen by a hash of its own.
//!
//! A bin in front of other levels has eight overflow bits, in the spare byte of its last word. A
//! hash picks one, which is set while any key that picks it lives in a later choice.

use super::perfect;
use super::placement::Placing;
use super::settings::Strategy;
use crate::raw::table::Table;
use crate::raw::table::parts::{
    Bucket, Level, MULTIPLIERS, Mixed, Placement, Probe, Slot, TagInfo, Tags,
};

/// How a key uses its bins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Bins {
    /// It takes the first that has room.
    InOrder,
    /// It has one, whose tags are all distinct.
    Perfect,
    /// It has two in one level, and takes the emptier.
    Emptier,
}

#[derive(Clone)]
pub(super) struct Choices {
    /// The level of each choice.
    pub(super) levels: Vec<usize>,
    /// So many choices are bins, from which no entry is evicted. The rest are a cuckoo table's.
    pub(super) tiers: usize,
    pub(super) bins: Bins,
    pub(super) strategy: Strategy,
}

impl Choices {
    /// How many levels hold the bins.
    pub(super) fn layers(&self) -> usize {
        self.tiers - usize::from(self.bins == Bins::Emptier)
    }

    /// The first level of the backyard, or the second of a split table.
    pub(super) fn backyard(&self) -> usize {
        self.layers().max(1)
    }

    /// One of the bins that a hash may use, within its zone.
    pub(super) fn bin<'t>(&self, table: &'t Table, hash: Mixed, number: usize) -> Bin<'t> {
        // The XOR keeps a hash of 0 from choosing the first bin every time.
        let other = (hash.0 ^ MULTIPLIERS[number]).wrapping_mul(MULTIPLIERS[number]);
        let hash = match number {
            0 => hash,
            _ => Mixed(other).with_bits_of(hash, table.zone_bits),
        };
        let level = &table.levels[self.levels[number]];
        Bin(level, hash.index(level.bins))
    }

    /// The buckets from which a hash may evict an entry.
    pub(super) fn evictable<'t>(
        &self,
        table: &'t Table,
        hash: Mixed,
    ) -> impl Iterator<Item = Bucket<'t>> + Clone {
        (self.tiers..self.levels.len()).map(move |number| self.bin(table, hash, number).first())
    }
}

impl Probe for Choices {
    fn search<'t>(
        &self,
        table: &'t Table,
        hash: Mixed,
        accept: &mut dyn FnMut(Slot<'t>) -> bool,
    ) -> Option<Slot<'t>> {
        for number in 0..self.levels.len() {
            let (mut tag, mut last) = (TagInfo::of(hash), Tags::default());
            for (index, bucket) in self.bin(table, hash, number).buckets().enumerate() {
                last = bucket.word.load();
                if (number, index, self.bins) == (0, 0, Bins::Perfect) {
                    // The seed and the tags that it belongs to come from one load.
                    tag = perfect::tag(hash, last.spare());
                }
                if let Some(found) = bucket.matching(last, tag).find(|&slot| accept(slot)) {
                    return Some(found);
                }
            }
            if number < self.tiers && last.spare() >> overflow_bit(hash) & 1 == 0 {
                break;
            }
        }
        None
    }

    fn backyard_slots(&self, table: &Table) -> usize {
        table.levels[self.backyard()..]
            .iter()
            .map(Level::slots)
            .sum()
    }

    fn placement(&self) -> Box<dyn Placement> {
        Box::new(Placing::new(self.clone()))
    }

    #[cfg(nestmap_checked)]
    fn choice_of(&self, table: &Table, hash: Mixed, slot: Slot<'_>) -> Option<usize> {
        (0..self.levels.len()).position(|number| self.bin(table, hash, number).contains(slot))
    }
}

/// Which of a bin's overflow bits a hash picks.
fn overflow_bit(hash: Mixed) -> u32 {
    (hash.0 >> 8) as u32 % 8
}

/// A level, and the number of one of its bins.
#[derive(Clone, Copy)]
pub(super) struct Bin<'t>(pub(super) &'t Level, pub(super) usize);

impl<'t> Bin<'t> {
    pub(super) fn first(self) -> Bucket<'t> {
        self.0.bucket_of_bin(self.1, 0)
    }

    pub(super) fn buckets(self) -> impl Iterator<Item = Bucket<'t>> {
        (0..self.0.bin_buckets).map(move |index| self.0.bucket_of_bin(self.1, index))
    }

    pub(super) fn contains(self, slot: Slot<'_>) -> bool {
        self.buckets().any(|it| std::ptr::eq(it.word, slot.word))
    }

    /// For the writer: counts the hash's key as arriving in a later choice, or as leaving it. The
    /// bin's note has four bits for each overflow bit. A count that reaches its highest value has lost
    /// track, and stays.
    pub(super) fn count_overflow(self, hash: Mixed, change: i32) {
        let (shift, counts) = (4 * overflow_bit(hash), self.0.note(self.1).get());
        self.set_counts(match counts >> shift & 15 {
            15 => counts,
            count => counts & !(15 << shift) | count.saturating_add_signed(change) << shift,
        });
    }

    pub(super) fn set_counts(self, new: u32) {
        if self.0.note(self.1).replace(new) != new {
            let bits = (0..8).map(|bit| u8::from(new >> (4 * bit) & 15 != 0) << bit);
            let last = self.0.bucket_of_bin(self.1, self.0.bin_buckets - 1).word;
            last.store(last.peek().with_spare(bits.sum()));
        }
    }
}
