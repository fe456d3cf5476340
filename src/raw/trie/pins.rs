//! The two pins that a reader needs: the library's for routes, and another for nodes.
//!
//! Adding a route copies a node. If nodes shared the library's epoch, loading a table under one pin
//! would hold on to every copy, many times the size of the table. But the caller keeps no reference
//! to a node. So their pin is taken at the first read, renewed now and then, and given up by writes.

use std::cell::Cell;

use super::popcount::Popcount;
use crate::raw::{self, Guard};

/// Reads between renewals of the pin for nodes, each of which costs a fence.
const READS_A_PIN: u32 = 1024;

/// A thread's permission to read and write prefix tables.
pub(crate) struct Pins {
    routes: Guard,
    nodes: Cell<Option<NodeGuard>>,
    /// Above zero only while `nodes` is set, on a CPU that has [the best way](Popcount::is_best) to
    /// count. So one test tells a lookup all that it must know.
    reads_left: Cell<u32>,
}

impl Pins {
    #[inline]
    pub(crate) fn new() -> Self {
        Self {
            routes: raw::pin(),
            nodes: Cell::new(None),
            reads_left: Cell::new(0),
        }
    }

    pub(crate) fn repin(&mut self) {
        self.leave_nodes();
        self.routes.repin();
    }

    #[inline]
    pub(super) fn routes(&self) -> &raw::Pin {
        &self.routes
    }

    /// Begins a read. It may use nodes until the next one begins, or until
    /// [`leave_nodes`](Self::leave_nodes).
    #[inline]
    pub(super) fn enter_nodes(&self) -> Popcount {
        self.try_enter_nodes().unwrap_or_else(|| self.renew())
    }

    /// The same, if that takes no call. The result is a constant, so counting needs no branch.
    #[inline(always)]
    pub(super) fn try_enter_nodes(&self) -> Option<Popcount> {
        self.reads_left.set(self.reads_left.get().checked_sub(1)?);
        // SAFETY: only `renew` grants reads, and only on such a CPU.
        Some(unsafe { Popcount::assume_best() })
    }

    #[inline(never)]
    fn renew(&self) -> Popcount {
        self.leave_nodes();
        self.nodes.set(Some(pin_nodes()));
        let count = Popcount::detect();
        self.reads_left
            .set(READS_A_PIN * u32::from(count.is_best()));
        count
    }

    pub(super) fn leave_nodes(&self) {
        self.reads_left.set(0);
        self.nodes.set(None);
    }
}

/// A model has one collector, which it may replace by an epoch that never ends.
#[cfg(nestmap_loom)]
pub(super) use crate::raw::{Guard as NodeGuard, pin as pin_nodes};
#[cfg(not(nestmap_loom))]
pub(super) use {collector::pin as pin_nodes, crossbeam_epoch::Guard as NodeGuard};

#[cfg(not(nestmap_loom))]
mod collector {
    use crossbeam_epoch::{Collector, Guard, LocalHandle};

    use crate::sync::OnceLock;

    std::thread_local! {
        static HANDLE: LocalHandle = register();
    }

    fn register() -> LocalHandle {
        static COLLECTOR: OnceLock<Collector> = OnceLock::new();
        COLLECTOR.get_or_init(Collector::new).register()
    }

    /// A thread-local's destructor may run after the handle's own, and then gets a new one.
    #[inline]
    pub(in crate::raw::trie) fn pin() -> Guard {
        let guard = HANDLE.try_with(LocalHandle::pin);
        guard.unwrap_or_else(|_| register().pin())
    }
}
