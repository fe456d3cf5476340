//! Returning overflowed entries to their bins, which keeps the backyard small under churn.
//!
//! A bin does not know which entries overflowed it. So each removal, which is what makes room,
//! inspects the next bucket of the levels behind the first.

use super::{Placer, Rehash};
use crate::raw::bucket::{Bucket, Tag, WIDTH};
use crate::raw::mix::Mixed;
use crate::raw::scheme::Shape;
use crate::raw::storage::Storage;
use crate::raw::table::Cursor;

impl<S: Storage> Placer<'_, '_, S> {
    /// Whether the table has levels for [`Self::sweep`] to inspect.
    #[inline]
    pub(in crate::raw) fn has_tiers(&self) -> bool {
        matches!(self.table.layout.shape, Shape::Tiers { .. })
    }

    /// Moves the entries of one bucket to earlier levels, where there is room and budget.
    #[inline(never)]
    pub(in crate::raw) fn sweep(&mut self, rehash: &impl Rehash<S>) {
        let (table, cursor) = (self.table, self.ledger.sweep);
        let slots_at = |cursor: Cursor| {
            cursor
                .bin(table)
                .map(|bin| bin.first())
                .into_iter()
                .flat_map(Bucket::occupied)
        };

        self.ledger.sweep.advance(table);
        if self.ledger.sweep.bin(table).is_none() {
            self.ledger.sweep = Cursor::at_level(1);
        }
        slots_at(self.ledger.sweep).for_each(S::prefetch);

        let mut hashes = [Mixed::default(); WIDTH];
        for slot in slots_at(cursor) {
            hashes[slot.index()] = self.hash_of(slot, rehash);
            table.choice(hashes[slot.index()], 0).first().prefetch();
        }
        for slot in slots_at(cursor) {
            let hash = hashes[slot.index()];
            // A key's choices before this one are in the levels before this one.
            if self.budget > 0
                && let Some((free, tag)) = self.vacancy(hash, cursor.level)
            {
                self.fill(free, tag, slot.entry());
                table.raise_stamp(Tag::of(hash));
                self.vacate(slot);
            }
        }
    }
}
