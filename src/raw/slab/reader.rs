//! The half of a slab that readers share.

use std::marker::PhantomData;
use std::ops::Deref;
use std::ptr::{self, NonNull};
use std::sync::Arc;

use super::cell::{Cell, CellId, FILLED, PUBLISHED, SEGMENTS, Start};
use super::hazard::{Hazard, Hazards};
use crate::sync::atomic::Ordering::{Acquire, Relaxed};
use crate::sync::atomic::{AtomicPtr, AtomicU64};

/// Where the cells of each shard are, and which of them are being read.
pub(crate) struct Slab<T> {
    pub(super) directories: Box<[Directory<T>]>,
    pub(super) has_side_words: bool,
    pub(super) hazards: Hazards,
    /// Whoever has the slab can get a `&T`, as from an `Arc`.
    values: PhantomData<Arc<T>>,
}

/// A shard's segments. Its [`Allocator`](super::Allocator) owns them and their values.
#[repr(C, align(64))] // Only the last line changes often, and a hit does not read it.
pub(super) struct Directory<T> {
    /// The start of each segment, or null.
    pub(super) segments: [AtomicPtr<Cell<T>>; SEGMENTS],
    pub(super) sweeps: AtomicU64,
}

impl<T> Slab<T> {
    pub(super) fn new(shards: usize, has_side_words: bool) -> Self {
        let directory = |_| Directory {
            segments: std::array::from_fn(|_| AtomicPtr::new(ptr::null_mut())),
            sweeps: AtomicU64::new(0),
        };
        Self {
            directories: (0..shards).map(directory).collect(),
            has_side_words,
            hazards: Hazards::new(),
            values: PhantomData,
        }
    }

    /// Keeps a cell's value alive, unless the cell is free or retired. This takes no lock.
    #[inline(always)]
    pub(crate) fn protect(&self, shard: usize, id: CellId) -> Option<Protected<'_, T>> {
        let segment = &self.directories[shard].segments[id.locate().0];
        let hazard = self.hazards.announce(shard, id);
        // Acquire, with `Allocator::set_segment`: the segment is seen initialized.
        let start = Start(NonNull::new(segment.load(Acquire))?);
        // SAFETY: the segment was there after the announcement, so it is not freed during it.
        let cell = unsafe { start.cell(id) };
        // Acquire, with `Allocator::set_state`.
        let state = cell.state.load(Acquire);
        (state >= FILLED).then_some(Protected {
            slab: self,
            hazard,
            cell: NonNull::from(cell),
            start,
            id,
            is_published: state == PUBLISHED,
        })
    }

    /// A number that changes before any cell of the shard is reused.
    pub(crate) fn sweeps(&self, shard: usize) -> u64 {
        // Acquire, with `Allocator::sweep`: what the writer did to the swept cells is seen.
        self.directories[shard].sweeps.load(Acquire)
    }

    #[inline]
    pub(crate) fn count_miss(&self) {
        self.hazards.claim().count(false);
    }

    /// The lookups that were counted as hits, or as misses.
    pub(crate) fn lookups(&self, is_hit: bool) -> u64 {
        self.hazards.count(is_hit)
    }
}

/// A cell that keeps its value for as long as this lives.
pub(crate) struct Protected<'a, T> {
    slab: &'a Slab<T>,
    hazard: Hazard<'a>,
    /// No reference, which would have to outlast a call that drops the hazard.
    cell: NonNull<Cell<T>>,
    start: Start<T>,
    id: CellId,
    is_published: bool,
}

impl<T> Deref for Protected<'_, T> {
    type Target = Cell<T>;

    #[inline]
    fn deref(&self) -> &Cell<T> {
        // SAFETY: the cell was not retired after the announcement, so it is not swept during it.
        unsafe { self.cell.as_ref() }
    }
}

impl<T> Protected<'_, T> {
    #[inline]
    pub(crate) fn id(&self) -> CellId {
        self.id
    }

    /// Whether the cell had been published by the time it was protected.
    #[inline]
    pub(crate) fn is_published(&self) -> bool {
        self.is_published
    }

    #[inline]
    pub(crate) fn side_word(&self) -> u64 {
        assert!(self.slab.has_side_words);
        // SAFETY: the hazard keeps the segment, which has side words.
        unsafe { self.start.side_word(self.id) }.load(Relaxed)
    }

    #[inline]
    pub(crate) fn count_hit(&self) {
        self.hazard.count(true);
    }
}
