//! The half of a map that readers and all writers share.

use std::cell::UnsafeCell;
use std::hash::{BuildHasher, RandomState};
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::{self, NonNull};

use super::config::{Config, DEFAULT};
use super::layout::Table;
use super::mix::{Rng, Seed};
use super::storage::Storage;
use crate::error::TryReserveError;
use crate::raw::memory::{Arena, Owned};
use crate::raw::reclaim::{Guard, Readers, prepare_for_pins};
use crate::stats::Stats;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicPtr, AtomicUsize};
use crate::sync::{Mutex, REPEATABLE};

/// A map's tables (none, one, or during a migration one and its successor), and its entries' cells.
///
/// Dropping it drops no entry: see [`Self::drop_entries`].
#[repr(C)] // What every call reads is a cache line away from the arena's lock.
pub(in crate::raw) struct Tables<S: Storage> {
    /// It changes only with all writers held, but for the end of a migration.
    oldest: AtomicPtr<Table>,
    /// Unless it is the default, which keeps a tiny map small.
    config: Option<Box<Config>>,
    /// Of the first table.
    pub(super) seed: Seed,
    pub(super) readers: Readers,
    /// With `auto_shrink`: the capacity that was asked for, and that the table keeps.
    pub(super) reserved: AtomicUsize,
    /// With `auto_shrink`: the length below which the table tries to shrink. It is a quarter of the
    /// capacity, or less until the length has been twice that.
    pub(super) shrink_below: AtomicUsize,
    /// The zones whose part of a migration is not done.
    pub(super) unfinished: AtomicUsize,
    /// No other lock is taken while it is locked.
    pub(in crate::raw) arena: Mutex<Arena<S::Entry>>,
    /// Owns entries, and is invariant in them, since they go in through `&self`.
    entries: PhantomData<UnsafeCell<S::Entry>>,
}

// SAFETY: it owns its entries and tables, and nothing in them belongs to a thread.
unsafe impl<S: Storage<Entry: Send>> Send for Tables<S> {}

// SAFETY: through `&self`, threads share entries, and drop entries that others put in. Everything
// else that they share is atomic, fixed, or touched only by one writer at a time.
unsafe impl<S: Storage<Entry: Send + Sync>> Sync for Tables<S> {}

// A panic leaves the tables whole, so only the entries have a say.
impl<S: Storage<Entry: UnwindSafe>> UnwindSafe for Tables<S> {}
impl<S: Storage<Entry: RefUnwindSafe>> RefUnwindSafe for Tables<S> {}

impl<S: Storage> Tables<S> {
    /// Allocates no table. The settings must be valid.
    pub(in crate::raw) fn new(config: &Config, readers: Readers) -> Self {
        prepare_for_pins();
        let seed = config.seed.or(REPEATABLE.then_some(0));
        let seed = seed.unwrap_or_else(|| RandomState::new().hash_one(()));
        Self {
            oldest: AtomicPtr::new(ptr::null_mut()),
            config: (!config.is_default()).then(|| Box::new(config.clone())),
            seed: Rng::new(seed).seed(),
            readers,
            reserved: AtomicUsize::new(0),
            shrink_below: AtomicUsize::new(0),
            unfinished: AtomicUsize::new(0),
            arena: Mutex::new(Arena::new()),
            entries: PhantomData,
        }
    }

    #[inline]
    pub(in crate::raw) fn config(&self) -> &Config {
        self.config.as_deref().unwrap_or(&DEFAULT)
    }

    /// An empty table for at least `capacity` entries, which is not the map's yet.
    pub(in crate::raw) fn new_table(&self, capacity: usize) -> Result<Table, TryReserveError> {
        Table::new(self.config(), capacity, S::FORMAT, S::WIDTH)
    }

    /// If its readers are [`Readers::Marked`], the guard must be a mark.
    #[inline]
    pub(in crate::raw) fn under<'g>(&'g self, _: &'g Guard) -> Scope<'g, S> {
        Scope {
            tables: self,
            guard: PhantomData,
        }
    }

