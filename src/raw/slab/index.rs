//! The table of one zone that leads from a hash to a cell.
//!
//! A reader searches under a mark, which keeps the table. Before it looks into a cell it announces the
//! address as its hazard, and loads the slot again: if that still has the address, the cell was linked
//! after the announcement. Otherwise it goes by what the slot has now, as if it had come later.
//!
//! The writer needs no mark, since only it frees anything of the table.

use std::cell::Cell;
use std::marker::PhantomData;
use std::ptr::NonNull;

use super::Hashed;
use crate::raw::reclaim::{Deadline, Hazard, Readers, marked, try_marked};
use crate::raw::table::parts::Attempt;
use crate::raw::table::{
    Address, Aim, Config, Effort, External, HashEntry, Scope, Tables, Write, Writer,
};
use crate::sync::threshold;

/// A table of so few entries migrates in one write. Lookups search two tables until a migration ends,
/// and a cache that has been filled may get no more writes.
const MOVED_AT_ONCE: usize = threshold(1024, 0, 0);

/// The half that readers share.
pub(super) struct Index<T>(Tables<External>, PhantomData<NonNull<T>>);

/// The other half.
///
/// Each of its unsafe methods must be given the [`Index`] that it was made with. Every cell that they
/// are given, or that is in the table, must have a value.
pub(super) struct IndexWriter(Writer<External>);

impl<T: Hashed> Index<T> {
    pub(super) fn new() -> (Self, IndexWriter) {
        let config = Config {
            shards: Some(1),
            ..Config::default()
        };
        let tables = Tables::new(&config, Readers::Marked);
        // SAFETY: it is the only writer of the only zone, and an address needs no drop.
        let writer = unsafe { Writer::new(&tables, 0) };
        (Self(tables, PhantomData), IndexWriter(writer))
    }

    /// Protects the first cell that may have this hash, or proves that there is none. With `None` it
    /// has done neither.
    #[inline(always)] // As the table's own lookup.
    pub(super) fn protect_first(&self, hash: u32) -> Option<Option<(NonNull<T>, Hazard<()>)>> {
        try_marked(
            #[inline(always)]
            |guard, unused| {
                let first = match self.0.under(guard).attempt(hash.into(), |_| true) {
                    Attempt::Hit(first) => first,
                    Attempt::Miss => return Some(None),
                    Attempt::Unsure => return None,
                };
                let announced = first.get().cell;
                // SAFETY: the lookup has made no hazard.
                let hazard = unsafe { unused.announce(announced) };
                // SAFETY: the lookup has just loaded it, under the mark.
                let now = unsafe { first.get().reload() }.filter(|now| now.cell == announced)?;
                Some(Some((now.cell.cast(), hazard)))
            },
        )?
    }

    /// Finds a cell, and leaves it protected by `hazard`.
    pub(super) fn protect(
        &self,
        hash: u32,
        hazard: &Hazard,
        eq: impl Fn(&T) -> bool,
    ) -> Option<NonNull<T>> {
        let last = Cell::new(NonNull::dangling());
        let has_key = |&(mut address): &Address| loop {
            let announced = address.cell;
            hazard.announce(announced);
            // SAFETY: the lookup has just loaded it, under the mark.
            let Some(now) = (unsafe { address.reload() }) else {
                return false;
            };
            address = now;
            if address.cell == announced {
                last.set(address.cell.cast());
                // SAFETY: a cell that is linked after its announcement is not freed during it.
                return eq(unsafe { address.cell.cast::<T>().as_ref() });
            }
        };
        let is_found = marked(|guard| self.0.under(guard).find(hash.into(), has_key).is_some());
        is_found.then(|| last.get())
    }

    pub(super) fn contains(&self, hash: u32, cell: NonNull<T>) -> bool {
        let is_it = |address: &Address| address.cell == cell.cast();
        marked(|guard| self.0.under(guard).find(hash.into(), is_it).is_some())
    }

    /// # Safety
    ///
    /// The caller has the writer while the result lives, and neither uses it nor frees a cell.
    #[inline(always)] // As the table's own lookup.
    pub(super) unsafe fn find(&self, hash: u32, eq: impl Fn(&T) -> bool) -> Option<&T> {
        // SAFETY: a cell that is in the table has a value.
        let value = |address: &Address| unsafe { address.cell.cast::<T>().as_ref() };
        // SAFETY: passed on.
        let scope = unsafe { self.0.for_sole_writer() };
        let found = scope.find(hash.into(), move |address| eq(value(address)))?;
        Some(value(found.get()))
    }
}

