//! Perfect bins: a seed in the first tag word's spare byte keeps a bin's tags distinct.
//!
//! The seed changes only while all of the bin's entries are under that first word, in the same
//! store as their new tags. A reader therefore has either the old seed and tags or the new ones,
//! and both lead to the same slots.

use super::{Placer, Rehash};
use crate::raw::bucket::{Bin, Tag, Tags, WIDTH};
use crate::raw::mix::Mixed;
use crate::raw::scheme::Shape;
use crate::raw::storage::Storage;

/// Seeds tried for one collision. Each parts 8 different hashes about nine times in ten.
const TRIES: u8 = 8;

/// A hash's tag in a bin with this seed.
#[inline]
pub(in crate::raw) fn tag(hash: Mixed, seed: u8) -> Tag {
    Tag::of(hash.salted(seed))
}

/// The hash's tag in this bin, unless an entry there has it.
pub(super) fn unused_tag<S: Storage>(bin: Bin<'_, S>, hash: Mixed) -> Option<Tag> {
    let tag = tag(hash, bin.first().own_tags().spare());
    bin.buckets()
        .all(|bucket| bucket.own_tags().matching(tag).next().is_none())
        .then_some(tag)
}

impl<'g, S: Storage> Placer<'_, 'g, S> {
    /// The hash's bin, if it is perfect, has room, has the tag taken, and can change its seed.
    pub(super) fn bin_to_reseed(&self, hash: Mixed) -> Option<Bin<'g, S>> {
        if self.table.layout.shape != (Shape::Tiers { perfect: true }) {
            return None;
        }
        let bin = self.table.choice(hash, 0);
        let needed =
            unused_tag(bin, hash).is_none() && bin.buckets().any(|b| b.vacancy().is_some());
        (needed && bin.buckets().skip(1).all(|b| b.occupied().next().is_none())).then_some(bin)
    }

    /// Where needed and possible, gives the hash's bin a seed under which the hash's tag is unused.
    pub(super) fn reseed_bin(&mut self, hash: Mixed, rehash: &impl Rehash<S>) {
        let Some(bucket) = self.bin_to_reseed(hash).map(|bin| bin.first()) else {
            return;
        };
        let mut hashes = [Mixed::default(); WIDTH];
        for slot in bucket.occupied() {
            hashes[slot.index()] = self.hash_of(slot, rehash);
        }
        let retag = |seed| {
            let mut tags = Tags::default().with_spare(seed);
            for index in bucket.occupied().map(|slot| slot.index()) {
                let new = tag(hashes[index], seed);
                if new == tag(hash, seed) || tags.matching(new).next().is_some() {
                    return None;
                }
                tags = tags.with(index, new);
            }
            Some(tags)
        };
        let seed = bucket.own_tags().spare();
        if let Some(tags) = (1..=TRIES).find_map(|step| retag(seed.wrapping_add(step))) {
            bucket.store_tags(tags);
        }
    }
}
