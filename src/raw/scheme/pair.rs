//! The default scheme: two buckets whose numbers add up to a function of the tag.
//!
//! Either bucket follows from the other, so an entry can move without being read or hashed. There
//! are only 255 such sums, which is enough for seven-slot buckets but not for much smaller ones.

use super::layout::{Plan, Shape};
use crate::raw::bucket::WIDTH;
use crate::raw::tag::Print;

pub(super) fn plan(slots: usize) -> Plan {
    Plan {
        shape: Shape::Pair,
        levels: vec![(slots.div_ceil(WIDTH), WIDTH)],
        choices: vec![0, 0],
    }
}

/// The other bucket of an entry with this print in this bucket. It is below `buckets` if `bucket` is.
#[inline]
pub(in crate::raw) fn other(bucket: usize, print: Print, buckets: usize) -> usize {
    let sum = ((u64::from(print.sum) * buckets as u64) >> 32) as usize;
    let (difference, borrowed) = sum.overflowing_sub(bucket);
    difference.wrapping_add(std::hint::select_unpredictable(borrowed, buckets, 0))
}

#[test]
fn each_bucket_is_the_other_of_its_other() {
    for buckets in [1, 2, 7, 1000, u32::MAX as usize] {
        for (tag, bucket) in (1..=255)
            .map(|tag| crate::raw::tag::Tag(tag).print())
            .zip([0, buckets / 2, buckets - 1].iter().cycle())
        {
            let there = other(*bucket, tag, buckets);
            assert!(there < buckets);
            assert_eq!(other(there, tag, buckets), *bucket);
        }
    }
}
