//! The loads that are under way, found by key. It lives under the state's mutex.

use std::collections::BTreeMap;

use equivalent::Equivalent;

use super::handover::Handover;
use crate::sync::Arc;
use crate::sync::thread::ThreadId;

/// Names a load: its key's hash, and a number that no other load has.
pub(super) type Ticket = (u64, u64);

pub(super) struct Record<K, V> {
    /// Shared with the loader, which outlives the record, so no key is dropped under the mutex.
    key: Arc<K>,
    /// The thread that the loader occupies, unless it is a future.
    pub(super) thread: Option<ThreadId>,
    /// A write to the key has come since the load began, so its value may be out of date.
    pub(super) is_overtaken: bool,
    /// Made by the first caller that waits.
    pub(super) handover: Option<Arc<Handover<V>>>,
}

/// At most one load of a key is not overtaken: its current load.
pub(crate) struct Loads<K, V> {
    records: BTreeMap<Ticket, Record<K, V>>,
    begun: u64,
}

impl<K, V> Loads<K, V> {
    pub(crate) fn new() -> Self {
        Self {
            records: BTreeMap::new(),
            begun: 0,
        }
    }

    #[cfg(any(test, nestmap_fuzz, nestmap_loom))]
    pub(crate) fn len(&self) -> usize {
        self.records.len()
    }

    pub(super) fn current<Q>(&mut self, hash: u64, key: &Q) -> Option<&mut Record<K, V>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        if self.records.is_empty() {
            return None;
        }
        let same_hash = self.records.range_mut((hash, 0)..=(hash, u64::MAX));
        same_hash
            .map(|(_, record)| record)
            .find(|record| !record.is_overtaken && key.equivalent(&record.key))
    }

    /// Records the load of a key that has no current one.
    pub(super) fn begin(&mut self, hash: u64, key: Arc<K>, thread: Option<ThreadId>) -> Ticket {
        self.begun += 1;
        let ticket = (hash, self.begun);
        let record = Record {
            key,
            thread,
            is_overtaken: false,
            handover: None,
        };
        self.records.insert(ticket, record);
        ticket
    }

    /// Removes a load's record. Returns whether it was overtaken, and where its waiters are.
    pub(super) fn end(&mut self, ticket: Ticket) -> (bool, Option<Arc<Handover<V>>>) {
        let record = self.records.remove(&ticket).expect("a load ends once");
        (record.is_overtaken, record.handover)
    }

    /// Keeps the key's current load from storing its value, and later callers from waiting for it.
    pub(crate) fn overtake<Q>(&mut self, hash: u64, key: &Q)
    where
        Q: Equivalent<K> + ?Sized,
    {
        if let Some(record) = self.current(hash, key) {
            record.is_overtaken = true;
        }
    }

    pub(crate) fn overtake_all(&mut self) {
        for record in self.records.values_mut() {
            record.is_overtaken = true;
        }
    }
}
