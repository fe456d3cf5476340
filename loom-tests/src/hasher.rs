//! A hasher that is the same in every execution, and lets a model make keys collide.

use std::hash::{BuildHasher, Hasher};

/// Hashes a `u64` to its low half. Keys that differ only in the high half are [`twin`]s.
#[derive(Clone, Copy, Debug, Default)]
pub struct LowHalf(u64);

/// The key's `nth` twin. Whatever the seed, twins have the same tag, buckets and path in the queue.
pub const fn twin(key: u64, nth: u64) -> u64 {
    key + (nth << 32)
}

impl BuildHasher for LowHalf {
    type Hasher = Self;

    fn build_hasher(&self) -> Self {
        *self
    }
}

impl Hasher for LowHalf {
    fn write(&mut self, _: &[u8]) {
        panic!("the keys of a model must hash as one u64");
    }

    fn write_u64(&mut self, key: u64) {
        self.0 = key & u64::from(u32::MAX);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}
