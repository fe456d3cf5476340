//! One interface to every map. All of it is inlined into the loops, so it costs nothing.

mod ours;
mod peers;

use crate::workload::Key;

/// The hasher of every contender: foldhash, with a fixed seed so that runs repeat.
pub(crate) type Hasher = foldhash::fast::FixedState;

/// A map from `K` to `u64`.
pub(crate) trait Map<K: Key>: Send + Sync {
    /// Pins the map. A map that has no pins returns a reference to itself.
    fn pinned(&self) -> impl Handle<K>;

    /// What a program would make one call through: a pin, unless the map needs none.
    #[inline(always)]
    fn for_one_call(&self) -> impl Handle<K> {
        self.pinned()
    }

    /// Finishes a resize that would otherwise slow every later lookup.
    fn finish_resize(&self) {}
}

/// The operations of a map, or of its pin.
pub(crate) trait Handle<K: Key> {
    /// Looks up a key. Each loop passes a `SITE` of its own, with which an adapter can give it a
    /// copy of the map's code: the compiler inlines a function that has only one caller.
    fn get<const SITE: u8>(&self, key: &K) -> Option<u64>;

    /// Looks up all keys in the fastest way that the map offers, and returns their checksum.
    #[inline(always)]
    fn get_batch(&self, keys: &[K]) -> u64 {
        checksum(keys.iter().map(|key| self.get::<0>(key)))
    }

    /// Adds a key that should be absent, and tells whether it was.
    fn insert(&self, key: K, value: u64) -> bool;

    /// Overwrites the value of a key that should be present, and tells whether it was.
    #[inline(always)]
    fn replace(&self, key: &K, value: u64) -> bool {
        !self.insert(key.clone(), value)
    }

    /// Removes a key, and tells whether it was present.
    fn remove(&self, key: &K) -> bool;
}

/// What an answer adds to a checksum: nothing for a miss, the value plus one for a hit.
#[inline(always)]
pub(crate) fn digest(answer: Option<u64>) -> u64 {
    answer.map_or(0, |value| value.wrapping_add(1))
}

/// Sums the digests in a `for` loop, the way most callers consume answers.
#[inline(always)]
pub(crate) fn checksum(answers: impl Iterator<Item = Option<u64>>) -> u64 {
    let mut sum = 0u64;
    for answer in answers {
        sum = sum.wrapping_add(digest(answer));
    }
    sum
}
