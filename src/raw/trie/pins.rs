//! The two pins that a reader needs: the library's for routes, and another for nodes.
//!
//! Adding a route copies a node. If nodes shared the library's epoch, loading a table under one pin
//! would hold on to every copy, many times the size of the table. But the caller keeps no reference
//! to a node. So their pin is taken at the first read, renewed now and then, and given up by writes.
//! It belongs to the thread, so that no idle [`Pins`] holds it against the thread's other work.

use std::cell::Cell;
use std::mem::ManuallyDrop;

use super::popcount::Popcount;
use crate::raw::{self, reclaim::Pin};
use crate::sync::plain_thread_local;

/// Reads between renewals of the pin for nodes, each of which costs a fence.
const READS_A_PIN: u32 = 1024;

plain_thread_local! {
    /// Dropping any [`Pins`] empties it, so it needs no destructor.
    static NODES: Cell<Option<ManuallyDrop<NodeGuard>>> = Cell::new(None);
    /// Above zero only while `NODES` is set, on a CPU that has [the best way](Popcount::is_best) to
    /// count. So one test tells a lookup all that it must know.
    static READS_LEFT: Cell<u32> = Cell::new(0);
}

/// A thread's permission to read and write prefix tables.
pub(crate) struct Pins {
    routes: Pin,
}

impl Pins {
    #[inline]
    pub(crate) fn new() -> Self {
        Self { routes: raw::pin() }
    }

    pub(crate) fn repin(&mut self) {
        self.leave_nodes();
        self.routes.repin();
    }

    #[inline]
    pub(super) fn routes(&self) -> &raw::Guard {
        &self.routes
    }

    /// Begins a read. It may use nodes until the thread begins another, or calls
    /// [`leave_nodes`](Self::leave_nodes).
    #[inline]
    pub(super) fn enter_nodes(&self) -> Popcount {
        self.try_enter_nodes().unwrap_or_else(|| self.renew())
    }

    /// The same, if that takes no call. The result is a constant, so counting needs no branch.
    #[inline(always)]
    pub(super) fn try_enter_nodes(&self) -> Option<Popcount> {
        READS_LEFT.with(|left| left.get().checked_sub(1).map(|fewer| left.set(fewer)))?;
        // SAFETY: only `renew` grants reads, and only on such a CPU.
        Some(unsafe { Popcount::assume_best() })
    }

    #[inline(never)]
    fn renew(&self) -> Popcount {
        self.leave_nodes();
        NODES.with(|nodes| nodes.set(Some(ManuallyDrop::new(pin_nodes()))));
        let count = Popcount::detect();
        READS_LEFT.with(|left| left.set(READS_A_PIN * u32::from(count.is_best())));
        count
    }

    #[inline]
    pub(super) fn leave_nodes(&self) {
        READS_LEFT.with(|left| left.set(0));
        drop(NODES.with(Cell::take).map(ManuallyDrop::into_inner));
    }
}

impl Drop for Pins {
    #[inline]
    fn drop(&mut self) {
        self.leave_nodes();
    }
}

pub(super) use crate::sync::node_collector::{Guard as NodeGuard, pin as pin_nodes};