    /// A scope that needs no guard, since only a writer frees what it has retired.
    ///
    /// # Safety
    ///
    /// The caller has the only writer for as long as it uses the scope, and uses nothing that it has
    /// reached through it after that writer has collected.
    #[cfg(feature = "cache")]
    #[inline]
    pub(in crate::raw) unsafe fn for_sole_writer(&self) -> Scope<'_, S> {
        Scope {
            tables: self,
            guard: PhantomData,
        }
    }

    /// Unlinks the oldest table.
    ///
    /// # Safety
    ///
    /// No other thread pushes or pops meanwhile. The result is retired, unless there are no readers.
    pub(super) unsafe fn pop(&self) -> Option<Owned<Table>> {
        let table = NonNull::new(self.oldest.load(Relaxed))?;
        // SAFETY: the link owned it, and is about to let go.
        let table = unsafe { Owned::from_raw(table) };
        self.set_oldest(table.next_pointer());
        Some(table)
    }

    fn set_oldest(&self, table: *mut Table) {
        // Release, with `Scope::oldest`.
        self.oldest.store(table, Release);
    }
}

impl<S: Storage> Drop for Tables<S> {
    fn drop(&mut self) {
        // SAFETY: `&mut self` rules out readers and writers.
        while unsafe { self.pop() }.is_some() {}
    }
}

/// A map's tables under a guard. Whatever is reached through it stays allocated for all of `'g`,
/// because entries, tables and queue nodes leave a map only by being unlinked and then retired.
pub(in crate::raw) struct Scope<'g, S: Storage> {
    pub(super) tables: &'g Tables<S>,
    guard: PhantomData<&'g Guard>,
}

impl<S: Storage> Clone for Scope<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Storage> Copy for Scope<'_, S> {}

impl<'g, S: Storage> Scope<'g, S> {
    /// The table where lookups start.
    #[inline]
    pub(in crate::raw) fn oldest(self) -> Option<&'g Table> {
        // Acquire, with `set_oldest`: the table is seen with every entry that has moved into it.
        let table = self.tables.oldest.load(Acquire);
        // SAFETY: a table is retired only after it is unlinked, so it outlives this guard.
        unsafe { table.as_ref() }
    }

    fn all(self) -> impl Iterator<Item = &'g Table> {
        std::iter::successors(self.oldest(), |table| table.next())
    }

    /// The table that takes new entries.
    pub(in crate::raw) fn newest(self) -> Option<&'g Table> {
        self.all().last()
    }

    /// The map's table, unless it has none or two.
    pub(in crate::raw) fn only(self) -> Option<&'g Table> {
        self.oldest().filter(|table| table.next().is_none())
    }

    pub(in crate::raw) fn is_migrating(self) -> bool {
        self.oldest().is_some_and(|table| table.next().is_some())
    }

    /// The entries that must fit without growth.
    pub(in crate::raw) fn promised(self) -> usize {
        self.newest().map_or(0, |table| table.promise.load(Relaxed))
    }

    /// All that no writer's figures include.
    pub(in crate::raw) fn stats(self) -> Stats {
        let mut stats = Stats {
            bytes: self.tables.arena.lock().bytes(),
            ..Stats::default()
        };
        for table in self.all() {
            stats.bytes += table.bytes();
            stats.slots = table.slots();
            stats.backyard_slots = (table.probe.as_ref()).map_or(0, |it| it.backyard_slots(table));
        }
        stats
    }

    /// Makes this the first table, or else the successor of the only one.
    ///
    /// # Safety
    ///
    /// The caller has every zone's writer, and no migration is under way.
    pub(super) unsafe fn push(self, table: Table) -> &'g Table {
        let table = Owned::new(table).leak();
        match self.oldest() {
            // SAFETY: `pop` takes tables in the order in which they came.
            Some(old) => unsafe { old.forward_to(table) },
            None => self.tables.set_oldest(table.as_ptr()),
        }
        // SAFETY: it is retired under this guard at the earliest.
        unsafe { table.as_ref() }
    }
}
