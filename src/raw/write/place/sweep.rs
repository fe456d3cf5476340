//! Returning overflowed entries to their bins, which keeps the backyard small under churn.
//!
//! A bin does not know which entries overflowed it. So each removal, which is what makes room,
//! inspects the next bucket of the levels behind the first.

use super::{Placer, Rehash};
use crate::raw::table::{Cursor, Mixed, Slot, Storage, WIDTH};

impl<S: Storage> Placer<'_, '_, S> {
    /// Moves the entries of one bucket to earlier levels, where there is room and budget.
    #[inline(never)]
    pub(in crate::raw::write) fn sweep(&mut self, rehash: &dyn Rehash<S>) {
        let (table, zone, cursor) = (self.table, self.part.zone, self.part.sweep);
        let slots_at = |cursor: Cursor| {
            let bin = cursor.bin(table, zone);
            bin.into_iter().flat_map(|bin| bin.first().occupied())
        };

        self.part.sweep.advance(table);
        if self.part.sweep.bin(table, zone).is_none() {
            self.part.sweep = Cursor::at_level(1);
        }
        slots_at(self.part.sweep).for_each(Slot::prefetch_entry);

        let is_layer = cursor.level < table.shape.layers();
        let earlier_choices = if is_layer {
            cursor.level
        } else {
            table.tiers()
        };
        let mut hashes = [Mixed::default(); WIDTH];
        for slot in slots_at(cursor) {
            hashes[slot.lane] = self.hash_of(slot, rehash);
            table.prefetch(hashes[slot.lane]);
        }
        for slot in slots_at(cursor) {
            let hash = hashes[slot.lane];
            let room = self
                .vacancy(hash, earlier_choices)
                .filter(|_| self.budget > 0);
            if let Some((free, tag)) = room {
                self.fill(free, tag, hash, slot.entry());
                self.signal.stamp.raise();
                self.vacate(slot, Some(hash));
            }
        }
    }
}
