//! Keys, and the orders in which they are used.
//!
//! Entry number `n` has the key `K::nth(n)` and the value `n`. Maps are filled in the order of these
//! numbers, so many lay their entries out in it, and no workload reads or removes in that order.

use std::hash::Hash;
use std::ops::Range;

use fastrand::Rng;

/// Entries from this number on are never inserted.
const ABSENT: u64 = 1 << 62;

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

/// `count` keys, of the entries that `pick` chooses.
pub fn probes<K: Key>(count: usize, mut pick: impl FnMut(&mut Rng) -> u64) -> Vec<K> {
    let mut rng = Rng::with_seed(1);
    (0..count).map(|_| K::nth(pick(&mut rng))).collect()
}

/// Picks any of the first `size` entries.
pub fn uniform(size: usize) -> impl Fn(&mut Rng) -> u64 {
    move |rng| rng.u64(..size as u64)
}

/// Picks among the first `size` entries by Zipf's law: the `r`th most popular with a chance
/// near `1 / (r ln size)`. Popularity is unrelated to age.
pub fn skewed(size: usize) -> impl Fn(&mut Rng) -> u64 {
    move |rng| scatter((size as f64 + 1.0).powf(rng.f64()) as u64 - 1, size)
}

/// Picks an entry that no map has.
pub fn absent(rng: &mut Rng) -> u64 {
    rng.u64(ABSENT..)
}

/// A permutation of `0..size` that parts neighbours, and needs no table.
pub fn scatter(n: u64, size: usize) -> u64 {
    // A prime above any size, and so coprime with it.
    const STEP: u128 = 11_400_714_819_323_198_549;
    (u128::from(n + 1) * STEP % size as u128) as u64
}

/// The `part`th of `parts` equal shares of the first `size` entries.
pub fn share(size: usize, part: usize, parts: usize) -> Range<u64> {
    (size * part / parts) as u64..(size * (part + 1) / parts) as u64
}

/// One step of churn: an entry leaves and a new one arrives.
#[derive(Clone, Copy, Debug)]
pub struct Swap {
    /// The number of the entry to remove.
    pub old: u64,
    /// The number of the entry to insert.
    pub new: u64,
}

/// An operation on the entry of that number.
#[derive(Clone, Copy, Debug)]
pub enum Op {
    /// Looks it up.
    Get(u64),
    /// Adds it.
    Insert(u64),
    /// Removes it.
    Remove(u64),
    /// Overwrites its value.
    Replace(u64),
}

/// Shares of the four operations, in percent.
#[derive(Clone, Copy, Debug)]
pub struct Mix {
    /// Lookups, of which three in four hit.
    pub get: u8,
    /// Inserts of new keys.
    pub insert: u8,
    /// Removals of present keys. The rest, up to 100, overwrite present keys.
    pub remove: u8,
}

/// The entries that one writer owns, tracked while it writes scripts that change them.
#[derive(Clone, Debug)]
pub struct Population {
    live: Vec<u64>,
    next: u64,
    rng: Rng,
}

impl Population {
    /// Starts from `live`. Populations of different `writer`s never add the same entry.
    pub fn new(writer: usize, live: impl IntoIterator<Item = u64>) -> Self {
        let next = (writer as u64 + 1) << 40;
        Self {
            live: live.into_iter().collect(),
            next,
            rng: Rng::with_seed(next),
        }
    }

    /// Picks any entry that is present once the scripts so far have run.
    pub fn pick(&self, rng: &mut Rng) -> u64 {
        self.live[rng.usize(..self.live.len())]
    }

    /// A script that swaps random entries for new ones. Panics if the population is empty.
    pub fn churn(&mut self, steps: usize) -> Vec<Swap> {
        let swap = |_| {
            let (place, new) = (self.rng.usize(..self.live.len()), self.fresh());
            let old = std::mem::replace(&mut self.live[place], new);
            Swap { old, new }
        };
        (0..steps).map(swap).collect()
    }

    /// A script of operations drawn from `mix`.
    pub fn mix(&mut self, mix: Mix, operations: usize) -> Vec<Op> {
        (0..operations).map(|_| self.draw(mix)).collect()
    }

    fn draw(&mut self, mix: Mix) -> Op {
        let roll = self.rng.u8(..100);
        if roll < mix.insert || self.live.is_empty() {
            let new = self.fresh();
            self.live.push(new);
            return Op::Insert(new);
        }
        let place = self.rng.usize(..self.live.len());
        if roll < mix.insert + mix.remove {
            Op::Remove(self.live.swap_remove(place))
        } else if roll >= mix.insert + mix.remove + mix.get {
            Op::Replace(self.live[place])
        } else if self.rng.u8(..4) == 0 {
            Op::Get(absent(&mut self.rng))
        } else {
            Op::Get(self.live[place])
        }
    }

    fn fresh(&mut self) -> u64 {
        self.next += 1;
        self.next
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn scatter_is_a_permutation() {
        for size in [1, 2, 1000, 1024, 30_030] {
            let seen: HashSet<_> = (0..size as u64).map(|n| scatter(n, size)).collect();
            assert_eq!(seen, (0..size as u64).collect());
        }
    }

    #[test]
    fn the_most_popular_of_a_thousand_keys_gets_a_tenth_of_the_lookups() {
        let top = u64::nth(scatter(0, 1000));
        let keys = probes::<u64>(20_000, skewed(1000));
        let hits = keys.iter().filter(|&&key| key == top).count();
        assert!((1800..2200).contains(&hits), "{hits}");
    }

    #[test]
    fn a_mix_has_its_shares_and_writes_that_all_succeed() {
        let mut live: HashSet<_> = (0..1000).collect();
        let mix = Mix {
            get: 20,
            insert: 40,
            remove: 30,
        };
        let mut counts = [0usize; 5];
        for op in Population::new(0, 0..1000).mix(mix, 100_000) {
            let (kind, succeeded) = match op {
                Op::Get(n) => (usize::from(live.contains(&n)), true),
                Op::Insert(n) => (2, live.insert(n)),
                Op::Remove(n) => (3, live.remove(&n)),
                Op::Replace(n) => (4, live.contains(&n)),
            };
            assert!(succeeded, "{op:?}");
            counts[kind] += 1;
        }
        assert_eq!(counts.map(|n| (n + 500) / 1000), [5, 15, 40, 30, 10]);
    }
}
