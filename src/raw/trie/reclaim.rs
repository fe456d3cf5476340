//! Freeing the nodes that have left a trie, once no reader can have them.
//!
//! They wait in the writer's own list, in batches. The collector gets only a token that marks a batch
//! as expired. So a reader frees no node, each write frees a few, and dropping the table frees all.

use std::collections::LinkedList;

use super::build::OwnedNode;
use super::pins::{NodeGuard, Pins, pin_nodes};
use crate::sync::atomic::AtomicBool;
use crate::sync::atomic::Ordering::{Acquire, Release};
use crate::sync::{Arc, LOOM};

/// Writes between attempts to advance the epoch. A batch expires after a few attempts.
const WRITES_A_FLUSH: usize = if LOOM { 1 } else { 64 };
/// What a write may free beyond as many nodes as it retired.
const SPARE_QUOTA: usize = 2;

struct Batch {
    nodes: Vec<OwnedNode>,
    /// Shared with the token, which may outlive the table.
    has_expired: Arc<AtomicBool>,
}

#[derive(Default)]
pub(super) struct Retired {
    /// The nodes that no token covers yet.
    recent: Vec<OwnedNode>,
    /// Oldest first.
    sealed: LinkedList<Batch>,
    writes: usize,
    /// The nodes that the present write has retired.
    owed: usize,
    pub(super) bytes: usize,
}

impl Retired {
    /// Takes a node that is already unlinked.
    pub(super) fn push(&mut self, node: OwnedNode) {
        self.owed += 1;
        self.bytes += node.bytes();
        self.recent.push(node);
    }

    /// Does a write's share of the work.
    #[inline]
    pub(super) fn end_write(&mut self, pins: &Pins) {
        if self.bytes == 0 {
            return;
        }
        self.writes += 1;
        if self.writes == WRITES_A_FLUSH {
            self.writes = 0;
            pins.leave_nodes();
            self.flush();
        }
        let quota = std::mem::take(&mut self.owed) + SPARE_QUOTA;
        self.free(quota);
    }

    /// Seals the recent nodes, and tries to advance the epoch.
    #[cold]
    pub(super) fn flush(&mut self) {
        let guard: NodeGuard = pin_nodes();
        if !self.recent.is_empty() {
            let has_expired = Arc::new(AtomicBool::new(false));
            let token = Arc::clone(&has_expired);
            // Release, with `free`: the readers' loads come before the nodes are freed.
            guard.defer(move || token.store(true, Release));
            let nodes = std::mem::take(&mut self.recent);
            self.sealed.push_back(Batch { nodes, has_expired });
        }
        guard.flush();
    }

    /// Frees up to `quota` nodes of the oldest batch, if that has expired. Returns whether it had.
    #[inline]
    pub(super) fn free(&mut self, quota: usize) -> bool {
        // Acquire, with the token.
        let is_ripe = |batch: &&mut Batch| batch.has_expired.load(Acquire);
        let Some(Batch { nodes, .. }) = self.sealed.front_mut().filter(is_ripe) else {
            return false;
        };
        let freed = nodes.drain(nodes.len().saturating_sub(quota)..);
        self.bytes -= freed.map(|node| node.bytes()).sum::<usize>();
        if nodes.is_empty() {
            self.sealed.pop_front();
        }
        true
    }

    pub(super) fn batches(&self) -> usize {
        self.sealed.len() + usize::from(!self.recent.is_empty())
    }
}
