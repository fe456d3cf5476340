//! One shard of a cache, as far as it needs `unsafe`: numbered cells, a table that leads to them, and
//! the lock of their one writer.
//!
//! A cell goes round these states:
//!
//! | State | Who reads its value | Next |
//! |---|---|---|
//! | free | nobody | `insert` makes it linked, and `allocate` loose |
//! | linked | anybody, through the table | `unlink`, or an `insert` in its place, makes it loose |
//! | loose | the writer, and readers that got it earlier | `lend` or `retire` |
//! | lent | as if loose, and the [`Loan`] | `take_back` makes it loose |
//! | retired | as if loose | `sweep` frees it, once no reader has it |
//!
//! A reader has a cell through a hazard pointer ([`Protected`]) or a [`Snapshot`]. Neither holds up
//! any other cell, so one that is descheduled keeps no evicted values alive. Its mark guards only the
//! table, and only while it searches.

mod cells;
mod index;

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::Arc;

pub(crate) use cells::{CellId, CellRef, Cells, PAGE_CELLS};
use cells::{CellState, Shape, bits};
use crossbeam_utils::CachePadded;
use index::{Index, IndexWriter};

use super::lock::{Lock, Locked};
use super::reclaim::{Hazard, Spare, announced};

/// A value that knows its hash, which must not change.
pub(crate) trait Hashed {
    fn hash(&self) -> u32;
}

/// Cells of `T`, and an `X` of the caller's under the same lock.
pub(crate) struct Slab<T, X> {
    index: Index<T>,
    shape: Shape<T>,
    /// Apart from what a lookup reads.
    writer: CachePadded<Lock<Inner<T, X>>>,
}

#[repr(C)] // What every write changes comes first.
struct Inner<T, X> {
    state: X,
    cells: Cells<T>,
    retired: Vec<CellId>,
    index: IndexWriter,
    /// The snapshots that have not ended, and the retired cells that are in one of them.
    snapshots: Vec<Arc<Members<T>>>,
    in_snapshots: Vec<CellId>,
}

/// The start of each page, and its cells that were linked.
type Members<T> = [(NonNull<T>, u64)];

// SAFETY: its pointers lead to memory that it owns, and nothing there belongs to a thread.
unsafe impl<T: Send + Sync, X: Send> Send for Slab<T, X> {}

// SAFETY: threads share the values, and drop those that others put in. One at a time has the rest.
unsafe impl<T: Send + Sync, X: Send> Sync for Slab<T, X> {}

impl<T: Hashed, X> Slab<T, X> {
    /// With `has_side_words`, each cell has an atomic word beside its value.
    pub(crate) fn new(state: X, has_side_words: bool) -> Self {
        let (shape, (index, index_writer)) = (Shape::new(has_side_words), Index::new());
        let inner = Inner {
            state,
            cells: Cells::new(shape),
            retired: Vec::new(),
            index: index_writer,
            snapshots: Vec::new(),
            in_snapshots: Vec::new(),
        };
        Self {
            index,
            shape,
            writer: CachePadded::new(Lock::new(inner)),
        }
    }

    /// The value that has this hash and passes `eq`. This takes no lock.
    pub(crate) fn find(&self, hash: u32, eq: impl Fn(&T) -> bool) -> Option<Protected<'_, T>> {
        let hazard = Hazard::new();
        let cell = self.index.protect(hash, &hazard, eq)?;
        Some(self.protected(cell, hazard))
    }

    /// The part of [`Self::find`] that is worth inlining, and nearly always enough.
    #[inline(always)] // The cell and its hazard then stay in registers.
    pub(crate) fn glance(&self, hash: u32) -> Glance<'_, T> {
        match self.index.protect_first(hash) {
            Some(Some((cell, hazard))) => Glance::Candidate(self.protected(cell, hazard)),
            Some(None) => Glance::Absent,
            None => Glance::Unsure,
        }
    }

    #[inline]
    fn protected<S>(&self, cell: NonNull<T>, hazard: Hazard<S>) -> Protected<'_, T, S> {
        Protected {
            cell,
            shape: &self.shape,
            hazard,
            slab: PhantomData,
        }
    }

    /// Whether the table leads to this very value.
    #[cold]
    pub(crate) fn contains(&self, value: &T) -> bool {
        self.index.contains(value.hash(), value.into())
    }

    #[inline]
    pub(crate) fn lock(&self) -> LockedSlab<'_, T, X> {
        LockedSlab {
            slab: self,
            inner: self.writer.lock(),
        }
    }

    /// Gives back the memory that the present values do not need.
    pub(crate) fn trim(&self) {
        let LockedSlab { mut inner, .. } = self.lock();
        inner.cells.trim();
        inner.retired.shrink_to_fit();
        // SAFETY: the two halves are of one index, which leads only to cells that have a value.
        let mut deadline = unsafe { inner.index.trim(&self.index) };
        drop(inner);
        // What was retired last may get its deadline only once an earlier one has passed.
        for _ in 0..2 {
            let Some(next) = deadline else { return };
            next.wait_briefly();
            // SAFETY: as above.
            deadline = unsafe { self.writer.lock().index.collect(&self.index) };
        }
    }
}

