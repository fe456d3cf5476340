//! Perfect bins: a seed keeps a bin's tags distinct, and is changed a step at a time.
//!
//! A key whose tag is taken waits at the head of the queue while its bin is rehashed, so a zone
//! rehashes one bin at a time. Each step costs one placement of the budget. It hashes the entries of
//! one bucket into the writer's own memory, or tries one seed on those hashes. The bin stays in use.
//!
//! Every tag word has a copy of the seed, and gets its new tags and seed in one store. No entry
//! moves. A reader takes the seed for each word from the very load that it compares, so it finds the
//! same slots whether it meets old words, new ones or both, and needs no stamp.

use super::bin::{BITS_BELOW_SEED, Bin};
use super::choices::MULTIPLIERS;
use crate::raw::table::parts::{Mixed, Placer, Rehash, Slot, Tag, TagInfo, Tags, WIDTH};

/// One seed in five parts 28 hashes, so one of these nearly always does.
const SEEDS: u8 = 1 << (8 - BITS_BELOW_SEED);
const MAX_BUCKETS: usize = 4;
pub(super) const MAX_SLOTS: usize = MAX_BUCKETS * WIDTH;

#[inline]
fn seed(tags: Tags) -> u8 {
    tags.spare() >> BITS_BELOW_SEED
}

/// Multiply-shift, with multipliers that no choice of such a table uses.
#[inline]
fn seeded_tag(hash: Mixed, seed: u8) -> &'static TagInfo {
    let multiplier = MULTIPLIERS[usize::from(SEEDS + seed)];
    TagInfo::of_byte((hash.0.wrapping_mul(multiplier) >> 56) as u8)
}

/// The tag that a hash has among these.
#[inline]
pub(super) fn tag(hash: Mixed, tags: Tags) -> &'static TagInfo {
    seeded_tag(hash, seed(tags))
}

/// For the writer: the hash's tag in its bin, unless an entry there has it.
pub(super) fn unused_tag(bin: Bin<'_>, hash: Mixed) -> Option<Tag> {
    let tag = tag(hash, bin.home_word().peek());
    let mut taken = (bin.buckets()).flat_map(|bucket| bucket.matching(bucket.word.peek(), tag));
    taken.next().is_none().then(|| tag.tag())
}

/// The rehash of one bin, under way.
pub(super) struct Rehashing {
    /// The hash that waits for it.
    pub(super) newcomer: Mixed,
    /// Those of the entries in the first `hashed` buckets.
    hashes: [[Mixed; WIDTH]; MAX_BUCKETS],
    hashed: usize,
    /// The seeds that have failed, the bin's own among them.
    failed: u8,
}

impl Rehashing {
    pub(super) fn new(newcomer: Mixed) -> Self {
        Self {
            newcomer,
            hashes: Default::default(),
            hashed: 0,
            failed: 1,
        }
    }

    /// Keeps up with an entry that enters a slot meanwhile. `bin` is the newcomer's.
    pub(super) fn record(&mut self, bin: Bin<'_>, slot: Slot<'_>, hash: Mixed) {
        if let Some(index) = bin.index_of(slot) {
            self.hashes[index][slot.lane] = hash;
        }
    }

    /// Takes one step, unless no seed is left. Runs user code.
    pub(super) fn step<'t>(
        &mut self,
        placer: &mut Placer<'t>,
        bin: Bin<'t>,
        rehash: Rehash<'_>,
    ) -> bool {
        if self.failed == SEEDS {
            return false;
        }
        if let Some(bucket) = bin.buckets().nth(self.hashed) {
            for slot in bucket.occupied() {
                let hash = placer.hash_of(slot, rehash);
                self.hashes[self.hashed][slot.lane] = hash;
                // No seed parts equal hashes.
                if hash == self.newcomer {
                    self.failed = SEEDS;
                }
            }
            self.hashed += 1;
        } else {
            let next = (seed(bin.home_word().peek()) + self.failed) % SEEDS;
            self.failed += 1;
            if let Some(words) = self.retagged(bin, next) {
                (bin.buckets().zip(words)).for_each(|(bucket, tags)| bucket.word.store(tags));
            }
        }
        placer.spend();
        true
    }

    /// The bin's words under this seed, if their tags and the newcomer's are all distinct.
    fn retagged(&self, bin: Bin<'_>, seed: u8) -> Option<[Tags; MAX_BUCKETS]> {
        let mut is_taken = [false; 256];
        let mut take = |hash| {
            let tag = seeded_tag(hash, seed).tag();
            (!std::mem::replace(&mut is_taken[usize::from(tag.0)], true)).then_some(tag)
        };
        take(self.newcomer)?;
        let mut words = [Tags(0); MAX_BUCKETS];
        for ((bucket, hashes), tags) in bin.buckets().zip(&self.hashes).zip(&mut words) {
            let overflow = bucket.word.peek().spare() % (1 << BITS_BELOW_SEED);
            *tags = tags.with_spare(seed << BITS_BELOW_SEED | overflow);
            for slot in bucket.occupied() {
                *tags = tags.with(slot.lane, take(hashes[slot.lane])?);
            }
        }
        Some(words)
    }
}

/// Panics unless each of a zone's bins has one seed, and distinct tags.
#[cfg(any(test, nestmap_checked))]
pub(super) fn check(table: &crate::raw::table::Table, zone: usize) {
    let level = &table.levels[0];
    for bin in level.words()[level.range(zone, table.zones)].chunks(level.bin_buckets) {
        assert!(bin.iter().all(|it| seed(it.peek()) == seed(bin[0].peek())));
        let tags = (bin.iter()).flat_map(|word| (0..WIDTH).map(|lane| word.peek().get(lane)));
        let tags = Vec::from_iter(tags.filter(|&tag| tag != Tag::EMPTY));
        let is_distinct = |(index, tag)| !tags[..index].contains(tag);
        assert!(tags.iter().enumerate().all(is_distinct), "{tags:?}");
    }
}
