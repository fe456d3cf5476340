//! The half of a zone that only its one writer has. It knows nothing of locks.

use std::ops::DerefMut;
use std::ptr::{self, NonNull};

use super::bucket::Slot;
use super::garbage::Garbage;
use super::place::{Part, Placer};
use super::storage::{Held, Storage};
use super::tables::{Scope, Tables};
use crate::raw::memory::unpoison;
use crate::stats::Stats;

/// Hashes an entry as its key was hashed.
pub(crate) trait HashEntry<S: Storage>: Fn(&S::Entry) -> u64 {}

impl<S: Storage, H: Fn(&S::Entry) -> u64> HashEntry<S> for H {}

/// The same for placement, which knows no storage and gives it only the map's occupied slots.
pub(super) fn for_slots<S: Storage>(rehash: &impl HashEntry<S>) -> impl Fn(Slot<'_>) -> u64 {
    // SAFETY: the slot is occupied, and only the caller could take its entry out.
    move |slot| rehash(unsafe { slot.entry::<S>() }.get())
}

/// However a writer is held: by a reference, or by a lock. A slice of them called `all` has every
/// zone's, in order.
pub(in crate::raw) trait HeldWriter<S: Storage>:
    DerefMut<Target = Writer<S>>
{
}

impl<S: Storage, W: DerefMut<Target = Writer<S>>> HeldWriter<S> for W {}

/// Every method that takes [`Tables`] or a [`Scope`] must be given those of [`Self::new`].
#[repr(C)] // What an insert changes comes first, to share a cache line with its lock.
pub(in crate::raw) struct Writer<S: Storage> {
    /// The map's table, if nothing rare applies: it is the only one, of the default scheme, and this
    /// zone's queue is empty. Null is always allowed, and sends a write down the general path.
    pub(super) short_path: *const super::layout::Table,
    /// Writes until one has to [tidy up](super::collect).
    pub(super) countdown: isize,
    /// The entries in this zone of either table.
    pub(super) len: usize,
    /// All inserts so far, wrapping.
    pub(super) inserts: usize,
    /// Cells of the arena that hold nothing.
    pub(super) free: Vec<NonNull<S::Entry>>,
    pub(super) garbage: Garbage,
    pub(super) zone: usize,
    /// Its part of the table that takes new entries, if that has so many zones.
    pub(super) current: Option<Part>,
    /// Its part of the table that is being emptied, until that part is empty.
    pub(super) old: Option<Box<Migration>>,
    /// It takes every zone's writer, so it waits until the write that asked for it has ended.
    pub(super) request: Option<Resize>,
    /// For how many writes the queue has been long.
    pub(super) pressure: usize,
    pub(super) schedule: Schedule,
    pub(super) counts: Counts,
}

// SAFETY: it owns retired entries, and nothing else in it belongs to a thread.
unsafe impl<S: Storage<Entry: Send>> Send for Writer<S> {}

pub(super) struct Migration {
    pub(super) part: Part,
    /// The entries that have yet to move.
    pub(super) left: usize,
    /// The first level that may have any, and how many of its buckets have been emptied.
    pub(super) level: usize,
    pub(super) emptied: usize,
}

/// Why a zone asks for another table, the most urgent reason first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Resize {
    Grow,
    ShortenQueue,
    Shrink,
}

/// When a zone collects its garbage.
#[derive(Default)]
pub(super) struct Schedule {
    /// For how many rounds its garbage has waited since the clocks were last moved for it.
    pub(super) waited: u8,
    /// Rounds to do in the very next writes, because much memory was just retired.
    pub(super) urgent: u8,
    /// How often other zones' writers have looked in since this zone's last round.
    pub(super) visits: u8,
}

#[derive(Default)]
pub(super) struct Counts {
    /// Placements less inserts, wrapping. A short insert makes one, and need not count it.
    pub(super) extra_moves: usize,
    pub(super) max_moves: usize,
    pub(super) max_queued: usize,
    /// In tables that are gone.
    pub(super) max_walk: usize,
    pub(super) rebuilds: usize,
    /// The inserts before the table got its size, or its capacity was promised anew.
    pub(super) earlier_inserts: usize,
}