/// A [`Slab`] whose lock is held. It derefs to the caller's state.
pub(crate) struct LockedSlab<'a, T, X> {
    slab: &'a Slab<T, X>,
    inner: Locked<'a, Inner<T, X>>,
}

impl<T, X> Deref for LockedSlab<'_, T, X> {
    type Target = X;

    #[inline]
    fn deref(&self) -> &X {
        &self.inner.state
    }
}

impl<T, X> DerefMut for LockedSlab<'_, T, X> {
    #[inline]
    fn deref_mut(&mut self) -> &mut X {
        &mut self.inner.state
    }
}

impl<'a, T: Hashed, X> LockedSlab<'a, T, X> {
    #[inline]
    pub(crate) fn cells(&self) -> &Cells<T> {
        &self.inner.cells
    }

    #[inline]
    pub(crate) fn parts(&mut self) -> (&mut X, &Cells<T>) {
        let inner = &mut *self.inner;
        (&mut inner.state, &inner.cells)
    }

    /// See [`Locked::unlock_fairly`].
    pub(crate) fn unlock_fairly(self) {
        self.inner.unlock_fairly();
    }

    /// The linked value that has this hash and passes `eq`.
    #[inline(always)] // As `insert`.
    pub(crate) fn find(&self, hash: u32, eq: impl Fn(&T) -> bool) -> Option<&T> {
        // SAFETY: the lock is held, and only `&mut self` changes the index or frees a cell.
        unsafe { self.slab.index.find(hash, eq) }
    }

    /// Puts a value in a cell, and that in the table. `side_word` is kept only if the slab has them.
    ///
    /// It takes the place of `old`, a linked cell with the same hash, which is then loose. Readers find
    /// one of the two at every moment. Returns the new cell, and [`Self::parts`].
    #[inline(always)] // Calls between the steps of an insert would add half to it.
    pub(crate) fn insert(
        &mut self,
        value: T,
        side_word: u64,
        old: Option<CellId>,
    ) -> (CellId, &T, &mut X, &Cells<T>) {
        let Inner {
            cells,
            index,
            state,
            ..
        } = &mut *self.inner;
        let (id, cell) = cells.allocate(value, side_word, true);
        match old {
            // SAFETY: the two halves are of one index, and a linked cell keeps its value.
            None => unsafe { index.exchange(&self.slab.index, None, Some(cell)) },
            Some(old) => {
                let (old_cell, page) = cells.expect(old, CellState::Linked);
                // SAFETY: as above.
                unsafe { index.exchange(&self.slab.index, Some(old_cell), Some(cell)) };
                page.linked ^= old.bit();
            }
        }
        // SAFETY: the cell has just got its value, and only `&mut self` takes that.
        (id, unsafe { cell.as_ref() }, state, cells)
    }

    /// Puts a value in a cell that stays loose.
    pub(crate) fn allocate(&mut self, value: T) -> CellId {
        self.inner.cells.allocate(value, 0, false).0
    }

    /// Takes a linked cell out of the table.
    #[inline(always)] // As `insert`.
    pub(crate) fn unlink(&mut self, id: CellId) {
        let Inner { cells, index, .. } = &mut *self.inner;
        let (cell, page) = cells.expect(id, CellState::Linked);
        // SAFETY: as in `insert`.
        unsafe { index.exchange(&self.slab.index, Some(cell), None) };
        page.linked ^= id.bit();
    }

