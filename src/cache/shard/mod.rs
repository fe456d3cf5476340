//! One share of a cache's keys, which has its own table and one writer at a time.
//!
//! An entry is a *member* while the table leads to it, and is then in one of the policy's queues.
//! After that it waits for the listener to hear of it, and then, retired, for a sweep that finds no
//! reader at it.

mod holds;
mod notices;
mod registry;
mod timers;
mod turns;
mod waiting;

use std::mem::needs_drop;
use std::ptr;

pub(super) use holds::Held;
use holds::Holds;
use notices::Notices;
pub(super) use registry::Ticket;
use timers::Timers;
use turns::Turns;
pub(super) use turns::{Claim, Failure, Leftovers, Outcome, Purpose, Stage, Waiter};
pub(super) use waiting::Bell;

use super::clock::Time;
use super::column::CellSet;
use super::node::Node;
use super::policy::{Policy, Queue, Ticker};
use super::room::Size;
use super::settings::RemovalCause;
use crate::raw::slab::{CellId, LockedSlab, Slab};

pub(super) struct Shard<K, V> {
    pub(super) slab: Slab<Node<K, V>, State<K, V>>,
    pub(super) ticker: Ticker,
}

/// Whoever locks several shards takes them in the order of their numbers.
pub(super) type LockedShard<'a, K, V> = LockedSlab<'a, Node<K, V>, State<K, V>>;

/// What a shard's lock guards, beside its cells and its table.
pub(super) struct State<K, V> {
    pub(super) number: usize,
    pub(super) policy: Policy,
    /// What has been retired since the last sweep, and how much may be.
    pub(super) retired: Size,
    pub(super) max_retired: Size,
    pub(super) evictions: u64,
    pub(super) expirations: u64,
    pub(super) extras: Option<Box<Extras<K, V>>>,
}

/// What a shard has only once it is needed, so that a plain cache pays for none of it.
pub(super) struct Extras<K, V> {
    pub(super) timers: Timers,
    pub(super) turns: Turns<K, V>,
    pub(super) holds: Holds<K>,
    pub(super) notices: Notices,
    /// The members that a `clear` has yet to remove. Writers take them for absent.
    pub(super) doomed: CellSet,
}

impl<K, V> Extras<K, V> {
    /// Notes that a member is leaving.
    #[inline]
    pub(super) fn forget(&mut self, id: CellId) {
        self.doomed.remove(id);
        self.timers.cancel(id);
    }
}

impl<K, V> State<K, V> {
    pub(super) fn new(number: usize, policy: Policy, max_retired: Size) -> Self {
        Self {
            number,
            policy,
            retired: Size::default(),
            max_retired,
            evictions: 0,
            expirations: 0,
            extras: None,
        }
    }

    #[inline]
    pub(super) fn extras(&mut self) -> &mut Extras<K, V> {
        self.extras.get_or_insert_with(|| {
            Box::new(Extras {
                timers: Timers::default(),
                turns: Turns::default(),
                holds: Holds::default(),
                notices: Notices::default(),
                doomed: CellSet::default(),
            })
        })
    }

    #[inline]
    pub(super) fn size(&self, id: CellId) -> Size {
        Size::of_entry(self.policy.weight(id))
    }

    /// Makes the write that holds the lock sweep, if there are values to drop.
    #[inline]
    pub(super) fn request_sweep(&mut self) {
        if needs_drop::<Node<K, V>>() {
            self.retired.entries += self.max_retired.entries + 1;
        }
    }
}

impl<K, V> LockedShard<'_, K, V> {
    /// The member with this hash that passes `test`.
    #[inline(always)] // As the other steps of an insert.
    pub(super) fn member(&self, hash: u32, test: impl Fn(&Node<K, V>) -> bool) -> Option<CellId> {
        let node = self.find(hash, move |node| node.header.hash == hash && test(node))?;
        Some(self.policy.id_of(&node.header, self.cells()))
    }

    /// Whether a cell, or the lack of one, is what the caller has seen and kept from being reused.
    pub(super) fn is_same(&self, id: Option<CellId>, seen: Option<&Node<K, V>>) -> bool {
        id.map(|id| ptr::from_ref(self.cells().get(id).value())) == seen.map(ptr::from_ref)
    }

    /// Whether a member is neither doomed nor expired.
    #[inline]
    pub(super) fn is_live(&self, id: CellId, now: Time) -> bool {
        (self.extras.as_ref())
            .is_none_or(|it| !it.doomed.contains(id) && !self.cells().get(id).has_expired(now))
    }

    /// Takes a member out of everything but the table, and returns its queue.
    #[inline]
    pub(super) fn detach(&mut self, id: CellId) -> Queue {
        let (state, cells) = self.parts();
        let queue = state.policy.dequeue(id, cells);
        let Some(extras) = &mut state.extras else {
            return queue;
        };
        extras.forget(id);
        match queue {
            Queue::Held => extras.holds.forget_entry(cells.get(id).header.hash, id),
            _ => queue,
        }
    }

    /// Retires a cell that the table does not lead to, and that the listener does not need. Victims
    /// wait for a batch to gather, since a sweep reads a cache line of every thread.
    #[inline(always)] // As the other steps of an insert.
    pub(super) fn dispose(&mut self, id: CellId, cause: RemovalCause) {
        self.retire(id);
        self.retired.entries += 1;
        self.retired.weight = self.retired.weight.saturating_add(self.policy.weight(id));
        if cause != RemovalCause::Evicted {
            self.request_sweep();
        }
    }

    /// Frees the retired cells that no reader has, and moves their entries to `garbage` if those need
    /// a drop. Says whether any such entry is left.
    pub(super) fn collect(&mut self, garbage: &mut Vec<Node<K, V>>) -> bool {
        self.retired = Size::default();
        let is_any_left = self.sweep(garbage, |state, page| {
            state.policy.release(page);
            if let Some(extras) = &mut state.extras {
                extras.timers.release(page);
            }
        });
        is_any_left && needs_drop::<Node<K, V>>()
    }
}