impl IndexWriter {
    /// The scope of one write, and the function that hashes its entries.
    ///
    /// # Safety
    ///
    /// See the type. The scope is not used after a collection.
    #[inline]
    unsafe fn prepare<T: Hashed>(
        index: &Index<T>,
    ) -> (Scope<'_, External>, impl Fn(&Address) -> u64) {
        // SAFETY: every cell in the table has a value, and so has each that is given to a write.
        let hash = |address: &Address| unsafe { address.cell.cast::<T>().as_ref() }.hash().into();
        // SAFETY: passed on.
        (unsafe { index.0.for_sole_writer() }, hash)
    }

    /// Takes `old` out, which must be in the table, and puts `new` in. If there are both, they have one
    /// hash, and readers find one of them at every moment.
    ///
    /// # Safety
    ///
    /// See the type.
    #[inline(always)] // Each caller keeps only its own case.
    pub(super) unsafe fn exchange<T: Hashed>(
        &mut self,
        index: &Index<T>,
        old: Option<NonNull<T>>,
        new: Option<NonNull<T>>,
    ) {
        // SAFETY: passed on.
        let (scope, rehash) = unsafe { Self::prepare(index) };
        let hash = rehash(&Address::new(old.or(new).expect("there is a change")));
        let is_due = match scope
            .oldest()
            .and_then(|table| self.0.confirm(Aim::new(table, hash)))
        {
            Some(target) => change(self.0.begin(scope, target), old, new, &rehash),
            None => self.exchange_slowly(scope, hash, old, new, &rehash),
        };
        if is_due {
            self.tidy(scope, index, &rehash);
        }
    }

    /// The table's general path.
    #[cold]
    #[inline(never)]
    fn exchange_slowly<T>(
        &mut self,
        scope: Scope<'_, External>,
        hash: u64,
        old: Option<NonNull<T>>,
        new: Option<NonNull<T>>,
        rehash: &impl HashEntry<External>,
    ) -> bool {
        change(self.0.begin_alone(scope, hash, rehash), old, new, rehash)
    }

    /// No user code runs in this round, and the thread is not marked for it, so it keeps the lock.
    #[cold]
    fn tidy<T>(
        &mut self,
        scope: Scope<'_, External>,
        index: &Index<T>,
        rehash: &impl HashEntry<External>,
    ) {
        self.0.consider_shrinking(scope, self.0.len());
        self.0.resize_alone(scope);
        if self.0.len() <= MOVED_AT_ONCE && scope.is_migrating() {
            scope.finish_migration(&mut [&mut self.0], rehash);
        }
        _ = self.0.collect(&index.0).free();
    }

    /// Shrinks a table that is mostly empty, or completes its growth. Returns when what that has
    /// retired can be [freed](Self::collect).
    ///
    /// # Safety
    ///
    /// See the type.
    pub(super) unsafe fn trim<T: Hashed>(&mut self, index: &Index<T>) -> Option<Deadline> {
        // SAFETY: passed on.
        let (scope, rehash) = unsafe { Self::prepare(index) };
        match self.0.len() <= scope.promised() / 4 {
            true => scope.shrink_to_fit(&mut [&mut self.0], &rehash),
            false => scope.finish_migration(&mut [&mut self.0], &rehash),
        }
        self.0.update_garbage()
    }

    /// Frees all that no reader can have any more, and returns when the rest can be freed.
    ///
    /// # Safety
    ///
    /// See the type.
    pub(super) unsafe fn collect<T>(&mut self, index: &Index<T>) -> Option<Deadline> {
        let deadline = self.0.update_garbage();
        while self.0.has_expired(&index.0) {
            _ = self.0.collect_expired(&index.0).free();
        }
        deadline
    }

    /// Checks the table, and returns its length.
    ///
    /// # Safety
    ///
    /// See the type.
    #[cfg(any(test, nestmap_checked))]
    pub(super) unsafe fn check<T: Hashed>(&mut self, index: &Index<T>) -> usize {
        // SAFETY: passed on.
        let (scope, rehash) = unsafe { Self::prepare(index) };
        scope.check(&[&mut self.0], Some(rehash));
        self.0.len()
    }
}

/// Returns whether the writer has to tidy up.
#[inline(always)] // Each of the table's two paths keeps only its half of the write.
fn change<T>(
    mut write: Write<'_, '_, External>,
    old: Option<NonNull<T>>,
    new: Option<NonNull<T>>,
    rehash: &impl HashEntry<External>,
) -> bool {
    match (old, new.map(Address::new)) {
        (None, None) => {}
        (None, Some(new)) => _ = write.insert(new),
        (Some(old), new) => {
            let old = write
                .find(|it| it.cell == old.cast())
                .expect("the cell is linked");
            match new {
                Some(new) => _ = write.replace(old, new),
                None => write.remove(old),
            }
        }
    }
    write.finish(Effort::Growth, rehash, |len| len)
}
