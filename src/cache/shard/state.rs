//! What a shard's lock guards.
//!
//! An entry's cell is a *member* while the table leads to it. After that it waits for the listener
//! to hear of it, then for the visits that list it to end, and then, retired, for a sweep that
//! finds no reader at it.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::holds::Holds;
use super::loads::Loads;
use super::notices::Notices;
use super::timers::Timers;
use crate::cache::column::CellSet;
use crate::cache::node::Node;
use crate::cache::policy::{Policy, Queue};
use crate::cache::room::Size;
use crate::raw::slab::{Allocator, CellId};
use crate::sync::hint::cold_path;

pub(crate) struct State<K, V> {
    pub(crate) cells: Allocator<Node<K, V>>,
    pub(crate) policy: Policy,
    pub(crate) members: CellSet,
    /// What the retired cells add up to.
    pub(crate) retired: Size,
    pub(crate) evictions: u64,
    pub(crate) expirations: u64,
    pub(crate) timers: Timers,
    pub(crate) loads: Loads<K, V>,
    pub(crate) holds: Holds<K>,
    /// The members that a `clear` has yet to remove. Writers take them for absent.
    pub(crate) doomed: CellSet,
    pub(crate) notices: Notices,
    /// The members at the start of each visit that is under way.
    visits: Vec<Arc<CellSet>>,
    /// Former members that one of the visits may still read.
    visited: Vec<CellId>,
}

impl<K, V> State<K, V> {
    pub(crate) fn new(cells: Allocator<Node<K, V>>) -> Self {
        Self {
            cells,
            policy: Policy::new(),
            members: CellSet::default(),
            retired: Size::default(),
            evictions: 0,
            expirations: 0,
            timers: Timers::default(),
            loads: Loads::new(),
            holds: Holds::new(),
            doomed: CellSet::default(),
            notices: Notices::default(),
            visits: Vec::new(),
            visited: Vec::new(),
        }
    }

    #[inline]
    pub(crate) fn hash(&self, id: CellId) -> u32 {
        self.cells.get(id).hash.load(Relaxed)
    }

    #[inline]
    pub(crate) fn size(&self, id: CellId) -> Size {
        Size::of_entry(self.policy.weight(id))
    }

    /// Takes a member out of everything but the table, and returns its queue.
    #[inline(always)]
    pub(crate) fn detach(&mut self, id: CellId) -> Queue {
        let queue = self.policy.dequeue(id, self.cells.get(id));
        self.members.remove(id);
        self.doomed.remove(id);
        self.timers.cancel(id);
        queue.unwrap_or_else(|| self.holds.forget_entry(self.hash(id), id))
    }

    /// Gives up a cell that the table does not lead to, and that the listener does not need.
    #[inline(always)]
    pub(crate) fn dispose(&mut self, id: CellId) {
        if self.visits.iter().any(|visit| visit.contains(id)) {
            cold_path();
            self.visited.push(id);
        } else {
            self.retired += self.size(id);
            self.cells.retire(id);
        }
    }

    /// Frees the retired cells that no reader has, and returns their entries if those need a drop.
    pub(crate) fn sweep(&mut self) -> Vec<Node<K, V>> {
        if self.retired.entries == 0 {
            return Vec::new();
        }
        let garbage = self.cells.sweep();
        self.retired = self.cells.retired().iter().map(|&id| self.size(id)).sum();
        garbage
    }

    /// Returns the members, whose cells stay readable until [`end_visit`](Self::end_visit).
    pub(crate) fn begin_visit(&mut self) -> Arc<CellSet> {
        let members = Arc::new(self.members.clone());
        self.visits.push(Arc::clone(&members));
        members
    }

    /// Says whether any cell was waiting for a visit.
    pub(crate) fn end_visit(&mut self, members: &Arc<CellSet>) -> bool {
        self.visits.retain(|other| !Arc::ptr_eq(other, members));
        let visited = std::mem::take(&mut self.visited);
        visited.iter().for_each(|&id| self.dispose(id));
        !visited.is_empty()
    }

    /// Gives up the memory that no entry needs. Freeing it may take long, so the caller does that.
    pub(crate) fn trim(&mut self) -> impl Sized + use<K, V> {
        self.members.shrink_to_fit();
        self.doomed.shrink_to_fit();
        self.notices.shrink_to_fit();
        let segments = self.cells.trim();
        for (cells, _) in &segments {
            self.policy.release(cells.clone());
            self.timers.release(cells.clone());
        }
        let is_empty = self.cells.used() == 0;
        let policy = is_empty.then(|| std::mem::replace(&mut self.policy, Policy::new()));
        (segments, policy)
    }
}
