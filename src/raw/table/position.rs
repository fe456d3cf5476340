//! Where an entry sits, so that a loom model can tell that the move it is about did happen.

use super::layout::Location;
use super::storage::Storage;
use super::tables::Scope;
use super::tag::WIDTH;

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

impl<S: Storage> Scope<'_, S> {
    /// Finds an entry's place. No write may be under way.
    pub(in crate::raw) fn position(
        self,
        hash: u64,
        eq: impl Fn(&S::Entry) -> bool,
    ) -> Option<Position> {
        std::iter::successors(self.oldest(), |table| table.next()).find_map(|table| {
            let hash = table.mix(hash);
            // SAFETY: the slot has a tag, and nobody is writing.
            let has_key = |at: Location<'_>| eq(unsafe { at.slot().entry::<S>() }.get());
            let location = table.locate(hash, true, has_key)?;
            let (slot, home) = (location.slot(), table.grid().buckets(hash).home());
            let site = match (location, &table.probe) {
                (Location::Queue(queued), _) => Site::Queue(queued.depth()),
                (_, Some(probe)) => Site::Choice(probe.choice_of(table, hash, slot)?),
                (_, None) => Site::Choice(usize::from(!std::ptr::eq(home.word, slot.word))),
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
