//! The nodes up to the pivot level, found by their numbers: the prefix behind a leading 1.
//!
//! IPv4 has few enough to index an array, which saves most lookups a hash table probe. IPv6 keeps
//! them in a hash table.

use super::Part;
use super::sparse::SparseWords;
use super::words::{Keys, Words};
use crate::Stats;
use crate::raw::Guard;

/// A node. One that does not exist reads as zeros.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub(super) bitmap: u64,
    /// Which long levels have routes below it. Only pivot nodes have any.
    pub(super) hints: u64,
}

pub(super) trait NearNodes: Part + Default {
    const HINT_BITS: u8;
    /// Whether reading a node takes long enough to be worth fetching a likely route meanwhile.
    const IS_SLOW: bool;

    fn get(&self, number: u64, guard: &Guard) -> Node;
    fn prefetch(&self, number: u64, guard: &Guard);
    fn toggle_prefix(&self, number: u64, bit: u64, guard: &Guard);
    fn toggle_hint(&self, number: u64, hint: u64, guard: &Guard);

    /// Panics unless this holds the same as `expected`.
    #[cfg(any(test, nestmap_fuzz))]
    fn check(&self, expected: &Self, guard: &Guard);
}

/// Hints have an array of their own, which a table without long prefixes never allocates.
#[derive(Default)]
pub(super) struct DirectNodes {
    bitmaps: SparseWords,
    hints: SparseWords,
}

impl NearNodes for DirectNodes {
    const HINT_BITS: u8 = 64;
    const IS_SLOW: bool = false;

    #[inline(always)]
    fn get(&self, number: u64, _: &Guard) -> Node {
        Node {
            bitmap: self.bitmaps.get(number as usize),
            hints: self.hints.get(number as usize),
        }
    }

    #[inline]
    fn prefetch(&self, number: u64, _: &Guard) {
        self.bitmaps.prefetch(number as usize);
        self.hints.prefetch(number as usize);
    }

    fn toggle_prefix(&self, number: u64, bit: u64, _: &Guard) {
        self.bitmaps.toggle(number as usize, bit);
    }

    fn toggle_hint(&self, number: u64, hint: u64, _: &Guard) {
        self.hints.toggle(number as usize, hint);
    }

    #[cfg(any(test, nestmap_fuzz))]
    fn check(&self, expected: &Self, _: &Guard) {
        assert!(self.bitmaps.contents().eq(expected.bitmaps.contents()));
        assert!(self.hints.contents().eq(expected.hints.contents()));
    }
}

impl Part for DirectNodes {
    fn stats(&self) -> Stats {
        Stats {
            bytes: self.bitmaps.bytes() + self.hints.bytes(),
            ..Stats::default()
        }
    }

    fn finish_growth(&self, _: &Guard) {}
    fn shrink_to_fit(&self, _: &Guard) {}
    fn reclaim(&self) {}
}

/// A key is the node's number and then its hints, so that an entry is two words.
pub(super) type HashedNodes = Words<HintedKeys>;

const HINTS_IN_KEY: u8 = 16;

#[derive(Default)]
pub(super) struct HintedKeys;

impl Keys for HintedKeys {
    type Key = u64;

    #[inline]
    fn bare(key: u64) -> u64 {
        key >> HINTS_IN_KEY << HINTS_IN_KEY
    }

    #[inline]
    fn hash(&self, key: u64) -> u64 {
        key >> HINTS_IN_KEY
    }
}

impl NearNodes for HashedNodes {
    const HINT_BITS: u8 = HINTS_IN_KEY;
    const IS_SLOW: bool = true;

    #[inline(always)]
    fn get(&self, number: u64, guard: &Guard) -> Node {
        let (key, bitmap) = self.get(number << HINTS_IN_KEY, guard);
        let hints = key % (1 << HINTS_IN_KEY);
        Node { bitmap, hints }
    }

    #[inline]
    fn prefetch(&self, number: u64, guard: &Guard) {
        self.prefetch(number << HINTS_IN_KEY, guard);
    }

    fn toggle_prefix(&self, number: u64, bit: u64, guard: &Guard) {
        self.update(
            number << HINTS_IN_KEY,
            |key, bitmap| (key, bitmap ^ bit),
            guard,
        );
    }

    fn toggle_hint(&self, number: u64, hint: u64, guard: &Guard) {
        self.update(
            number << HINTS_IN_KEY,
            |key, bitmap| (key ^ hint, bitmap),
            guard,
        );
    }

    #[cfg(any(test, nestmap_fuzz))]
    fn check(&self, expected: &Self, guard: &Guard) {
        self.check(expected, guard);
    }
}
