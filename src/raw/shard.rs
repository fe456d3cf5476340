//! A shard: one table for readers, and one writer at a time.

use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::ptr;

use crossbeam_utils::CachePadded;

use super::engine::Engine;
use super::grow::Growth;
use super::mix::Rng;
use super::pair::Pair;
use super::pin::Guard;
use super::place::{Ledger, Placer};
use super::reclaim::{Debris, Garbage};
use super::scheme::Layout;
use super::storage::{Arena, Storage};
use super::table::Table;
use crate::stats::Stats;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::atomic::{AtomicPtr, AtomicUsize, fence};
use crate::sync::{Mutex, MutexGuard};

/// Expired things that a write collects, beyond twice the number that it retired.
const QUOTA: usize = 14;

pub(super) struct Shard<S: Storage> {
    /// Where lookups start: the writer's oldest table, or null.
    root: AtomicPtr<Table<S>>,
    /// The same, if it is a pair and the map has no other shard, so that one test for null tells
    /// a lookup all three.
    shortcut: AtomicPtr<Table<S>>,
    /// The newest table's part of the map's capacity.
    promise: AtomicUsize,
    /// What every write touches, away from the line that every lookup does.
    hot: CachePadded<(AtomicUsize, Mutex<Writer<S>>)>,
}

/// What the lock guards.
pub(super) struct Writer<S: Storage> {
    /// The table that takes new entries.
    pub(super) current: Option<Ledger<S>>,
    /// During growth, the table that is being emptied into it.
    pub(super) old: Option<Box<Ledger<S>>>,
    pub(super) growth: Growth,
    pub(super) arena: Arena<S::Entry>,
    pub(super) garbage: Garbage<S>,
    /// The counters. The sizes are filled in on demand.
    pub(super) stats: Stats,
}

impl<S: Storage> Shard<S> {
    pub(super) fn new(rng: Rng, shards: usize) -> Self {
        let writer = Writer {
            current: None,
            old: None,
            growth: Growth::new(rng),
            arena: Arena::new(),
            garbage: Garbage::new(shards),
            stats: Stats::default(),
        };
        Self {
            root: AtomicPtr::new(ptr::null_mut()),
            shortcut: AtomicPtr::new(ptr::null_mut()),
            promise: AtomicUsize::new(0),
            hot: CachePadded::new((AtomicUsize::new(0), Mutex::new(writer))),
        }
    }

    #[inline]
    fn follow<'g>(root: &'g AtomicPtr<Table<S>>, _: &'g Guard) -> Option<&'g Table<S>> {
        // Acquire, with `publish`: the table is seen with every entry that has moved into it.
        let table = root.load(Acquire);
        // SAFETY: a table is retired only after it stops being the root, so it outlives this pin.
        unsafe { table.as_ref() }
    }

    /// The table at which a lookup starts.
    #[inline]
    pub(super) fn table<'g>(&'g self, guard: &'g Guard) -> Option<&'g Table<S>> {
        Self::follow(&self.root, guard)
    }

    #[inline]
    pub(super) fn shortcut<'g>(&'g self, guard: &'g Guard) -> Option<Pair<'g, S>> {
        // SAFETY: only a pair is published as the shortcut.
        Self::follow(&self.shortcut, guard).map(|table| unsafe { Pair::new(table) })
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.hot.0.load(Relaxed)
    }

    /// For the writer.
    #[inline]
    pub(super) fn set_len(&self, len: usize) {
        self.hot.0.store(len, Relaxed);
    }

    pub(super) fn promise(&self) -> usize {
        self.promise.load(Relaxed)
    }

    #[inline]
    pub(super) fn lock(&self) -> MutexGuard<'_, Writer<S>> {
        self.hot.1.lock()
    }

    pub(super) fn writer_mut(&mut self) -> &mut Writer<S> {
        self.hot.1.get_mut()
    }

    /// Adds the entries of this moment to a snapshot.
    pub(super) fn snapshot<'g>(&'g self, snapshot: &mut S::Snapshot<'g>, _: &'g Guard) {
        let Writer {
            arena,
            old,
            current,
            ..
        } = &mut *self.lock();
        let ledgers = old.as_deref_mut().into_iter().chain(current);
        // SAFETY: `'g` is a pin and a borrow of the engine.
        let places = ledgers.flat_map(|l| unsafe { l.placer(0) }.places().take(l.len));
        // SAFETY: a cell that is live now is retired under our pin at the earliest.
        unsafe { S::snapshot(arena, places.map(|place| place.slot().entry()), snapshot) };
    }

    pub(super) fn stats(&self) -> Stats {
        let writer = self.lock();
        let layout = writer.current.as_ref().map(|ledger| &ledger.table.layout);
        let mut stats = Stats {
            len: self.len(),
            slots: layout.map_or(0, |layout| layout.slots),
            backyard_slots: layout
                .and_then(Layout::backyard)
                .map_or(0, |l| l.bins * l.slots),
            bytes: writer.arena.bytes() + writer.garbage.bytes,
            retired: writer.garbage.entries,
            ..writer.stats
        };
        for ledger in writer.current.iter().chain(writer.old.as_deref()) {
            stats.bytes += ledger.bytes();
            stats.queued += ledger.line.len();
            stats.in_backyard += ledger.in_backyard;
            stats.max_walk = stats.max_walk.max(ledger.walk.longest);
        }
        stats
    }
}

