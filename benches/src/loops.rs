//! The timed loops.
//!
//! Each is compiled once for each map and never inlined, so that no contender's code depends on its
//! neighbours. Trials reach them through trait objects, at one indirect call a loop.

use std::ops::Range;

use crate::adapters::{Handle, Map, checksum, digest};
use crate::workload::{Key, Op};

/// What every map is put through. Each loop returns a checksum of the map's answers, to which a
/// write that succeeds adds one.
pub trait Loops<K>: Send + Sync {
    /// Inserts these entries, one call at a time.
    fn fill(&self, entries: Range<u64>) -> u64;

    /// Spares a peer from being timed in the middle of a resize, by the accident of a size.
    fn settle(&self);

    /// Makes these calls, one at a time.
    fn apply(&self, script: &[Op<K>]) -> u64;

    /// Looks up these keys, one call at a time.
    fn get_single(&self, keys: &[K]) -> u64;

    /// Looks up each key under a pin of its own.
    fn get_pin_each(&self, keys: &[K]) -> u64;

    /// Looks up one key after the other, under one pin.
    fn get_pinned(&self, keys: &[K]) -> u64;

    /// Looks up all keys with `get_many`, or as `get_pinned` does if the map has no such call.
    fn get_batched(&self, keys: &[K]) -> u64;
}

impl<K: Key, M: Map<K>> Loops<K> for M {
    #[inline(never)]
    fn fill(&self, entries: Range<u64>) -> u64 {
        let mut added = 0;
        for n in entries {
            added += u64::from(self.for_one_call().insert(K::nth(n), n));
        }
        added
    }

    fn settle(&self) {
        self.finish_resize();
    }

    #[inline(never)]
    fn apply(&self, script: &[Op<K>]) -> u64 {
        let mut sum = 0u64;
        for op in script {
            let map = self.for_one_call();
            sum = sum.wrapping_add(match op {
                Op::Get(key) => digest(map.get::<1>(key)),
                Op::Insert(key, value) => map.insert(key.clone(), *value).into(),
                Op::Replace(key, value) => map.replace(key, *value).into(),
                Op::Remove(key) => map.remove(key).into(),
            });
        }
        sum
    }

    #[inline(never)]
    fn get_single(&self, keys: &[K]) -> u64 {
        checksum(keys.iter().map(|key| self.for_one_call().get::<4>(key)))
    }

    #[inline(never)]
    fn get_pin_each(&self, keys: &[K]) -> u64 {
        checksum(keys.iter().map(|key| self.pinned().get::<2>(key)))
    }

    #[inline(never)]
    fn get_pinned(&self, keys: &[K]) -> u64 {
        let map = self.pinned();
        checksum(keys.iter().map(|key| map.get::<3>(key)))
    }

    #[inline(never)]
    fn get_batched(&self, keys: &[K]) -> u64 {
        self.pinned().get_batch(keys)
    }
}

/// Drops a map and has the allocator tidy up after it at once.
///
/// glibc merges freed small blocks at the next large request. After a map with a `Box` for each entry
/// that takes many milliseconds, which would be charged to whichever contender came next.
pub fn discard<T>(map: T) {
    drop(map);
    std::hint::black_box(Vec::<u8>::with_capacity(1 << 16));
}
