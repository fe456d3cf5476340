//! A zone: its writer under a lock, and what can be read of it without.

use std::ops::{Deref, DerefMut};

use crate::raw::lock::{Lock, Locked};
use crate::raw::table::{Storage, Writer};
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// What an insert changes comes first, and is little more than a cache line.
#[repr(C, align(64))]
pub(super) struct Zone<S: Storage> {
    /// The inserts made here less the removals, wrapping. An entry that changes zones counts in
    /// neither, so the sum over the zones never wavers for that.
    net_inserts: AtomicUsize,
    /// The removals, wrapping.
    removals: AtomicUsize,
    state: Lock<State<S>>,
}

#[repr(C)]
struct State<S: Storage> {
    writer: Writer<S>,
    /// Counts through the other zones, for each kind of help.
    neighbors: [u16; 2],
}

/// What a writer does for another zone. Without that, writes that all fall in one zone would leave
/// two tables, or the others' garbage, for ever.
#[derive(Clone, Copy)]
pub(super) enum Help {
    Migrate,
    Collect,
}

impl<S: Storage> Zone<S> {
    pub(super) fn new(writer: Writer<S>) -> Self {
        let neighbors = [0; 2];
        Self {
            net_inserts: AtomicUsize::new(0),
            removals: AtomicUsize::new(0),
            state: Lock::new(State { writer, neighbors }),
        }
    }

    #[inline]
    pub(super) fn lock(&self) -> LockedZone<'_, S> {
        LockedZone(self.state.lock())
    }

    pub(super) fn try_lock(&self) -> Option<LockedZone<'_, S>> {
        self.state.try_lock().map(LockedZone)
    }

    #[inline]
    pub(super) fn net_inserts(&self) -> usize {
        // Acquire, with `count`: a removal that made room for these inserts is seen too.
        self.net_inserts.load(Acquire)
    }

    pub(super) fn removals(&self) -> usize {
        // Acquire, with `count`: the removals are seen in `net_inserts`.
        self.removals.load(Acquire)
    }

    /// For the holder of the lock: counts entries as inserted or removed.
    #[inline]
    pub(super) fn count(&self, change: isize) {
        let add = |count: &AtomicUsize, change| {
            // Release, with `net_inserts` and `removals`.
            count.store(count.load(Relaxed).wrapping_add_signed(change), Release);
        };
        add(&self.net_inserts, change);
        if change < 0 {
            add(&self.removals, -change);
        }
    }
}

/// A zone's writer, with its lock held.
pub(super) struct LockedZone<'z, S: Storage>(Locked<'z, State<S>>);

impl<S: Storage> LockedZone<'_, S> {
    /// Which of so many zones is the next to get this help, if there is another.
    pub(super) fn neighbor(&self, help: Help, zones: usize) -> Option<usize> {
        let distance = 1 + usize::from(self.0.neighbors[help as usize]).checked_rem(zones - 1)?;
        Some((self.zone() + distance) % zones)
    }

    pub(super) fn pass_neighbor(&mut self, help: Help) {
        let count = &mut self.0.neighbors[help as usize];
        *count = count.wrapping_add(1);
    }
}

impl<S: Storage> Deref for LockedZone<'_, S> {
    type Target = Writer<S>;

    #[inline]
    fn deref(&self) -> &Writer<S> {
        &self.0.writer
    }
}

impl<S: Storage> DerefMut for LockedZone<'_, S> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Writer<S> {
        &mut self.0.writer
    }
}