impl<S: Storage> Writer<S> {
    /// # Safety
    ///
    /// It is the only writer of this zone of the tables, and is used with no others. Whoever owns
    /// both calls [`Tables::drop_entries`] before dropping them.
    pub(in crate::raw) unsafe fn new(tables: &Tables<S>, zone: usize) -> Self {
        Self {
            short_path: ptr::null(),
            countdown: 1,
            len: 0,
            inserts: 0,
            free: Vec::new(),
            garbage: Garbage::new(tables.readers),
            zone,
            current: None,
            old: None,
            request: None,
            pressure: 0,
            schedule: Schedule::default(),
            counts: Counts::default(),
        }
    }

    #[inline]
    pub(in crate::raw) fn zone(&self) -> usize {
        self.zone
    }

    #[inline]
    pub(in crate::raw) fn len(&self) -> usize {
        self.len
    }

    /// Access to the table that takes new entries, with a budget of placements.
    #[inline]
    pub(super) fn placer(&mut self, budget: usize) -> Placer<'_> {
        let part = self.current.as_mut().expect("the table has this zone");
        part.placer(&mut self.garbage, budget)
    }

    /// The entries in the queue of the table that takes new ones.
    #[inline]
    pub(super) fn queued(&self) -> usize {
        self.current.as_ref().map_or(0, Part::queued)
    }

    /// Each part that it has, and how many entries are there.
    pub(super) fn parts(&self) -> impl Iterator<Item = (&Part, usize)> {
        let left = self.old.as_ref().map_or(0, |old| old.left);
        let old = self.old.iter().map(|old| (&old.part, old.left));
        old.chain(self.current.iter().map(move |part| (part, self.len - left)))
    }

    /// Gives up a part that is empty.
    pub(super) fn discard(&mut self, part: Part) {
        self.counts.max_walk = self.counts.max_walk.max(part.queue.longest_walk);
    }

    /// Takes ownership of a new entry.
    #[inline]
    pub(super) fn adopt<'g>(&mut self, scope: Scope<'g, S>, entry: S::Entry) -> Held<'g, S> {
        let raw = S::adopt(entry, |entry| {
            let cell = self.free.pop().unwrap_or_else(|| self.refill(scope.tables));
            unpoison(cell.as_ptr(), 1);
            // SAFETY: the cell is free, and nobody else has it.
            unsafe { cell.write(entry) };
            cell
        });
        // SAFETY: the cell is in the map's arena, and if it is retired from now on, outlives the guard.
        unsafe { Held::new(raw) }
    }

    /// Fetches cells from the arena, and returns the first.
    #[cold]
    fn refill(&mut self, tables: &Tables<S>) -> NonNull<S::Entry> {
        tables.arena.lock().take(&mut self.free);
        self.free.pop().expect("the arena gives at least one cell")
    }

    /// Takes an entry that has left the table.
    #[inline]
    pub(super) fn retire(&mut self, entry: Held<'_, S>) {
        if let Some(cell) = S::cell(entry.raw()) {
            self.garbage.retire_cell(cell.cast());
        }
    }

    /// Lets the next inserts count against the promised capacity.
    pub(in crate::raw) fn promise_anew(&mut self) {
        self.counts.earlier_inserts = self.inserts;
    }

    pub(in crate::raw) fn stats(&self) -> Stats {
        let moves = self.inserts.wrapping_add(self.counts.extra_moves);
        let free = self.free.capacity() * size_of::<NonNull<S::Entry>>();
        let mut stats = Stats {
            len: self.len,
            bytes: size_of::<Self>() + free + self.garbage.bytes(),
            retired: self.garbage.entries(),
            moves,
            max_moves: self.counts.max_moves.max(moves.min(1)),
            max_queued: self.counts.max_queued,
            max_walk: self.counts.max_walk,
            rebuilds: self.counts.rebuilds,
            ..Stats::default()
        };
        for (part, _) in self.parts() {
            stats.bytes += part.bytes();
            stats.queued += part.queued();
            stats.in_backyard += part.placement.in_backyard();
            stats.max_walk = stats.max_walk.max(part.queue.longest_walk);
        }
        stats
    }
}
