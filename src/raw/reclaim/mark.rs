//! The guard of a call that hands out no reference: it marks its thread's record with the time.
//!
//! A mark costs one fence, and unlike a pin it never looks at other threads. It lasts for one
//! function call, so marks nest and none can be forgotten. A nested call leaves the outer one's time
//! in place.
//!
//! Writers end the periods of the marks' [`CLOCK`]. A period may end once every record has been seen
//! idle, or marked since it began. One write reads a bounded number of records, and leaves a cursor
//! for the next.

use super::clock::{Clock, START};
use super::guard::Guard;
use super::record::{self, GROUP, Group, IDLE, Record, Taken};
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::atomic::{AtomicU64, fence};
use crate::sync::{global, model, store_and_fence};

/// The bits of the cursor that count groups. The others name its period.
const GROUP_BITS: u32 = 20;

global! {
    static CLOCK: Clock = Clock(AtomicU64::new(START));
    /// A period, and how many groups of records have caught up with it. No period is 0.
    static CURSOR: AtomicU64 = AtomicU64::new(0);
}

pub(super) fn clock() -> &'static Clock {
    &CLOCK
}

/// Runs `call` with this thread's record marked.
#[inline(always)] // The call's arguments and result then stay in registers.
pub(crate) fn marked<R>(call: impl FnOnce(&Guard) -> R) -> R {
    let _mark = model::has_marks().then(Mark::new);
    // SAFETY: the mark, or the outer one that it found, outlasts the call.
    call(unsafe { Guard::assume() })
}

/// The same, unless this is the thread's first call or a nested one. Those are left to the caller, so
/// no value has to be kept across a function call, which often means on the stack.
#[cfg(feature = "routing")]
#[inline(always)] // As `marked`.
pub(in crate::raw) fn marked_if_idle<R>(call: impl FnOnce(&Guard) -> R) -> Option<R> {
    let record = record::current()?;
    if record.since.load(Relaxed) != IDLE {
        return None;
    }
    let _mark = model::has_marks().then(|| set(record));
    // SAFETY: the mark outlasts the call.
    Some(call(unsafe { Guard::assume() }))
}

/// Whether this thread is inside [`marked`]. One that is ending may be, and not know: neither safety
/// nor the end of a wait may depend on a `false`.
pub(crate) fn is_marked() -> bool {
    record::own().is_some_and(|record| record.since.load(Relaxed) != IDLE)
}

/// The word that a call clears when it returns. Every kind of call has one, so that takes no test.
pub(super) struct Mark(&'static AtomicU64);

impl Mark {
    #[inline]
    fn new() -> Self {
        match record::current() {
            Some(record) if record.since.load(Relaxed) == IDLE => set(record),
            _ => Self::first_or_nested(),
        }
    }

    #[cold]
    fn first_or_nested() -> Self {
        match record::take_own() {
            Some(record) if record.since.load(Relaxed) != IDLE => Self(&record.unread),
            Some(record) => set(record),
            None => Self::on_spare(),
        }
    }

    /// For a thread that is ending. A spare record belongs to whoever has marked it.
    fn on_spare() -> Self {
        // Acquire, with the store below: the record is seen marked by its first user.
        let is_spare = |record: &&Record| record.is_spare.load(Acquire);
        // Acquire, with `Mark::drop`: a writer that sees this call end must see the last user's too.
        let claim = |it: &&Record| {
            it.since
                .compare_exchange(IDLE, CLOCK.now(), Acquire, Relaxed)
                .is_ok()
        };
        let mut spares = record::groups().flat_map(Group::taken).filter(is_spare);
        let record = spares.find(claim).unwrap_or_else(|| Taken::new().keep());
        let mark = set(record);
        // Release, with the load above.
        record.is_spare.store(true, Release);
        mark
    }
}

impl Drop for Mark {
    #[inline]
    fn drop(&mut self) {
        // Release, with `advance`: the call's reads are over.
        self.0.store(IDLE, Release);
    }
}

#[inline]
pub(super) fn set(record: &'static Record) -> Mark {
    // The store is a release, with `advance`, which may see it in place of the last mark's end. The
    // fence is with those in `advance` and `Deadline::now`.
    store_and_fence(&record.since, CLOCK.now());
    Mark(&record.since)
}

/// Begins a period unless one is running, and does one write's share of ending it. It never waits.
pub(super) fn advance() {
    let (Ok(period) | Err(period)) = CLOCK.begin();
    if period % 2 == 0 {
        return;
    }
    // Acquire, with the store below: the reads of the threads that others have passed are over. The
    // fence would do, but ThreadSanitizer sees none.
    let cursor = CURSOR.load(Acquire);
    let start = period << GROUP_BITS;
    let passed = Some(cursor ^ start).filter(|passed| passed >> GROUP_BITS == 0);
    // With the fences in `set` and `Deadline::now`.
    fence(SeqCst);

    let mut read = 0;
    for (number, group) in (0..)
        .zip(record::groups())
        .skip(passed.unwrap_or(0) as usize)
    {
        if read >= GROUP {
            // Release, with the load above.
            _ = CURSOR.compare_exchange(cursor, start | number, Release, Relaxed);
            return;
        }
        for record in group.taken() {
            // Acquire, with `set` and `Mark::drop`.
            if (START..period).contains(&record.since.load(Acquire)) {
                return;
            }
            read += 1;
        }
    }
    CLOCK.end(period);
    // The cursor has only the low bits of its period. Left there, it would one day match another.
    if cursor != 0 {
        _ = CURSOR.compare_exchange(cursor, 0, Relaxed, Relaxed);
    }
}
