//! Making room along the shortest chain of moves.

use foldhash::fast::FixedState;

use super::choices::Choices;
use crate::raw::table::parts::{Bucket, Mixed, Placer, Rehash, Slot};

/// The buckets that all searches of a write with this budget may reach together.
fn allowance(budget: usize) -> usize {
    budget.saturating_mul(32).min(1 << 14)
}

/// A full bucket that the search has reached.
struct Visit<'t> {
    bucket: Bucket<'t>,
    /// The earlier visit, and the slot there whose entry could come here.
    via: Option<(usize, Slot<'t>)>,
    /// The placements needed if an entry here can leave: its own, those before, and the newcomer's.
    moves: usize,
}

/// Frees a slot in one of the hash's buckets, which are all full, and leaves budget to fill it.
pub(super) fn make_room<'t>(
    choices: Choices,
    placer: &mut Placer<'t>,
    hash: Mixed,
    rehash: Rehash<'_>,
) -> Option<Slot<'t>> {
    let (visits, mut last, mut free) = shortest_chain(choices, placer, hash, rehash)?;
    // From the far end, so that each entry moves straight to a free slot.
    loop {
        let (visit, slot) = last;
        placer.shift(slot, free);
        free = slot;
        match visits[visit].via {
            Some(earlier) => last = earlier,
            None => return Some(free),
        }
    }
}

/// The visits, the last move's visit and slot, and the free slot that it leads to.
fn shortest_chain<'t>(
    choices: Choices,
    placer: &mut Placer<'t>,
    hash: Mixed,
    rehash: Rehash<'_>,
) -> Option<(Vec<Visit<'t>>, (usize, Slot<'t>), Slot<'t>)> {
    let mut seen = std::collections::HashSet::with_hasher(FixedState::default());
    let mut visits: Vec<_> = (choices.buckets(placer.table, hash))
        .filter(|bucket| seen.insert(bucket.word.address()))
        .map(|bucket| Visit {
            bucket,
            via: None,
            moves: 2,
        })
        .collect();

    let mut next = 0;
    while let Some(&Visit { bucket, moves, .. }) = visits.get(next) {
        if moves > placer.budget() || placer.searched >= allowance(placer.granted) {
            break;
        }
        for slot in bucket.occupied() {
            for exit in choices.buckets(placer.table, placer.hash_of(slot, rehash)) {
                placer.searched += 1;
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
