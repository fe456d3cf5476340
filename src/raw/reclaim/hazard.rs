//! Hazard pointers: a reader announces the one thing that it keeps beyond its mark.
//!
//! A mark holds up everything that is retired during it. A hazard holds up one thing, so user code
//! may run under it for as long as it likes.
//!
//! A reader announces an address in its thread's record, fences, and then checks that the thing is
//! still linked. A writer unlinks the thing, fences, and then reads all announcements. One of the two
//! fences comes first, so either the reader finds the thing gone or the writer finds the address.

use std::marker::PhantomData;
use std::ptr::NonNull;

use super::guard::Guard;
use super::mark;
use super::record::{self, IDLE, Record, Taken};
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::atomic::fence;
use crate::sync::{model, store_and_fence};

/// In a hazard word that is in use, and has announced nothing yet.
const CLAIMED: u64 = 1;

/// The record that a nested call has borrowed, or a thread that is ending.
pub(crate) struct Spare(#[expect(dead_code, reason = "it is dropped")] Option<Box<Taken>>);

/// The sole use of a record's hazard word. With `S = ()` the record is known to be the thread's own.
pub(in crate::raw) struct Hazard<S = Spare> {
    record: &'static Record,
    _spare: S,
    /// A thread's own record must stay with it.
    not_send: PhantomData<*const ()>,
}

impl Hazard {
    #[inline]
    pub(in crate::raw) fn new() -> Self {
        let (record, spare) = match record::own().filter(is_unused) {
            Some(record) => (record, None),
            None => first_or_nested(),
        };
        let hazard = Self::of(record, Spare(spare));
        hazard.store(CLAIMED);
        hazard
    }
}

/// The hazard word of this thread's own record, which was found unused.
pub(in crate::raw) struct UnusedHazard(&'static Record, PhantomData<*const ()>);

impl UnusedHazard {
    /// See [`Hazard::announce`].
    ///
    /// # Safety
    ///
    /// The thread has no hazard that it has made since.
    #[inline]
    pub(in crate::raw) unsafe fn announce<T>(self, thing: NonNull<T>) -> Hazard<()> {
        let hazard = Hazard::of(self.0, ());
        hazard.announce(thing);
        hazard
    }
}

/// Runs `call` under a mark, if this thread's record has neither a mark nor a hazard yet. That leaves
/// no state to keep for the rare cases.
#[inline(always)] // As `marked`.
pub(in crate::raw) fn try_marked<R>(call: impl FnOnce(&Guard, UnusedHazard) -> R) -> Option<R> {
    let record = record::own_if_unused()?;
    let _mark = model::has_marks().then(|| mark::set(record));
    // SAFETY: the mark outlasts the call.
    let guard = unsafe { Guard::assume() };
    Some(call(guard, UnusedHazard(record, PhantomData)))
}

impl<S> Hazard<S> {
    #[inline]
    fn of(record: &'static Record, spare: S) -> Self {
        Self {
            record,
            _spare: spare,
            not_send: PhantomData,
        }
    }

    /// As [`thread_number`], for as long as this lives.
    #[inline]
    pub(in crate::raw) fn number(&self) -> usize {
        self.record.number
    }

    #[inline]
    fn store(&self, word: u64) {
        // Release, with `announced`: the reads of what was announced before are over.
        self.record.hazard.store(word, Release);
    }

    /// Protects a thing in place of the last, provided that the caller finds it linked afterwards.
    #[inline]
    pub(in crate::raw) fn announce<T>(&self, thing: NonNull<T>) {
        // The store is as in `store`. The fence is with that in `announced`.
        store_and_fence(&self.record.hazard, thing.addr().get() as u64);
    }

    /// Protects a thing while the caller holds the lock under which it would be freed.
    #[inline]
    pub(in crate::raw) fn announce_under_lock<T>(&self, thing: NonNull<T>) {
        self.store(thing.addr().get() as u64);
    }
}

impl<S> Drop for Hazard<S> {
    #[inline]
    fn drop(&mut self) {
        self.store(IDLE);
    }
}

#[inline]
fn is_unused(record: &&Record) -> bool {
    record.hazard.load(Relaxed) == IDLE
}

#[cold]
fn first_or_nested() -> (&'static Record, Option<Box<Taken>>) {
    if let Some(record) = record::take_own().filter(is_unused) {
        return (record, None);
    }
    let spare = Box::new(Taken::new());
    (spare.record(), Some(spare))
}

/// The addresses that readers have announced, in order. No reader has, or will get, anything else
/// that the caller unlinked before this call.
pub(in crate::raw) fn announced() -> Vec<usize> {
    // With the fence in `Hazard::announce`.
    fence(SeqCst);
    let mut addresses = Vec::new();
    for group in record::groups() {
        // Acquire, with `Hazard::store`.
        let words = group.taken().map(|record| record.hazard.load(Acquire));
        addresses.extend(
            words
                .filter(|&word| word > CLAIMED)
                .map(|word| word as usize),
        );
    }
    addresses.sort_unstable();
    addresses
}

/// A small number that no other living thread has, once this one has made a lookup. What its last
/// holder did is visible.
#[inline]
pub(crate) fn thread_number() -> Option<usize> {
    Some(record::own()?.number)
}
