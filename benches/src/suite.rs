//! The cases of the manual's tables, what most programs do first.

use std::collections::BTreeSet;
use std::thread;

use crate::case::Calls::{Batched, OnePin, PinEach, Single};
use crate::case::Case;
use crate::case::Task::{Fill, Hits, HitsBesideWriter, Misses, Mix};

/// The sizes and thread counts of a run.
#[derive(Clone, Copy, Debug)]
pub struct Suite {
    /// The keys of a large map. A medium one has a tenth as many, and a small one a hundredth.
    pub large: usize,
    /// The machine's cores. Threads number 1, 2, 8 and this many.
    pub cores: usize,
}

impl Default for Suite {
    fn default() -> Self {
        Self {
            large: 1_000_000,
            cores: thread::available_parallelism().map_or(1, usize::from),
        }
    }
}

impl Suite {
    /// The keys of a small map.
    pub fn small(&self) -> usize {
        self.large / 100
    }

    fn threads(&self) -> BTreeSet<usize> {
        BTreeSet::from([1, 2, 8, self.cores])
    }

    /// Single lookups, in maps that grew.
    pub fn lookups(&self) -> Vec<Case> {
        let (small, large) = (self.small(), self.large);
        vec![
            Case::new(Hits(Single), small).strings(),
            Case::new(Hits(Single), large).strings().headline(),
            Case::new(Misses(Single), small).strings(),
            Case::new(Misses(Single), large).strings(),
            Case::new(Hits(Single), small).headline(),
            Case::new(Hits(Single), large).headline(),
            Case::new(Misses(Single), small),
            Case::new(Misses(Single), large).headline(),
            Case::new(Hits(PinEach), small),
            Case::new(Hits(PinEach), large),
            Case::new(HitsBesideWriter, large),
        ]
    }

    /// Mixed reads and writes, in medium maps that grew.
    pub fn mixes(&self) -> Vec<Case> {
        // Every thread needs keys of its own.
        let size = (self.large / 10).max(2 * self.cores.max(8));
        let mixes = [
            Case::new(Mix(95), size).strings(),
            Case::new(Mix(95), size).headline(),
            Case::new(Mix(50), size).headline(),
        ];
        mixes
            .into_iter()
            .flat_map(|mix| self.on_each_thread_count(mix))
            .collect()
    }

    /// Nothing but writes.
    pub fn writes(&self) -> Vec<Case> {
        let mut cases = vec![Case::new(Fill, self.small())];
        cases.extend(self.on_each_thread_count(Case::new(Fill, self.large).headline()));
        for task in [Fill, Mix(0)] {
            cases.extend([self.small(), self.large].map(|size| Case::new(task, size).reserved()));
        }
        cases
    }

    /// Lookups in a program that is tuned for them.
    pub fn tuned_lookups(&self) -> Vec<Case> {
        let (small, large) = (self.small(), self.large);
        vec![
            Case::new(Hits(OnePin), small).reserved(),
            Case::new(Hits(OnePin), large).reserved(),
            Case::new(Misses(OnePin), small).reserved(),
            Case::new(Misses(OnePin), large).reserved(),
            Case::new(Hits(Batched), small),
            Case::new(Hits(Batched), large).headline(),
            Case::new(Hits(Batched), large).strings(),
        ]
    }

    /// The README shows such a case only with a thread for each core.
    fn on_each_thread_count(&self, case: Case) -> impl Iterator<Item = Case> {
        self.threads().into_iter().map(move |threads| Case {
            is_headline: case.is_headline && threads == self.cores,
            ..case.threads(threads)
        })
    }
}
