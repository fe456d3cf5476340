//! A pin that remembers where its map's table is.
//!
//! The view may be of a table that has long been replaced. Such a table only loses entries, and
//! each write takes its key out of it first, so a hit there is still right. Its stamps send a miss
//! elsewhere, which is when the view is renewed.

use std::cell::Cell;
use std::ops::Deref;

use super::root::Root;
use crate::raw::reclaim::{Guard, Pin, pin};
use crate::raw::table::{Pair, Storage};

/// A pin, and a view of one map.
pub(crate) struct Reader<'m, S: Storage> {
    root: &'m Root<S>,
    /// Of a table that was the root under the guard's present pin.
    view: Cell<Option<Pair<'static, S>>>,
    guard: Pin,
}

impl<'m, S: Storage> Reader<'m, S> {
    #[inline(always)]
    pub(in crate::raw) fn new(root: &'m Root<S>) -> Self {
        let reader = Self {
            root,
            view: Cell::new(None),
            guard: pin(),
        };
        reader.remember(root.pair(&reader.guard));
        reader
    }

    #[inline(always)]
    fn remember(&self, pair: Option<Pair<'_, S>>) {
        // SAFETY: the table outlives this pin, and `repin` forgets it before that ends.
        self.view
            .set(pair.map(|pair| unsafe { pair.extend_lifetime() }));
    }

    /// Lets go of everything read so far.
    #[inline]
    pub(crate) fn repin(&mut self) {
        self.view.set(None);
        self.guard.repin();
        self.remember(self.root.pair(&self.guard));
    }

    /// Looks an entry up.
    #[inline(always)]
    pub(crate) fn find(&self, hash: u64, eq: impl FnMut(&S::Entry) -> bool) -> Option<S::Ref<'_>> {
        let renew = |pair| self.remember(Some(pair));
        self.root
            .find_in(self.view.get(), renew, hash, eq, &self.guard)
    }
}

impl<S: Storage> Deref for Reader<'_, S> {
    type Target = Guard;

    #[inline(always)]
    fn deref(&self) -> &Guard {
        &self.guard
    }
}