    /// Keeps a cell's value for this thread beyond the lock.
    #[inline]
    pub(crate) fn protect(&self, id: CellId) -> Protected<'a, T> {
        let (cell, hazard) = (self.inner.cells.get(id).cell, Hazard::new());
        hazard.announce_under_lock(cell);
        self.slab.protected(cell, hazard)
    }

    /// Keeps a loose cell's value until the result is [given back](Self::take_back). Unlike
    /// [`Self::protect`], a thread can afford this for any number of cells.
    pub(crate) fn lend(&mut self, id: CellId) -> Loan<'a, T> {
        let (cell, page) = self.inner.cells.expect(id, CellState::Loose);
        page.lent |= id.bit();
        Loan {
            cell,
            id,
            slab: PhantomData,
        }
    }

    pub(crate) fn take_back(&mut self, loan: Loan<'a, T>) -> CellId {
        assert_eq!(self.inner.cells.get(loan.id).cell, loan.cell);
        self.inner.cells.pages[loan.id.page()].lent &= !loan.id.bit();
        loan.id
    }

    /// Keeps the values that are linked now until the result is [ended](Self::end_snapshot).
    pub(crate) fn snapshot(&mut self) -> Snapshot<'a, T> {
        let pages = self.inner.cells.pages.iter();
        let members = Arc::from_iter(pages.map(|page| (page.start, page.linked)));
        self.inner.snapshots.push(Arc::clone(&members));
        Snapshot {
            members,
            shape: self.slab.shape,
            slab: PhantomData,
        }
    }

    /// Says whether a sweep may now find more to free.
    pub(crate) fn end_snapshot(&mut self, snapshot: Snapshot<'a, T>) -> bool {
        let inner = &mut *self.inner;
        (inner.snapshots).retain(|other| !Arc::ptr_eq(other, &snapshot.members));
        inner
            .retired
            .extend(std::mem::take(&mut inner.in_snapshots));
        !inner.retired.is_empty()
    }

    /// Leaves a loose cell to the next sweep.
    #[inline]
    pub(crate) fn retire(&mut self, id: CellId) {
        self.inner.retired.push(id);
    }

    /// Frees the retired cells that no reader has, and says whether a hazard has kept any.
    ///
    /// Values that need a drop are moved to `values`, so that no user code runs here. `on_release`
    /// hears of each page that goes.
    pub(crate) fn sweep(
        &mut self,
        values: &mut Vec<T>,
        mut on_release: impl FnMut(&mut X, usize),
    ) -> bool {
        let inner = &mut *self.inner;
        let (announced, mut kept) = (announced(), Vec::new());
        if !announced.is_empty() || !inner.snapshots.is_empty() {
            inner.retired.retain(|&id| {
                let has_cell = |members: &Arc<Members<T>>| {
                    (members.get(id.page())).is_some_and(|(_, linked)| linked & id.bit() != 0)
                };
                let list = if inner.snapshots.iter().any(has_cell) {
                    &mut inner.in_snapshots
                } else if announced
                    .binary_search(&inner.cells.get(id).cell.addr().get())
                    .is_ok()
                {
                    &mut kept
                } else {
                    return true;
                };
                list.push(id);
                false
            });
        }
        for &id in &inner.retired {
            // SAFETY: it is in no snapshot, and was not announced. `free` checks that it is loose, as
            // it then was when the announcements were read.
            if unsafe { inner.cells.free(id, values) } {
                on_release(&mut inner.state, id.page());
            }
        }
        inner.retired.clear();
        // One write may have retired very many.
        inner.retired.shrink_to(PAGE_CELLS);
        inner.retired.extend(kept);
        !inner.retired.is_empty()
    }

    /// Checks the table and the cells, none of which may be loose or lent. Returns the linked ones.
    #[cfg(any(test, nestmap_checked))]
    pub(crate) fn check(&mut self) -> Vec<CellId> {
        let inner = &mut *self.inner;
        let ids = |(page, linked)| bits(linked).map(move |index| CellId::new(page, index));
        let linked = Vec::from_iter(inner.cells.linked().enumerate().flat_map(ids));
        assert!(
            linked
                .iter()
                .all(|&id| self.slab.contains(&inner.cells.get(id)))
        );
        // SAFETY: as in `insert`.
        assert_eq!(unsafe { inner.index.check(&self.slab.index) }, linked.len());
        let retired = inner.retired.len() + inner.in_snapshots.len();
        assert_eq!(inner.cells.len(), linked.len() + retired);
        linked
    }
}

/// What [`Slab::glance`] has found.
pub(crate) enum Glance<'a, T> {
    /// A value that was linked during the call, and most likely has the hash.
    Candidate(Protected<'a, T, ()>),
    /// No value has the hash.
    Absent,
    Unsure,
}

/// A cell that keeps its value for as long as this lives.
pub(crate) struct Protected<'a, T, S = Spare> {
    /// No reference, which would have to outlast a call that drops the hazard.
    cell: NonNull<T>,
    shape: &'a Shape<T>,
    hazard: Hazard<S>,
    slab: PhantomData<&'a T>,
}

impl<T, S> Protected<'_, T, S> {
    /// A small number that no other thread has while this lives.
    #[inline]
    pub(crate) fn thread_number(&self) -> usize {
        self.hazard.number()
    }

    #[inline]
    pub(crate) fn cell(&self) -> CellRef<'_, T> {
        // SAFETY: every sweep that could free the cell sees the hazard.
        unsafe { self.shape.borrow(self.cell) }
    }
}

impl<T, S> Deref for Protected<'_, T, S> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.cell().value()
    }
}

/// A cell that [`LockedSlab::lend`] keeps.
pub(crate) struct Loan<'a, T> {
    cell: NonNull<T>,
    id: CellId,
    slab: PhantomData<&'a T>,
}

impl<T> Deref for Loan<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: no sweep frees a cell that is lent.
        unsafe { self.cell.as_ref() }
    }
}

/// The cells that [`LockedSlab::snapshot`] keeps.
pub(crate) struct Snapshot<'a, T> {
    members: Arc<Members<T>>,
    shape: Shape<T>,
    slab: PhantomData<&'a T>,
}

impl<T> Snapshot<'_, T> {
    pub(crate) fn iter(&self) -> impl Iterator<Item = CellRef<'_, T>> {
        self.members.iter().flat_map(move |&(start, linked)| {
            bits(linked).map(move |index| {
                // SAFETY: no sweep frees a cell of a snapshot, and so its page stays too.
                let cell = unsafe { self.shape.cell(start, index as usize) };
                // SAFETY: as above.
                unsafe { self.shape.borrow(cell) }
            })
        })
    }
}
