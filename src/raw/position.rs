//! Where an entry sits, so that a loom model can tell that the move it is about did happen.

use std::borrow::Borrow;

use super::engine::Engine;
use super::reclaim::pin;
use super::table::{Bucket, Slot, Storage, WIDTH};

/// An entry's place in a map.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    /// The table's address.
    pub table: usize,
    /// The zone.
    pub zone: usize,
    /// The part of that table.
    pub site: Site,
    /// The address of the slot's tag.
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
        let oldest = self.zones.root.table(&guard);
        std::iter::successors(oldest, |table| table.next()).find_map(|table| {
            let hash = table.mix(hash);
            let holds = |slot: Slot<'_, S>| eq(slot.entry().borrow());
            let choice_of = |slot: Slot<'_, S>| {
                let is_here = |bucket: Bucket<'_, S>| std::ptr::eq(bucket.word, slot.word);
                (0..table.choices()).position(|choice| match table.pair() {
                    Some(pair) => is_here(pair.candidates(hash).buckets()[choice]),
                    None => table.choice(hash, choice).buckets().any(is_here),
                })
            };
            let (site, slot) = match table.probe(hash, &mut |slot| holds(slot)) {
                Some(slot) => (Site::Choice(choice_of(slot)?), slot),
                None => {
                    let spot = table
                        .signal(hash)
                        .queue
                        .probe(hash, &mut |spot| holds(spot.slot()))?;
                    (Site::Queue(spot.depth()), spot.slot())
                }
            };
            let tags = slot.word.peek();
            Some(Position {
                table: std::ptr::from_ref(table).addr(),
                zone: table.zone_of(hash),
                site,
                slot: slot.word.address() + slot.lane,
                tag: slot.tag().0,
                neighbors: (0..WIDTH).filter(|&lane| tags.get(lane).0 != 0).count() - 1,
            })
        })
    }
}
