//! Records that are found by key, whether or not the key has an entry.

use std::collections::BTreeMap;

/// Names a record: its key's hash, and a number that no other record has.
pub(crate) type Ticket = (u32, u64);

pub(crate) struct Registry<R> {
    records: BTreeMap<Ticket, R>,
    issued: u64,
}

impl<R> Default for Registry<R> {
    fn default() -> Self {
        Self {
            records: BTreeMap::new(),
            issued: 0,
        }
    }
}

impl<R> Registry<R> {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    pub(crate) fn insert(&mut self, hash: u32, record: R) -> Ticket {
        self.issued += 1;
        let ticket = (hash, self.issued);
        self.records.insert(ticket, record);
        ticket
    }

    pub(crate) fn with_hash(&mut self, hash: u32) -> impl Iterator<Item = (Ticket, &mut R)> {
        let records = self.records.range_mut((hash, 0)..=(hash, u64::MAX));
        records.map(|(&ticket, record)| (ticket, record))
    }

    pub(crate) fn get_mut(&mut self, ticket: Ticket) -> &mut R {
        self.records.get_mut(&ticket).expect("the record exists")
    }

    pub(crate) fn remove(&mut self, ticket: Ticket) -> R {
        self.records.remove(&ticket).expect("the record exists")
    }

    pub(crate) fn records(&mut self) -> impl Iterator<Item = &mut R> {
        self.records.values_mut()
    }
}
