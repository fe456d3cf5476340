//! A table under its locks: each zone has one writer at a time.
//!
//! A writer that holds one zone's lock never waits for another's, unless it takes all in order. While
//! the map is shared, no user code but `Hash` and `Eq` runs under a lock.

mod access;
mod bulk;
mod guarded;
mod latch;
mod locking;
mod take;
mod tidy;
mod turns;
mod write;
mod zone;

use std::panic::{RefUnwindSafe, UnwindSafe};

pub(crate) use access::{Access, Marked};
pub(crate) use guarded::{Guarded, Vacancy};
use turns::Turns;
pub(crate) use write::Stored;
use zone::{LockedZone, Zone};

use super::memory::LazySlice;
use super::reclaim::{Guard, Readers, marked, pin};
use super::table::{Aim, Batch, Config, Held, Snapshot, Storage, Tables};
use crate::error::BuildError;
use crate::stats::Stats;
use crate::sync::atomic::Ordering::Relaxed;

/// The entries of a map that was taken apart.
pub(crate) type IntoEntries<S> = std::vec::IntoIter<<S as Storage>::Entry>;

/// A concurrent table of entries, found by a hash and a test of equality.
#[repr(C)] // What every call reads comes first.
pub(crate) struct Zones<S: Storage> {
    /// Those of a table exist before the table does. They grow only with the first one locked.
    zones: LazySlice<Zone<S>>,
    tables: Tables<S>,
    turns: Turns,
}

// SAFETY: the zones own retired entries, and nothing in them belongs to a thread.
unsafe impl<S: Storage<Entry: Send>> Send for Zones<S> {}

// SAFETY: as for `Tables`. All that threads share of a zone is atomic, or under its lock.
unsafe impl<S: Storage<Entry: Send + Sync>> Sync for Zones<S> {}

// A panic leaves the map whole, so only the entries have a say.
impl<S: Storage<Entry: UnwindSafe>> UnwindSafe for Zones<S> {}
impl<S: Storage<Entry: RefUnwindSafe>> RefUnwindSafe for Zones<S> {}

impl<S: Storage> Zones<S> {
    /// With no capacity, it allocates no table and no zone.
    pub(crate) fn new(config: &Config) -> Result<Self, BuildError> {
        config.validate()?;
        let zones = Self {
            zones: LazySlice::new(config.most_zones()),
            tables: Tables::new(config, Readers::MarkedOrPinned),
            turns: Turns::default(),
        };
        if config.capacity > 0 {
            zones.reserve_first(config.capacity)?;
        }
        Ok(zones)
    }

    /// The settings as built.
    #[inline]
    pub(crate) fn config(&self) -> &Config {
        self.tables.config()
    }

