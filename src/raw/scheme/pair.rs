//! The default scheme: two buckets whose numbers add up to a function of the tag.
//!
//! Either bucket follows from the other, so an entry can move without being read or hashed. There
//! are only 255 such sums, which is enough for seven-slot buckets but not for much smaller ones.

use super::layout::{Plan, Shape};
use crate::raw::bucket::{Tag, WIDTH};
use crate::raw::mix::Rng;

/// Each tag's sum, as a fraction of the table. They must not be linear in the tag: two moves shift
/// an entry by a difference of sums, and linear sums have too few differences.
static SUMS: [u32; 256] = {
    let (mut sums, mut rng, mut tag) = ([0; 256], Rng::new(0), 0);
    while tag < sums.len() {
        sums[tag] = rng.next() as u32;
        tag += 1;
    }
    sums
};

pub(super) fn plan(slots: usize) -> Plan {
    Plan {
        shape: Shape::Pair,
        levels: vec![(slots.div_ceil(WIDTH), WIDTH)],
        choices: vec![0, 0],
    }
}

/// The other bucket of an entry with this tag in this bucket. It is below `buckets` if `bucket` is.
#[inline]
pub(in crate::raw) fn other(bucket: usize, tag: Tag, buckets: usize) -> usize {
    let sum = ((u64::from(SUMS[usize::from(tag.0)]) * buckets as u64) >> 32) as usize;
    let (difference, borrowed) = sum.overflowing_sub(bucket);
    std::hint::select_unpredictable(borrowed, difference.wrapping_add(buckets), difference)
}

#[test]
fn each_bucket_is_the_other_of_its_other() {
    for buckets in [1, 2, 7, 1000, u32::MAX as usize] {
        for (tag, bucket) in (1..=255)
            .map(Tag)
            .zip([0, buckets / 2, buckets - 1].iter().cycle())
        {
            let there = other(*bucket, tag, buckets);
            assert!(there < buckets);
            assert_eq!(other(there, tag, buckets), *bucket);
        }
    }
}
