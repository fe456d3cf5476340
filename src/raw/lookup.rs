//! The lookup protocol.
//!
//! A reader loads the stamp, then searches the bins, the queue and the queue's spare slot, in that
//! order. If it finds nothing and the stamp still holds, it goes on to the next table, if any.
//! [`Pair::glance`] is the same protocol cut down to its two common outcomes.

use std::borrow::Borrow;

use super::bucket::{Bucket, Slot};
use super::mix::Mixed;
use super::pair::Pair;
use super::storage::Storage;
use super::table::Table;

/// The outcome of a glance.
pub(super) enum Glance<R> {
    Hit(R),
    Miss,
    Unsure,
}

/// Turns a test of entries into a test of slots.
#[inline]
pub(super) fn holding<'g, S: Storage + 'g>(
    mut eq: impl FnMut(&S::Entry) -> bool,
) -> impl FnMut(Slot<'g, S>) -> Option<S::Ref<'g>> {
    move |slot| S::load(slot).filter(|entry| eq(entry.borrow()))
}

impl<'g, S: Storage> Pair<'g, S> {
    /// Settles a lookup if the first matching tag is the key's, or if there is no second. This is
    /// all that is inlined: the fewer its instructions, the more cache misses overlap.
    #[inline(always)]
    pub(super) fn glance(self, hash: u64, eq: impl FnMut(&S::Entry) -> bool) -> Glance<S::Ref<'g>> {
        let hash = self.table.mix(hash);
        // Most entries are in their home bucket, and every line fetched delays another lookup's.
        self.buckets(hash)[0].prefetch_slots();
        let stamp = self.table.stamp(hash);
        let mut matches = self.matches(hash);
        if let Some(slot) = matches.next() {
            if let Some(entry) = holding(eq)(slot) {
                return Glance::Hit(entry);
            }
            crate::hint::cold_path();
            if matches.next().is_some() {
                return Glance::Unsure;
            }
        }
        if !self.table.has_detour() && stamp.holds() {
            Glance::Miss
        } else {
            Glance::Unsure
        }
    }
}

impl<S: Storage> Table<S> {
    /// The whole protocol, for any shape.
    #[inline]
    pub(super) fn search(
        &self,
        hash: u64,
        eq: impl FnMut(&S::Entry) -> bool,
    ) -> Option<S::Ref<'_>> {
        let mut test = holding(eq);
        let mut table = self;
        loop {
            let hash = table.mix(hash);
            let stamp = table.stamp(hash);
            if let Some(entry) = table.probe(hash, &mut test) {
                return Some(entry);
            }
            let detour = table.has_detour();
            if detour {
                let queue = table.queue();
                let queued = queue.probe(hash, |spot| test(spot.slot()));
                if let Some(entry) = queued.or_else(|| test(queue.spare()?)) {
                    return Some(entry);
                }
            }
            if stamp.holds() {
                table = detour.then(|| table.next())??;
            }
        }
    }

    /// Visits the slots in the hash's bins that have its tag, until `visit` returns something.
    #[inline]
    pub(super) fn probe<'g, R>(
        &'g self,
        hash: Mixed,
        mut visit: impl FnMut(Slot<'g, S>) -> Option<R>,
    ) -> Option<R> {
        match self.pair() {
            Some(pair) => pair.matches(hash).find_map(visit),
            None => {
                let mut found = None;
                self.probe_wide(hash, &mut |slot| {
                    found = visit(slot);
                    found.is_some()
                });
                found
            }
        }
    }

    /// Starts fetching the hash's bins.
    #[inline]
    pub(super) fn prefetch(&self, hash: Mixed) {
        match self.pair() {
            Some(pair) => pair.buckets(hash).into_iter().for_each(Bucket::prefetch),
            None => (0..self.layout.choices.len())
                .for_each(|choice| self.hashed_choice(hash, choice).first().prefetch()),
        }
    }
}