    /// Looks an entry up.
    #[inline(always)] // As `Scope::find`.
    pub(crate) fn find<'g>(
        &'g self,
        hash: u64,
        eq: impl FnMut(&S::Entry) -> bool,
        guard: &'g Guard,
    ) -> Option<Held<'g, S>> {
        self.tables.under(guard).find(hash, eq)
    }

    /// The same, with any access. Hashing under its guard spares a register across the guard's cold path.
    #[inline(always)] // As `Scope::find`.
    pub(crate) fn get<'g, A: Access<'g, S>>(
        &'g self,
        hash: impl FnOnce() -> u64,
        eq: impl FnMut(&S::Entry) -> bool,
        access: A,
    ) -> Option<A::Out> {
        access.enter(
            #[inline(always)]
            // SAFETY: the entry is this map's.
            |guard| Some(unsafe { A::hand_out(self.find(hash(), eq, guard)?) }),
        )
    }

    /// Looks up many keys, with their cache misses overlapped.
    #[inline]
    pub(crate) fn find_many<'g, T: Copy>(
        &'g self,
        keys: impl Iterator<Item = T>,
        hash: impl Fn(T) -> u64,
        eq: impl Fn(T, &S::Entry) -> bool,
        guard: &'g Guard,
    ) -> impl Iterator<Item = Option<S::Ref<'g>>> {
        Batch::new(self.tables.under(guard), keys, hash, eq)
    }

    /// Starts fetching what a write of this hash is likely to touch.
    #[inline]
    pub(crate) fn prefetch(&self, hash: u64, guard: &Guard) {
        if let Some(table) = self.tables.under(guard).oldest() {
            Aim::new(table, hash).prefetched();
        }
    }

    fn sum(&self, count: impl Fn(&Zone<S>) -> usize) -> usize {
        self.zones.iter().map(count).fold(0, usize::wrapping_add)
    }

    pub(crate) fn len(&self) -> usize {
        // An entry that has changed zones may be missed in one, and seen removed in the other.
        (self.sum(Zone::net_inserts) as isize).max(0) as usize
    }

    /// No more than a length that the map has had during the call. [`Self::len`] may be more, since it
    /// can miss a removal in one zone and yet see the insert that followed in another.
    fn certain_len(&self) -> usize {
        let (before, len) = (self.sum(Zone::removals), self.len());
        len.saturating_sub(self.sum(Zone::removals).wrapping_sub(before))
    }

    /// The length may pass what the table promises, while zones use their slack or growth waits for
    /// a reseed. It then counts as the capacity, and having once been reported it stays so.
    pub(crate) fn capacity(&self) -> usize {
        marked(|guard| {
            // The table comes first, so that a length from before a shrink dies with the old one.
            let Some(table) = self.tables.under(guard).newest() else {
                return 0;
            };
            let (len, promised) = (self.certain_len(), table.promise.load(Relaxed));
            if len > promised {
                table.promise.fetch_max(len, Relaxed);
            }
            promised.max(len)
        })
    }

    pub(crate) fn stats(&self) -> Stats {
        let shared = marked(|guard| self.tables.under(guard).stats());
        let zones = self.zones.iter().map(|zone| zone.lock().stats());
        Stats {
            len: self.len(),
            ..zones.fold(shared, Stats::merge)
        }
    }

    /// Locks every zone that exists, in order.
    fn lock_all(&self) -> Vec<LockedZone<'_, S>> {
        self.zones.iter().map(Zone::lock).collect()
    }

    /// The entries of this moment. Every zone is locked while they are listed.
    pub(crate) fn snapshot<'g>(&'g self, guard: &'g Guard) -> Snapshot<'g, S> {
        self.tables.under(guard).snapshot(&self.lock_all())
    }

    /// Takes the entries out.
    pub(crate) fn into_entries(self) -> IntoEntries<S> {
        // SAFETY: the arena forgets them, and the map is only dropped after this, which follows no
        // slot.
        let entries = unsafe { S::take(self.snapshot(&pin())) };
        self.tables.arena.lock().forget_entries();
        drop(self);
        entries.into_iter()
    }

    /// Panics unless the map is whole. With `rehash`, also unless a lookup can find each entry.
    ///
    /// No other thread may be in the middle of a write.
    #[cfg(any(test, nestmap_checked))]
    pub(crate) fn check(&self, rehash: Option<impl super::table::HashEntry<S>>) {
        let (pin, all) = (pin(), self.lock_all());
        assert_eq!(all.iter().map(|it| it.len()).sum::<usize>(), self.len());
        self.tables.under(&pin).check(&all, rehash);
    }

    #[cfg(test)]
    pub(super) fn table<'g>(&'g self, guard: &'g Guard) -> &'g super::table::Table {
        self.tables.under(guard).only().expect("there is one table")
    }

    /// Where an entry sits. No write may be under way.
    #[cfg(nestmap_checked)]
    pub(crate) fn position(
        &self,
        hash: u64,
        eq: impl Fn(&S::Entry) -> bool,
    ) -> Option<super::table::Position> {
        self.tables.under(&pin()).position(hash, eq)
    }
}

impl<S: Storage> Drop for Zones<S> {
    fn drop(&mut self) {
        if std::mem::needs_drop::<S::Entry>() {
            // SAFETY: `&mut self` rules out readers and other writers.
            unsafe { self.tables.drop_entries(&self.lock_all()) };
        }
    }
}
