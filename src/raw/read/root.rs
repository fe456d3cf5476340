//! Where lookups start.

use std::borrow::Borrow;
use std::ptr::{self, NonNull};

use super::search::search;
use crate::raw::memory::Owned;
use crate::raw::reclaim::Guard;
use crate::raw::table::{Attempt, Pair, Storage, Table};
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::hint::cold_path;
use crate::sync::model::{short_path_failed, tries_short_path};

/// Owns a map's tables: none, one, or during a migration one and its successor.
pub(in crate::raw) struct Root<S: Storage>(AtomicPtr<Table<S>>);

impl<S: Storage> Root<S> {
    pub(in crate::raw) fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    /// The oldest table.
    #[inline(always)]
    pub(in crate::raw) fn table<'g>(&'g self, _: &'g Guard) -> Option<&'g Table<S>> {
        // Acquire, with `store`: the table is seen with every entry that has moved into it.
        let table = self.0.load(Acquire);
        // SAFETY: a table is retired only after it stops being the root, so it outlives this pin.
        unsafe { table.as_ref() }
    }

    /// The table that takes new entries.
    #[inline]
    pub(in crate::raw) fn newest<'g>(&'g self, pin: &'g Guard) -> Option<&'g Table<S>> {
        std::iter::successors(self.table(pin), |table| table.next()).last()
    }

    /// Looks an entry up, first in `view`, which is or was the oldest table. `renew` is shown the
    /// present one if that settles nothing.
    #[inline(always)]
    pub(super) fn find_in<'g>(
        &'g self,
        view: Option<Pair<'g, S>>,
        renew: impl FnOnce(Pair<'g, S>),
        hash: u64,
        mut eq: impl FnMut(&S::Entry) -> bool,
        pin: &'g Guard,
    ) -> Option<S::Ref<'g>> {
        if let Some(pair) = view.filter(|_| tries_short_path()) {
            match pair.attempt(pair.mix(hash), |entry| eq(entry.borrow())) {
                Attempt::Hit(entry) => return Some(S::share(entry)),
                Attempt::Miss => return None,
                Attempt::Unsure => short_path_failed(),
            }
        }
        cold_path();
        let table = self.table(pin)?;
        if let Some(pair) = table.pair() {
            renew(pair);
        }
        search(table, hash, eq).map(S::share)
    }

    #[inline(always)]
    pub(in crate::raw) fn pair<'g>(&'g self, pin: &'g Guard) -> Option<Pair<'g, S>> {
        self.table(pin)?.pair()
    }

    /// Looks an entry up.
    #[inline(always)]
    pub(in crate::raw) fn find<'g>(
        &'g self,
        hash: u64,
        eq: impl FnMut(&S::Entry) -> bool,
        pin: &'g Guard,
    ) -> Option<S::Ref<'g>> {
        self.find_in(self.pair(pin), drop, hash, eq, pin)
    }

    fn store(&self, table: *mut Table<S>) {
        // Release, with `table`.
        self.0.store(table, Release);
    }

    /// Makes this the first table, or else the successor of the only one.
    ///
    /// # Safety
    ///
    /// The caller is the writer of every zone, and no migration is under way.
    pub(in crate::raw) unsafe fn push<'g>(
        &'g self,
        table: Table<S>,
        pin: &'g Guard,
    ) -> &'g Table<S> {
        let table = Owned::new(table).leak();
        match self.table(pin) {
            // SAFETY: `pop` takes tables in the order in which they came.
            Some(old) => unsafe { old.forward_to(table.as_ptr()) },
            None => self.store(table.as_ptr()),
        }
        // SAFETY: it is retired under this pin at the earliest.
        unsafe { table.as_ref() }
    }

    /// Unlinks the oldest table.
    ///
    /// # Safety
    ///
    /// No other thread pushes or pops meanwhile. The result is retired, unless there are no readers.
    pub(in crate::raw) unsafe fn pop(&self) -> Option<Owned<Table<S>>> {
        let table = NonNull::new(self.0.load(Relaxed))?;
        // SAFETY: the root owned it, and is about to let go.
        let table = unsafe { Owned::from_raw(table) };
        self.store(table.next_ptr());
        Some(table)
    }
}

impl<S: Storage> Drop for Root<S> {
    fn drop(&mut self) {
        // SAFETY: `&mut self` rules out readers and writers.
        while unsafe { self.pop() }.is_some() {}
    }
}
