//! Where an entry sits, so that a loom model can tell that the move it is about did happen.

use super::bucket::{Bucket, Slot};
use super::engine::Engine;
use super::lookup::holding;
use super::pin::pin;
use super::storage::Storage;

/// An entry's place in a map.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    /// The table's address.
    pub table: usize,
    /// The part of that table.
    pub site: Site,
    /// The slot's address.
    pub slot: usize,
    /// The slot's tag.
    pub tag: u8,
    /// How many other entries the slot's bucket has.
    pub neighbors: usize,
}

/// A part of a table, in the order in which readers search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Site {
    /// The bin of this choice of the key's. The home bucket is choice 0.
    Choice(usize),
    /// A node of the queue at this depth.
    Queue(usize),
}

impl<S: Storage> Engine<S> {
    /// Finds an entry's place. No write may be under way.
    pub(crate) fn position(&self, hash: u64, eq: impl Fn(&S::Entry) -> bool) -> Option<Position> {
        let guard = pin();
        let mut tables = std::iter::successors(self.shard(hash).table(&guard), |t| t.next());
        tables.find_map(|table| {
            let hash = table.mix(hash);
            let holds = |slot: Slot<'_, S>| holding(&eq)(slot).is_some();
            let in_bins = table
                .probe(hash, |slot| holds(slot).then_some(slot))
                .map(|slot| {
                    let is_here =
                        |bucket: Bucket<'_, S>| bucket.address() == slot.bucket().address();
                    let choice =
                        (0..).take_while(|&i| !table.choice(hash, i).buckets().any(is_here));
                    (Site::Choice(choice.count()), slot)
                });
            let (site, slot) = in_bins.or_else(|| {
                table.queue().probe(hash, |spot| {
                    holds(spot.slot()).then(|| (Site::Queue(spot.depth()), spot.slot()))
                })
            })?;
            Some(Position {
                table: std::ptr::from_ref(table).addr(),
                site,
                slot: slot.contents().addr().get(),
                tag: slot.tag().0,
                neighbors: slot.bucket().occupied().count() - 1,
            })
        })
    }
}
