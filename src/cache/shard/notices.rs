//! Keeping the listener's notices for one key in order, with no wait that could deadlock.
//!
//! The first write that has a notice for a key opens a queue for that key. While it is open, other
//! writes leave their notices for the key in it and return. The first write delivers them after its
//! own, and closes the queue once it finds it empty. Keys are told apart by hash only.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use foldhash::fast::FixedState;

use crate::cache::node::Place;
use crate::cache::settings::RemovalCause;
use crate::raw::slab::CellId;

/// What the listener has yet to hear. The cell is not retired until it has.
#[derive(Clone, Copy)]
pub(crate) struct Notice {
    pub(crate) place: Place,
    pub(crate) id: CellId,
    pub(crate) cause: RemovalCause,
    /// Whoever delivers this notice must see to the key's queue afterwards.
    pub(crate) owns_queue: bool,
}

/// A shard's open queues.
#[derive(Default)]
pub(crate) struct Notices(HashMap<u32, Vec<Notice>, FixedState>);

impl Notices {
    /// Adds a notice to the `own` ones of a write, or leaves it to the write that owns its queue.
    /// Returns how many notices now wait in that queue.
    pub(crate) fn post(&mut self, mut notice: Notice, own: &mut Vec<Notice>) -> usize {
        let is_owner = |other: &Notice| other.owns_queue && other.place == notice.place;
        match self.0.entry(notice.place.hash) {
            Entry::Vacant(queue) => {
                queue.insert(Vec::new());
                notice.owns_queue = true;
                own.push(notice);
            }
            Entry::Occupied(queue) if queue.get().is_empty() && own.iter().any(is_owner) => {
                own.push(notice);
            }
            Entry::Occupied(queue) => {
                let queue = queue.into_mut();
                queue.push(notice);
                return queue.len();
            }
        }
        0
    }

    /// For a queue's owner, once it has delivered all that it had: moves what others have left to its
    /// `own` notices, or closes the queue.
    pub(crate) fn collect(&mut self, hash: u32, own: &mut Vec<Notice>) {
        let queue = self.0.get_mut(&hash).expect("the queue is open");
        match queue.first_mut() {
            Some(first) => {
                first.owns_queue = true;
                own.append(queue);
            }
            None => drop(self.0.remove(&hash)),
        }
    }

    pub(crate) fn is_open(&self, hash: u32) -> bool {
        self.0.contains_key(&hash)
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.0.shrink_to_fit();
    }

    #[cfg(any(test, nestmap_checked))]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
