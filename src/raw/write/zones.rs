//! What all writers of a map share, and what can be read off all of its zones together.

use std::hash::{BuildHasher, RandomState};
use std::mem::needs_drop;

use super::place::Scope;
use super::zone::{Held, Writer, Zone};
use crate::raw::memory::{Arena, LazySlice, Live};
use crate::raw::read::Root;
use crate::raw::reclaim::{self, FirstPanic, Guard, pin};
use crate::raw::table::{Config, Rng, Seed, Storage, Table};
use crate::stats::Stats;
use crate::sync::Mutex;
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::Relaxed;

/// A map's tables, zones and arena. What every call reads is a cache line away from what changes.
#[repr(C)]
pub(in crate::raw) struct Zones<S: Storage> {
    /// It changes only with every zone locked, but for the end of a migration.
    pub(in crate::raw) root: Root<S>,
    /// Those of a table exist before the table does. They grow only with the first one locked.
    pub(super) zones: LazySlice<Zone<S>>,
    /// Unless it is the default, which keeps a tiny map small.
    config: Option<Box<Config>>,
    /// Of the first table.
    pub(super) seed: Seed,
    /// With `auto_shrink`: the capacity that was asked for, and that the table keeps.
    pub(super) reserved: AtomicUsize,
    /// With `auto_shrink`: the length below which the table tries to shrink. It is a quarter of the
    /// capacity, or less until the length has been twice that.
    pub(super) shrink_below: AtomicUsize,
    /// The zones whose part of a migration is not done.
    pub(super) unfinished: AtomicUsize,
    /// It is locked only briefly, and no other lock is taken meanwhile.
    pub(super) arena: Mutex<Arena<S::Entry>>,
}

impl<S: Storage> Zones<S> {
    /// Allocates no table and no zone.
    pub(in crate::raw) fn new(config: &Config) -> Self {
        let seed = config
            .seed
            .unwrap_or_else(|| RandomState::new().hash_one(()));
        Self {
            root: Root::new(),
            zones: LazySlice::new(config.most_zones()),
            config: (*config != Config::DEFAULT).then(|| Box::new(*config)),
            seed: Rng::new(seed).seed(),
            reserved: AtomicUsize::new(0),
            shrink_below: AtomicUsize::new(0),
            unfinished: AtomicUsize::new(0),
            arena: Mutex::new(Arena::new()),
        }
    }

    #[inline]
    pub(in crate::raw) fn config(&self) -> &Config {
        self.config.as_deref().unwrap_or(&Config::DEFAULT)
    }

    #[inline(always)]
    pub(super) fn scope<'g>(&'g self, pin: &'g Guard) -> Scope<'g> {
        Scope::new(&self.root, pin)
    }

