//! The cuckoo table that leads from a key's hash to its cell.

use crate::raw::slab::CellId;
use crate::raw::{self, Config, Effort, Guard, Inline, Zones};
use crate::sync::LOOM;

/// A table for so few entries is not worth shrinking.
const TINY: usize = 16;

#[inline]
fn rehash(&(hash, _): &(u32, u32)) -> u64 {
    hash.into()
}

/// An entry is one word: a hash and a cell's number. So the table grows without touching a cell,
/// and a removal leaves it no garbage. A writer locks a zone for one change at a time, and only while
/// it has the lock of the key's shard.
///
/// Every method is `#[inline]`, so that only a program that has a cache compiles this engine.
pub(super) struct Table(Zones<Inline<u32, u32>>);

impl Table {
    #[inline]
    pub(super) fn new(zones: usize) -> Self {
        let config = Config {
            shards: Some(zones),
            // The engine has its own models of growth.
            capacity: if LOOM { 5 } else { 0 },
            // Loom replays executions, which must not differ by chance.
            seed: LOOM.then_some(0),
            ..Config::default()
        };
        Self(Zones::new(&config).expect("the default table is valid"))
    }

    /// The first cell with this hash, which is nearly always the only one.
    #[inline(always)]
    pub(super) fn first(&self, hash: u32, pin: &Guard) -> Option<CellId> {
        let (_, id) = self.0.get(|| hash.into(), move |it| it.0 == hash, pin)?;
        Some(CellId(id))
    }

    /// The first cell with this hash that passes `test`.
    #[inline]
    pub(super) fn find(&self, hash: u32, test: &mut dyn FnMut(CellId) -> bool) -> Option<CellId> {
        let eq = |&(other, id): &(u32, u32)| other == hash && test(CellId(id));
        let (_, id) = self.0.get(|| hash.into(), eq, raw::Marked)?;
        Some(CellId(id))
    }

    /// Whether the table leads to a cell, which the caller protects.
    #[inline]
    pub(super) fn has_cell(&self, hash: u32, id: CellId) -> bool {
        self.find(hash, &mut |other| other == id).is_some()
    }

    #[inline]
    pub(super) fn insert(&self, hash: u32, id: CellId, pin: &Guard) {
        self.0.store(
            (hash, id.0),
            hash.into(),
            |_, _| false,
            |_| true,
            Effort::Growth,
            rehash,
            pin,
        );
    }

    /// Readers find one of the two cells at every moment.
    #[inline]
    pub(super) fn replace(&self, hash: u32, old: CellId, new: CellId, pin: &Guard) {
        self.0.store(
            (hash, new.0),
            hash.into(),
            |_, &it| it == (hash, old.0),
            |_| true,
            Effort::Growth,
            rehash,
            pin,
        );
    }

    #[inline]
    pub(super) fn remove(&self, hash: u32, id: CellId, pin: &Guard) {
        _ = self
            .0
            .remove(hash.into(), |&it| it == (hash, id.0), |_| true, rehash, pin);
    }

    /// Gives back the memory that the present entries do not need.
    #[inline]
    pub(super) fn trim(&self) {
        let capacity = self.0.capacity();
        if capacity > TINY && self.0.len() <= capacity / 4 {
            self.0.shrink_to_fit(rehash, &raw::pin());
        } else {
            self.0.finish_growth(rehash, &raw::pin());
        }
        self.0.reclaim();
    }

    /// Checks the table, and returns its cells.
    #[cfg(any(test, nestmap_checked))]
    pub(super) fn check(&self) -> Vec<(u32, CellId)> {
        self.0.check(Some(rehash));
        let guard = raw::pin();
        let entries = self.0.snapshot(&guard);
        entries.map(|(hash, id)| (hash, CellId(id))).collect()
    }
}
