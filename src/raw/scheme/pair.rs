//! The default scheme: two buckets whose numbers add up to a function of the tag.
//!
//! Either bucket follows from the other, so an entry can move without being read or hashed. There
//! are only 255 such sums, which is enough for seven-slot buckets but not for much smaller ones.

use super::layout::{Plan, Shape};
use crate::raw::bucket::WIDTH;
use crate::raw::mix::{Mixed, Rng};
use crate::raw::tag::Tag;

pub(super) fn plan(slots: usize) -> Plan {
    Plan {
        shape: Shape::Pair,
        levels: vec![(slots.div_ceil(WIDTH), WIDTH)],
        choices: vec![0, 0],
    }
}

/// What a key's two bucket numbers add up to, modulo the table, for each low byte of its hash.
pub(in crate::raw) struct Sums([u32; 256]);

impl Sums {
    /// The sums are random. Two moves shift an entry by a difference of sums, and sums that were
    /// linear in the tag would have too few differences.
    pub(in crate::raw) fn new(buckets: usize) -> Self {
        let mut rng = Rng::new(0);
        let by_tag: [u32; 256] = std::array::from_fn(|_| rng.below(buckets) as u32);
        Self(std::array::from_fn(|byte| {
            by_tag[usize::from(Tag::of(Mixed(byte as u64)).0)]
        }))
    }

    /// The other bucket of an entry in this bucket, given its tag or its hash's low byte. It is
    /// below `buckets` if `bucket` is, and if the sums were made for `buckets`.
    #[inline]
    pub(in crate::raw) fn other(&self, bucket: usize, byte: u8, buckets: usize) -> usize {
        let (difference, borrowed) = (self.0[usize::from(byte)] as usize).overflowing_sub(bucket);
        difference.wrapping_add(crate::hint::select(borrowed, buckets, 0))
    }
}

#[test]
fn each_bucket_is_the_other_of_its_other() {
    for buckets in [1, 2, 7, 1000, u32::MAX as usize] {
        let sums = Sums::new(buckets);
        for byte in 0..=255 {
            for home in [0, buckets / 2, buckets - 1] {
                let other = sums.other(home, byte, buckets);
                assert!(other < buckets);
                assert_eq!(
                    sums.other(other, Tag::of(Mixed(byte.into())).0, buckets),
                    home
                );
            }
        }
    }
}
