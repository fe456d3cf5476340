//! The queues, as lists that are linked through their entries.
//!
//! A removal unlinks its entry at once, and leaves nothing for a later eviction to step over.

use std::sync::atomic::Ordering::Relaxed;

use super::usage::Usage;
use crate::cache::room::Size;
use crate::raw::slab::{CellId, Cells};
use crate::sync::unmodelled::{AtomicU8, AtomicU32};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Queue {
    Small,
    Main,
    /// The entries that must not be evicted.
    Held,
}

/// A neighbour in a queue, or [`CellId::NONE`].
#[derive(Default)]
struct Link(AtomicU32);

impl Link {
    #[inline]
    fn get(&self) -> CellId {
        CellId(self.0.load(Relaxed))
    }

    #[inline]
    fn set(&self, id: CellId) {
        self.0.store(id.0, Relaxed);
    }
}

/// What the policy keeps in each entry. Readers share the entry, so the fields that change are
/// atomics, though only the holder of the shard's lock uses the private ones.
#[derive(Default)]
pub(crate) struct Header {
    pub(crate) hash: u32,
    pub(crate) usage: Usage,
    queue: AtomicU8,
    older: Link,
    newer: Link,
}

impl Header {
    #[inline]
    pub(crate) fn new(hash: u32) -> Self {
        Self {
            hash,
            ..Self::default()
        }
    }

    #[inline]
    pub(crate) fn queue(&self) -> Queue {
        match self.queue.load(Relaxed) {
            0 => Queue::Small,
            1 => Queue::Main,
            _ => Queue::Held,
        }
    }
}

#[inline]
pub(super) fn header<T: AsRef<Header>>(cells: &Cells<T>, id: CellId) -> &Header {
    cells.get(id).value().as_ref()
}

/// One queue.
#[derive(Clone, Copy)]
pub(super) struct List {
    pub(super) oldest: CellId,
    pub(super) newest: CellId,
    pub(super) size: Size,
}

impl List {
    pub(super) const EMPTY: Self = Self {
        oldest: CellId::NONE,
        newest: CellId::NONE,
        size: Size {
            entries: 0,
            weight: 0,
        },
    };

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.size.entries == 0
    }

    /// The number of one of its entries, which only the neighbour knows.
    #[inline]
    pub(super) fn id_of<T: AsRef<Header>>(&self, entry: &Header, cells: &Cells<T>) -> CellId {
        match entry.older.get() {
            CellId::NONE => self.oldest,
            older => header(cells, older).newer.get(),
        }
    }

    /// Adds the newest entry. `queue` is the name of this list.
    #[inline(always)] // As the other steps of an insert.
    pub(super) fn push<T: AsRef<Header>>(
        &mut self,
        queue: Queue,
        (id, entry): (CellId, &Header),
        weight: u64,
        cells: &Cells<T>,
    ) {
        let older = self.newest;
        match older {
            CellId::NONE => self.oldest = id,
            _ => header(cells, older).newer.set(id),
        }
        entry.queue.store(queue as u8, Relaxed);
        entry.older.set(older);
        entry.newer.set(CellId::NONE);
        self.newest = id;
        self.size.entries += 1;
        self.size.weight += weight;
    }

    #[inline(always)] // As `push`.
    pub(super) fn remove<T: AsRef<Header>>(
        &mut self,
        entry: &Header,
        weight: u64,
        cells: &Cells<T>,
    ) {
        let (older, newer) = (entry.older.get(), entry.newer.get());
        match older {
            CellId::NONE => self.oldest = newer,
            _ => header(cells, older).newer.set(newer),
        }
        match newer {
            CellId::NONE => self.newest = older,
            _ => header(cells, newer).older.set(older),
        }
        self.size.entries -= 1;
        self.size.weight -= weight;
    }

    /// Checks the links, and returns the cells.
    #[cfg(any(test, nestmap_checked))]
    pub(super) fn check<T: AsRef<Header>>(&self, cells: &Cells<T>) -> Vec<CellId> {
        let (mut ids, mut older, mut id) = (Vec::new(), CellId::NONE, self.oldest);
        while id != CellId::NONE {
            assert_eq!(header(cells, id).older.get(), older);
            ids.push(id);
            (older, id) = (id, header(cells, id).newer.get());
        }
        assert_eq!((self.newest, self.size.entries), (older, ids.len() as u64));
        ids
    }
}
