//! The codes whose bin is full, whole, in a small cuckoo table.
//!
//! A code is hashed by its group alone. The few codes of a group so share their buckets, and a bin
//! that gains a free slot can fetch one of them without knowing it.

use super::layout::Layout;
use super::permutation::CompactKey;
use crate::raw::{self, Config, Effort, Inline, Marked, Zones, exact};
use crate::{BuildError, Scheme, Stats};

/// Below the engine's default, since the codes of a group compete for the same slots.
const MAX_LOAD: f64 = 0.85;

pub(super) struct Backyard<T: CompactKey> {
    table: Zones<Inline<T, ()>>,
    layout: Layout,
}

impl<T: CompactKey> Backyard<T> {
    /// Room for `capacity` codes. Beyond that it grows, a few buckets a write.
    pub(super) fn new(layout: Layout, capacity: usize, seed: u64) -> Result<Self, BuildError> {
        let config = Config {
            capacity,
            scheme: Some(exact(Scheme::default(), Some(MAX_LOAD))),
            shards: Some(1),
            seed: Some(seed),
            ..Config::default()
        };
        Ok(Self {
            table: Zones::new(&config)?,
            layout,
        })
    }

    #[cold]
    pub(super) fn contains(&self, code: u64) -> bool {
        self.find(self.layout.group_of(code), |held| held == code)
            .is_some()
    }

    /// A code of `group` that `accept` takes.
    pub(super) fn find(&self, group: u64, accept: impl Fn(u64) -> bool) -> Option<u64> {
        let eq = |entry: &(T, ())| self.group_of(entry) == group && accept(entry.0.widen());
        let (code, ()) = self.table.get(|| group, eq, Marked)?;
        Some(code.widen())
    }

    pub(super) fn insert(&self, code: u64) {
        let (entry, group) = ((T::truncate(code), ()), self.layout.group_of(code));
        let eq = |_: &_, old: &(T, ())| old.0.widen() == code;
        let (is_new, rehash) = (|old: Option<&_>| old.is_none(), |it: &_| self.group_of(it));
        (self.table).store(entry, group, eq, is_new, Effort::Growth, rehash, Marked);
    }

    pub(super) fn remove(&self, code: u64) {
        let (group, rehash) = (self.layout.group_of(code), |it: &_| self.group_of(it));
        _ = (self.table).remove(group, |it| it.0.widen() == code, |_| true, rehash, Marked);
    }

    pub(super) fn clear(&self) {
        self.table.clear(&raw::pin());
    }

    pub(super) fn to_vec(&self) -> Vec<u64> {
        let guard = raw::pin();
        self.table
            .snapshot(&guard)
            .map(|(code, ())| code.widen())
            .collect()
    }

    pub(super) fn stats(&self) -> Stats {
        self.table.stats()
    }

    #[cfg(any(test, nestmap_checked))]
    pub(super) fn check(&self) {
        self.table
            .check(Some(|entry: &(T, ())| self.group_of(entry)));
    }

    fn group_of(&self, entry: &(T, ())) -> u64 {
        self.layout.group_of(entry.0.widen())
    }
}
