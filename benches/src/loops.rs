//! The timed loops.
//!
//! Each is compiled once for each map and never inlined, so that no contender's code depends on its
//! neighbours. Suites reach them through trait objects, at one indirect call a loop.

use std::ops::Range;

use crate::adapters::{Map, Pinned, checksum, digest};
use crate::workload::{Key, Op, Swap};

/// Writers pin anew this often: a pin that never ended would spare a map all reclamation.
const WRITES_PER_PIN: usize = 256;

/// The loops that exist for every kind of key. Lookups return the checksum of their answers.
pub trait Lookups<K>: Send + Sync {
    /// Inserts these entries, and returns how many were new.
    fn fill(&self, entries: Range<u64>) -> u64;

    /// Looks up one key after the other, under one pin.
    fn get_pinned(&self, keys: &[K]) -> u64;

    /// Looks up all keys with `get_many`, if the map has it.
    fn get_batched(&self, keys: &[K]) -> u64;

    /// Looks up each key under a pin of its own.
    fn get_pin_each(&self, keys: &[K]) -> u64;
}

/// All loops, for `u64` keys.
pub trait Loops: Lookups<u64> {
    /// Carries out the swaps, and returns how many removals and inserts succeeded.
    fn churn(&self, swaps: &[Swap]) -> u64;

    /// Carries out each operation under a pin of its own, and returns the checksum of the results.
    fn apply(&self, script: &[Op]) -> u64;
}

impl<K: Key, M: Map<K>> Lookups<K> for M {
    #[inline(never)]
    fn fill(&self, entries: Range<u64>) -> u64 {
        let mut added = 0;
        for start in entries.clone().step_by(WRITES_PER_PIN) {
            let mut map = self.pinned();
            for n in start..entries.end.min(start + WRITES_PER_PIN as u64) {
                added += u64::from(map.insert(K::nth(n), n));
            }
        }
        added
    }

    #[inline(never)]
    fn get_pinned(&self, keys: &[K]) -> u64 {
        let map = self.pinned();
        checksum(keys.iter().map(|key| map.get::<1>(key)))
    }

    #[inline(never)]
    fn get_batched(&self, keys: &[K]) -> u64 {
        self.pinned().get_batch(keys)
    }

    #[inline(never)]
    fn get_pin_each(&self, keys: &[K]) -> u64 {
        checksum(keys.iter().map(|key| self.pinned().get::<2>(key)))
    }
}

impl<M: Map<u64>> Loops for M {
    #[inline(never)]
    fn churn(&self, swaps: &[Swap]) -> u64 {
        let mut succeeded = 0;
        for swaps in swaps.chunks(WRITES_PER_PIN / 2) {
            let mut map = self.pinned();
            for &Swap { old, new } in swaps {
                succeeded += u64::from(map.remove(&u64::nth(old)));
                succeeded += u64::from(map.insert(u64::nth(new), new));
            }
        }
        succeeded
    }

    #[inline(never)]
    fn apply(&self, script: &[Op]) -> u64 {
        let mut sum = 0u64;
        for &op in script {
            let mut map = self.pinned();
            sum = sum.wrapping_add(match op {
                Op::Get(n) => digest(map.get::<3>(&u64::nth(n))),
                Op::Insert(n) => map.insert(u64::nth(n), n).into(),
                Op::Remove(n) => map.remove(&u64::nth(n)).into(),
                Op::Replace(n) => map.replace(u64::nth(n), n + 1).into(),
            });
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::contender::{self, Role};

    #[test]
    fn every_map_gives_the_known_answers() {
        let contenders = [
            contender::maps(),
            contender::sharded(4),
            contender::schemes(),
        ];
        let contenders = contenders.into_iter().flatten();
        for contender in contenders.filter(|c| c.role != Role::RandomLoad) {
            let (name, map) = (&contender.name, contender.empty(0));
            assert_eq!(map.fill(0..1000), 1000, "{name}");
            assert_eq!(map.fill(999..1001), 1, "{name}");
            assert_eq!(map.churn(&[Swap { old: 5, new: 2000 }]), 2, "{name}");
            let script = [Op::Replace(7), Op::Remove(8), Op::Insert(3000), Op::Get(9)];
            assert_eq!(map.apply(&script), 3 + 10, "{name}");

            let keys = [0, 5, 7, 8, 2000, 3000, 4000].map(u64::nth);
            let sums = [
                map.get_pinned(&keys),
                map.get_batched(&keys),
                map.get_pin_each(&keys),
            ];
            assert_eq!(sums, [1 + 9 + 2001 + 3001; 3], "{name}");
        }
    }
}
