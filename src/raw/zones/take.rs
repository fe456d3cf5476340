//! Removing an entry, and moving it out of its cell.
//!
//! The entry is unlinked like any other, but *set aside* instead of retired: its zone keeps it on
//! record as not live, and no round collects it. The caller waits out a grace period with no lock and
//! no guard. It then has the entry to itself, and gives the empty cell back.

use std::cell::Cell;
use std::ptr::NonNull;

use super::Zones;
use super::access::Marked;
use super::zone::Zone;
use crate::raw::reclaim::{Deadline, DropBan, Readers, is_marked, is_pinned};
use crate::raw::table::{Effort, HashEntry, Paged};

impl<T> Zones<Paged<T>> {
    /// Removes the entry that `eq` finds, and returns it once no reader can have it.
    #[track_caller]
    pub(crate) fn take(
        &self,
        hash: u64,
        eq: impl FnMut(&T) -> bool,
        rehash: impl HashEntry<Paged<T>> + Copy,
    ) -> Option<T> {
        assert!(
            !(is_pinned() || is_marked() || DropBan::is_in_force()),
            "`take` would wait for its own thread, which holds a pin, a guard or an entry, \
             or is inside another call such as `read`"
        );
        let aside = Aside(self, Cell::new(None));
        self.write(
            hash,
            Effort::Growth,
            false,
            rehash,
            Marked,
            |scope, locked| {
                let Some(mut locked) = locked else {
                    return ((), None);
                };
                let number = locked.writer.zone();
                let mut write = locked.writer.begin(scope, locked.target);
                if let Some(found) = write.find(eq) {
                    aside.1.set(Some((number, found.entry.raw())));
                    write.set_aside(found);
                    locked.zone.count(-1);
                }
                let is_due = write.finish(Effort::Growth, rehash, |_| self.len());
                ((), is_due.then_some(number))
            },
        );

        let (zone, cell) = aside.claim()?;
        Deadline::now(Readers::MarkedOrPinned).wait();
        // The lock comes first, since it waits for whoever compares with the key of a past turn.
        let mut writer = zone.lock();
        // SAFETY: every guard that could reach the entry has ended, and no round collects it.
        let entry = unsafe { cell.read() };
        writer.reuse(&self.tables, cell);
        Some(entry)
    }
}

/// The number of a zone, and a cell that it has set aside. The rest of the write runs `Hash` and
/// destructors. If one of them panics, the entry is retired after all.
struct Aside<'m, T>(&'m Zones<Paged<T>>, Cell<Option<(usize, NonNull<T>)>>);

impl<'m, T> Aside<'m, T> {
    fn claim(&self) -> Option<(&'m Zone<Paged<T>>, NonNull<T>)> {
        (self.1.take()).map(|(number, cell)| (self.0.zone(number), cell))
    }
}

impl<T> Drop for Aside<'_, T> {
    fn drop(&mut self) {
        if let Some((zone, cell)) = self.claim() {
            zone.lock().retire_after_all(cell);
        }
    }
}
