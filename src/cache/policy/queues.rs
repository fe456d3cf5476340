//! The two eviction queues, as rings of links beside the cells.
//!
//! A removal unlinks its entry at once, and leaves nothing for a later eviction to step over.

use crate::cache::column::Column;
use crate::cache::room::Size;
use crate::raw::slab::CellId;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Queue {
    Small,
    Main,
}

impl Queue {
    pub(crate) fn other(self) -> Self {
        match self {
            Self::Small => Self::Main,
            Self::Main => Self::Small,
        }
    }
}

const OLDER: usize = 0;
const NEWER: usize = 1;

#[derive(Clone, Copy, Default)]
struct Ring {
    /// Means nothing in an empty ring.
    oldest: u32,
    size: Size,
}

#[derive(Default)]
pub(super) struct Queues {
    rings: [Ring; 2],
    /// Each cell's neighbours. The oldest entry and the newest are neighbours too.
    pub(super) links: Column<[u32; 2]>,
}

impl Queues {
    #[inline]
    pub(super) fn size(&self, queue: Queue) -> Size {
        self.rings[queue as usize].size
    }

    #[inline]
    pub(super) fn oldest(&self, queue: Queue) -> Option<CellId> {
        let ring = &self.rings[queue as usize];
        (ring.size.entries > 0).then_some(CellId(ring.oldest))
    }

    pub(super) fn newest(&self, queue: Queue) -> Option<CellId> {
        Some(CellId(self.links.get(self.oldest(queue)?.0)[OLDER]))
    }

    /// Makes the oldest entry of `queue` its newest.
    #[inline]
    pub(super) fn rotate(&mut self, queue: Queue) {
        let ring = &mut self.rings[queue as usize];
        ring.oldest = self.links.get(ring.oldest)[NEWER];
    }

    /// Adds the newest entry of `queue`.
    #[inline]
    pub(super) fn push(&mut self, queue: Queue, CellId(id): CellId, weight: u64) {
        let ring = &mut self.rings[queue as usize];
        let links = if ring.size.entries == 0 {
            ring.oldest = id;
            [id, id]
        } else {
            let newest = std::mem::replace(&mut self.links.get_mut(ring.oldest)[OLDER], id);
            self.links.get_mut(newest)[NEWER] = id;
            [newest, ring.oldest]
        };
        *self.links.get_mut(id) = links;
        ring.size.entries += 1;
        ring.size.weight += weight;
    }

    #[inline]
    pub(super) fn remove(&mut self, queue: Queue, CellId(id): CellId, weight: u64) {
        let [older, newer] = self.links.get(id);
        self.links.get_mut(older)[NEWER] = newer;
        self.links.get_mut(newer)[OLDER] = older;
        let ring = &mut self.rings[queue as usize];
        ring.size.entries -= 1;
        ring.size.weight -= weight;
        if ring.oldest == id {
            ring.oldest = newer;
        }
    }

    /// Checks a ring, and returns its cells.
    #[cfg(any(test, nestmap_checked))]
    pub(super) fn check(&self, queue: Queue) -> Vec<CellId> {
        let first = self.oldest(queue);
        let newer = |id: &CellId| {
            let newer = self.links.get(id.0)[NEWER];
            assert_eq!(self.links.get(newer)[OLDER], id.0);
            Some(CellId(newer)).filter(|&newer| Some(newer) != first)
        };
        let len = self.size(queue).entries as usize;
        let ids = Vec::from_iter(std::iter::successors(first, newer).take(len + 1));
        assert_eq!(ids.len(), len);
        ids
    }
}
