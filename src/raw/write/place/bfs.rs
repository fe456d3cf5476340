//! Making room along the shortest chain of moves.

use foldhash::fast::FixedState;

use super::{Placer, Rehash};
use crate::raw::table::{Bucket, Mixed, Slot, Storage};

/// The buckets that all searches of a write with this budget may reach together.
pub(super) fn allowance(budget: usize) -> usize {
    budget.saturating_mul(32).min(1 << 14)
}

/// A full bucket that the search has reached.
struct Visit<'g, S> {
    bucket: Bucket<'g, S>,
    /// The earlier visit, and the slot there whose entry could come here.
    via: Option<(usize, Slot<'g, S>)>,
    /// The placements needed if an entry here can leave: its own, those before, and the newcomer's.
    moves: usize,
}

impl<'g, S: Storage> Placer<'_, 'g, S> {
    /// Frees a slot in one of the hash's buckets, which are all full, and leaves budget to fill it.
    pub(super) fn search_for_room(
        &mut self,
        hash: Mixed,
        allowance: &mut usize,
        rehash: &dyn Rehash<S>,
    ) -> Option<Slot<'g, S>> {
        let (visits, mut last, mut free) = self.shortest_chain(hash, allowance, rehash)?;
        // From the far end, so that each entry moves straight to a free slot.
        loop {
            let (visit, slot) = last;
            self.shift(slot, free);
            free = slot;
            match visits[visit].via {
                Some(earlier) => last = earlier,
                None => return Some(free),
            }
        }
    }

    /// The visits, the last move's visit and slot, and the free slot that it leads to.
    #[expect(clippy::type_complexity)]
    fn shortest_chain(
        &self,
        hash: Mixed,
        allowance: &mut usize,
        rehash: &dyn Rehash<S>,
    ) -> Option<(Vec<Visit<'g, S>>, (usize, Slot<'g, S>), Slot<'g, S>)> {
        let mut seen = std::collections::HashSet::with_hasher(FixedState::default());
        let mut visits: Vec<_> = (self.table.evictable(hash))
            .filter(|bucket| seen.insert(bucket.word.address()))
            .map(|bucket| Visit {
                bucket,
                via: None,
                moves: 2,
            })
            .collect();

        let mut next = 0;
        while let Some(&Visit { bucket, moves, .. }) = visits.get(next) {
            if moves > self.budget || *allowance == 0 {
                break;
            }
            for slot in bucket.occupied() {
                for exit in self.exits(slot, rehash) {
                    *allowance = allowance.saturating_sub(1);
                    if let Some(free) = exit.vacancy() {
                        return Some((visits, (next, slot), free));
                    }
                    if seen.insert(exit.word.address()) {
                        visits.push(Visit {
                            bucket: exit,
                            via: Some((next, slot)),
                            moves: moves + 1,
                        });
                    }
                }
            }
            next += 1;
        }
        None
    }

    /// The buckets that the entry in this slot may use. In a pair, the tag tells.
    pub(super) fn exits(
        &self,
        slot: Slot<'g, S>,
        rehash: &dyn Rehash<S>,
    ) -> impl Iterator<Item = Bucket<'g, S>> + use<'g, S> {
        let table = self.table;
        let other = table.pair().map(|pair| pair.exit(slot));
        let hashed = other
            .is_none()
            .then(|| table.evictable(self.hash_of(slot, rehash)));
        other.into_iter().chain(hashed.into_iter().flatten())
    }
}
