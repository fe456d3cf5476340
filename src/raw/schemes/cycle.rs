//! Pagh and Rodler's walk between two one-slot buckets, and the detection of its cycles.

use super::choices::{Choices, tag_of};
use crate::raw::table::parts::{Mixed, Placer, QueueSlot, Rehash, Step};

/// Twice the longest walk that is watched. Below half load, walks take O(log n) steps.
const CELLS: usize = 1024;

/// A set with a constant-time reset: a cell counts only if it has the current generation.
pub(super) struct CycleDetector {
    /// A generation and a step.
    cells: [(u64, u64); CELLS],
    resets: u64,
    len: usize,
}

impl Default for CycleDetector {
    fn default() -> Self {
        Self {
            cells: [(0, 0); CELLS],
            resets: 0,
            len: 0,
        }
    }
}

impl CycleDetector {
    /// A new entry goes to its first bucket and an evicted one to its other, full or not. Coming to the
    /// same bucket with the same entry twice means that the walk has closed a second cycle.
    pub(super) fn step<'t>(
        &mut self,
        choices: Choices,
        placer: &Placer<'t>,
        head: QueueSlot<'t>,
        rehash: Rehash<'_>,
    ) -> Step<'t> {
        let (table, hash) = (placer.table, head.hash());
        let first = choices.bucket(table, hash, 0);
        let choice = usize::from(first.word.address() == head.evicted_from());
        let (bucket, tag) = (
            choices.bucket(table, hash, choice),
            tag_of(table, hash).tag(),
        );
        match bucket.vacancy() {
            Some(slot) => Step::Settle(slot, tag),
            None if self.insert(hash, choice) => {
                Step::Evict(bucket.slot(0), tag, placer.hash_of(bucket.slot(0), rehash))
            }
            None => Step::GiveUp,
        }
    }

    /// Records that an entry goes to one of its two buckets. Returns `false` if it has done so
    /// before in this walk, or if the walk is too long to watch.
    fn insert(&mut self, hash: Mixed, choice: usize) -> bool {
        if self.len == CELLS / 2 {
            return false;
        }
        let (generation, step) = (self.resets + 1, hash.0 ^ choice as u64);
        let mut index = Mixed(step).index(CELLS);
        while self.cells[index].0 == generation {
            if self.cells[index].1 == step {
                return false;
            }
            index = (index + 1) % CELLS;
        }
        self.cells[index] = (generation, step);
        self.len += 1;
        true
    }

    pub(super) fn reset(&mut self) {
        self.resets += 1;
        self.len = 0;
    }
}

#[test]
fn a_step_repeats_only_within_one_walk() {
    let mut detector = CycleDetector::default();
    for _ in 0..2 {
        assert!((0..100).all(|i| detector.insert(Mixed(i << 8), 0)));
        assert!(detector.insert(Mixed(0), 1));
        assert!(!detector.insert(Mixed(0), 0));
        detector.reset();
    }
    assert_eq!(
        (0..)
            .take_while(|i| detector.insert(Mixed(i << 8), 0))
            .count(),
        CELLS / 2
    );
}