    /// Locks every zone that exists, in order.
    pub(super) fn lock_all(&self) -> Vec<Held<'_, S>> {
        self.zones.iter().map(|zone| zone.writer.lock()).collect()
    }

    /// The other zone that this writer helps next, if there is one and it is free.
    pub(super) fn try_lock_neighbor(&self, writer: &Writer<S>) -> Option<(&Zone<S>, Held<'_, S>)> {
        let others = self.zones.iter().count() - 1;
        let distance = 1 + (writer.chores.neighbor as usize).checked_rem(others)?;
        let zone = self
            .zones
            .iter()
            .nth((writer.index + distance) % (others + 1))?;
        Some((zone, zone.writer.try_lock()?))
    }

    pub(in crate::raw) fn len(&self) -> usize {
        let sum = self
            .zones
            .iter()
            .map(Zone::net_inserts)
            .fold(0, usize::wrapping_add);
        // An entry that has changed zones may be missed in one, and seen removed in the other.
        (sum as isize).max(0) as usize
    }

    /// The length may pass what the table promises, while zones use their slack or growth waits for
    /// a reseed. It then counts as the capacity, and having once been reported it stays so.
    pub(in crate::raw) fn capacity(&self) -> usize {
        let guard = pin();
        // The table comes first, so that a length from before a shrink dies with the old one.
        let Some(table) = self.root.newest(&guard) else {
            return 0;
        };
        let (len, promised) = (self.len(), table.promise.load(Relaxed));
        if len > promised {
            table.promise.fetch_max(len, Relaxed);
        }
        promised.max(len)
    }

    pub(super) fn promised<'g>(&'g self, scope: Scope<'g>) -> usize {
        let table = self.root.newest(scope.0);
        table.map_or(0, |table| table.promise.load(Relaxed))
    }

    pub(in crate::raw) fn stats(&self) -> Stats {
        let (guard, arena_bytes) = (pin(), self.arena.lock().bytes());
        let mut stats = Stats {
            len: self.len(),
            bytes: arena_bytes,
            ..Stats::default()
        };
        for table in std::iter::successors(self.root.table(&guard), |table| table.next()) {
            stats.bytes += table.bytes();
            stats.slots = table.slots();
            stats.backyard_slots = table.backyard_slots();
        }
        let zones = self.zones.iter().map(|zone| zone.writer.lock().stats());
        zones.fold(stats, Stats::merge)
    }

    /// The entries of this moment.
    pub(in crate::raw) fn snapshot<'g>(&'g self, pin: &'g Guard) -> S::Snapshot<'g> {
        let mut all = self.lock_all();
        if S::COPIED {
            let mut entries = Vec::with_capacity(all.iter().map(|writer| writer.len).sum());
            for (placer, len) in all
                .iter_mut()
                .flat_map(|writer| writer.placers(self.scope(pin)))
            {
                (placer.places().take(len)).for_each(|place| entries.push(place.slot().entry()));
            }
            S::snapshot(Live::default, || entries)
        } else {
            // SAFETY: an entry that is live now is retired under our pin at the earliest.
            S::snapshot(|| unsafe { self.live(&all) }, Vec::new)
        }
    }

    /// The entries in the arena that are not retired.
    ///
    /// # Safety
    ///
    /// `all` is from [`Self::lock_all`], and those entries outlive `'g`.
    unsafe fn live<'g>(&self, all: &[Held<'_, S>]) -> Live<'g, S::Entry> {
        if all.is_empty() {
            // There was no zone to lock, and one that has appeared since may be taking cells.
            return Live::default();
        }
        let idle = all
            .iter()
            .flat_map(|writer| writer.cells.iter().chain(writer.garbage.cells()));
        // SAFETY: a cell that the arena has handed out is some zone's: free, retired, or in a slot.
        unsafe { Live::new(&self.arena.lock(), idle) }
    }

    /// Takes the entries out.
    pub(in crate::raw) fn into_entries(self) -> Vec<S::Entry> {
        // SAFETY: the arena forgets them, and the map is only dropped after this, which follows no
        // slot.
        let entries = unsafe { S::take(self.snapshot(&pin())) };
        self.arena.lock().forget_entries();
        drop(self);
        entries
    }

    /// Whether all of a table's pages are likely to have been touched.
    pub(super) fn is_dense(&self, table: &Table<S>) -> bool {
        self.len() >= table.slots() / 8
    }
}

impl<S: Storage> Drop for Zones<S> {
    fn drop(&mut self) {
        if needs_drop::<S::Entry>() {
            let mut first_panic = FirstPanic::default();
            let all = self.lock_all();
            // SAFETY: `&mut self` keeps the entries where they are.
            let mut live = unsafe { self.live(&all) };
            let retired = all.iter().flat_map(|writer| writer.garbage.cells());
            let cells = retired.chain(std::iter::from_fn(|| live.next_cell()));
            // SAFETY: each cell is retired or live, and so yielded once. There are no readers, and
            // neither the garbage nor the arena drops an entry.
            unsafe { reclaim::drop_entries(cells, &mut first_panic) };
        }
    }
}
