//! Perfect bins: a seed in the first tag word's spare byte keeps a bin's tags distinct.
//!
//! The seed changes only while all of the bin's entries are under that first word, in the same
//! store as their new tags. A reader therefore has either the old seed and tags or the new ones,
//! and both lead to the same slots.

use super::choices::Bin;
use crate::raw::table::parts::{Lanes, Mixed, Placer, Rehash, Tag, TagInfo, Tags, WIDTH};

/// Seeds tried for one collision. Each parts 8 different hashes about nine times in ten.
const TRIES: u8 = 8;

/// The tag of a hash in a bin with this seed.
pub(super) fn tag(hash: Mixed, seed: u8) -> &'static TagInfo {
    TagInfo::of(hash.salted(seed))
}

/// The hash's tag in this bin, unless an entry there has it.
pub(super) fn unused_tag(bin: Bin<'_>, hash: Mixed) -> Option<Tag> {
    let tag = tag(hash, bin.first().word.peek().spare());
    let mut taken = bin
        .buckets()
        .flat_map(|bucket| bucket.matching(bucket.word.peek(), tag));
    taken.next().is_none().then(|| tag.tag())
}

/// Whether the bin has room, has the hash's tag taken, and can change its seed.
pub(super) fn needs_seed(bin: Bin<'_>, hash: Mixed) -> bool {
    let needed = unused_tag(bin, hash).is_none() && bin.buckets().any(|b| b.vacancy().is_some());
    needed && bin.buckets().skip(1).all(|b| b.occupied().next().is_none())
}

/// Where possible, gives the bin a seed under which the hash's tag is unused.
pub(super) fn reseed<'t>(placer: &Placer<'t>, bin: Bin<'t>, hash: Mixed, rehash: Rehash<'_>) {
    let (bucket, mut hashes) = (bin.first(), [Mixed::default(); WIDTH]);
    for slot in bucket.occupied() {
        hashes[slot.lane] = placer.hash_of(slot, rehash);
    }
    let retag = |seed| {
        let mut tags = Tags::default().with_spare(seed);
        for lane in bucket.occupied().map(|slot| slot.lane) {
            let new = tag(hashes[lane], seed);
            let is_newcomers = new.tag() == tag(hash, seed).tag();
            if is_newcomers || tags.matching(new, Lanes::first(WIDTH)).next().is_some() {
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
