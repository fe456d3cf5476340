//! Finding a key's entry with no lock.
//!
//! The table gives a cell's number, and a reader then protects that cell. In between, the cell may
//! have been retired, swept and filled again. So the reader checks what it got:
//!
//! | The cell | So |
//! |---|---|
//! | has the key, and is published | It was the key's entry at some moment of the call: a hit. |
//! | has the key, and is not | It may be about to enter the table. A hit if it is there now. |
//! | is retired or free | The table has changed. Search again. |
//! | has another key | A collision, or a reuse. A miss counts only if no sweep came between. |
//!
//! A writer publishes a cell after the table leads to it, and retires it after the table no longer
//! does. So a reader searches again only if a writer has made progress.

use equivalent::Equivalent;

use super::clock::{NEVER, after};
use super::node::{Node, Place};
use super::policy::Mark;
use super::store::Store;
use crate::raw;
use crate::raw::slab::Protected;

/// An entry that is kept from being dropped, though not from leaving the cache.
pub(super) type Found<'a, K, V> = Protected<'a, Node<K, V>>;

impl<K, V> Store<K, V> {
    /// The key's entry unless that has expired. It leaves no trace in the entry.
    #[inline]
    pub(super) fn peek<Q>(&self, place: Place, key: &Q) -> Option<Found<'_, K, V>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        self.find(place, key, |found| !found.has_expired(&self.clock))
    }

    /// The key's entry unless that has expired, marked as used.
    #[inline(always)]
    pub(super) fn hit<Q>(&self, place: Place, key: &Q) -> Option<Found<'_, K, V>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let found = self.find(
            place,
            key,
            #[inline(always)]
            |found| match self.settings.time_to_idle {
                NEVER => !self.has_expired(found),
                _ => self.renew(found, found.side_word()),
            },
        )?;
        Mark(&found.mark).hit(&self.tickers[place.shard]);
        Some(found)
    }

    /// The key's entry, if that never expires or passes `is_live`.
    #[inline(always)]
    pub(super) fn find<Q>(
        &self,
        place: Place,
        key: &Q,
        is_live: impl Fn(&Found<'_, K, V>) -> bool,
    ) -> Option<Found<'_, K, V>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let id = self.table.first(place.hash, &raw::pin())?;
        if let Some(found) = self.slab.protect(place.shard, id) {
            let is_entry = found.is_published() && key.equivalent(&found.key);
            if is_entry && (found.deadline.is_never() || is_live(&found)) {
                return Some(found);
            }
        }
        self.search(place, key, is_live)
    }

    /// The whole of the protocol.
    #[cold]
    #[inline(never)]
    fn search<Q>(
        &self,
        place: Place,
        key: &Q,
        is_live: impl Fn(&Found<'_, K, V>) -> bool,
    ) -> Option<Found<'_, K, V>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        loop {
            let (sweeps, mut is_stale, mut last) = (self.slab.sweeps(place.shard), false, None);
            let mut has_key = |id| {
                // Its hazard is then free for this cell.
                drop(last.take());
                last = self.slab.protect(place.shard, id);
                is_stale |= last.is_none();
                (last.as_ref()).is_some_and(|found| key.equivalent(&found.key))
            };
            let id = self.table.find(place.hash, &mut has_key);
            let Some(found) = id.and(last) else {
                if is_stale || self.slab.sweeps(place.shard) != sweeps {
                    continue;
                }
                return None;
            };
            let is_in_table = || self.table.has_cell(place.hash, found.id());
            if found.is_published() || is_in_table() {
                if found.deadline.is_never() || is_live(&found) {
                    return Some(found);
                }
                // Otherwise it may have been replaced in time, and expired only since.
                if is_in_table() {
                    return None;
                }
            }
        }
    }

    #[inline(never)]
    fn has_expired(&self, node: &Node<K, V>) -> bool {
        node.has_expired(&self.clock)
    }

    /// Restarts an entry's time to idle, unless it is too late.
    #[inline(never)]
    fn renew(&self, node: &Node<K, V>, latest: u64) -> bool {
        let now = self.clock.now();
        let until = after(now, self.settings.time_to_idle).min(latest);
        node.deadline.renew(now, until)
    }
}
