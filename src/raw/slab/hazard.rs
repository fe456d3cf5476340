//! Hazard pointers: each reader announces the one thing that it is reading.
//!
//! A reader announces a thing's name, fences, and then checks that the thing is still there. A
//! writer takes the thing away, fences, and then reads all announcements. One of the two fences
//! comes first, so either the reader finds the thing gone or the writer finds the name.
//!
//! Announcements stand in slots, in a list that only grows. A thread with a [`seat`] has a slot of
//! its own. A nested read, or one by a thread without a seat, claims a spare slot.

use std::marker::PhantomData;
use std::ptr;

use crossbeam_utils::CachePadded;

use super::cell::CellId;
use super::seat;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::atomic::{AtomicPtr, AtomicU64, fence};
use crate::sync::unmodelled;

/// In a slot that nobody is using.
const IDLE: u64 = 0;
/// In a slot whose user has announced nothing.
const CLAIMED: u64 = 1;

/// What a slot has above the number of a shard's cell.
fn prefix(shard: usize) -> u64 {
    (shard as u64 + 1) << 32
}

struct Slot {
    next: *const Slot,
    is_spare: bool,
    /// Apart from `next`, so that a walk along the list does not wait for each reader's core.
    written: CachePadded<Written>,
}

/// What only a slot's user writes.
struct Written {
    /// [`IDLE`], [`CLAIMED`], or a [`prefix`] above a cell's number.
    name: AtomicU64,
    /// Misses, then hits. They are kept here since that takes no read-modify-write.
    counts: [unmodelled::AtomicU64; 2],
}

/// The slots of one cache's readers.
pub(super) struct Hazards {
    /// Each seat's own slot, or null. Only the seat's holder touches this.
    seated: [unmodelled::AtomicPtr<Slot>; seat::COUNT],
    newest: AtomicPtr<Slot>,
}

impl Hazards {
    pub(super) fn new() -> Self {
        Self {
            seated: [const { unmodelled::AtomicPtr::new(ptr::null_mut()) }; seat::COUNT],
            newest: AtomicPtr::new(ptr::null_mut()),
        }
    }

    /// The lookups that hit, or those that missed.
    pub(super) fn count(&self, is_hit: bool) -> u64 {
        let count = |slot: &Slot| slot.written.counts[usize::from(is_hit)].load(Relaxed);
        self.slots().map(count).sum()
    }

    /// A slot for a caller that runs no other code before it announces a cell or lets go.
    #[inline]
    pub(super) fn claim(&self) -> Hazard<'_> {
        let own = self.seated.get(seat::current());
        let own = own.and_then(|own| self.slot(own.load(Relaxed)));
        let idle = own.filter(|slot| slot.written.name.load(Relaxed) == IDLE);
        Hazard {
            written: &idle.unwrap_or_else(|| self.claim_another()).written,
            _not_send: PhantomData,
        }
    }

    #[inline]
    pub(super) fn announce(&self, shard: usize, id: CellId) -> Hazard<'_> {
        let hazard = self.claim();
        hazard.store(prefix(shard) | u64::from(id.0));
        // With the fence in `announced`.
        fence(SeqCst);
        hazard
    }

    #[cold]
    fn claim_another(&self) -> &Slot {
        let own = self.seated.get(seat::take());
        let own = own.filter(|own| own.load(Relaxed).is_null());
        if let Some(own) = own {
            let slot = self.push(false);
            own.store(ptr::from_ref(slot).cast_mut(), Relaxed);
            return slot;
        }
        let claim = |slot: &&Slot| {
            // Acquire, with `Hazard::store`: a writer that sees this user's names must also see
            // the last user's reads as over.
            let name = &slot.written.name;
            slot.is_spare && (name.compare_exchange(IDLE, CLAIMED, Acquire, Relaxed)).is_ok()
        };
        self.slots().find(claim).unwrap_or_else(|| self.push(true))
    }

    /// Adds a slot that is already claimed.
    fn push(&self, is_spare: bool) -> &Slot {
        let slot = Box::into_raw(Box::new(Slot {
            next: ptr::null(),
            is_spare,
            written: CachePadded::new(Written {
                name: AtomicU64::new(CLAIMED),
                counts: Default::default(),
            }),
        }));
        let link = |next: *mut Slot| {
            // SAFETY: no other thread has the slot yet.
            unsafe { (*slot).next = next };
            Some(slot)
        };
        // Release, with `slots`, which then sees the slot initialized.
        _ = self.newest.fetch_update(Release, Relaxed, link);
        self.slot(slot).expect("a box is not null")
    }

    #[inline]
    fn slot(&self, slot: *const Slot) -> Option<&Slot> {
        // SAFETY: this module passes only null and the slots of this list, which live as long.
        unsafe { slot.as_ref() }
    }

    fn slots(&self) -> impl Iterator<Item = &Slot> {
        // Acquire, with `push`.
        let newest = self.slot(self.newest.load(Acquire));
        std::iter::successors(newest, |slot| self.slot(slot.next))
    }

    /// The cells of a shard that readers have announced. No reader has, or will get, anything
    /// else that the caller took away before this call.
    pub(super) fn announced(&self, shard: usize) -> impl Iterator<Item = CellId> {
        // With the fence in `announce`.
        fence(SeqCst);
        // Acquire, with `Hazard::store`: a reader's reads of what it has let go are over.
        let names = self.slots().map(|slot| slot.written.name.load(Acquire));
        names.filter_map(move |name| (name ^ prefix(shard)).try_into().ok().map(CellId))
    }
}

impl Drop for Hazards {
    fn drop(&mut self) {
        let mut next = self.newest.load(Relaxed);
        while !next.is_null() {
            // SAFETY: each slot came from a box and is in the list once, and no hazard is left.
            next = unsafe { Box::from_raw(next) }.next.cast_mut();
        }
    }
}

/// The sole use of one slot.
pub(super) struct Hazard<'a> {
    written: &'a Written,
    /// A seat's slot must stay with the seat's thread.
    _not_send: PhantomData<*const ()>,
}

impl Hazard<'_> {
    #[inline]
    fn store(&self, name: u64) {
        // Release, with `Hazards::announced`.
        self.written.name.store(name, Release);
    }

    #[inline]
    pub(super) fn count(&self, is_hit: bool) {
        let count = &self.written.counts[usize::from(is_hit)];
        count.store(count.load(Relaxed) + 1, Relaxed);
    }
}

impl Drop for Hazard<'_> {
    #[inline]
    fn drop(&mut self) {
        self.store(IDLE);
    }
}
