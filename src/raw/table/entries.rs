//! All of a map's entries at once: listing, clearing and dropping them.

use std::mem::needs_drop;
use std::ptr::NonNull;

use super::bucket::Slot;
use super::storage::Storage;
use super::tables::{Scope, Tables};
use super::writer::{HeldWriter, Writer};
use crate::raw::memory::Live;
use crate::raw::reclaim::{FirstPanic, drop_entries};

/// The entries of one moment.
pub(crate) type Snapshot<'g, S> = <S as Storage>::Snapshot<'g>;

impl<'g, S: Storage> Scope<'g, S> {
    /// The entries of this moment.
    pub(in crate::raw) fn snapshot(self, all: &[impl HeldWriter<S>]) -> Snapshot<'g, S> {
        let in_slots = || {
            let mut entries = Vec::with_capacity(all.iter().map(|writer| writer.len).sum());
            for (part, len) in all.iter().flat_map(|writer| writer.parts()) {
                // SAFETY: these are the map's occupied slots, and we have their writers.
                let entry = |slot: Slot<'_>| unsafe { slot.entry::<S>() }.raw();
                (part.locations().take(len)).for_each(|at| entries.push(entry(at.slot())));
            }
            entries
        };
        // SAFETY: an entry that is live now is retired under our guard at the earliest.
        S::snapshot(|| unsafe { self.tables.live(all) }, in_slots)
    }
}

impl<S: Storage> Tables<S> {
    /// The entries in the arena that are not retired.
    ///
    /// # Safety
    ///
    /// `all` has every writer that existed at some moment, and those entries outlive `'g`.
    unsafe fn live<'g>(&self, all: &[impl HeldWriter<S>]) -> Live<'g, S::Entry> {
        if all.is_empty() {
            // A writer that has appeared since may be taking cells.
            return Live::default();
        }
        let idle = all.iter().flat_map(|writer| {
            let retired = writer.garbage.cells().map(NonNull::cast);
            writer.free.iter().copied().chain(retired)
        });
        // SAFETY: a cell that the arena has handed out is some zone's: free, retired, or in a slot.
        unsafe { Live::new(&self.arena.lock(), idle) }
    }

    /// Drops all entries, retired ones too. Then passes on the first panic among their destructors.
    ///
    /// # Safety
    ///
    /// `all` has every writer, and there are no readers. Tables and writers are only dropped after it.
    pub(in crate::raw) unsafe fn drop_entries(&self, all: &[impl HeldWriter<S>]) {
        if needs_drop::<S::Entry>() {
            // SAFETY: nobody else takes the entries out.
            let mut live = unsafe { self.live(all) };
            let retired = all.iter().flat_map(|writer| writer.garbage.cells());
            let cells = (retired.map(NonNull::cast)).chain(std::iter::from_fn(|| live.next_cell()));
            // SAFETY: each cell is retired or live, and so yielded once. Neither the garbage nor the
            // arena drops an entry.
            unsafe { drop_entries(cells, &mut FirstPanic::default()) };
        }
    }
}

impl<S: Storage> Writer<S> {
    /// Removes every entry of the zone, and keeps the capacity.
    pub(in crate::raw) fn clear(&mut self, scope: Scope<'_, S>) {
        // SAFETY: the placer gives the zone's occupied slots.
        let cell = |slot: Slot<'_>| S::cell(unsafe { slot.entry::<S>() }.raw()).map(NonNull::cast);
        let mut len = std::mem::take(&mut self.len);
        if let Some(old) = &mut self.old {
            len -= old.left;
            let left = std::mem::take(&mut old.left);
            old.part.placer(&mut self.garbage, 0).clear(left, cell);
        }
        if let Some(part) = &mut self.current {
            part.placer(&mut self.garbage, 0).clear(len, cell);
        }
        self.promise_anew();
        self.collect_soon();
        self.end_migration_if_done(scope);
    }
}
