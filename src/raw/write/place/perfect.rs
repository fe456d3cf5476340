//! Perfect bins: a seed in the first tag word's spare byte keeps a bin's tags distinct.
//!
//! The seed changes only while all of the bin's entries are under that first word, in the same
//! store as their new tags. A reader therefore has either the old seed and tags or the new ones,
//! and both lead to the same slots.

use super::{Placer, Rehash};
use crate::raw::table::{Bin, Bins, Mixed, Row, Storage, Tag, Tags, WIDTH};

/// Seeds tried for one collision. Each parts 8 different hashes about nine times in ten.
const TRIES: u8 = 8;

/// The hash's tag in this bin, unless an entry there has it.
pub(super) fn unused_tag<S: Storage>(bin: Bin<'_, S>, hash: Mixed) -> Option<Tag> {
    let row = Row::in_perfect_bin(hash, bin.first().word.peek().spare());
    let mut taken = bin
        .buckets()
        .flat_map(|bucket| bucket.matching(bucket.word.peek(), row));
    taken.next().is_none().then(|| row.tag())
}

impl<'g, S: Storage> Placer<'_, 'g, S> {
    /// The hash's bin, if it is perfect, has room, has the tag taken, and can change its seed.
    pub(super) fn bin_to_reseed(&self, hash: Mixed) -> Option<Bin<'g, S>> {
        if self.table.shape.bins() != Bins::Perfect {
            return None;
        }
        let bin = self.table.choice(hash, 0);
        let needed =
            unused_tag(bin, hash).is_none() && bin.buckets().any(|b| b.vacancy().is_some());
        (needed && bin.buckets().skip(1).all(|b| b.occupied().next().is_none())).then_some(bin)
    }

    /// Where needed and possible, gives the hash's bin a seed under which the hash's tag is unused.
    pub(super) fn reseed_bin(&mut self, hash: Mixed, rehash: &dyn Rehash<S>) {
        let Some(bucket) = self.bin_to_reseed(hash).map(|bin| bin.first()) else {
            return;
        };
        let mut hashes = [Mixed::default(); WIDTH];
        for slot in bucket.occupied() {
            hashes[slot.lane] = self.hash_of(slot, rehash);
        }
        let retag = |seed| {
            let mut tags = Tags::default().with_spare(seed);
            for lane in bucket.occupied().map(|slot| slot.lane) {
                let new = Row::in_perfect_bin(hashes[lane], seed);
                let is_newcomers = new.tag() == Row::in_perfect_bin(hash, seed).tag();
                if is_newcomers || tags.matching(new, WIDTH).next().is_some() {
                    return None;
                }
                tags = tags.with(lane, new.tag());
            }
            Some(tags)
        };
        let seed = bucket.word.peek().spare();
        if let Some(tags) = (1..=TRIES).find_map(|step| retag(seed.wrapping_add(step))) {
            bucket.word.store(tags);
        }
    }
}
