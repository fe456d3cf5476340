//! For tests, fuzzers and models only: sets with tiny bins, and the invariant checker.

use std::collections::BTreeSet;

use super::layout::{Layout, set_spilled, spilled_group};
use super::permutation::key_bits;
use super::{CompactKey, CompactSet};

#[doc(hidden)]
impl<T: CompactKey> CompactSet<T> {
    /// A set of `2^bin_bits` bins with `slots` slots each, so that spills are common.
    pub fn with_tiny_bins(capacity: usize, bin_bits: u32, slots: usize, seed: u64) -> Self {
        Self::with_layout(
            capacity,
            Layout::new(key_bits::<T>(), bin_bits, 1, slots),
            seed,
        )
    }

    /// The key that has this code, to aim at a bin, quotient or group.
    pub fn key_of(&self, code: u64) -> T {
        self.permutation.decode(T::truncate(code).widen())
    }

    /// Panics unless the set is as every write should leave it.
    pub fn check_invariants(&self) {
        let (layout, bin) = (&self.layout, &mut **self.writer.scratch.lock());
        self.backyard.check();
        let mut codes = self.backyard.to_vec();
        let groups: BTreeSet<u64> = codes.iter().map(|&code| layout.group_of(code)).collect();

        let mut marked = BTreeSet::new();
        for index in 0..layout.bins {
            self.bins.load(index, bin);
            let before = codes.len();
            layout.decode(bin, index, &mut codes);
            assert!(
                codes.len() - before <= layout.slots,
                "bin {index} is overfull"
            );
            for &code in &codes[before..] {
                assert!(layout.search(bin, code).found, "bin {index} hides a code");
            }
            while let Some(group) = spilled_group(bin, index) {
                assert!(layout.is_full(bin), "bin {index} has both room and spills");
                set_spilled(bin, group, false);
                marked.insert(group);
            }
        }
        assert_eq!(marked, groups, "the spill bits do not match the backyard");
        assert_eq!(codes.len(), self.len(), "the length is wrong");
        assert_eq!(
            BTreeSet::from_iter(codes).len(),
            self.len(),
            "a code is held twice"
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Random writes of the keys with the given codes, checked after each.
    fn churn<T: CompactKey>(set: &CompactSet<T>, codes: &[u64], rng: &mut fastrand::Rng) {
        let mut expected = BTreeSet::<u64>::new();
        for _ in 0..1500 {
            let key = set.key_of(codes[rng.usize(..codes.len())]);
            let present = expected.contains(&key.widen());
            assert_eq!(set.contains(key), present);
            if rng.u8(..3) == 0 {
                assert_eq!(set.remove(key), expected.remove(&key.widen()));
            } else if present || expected.len() < set.capacity() {
                assert_eq!(set.insert(key), Ok(expected.insert(key.widen())));
            } else {
                assert_eq!(set.insert(key).unwrap_err().key, key);
            }
            set.check_invariants();
        }
        assert!(set.stats().in_backyard > 0);
        assert_eq!(
            set.iter().map(T::widen).collect::<BTreeSet<u64>>(),
            expected
        );
        set.clone().check_invariants();
        set.clear();
        set.check_invariants();
    }

    #[test]
    fn tiny_bins_spill_and_refill() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (bin_bits, slots) in [(0, 1), (2, 3), (3, 2)] {
            let codes: Vec<u64> = (0..90).map(|_| rng.u64(..)).collect();
            churn(
                &CompactSet::<u32>::with_tiny_bins(60, bin_bits, slots, 1),
                &codes,
                &mut rng,
            );
            churn(
                &CompactSet::<u64>::with_tiny_bins(60, bin_bits, slots, 2),
                &codes,
                &mut rng,
            );
        }
    }

    #[test]
    fn keys_aimed_at_one_run_and_one_group_fit() {
        let codes: Vec<u64> = (0..400).map(|index| index << 4).collect();
        let set = CompactSet::<u32>::with_capacity_and_seed(260, 1);
        churn(&set, &codes, &mut fastrand::Rng::with_seed(2));
    }
}