impl<S: Storage> Writer<S> {
    pub(super) fn ledgers(&mut self) -> impl Iterator<Item = &mut Ledger<S>> {
        self.old.as_deref_mut().into_iter().chain(&mut self.current)
    }

    /// Retires the queue nodes that were cut off.
    pub(super) fn retire_pruned(&mut self) {
        for ledger in self.old.as_deref_mut().into_iter().chain(&mut self.current) {
            for node in std::mem::take(&mut ledger.line.pruned) {
                self.garbage.retire(Debris::Node(node));
            }
        }
    }
}

/// Keeps two threads that each write to one shard and then read another from both missing the
/// other's write. On x86 the unlock does so already. Loom's models go without, since this fence
/// would hide a missing `Release` from them.
#[inline]
fn order_write_before_later_reads() {
    if !cfg!(any(
        target_arch = "x86",
        target_arch = "x86_64",
        nestmap_loom
    )) {
        fence(SeqCst);
    }
}

/// Which of a shard's tables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Age {
    Old,
    Current,
}

/// Proof that this thread is pinned and holds a shard's lock. Dropping it unlocks, and collects
/// a little garbage.
pub(super) struct Session<'g, S: Storage> {
    pub(super) engine: &'g Engine<S>,
    pub(super) shard: &'g Shard<S>,
    guard: &'g Guard,
    writer: ManuallyDrop<MutexGuard<'g, Writer<S>>>,
    retired_before: u64,
}

impl<'g, S: Storage> Session<'g, S> {
    #[inline]
    pub(super) fn new(engine: &'g Engine<S>, shard: &'g Shard<S>, guard: &'g Guard) -> Self {
        let writer = shard.lock();
        let retired_before = writer.garbage.retired;
        Self {
            engine,
            shard,
            guard,
            writer: ManuallyDrop::new(writer),
            retired_before,
        }
    }

    /// Shows readers the writer's tables.
    pub(super) fn publish(&self) {
        let oldest = self.old.as_deref().or(self.current.as_ref());
        let alone = self.engine.settings().shards == 1;
        let pair = oldest.filter(|ledger| alone && ledger.table.pair().is_some());
        for (root, ledger) in [(&self.shard.root, oldest), (&self.shard.shortcut, pair)] {
            // Release, with `follow`.
            root.store(
                ledger.map_or(ptr::null_mut(), |ledger| ledger.table.as_ptr()),
                Release,
            );
        }
        let promise = self
            .current
            .as_ref()
            .map_or(0, |ledger| ledger.table.promise);
        self.shard.promise.store(promise, Relaxed);
    }

    /// Access to one of the tables, if it exists, with a budget of placements.
    #[inline]
    pub(super) fn placer(&mut self, age: Age, budget: usize) -> Option<Placer<'_, 'g, S>> {
        let ledger = match age {
            Age::Old => self.old.as_deref_mut(),
            Age::Current => self.current.as_mut(),
        };
        // SAFETY: the session has a pin and the engine for `'g`.
        Some(unsafe { ledger?.placer(budget) })
    }

    /// Access to both tables, during growth.
    pub(super) fn placers(&mut self) -> Option<[Placer<'_, 'g, S>; 2]> {
        let Writer { old, current, .. } = &mut **self;
        // SAFETY: the session has a pin and the engine for `'g`.
        Some([old.as_deref_mut()?, current.as_mut()?].map(|ledger| unsafe { ledger.placer(0) }))
    }

    /// Takes ownership of a new entry.
    #[inline(always)]
    pub(super) fn adopt(&mut self, entry: S::Entry) -> S::Ref<'g> {
        // SAFETY: the arena is the engine's, and a cell retired from now on outlives our pin.
        unsafe { S::adopt(&mut self.arena, entry) }
    }

    /// Retires an entry that is in no slot any more.
    #[inline]
    pub(super) fn retire(&mut self, entry: S::Ref<'g>) {
        if let Some(cell) = S::retire(&mut self.arena, entry) {
            self.garbage.retire(Debris::Entry(cell));
        }
    }

    pub(super) fn clear(&mut self) {
        for age in [Age::Old, Age::Current] {
            if let Some(mut placer) = self.placer(age, 0) {
                placer.clear();
            }
        }
        self.shard.set_len(0);
        self.growth.inserts = 0;
        self.garbage.hurry();
        let Writer { arena, garbage, .. } = &mut **self;
        arena
            .retire_all()
            .for_each(|cell| garbage.retire(Debris::Entry(cell)));
        self.retire_pruned();
        self.end_migration_if_done();
    }
}

impl<S: Storage> Deref for Session<'_, S> {
    type Target = Writer<S>;

    #[inline]
    fn deref(&self) -> &Writer<S> {
        &self.writer
    }
}

impl<S: Storage> DerefMut for Session<'_, S> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Writer<S> {
        &mut self.writer
    }
}

impl<S: Storage> Drop for Session<'_, S> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: the field is not used again.
        let mut writer = unsafe { ManuallyDrop::take(&mut self.writer) };
        order_write_before_later_reads();
        if writer.garbage.is_idle() {
            return;
        }
        writer.garbage.tick(self.guard);
        if writer.garbage.is_ripe() {
            let retired = (writer.garbage.retired - self.retired_before) as usize;
            self.shard
                .collect(writer, QUOTA + 2 * retired, self.engine.id());
        }
    }
}
