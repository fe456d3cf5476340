//! Keys, and the orders in which they are used.
//!
//! Entry number `n` has the key `K::nth(n)` and the value `n`. Maps are filled in the order of these
//! numbers, so many lay their entries out in it, and no workload reads or removes in that order.

use std::hash::Hash;
use std::ops::Range;

use fastrand::Rng;

/// The numbers of entries that are never inserted.
pub const ABSENT: Range<u64> = 1 << 62..1 << 63;

/// A kind of key.
pub trait Key: Clone + Eq + Hash + Send + Sync + 'static {
    /// The key of entry `n`: it looks random, and no other entry has it.
    fn nth(n: u64) -> Self;
}

impl Key for u64 {
    /// SplitMix64, which is a permutation.
    #[inline]
    fn nth(n: u64) -> Self {
        let x = n.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        x ^ (x >> 31)
    }
}

impl Key for String {
    /// 24 bytes, of which the first 8 are the same in every key.
    fn nth(n: u64) -> Self {
        format!("account:{:016x}", u64::nth(n))
    }
}

/// The keys of `count` entries, each drawn at random from `entries`.
pub fn draw<K: Key>(count: usize, entries: Range<u64>) -> Vec<K> {
    let mut rng = Rng::with_seed(1);
    (0..count)
        .map(|_| K::nth(rng.u64(entries.clone())))
        .collect()
}

/// The `part`th of `parts` equal shares of the first `size` entries.
pub fn share(size: usize, part: usize, parts: usize) -> Range<u64> {
    (size * part / parts) as u64..(size * (part + 1) / parts) as u64
}

/// One call to a map.
#[derive(Clone, Debug)]
pub enum Op<K> {
    /// Looks up a key.
    Get(K),
    /// Adds an absent key.
    Insert(K, u64),
    /// Overwrites the value of a present key.
    Replace(K, u64),
    /// Removes a present key.
    Remove(K),
}

/// The entries that one thread owns. No other thread writes them, so its answers are the same
/// however the threads interleave.
#[derive(Clone, Debug)]
pub struct Population {
    live: Vec<u64>,
    next: u64,
    writes: usize,
    rng: Rng,
}

impl Population {
    /// Starts from at least two entries. Populations of different threads never add the same one.
    pub fn new(thread: usize, live: Range<u64>) -> Self {
        let next = (thread as u64 + 1) << 40;
        Self {
            live: live.collect(),
            next,
            writes: 0,
            rng: Rng::with_seed(next),
        }
    }

    /// The next `length` calls, of which `lookups` percent are lookups.
    pub fn script<K: Key>(&mut self, length: usize, lookups: u8) -> Vec<Op<K>> {
        let call = |_| match self.rng.u8(..100) < lookups {
            true => self.lookup(),
            false => self.write(),
        };
        (0..length).map(call).collect()
    }

    /// Three lookups in four hit.
    fn lookup<K: Key>(&mut self) -> Op<K> {
        Op::Get(K::nth(match self.rng.u8(..4) {
            0 => self.rng.u64(ABSENT),
            _ => self.live[self.rng.usize(..self.live.len())],
        }))
    }

    /// Writes remove, insert and overwrite in turn, so the map keeps its size.
    fn write<K: Key>(&mut self) -> Op<K> {
        let place = self.rng.usize(..self.live.len());
        self.writes += 1;
        self.next += 1;
        match self.writes % 3 {
            1 => Op::Remove(K::nth(self.live.swap_remove(place))),
            2 => {
                self.live.push(self.next);
                Op::Insert(K::nth(self.next), self.next)
            }
            _ => Op::Replace(K::nth(self.live[place]), self.next),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn a_script_has_its_shares_and_writes_that_all_succeed() {
        let mut live: HashSet<_> = (0..1000).map(u64::nth).collect();
        let mut counts = [0usize; 5];
        for op in Population::new(0, 0..1000).script(100_000, 40) {
            let (kind, succeeded) = match op {
                Op::Get(key) => (usize::from(live.contains(&key)), true),
                Op::Insert(key, _) => (2, live.insert(key)),
                Op::Remove(key) => (3, live.remove(&key)),
                Op::Replace(key, _) => (4, live.contains(&key)),
            };
            assert!(succeeded && (999..=1000).contains(&live.len()), "{op:?}");
            counts[kind] += 1;
        }
        assert_eq!(counts.map(|n| (n + 500) / 1000), [10, 30, 20, 20, 20]);
    }
}
