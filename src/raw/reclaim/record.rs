//! Each thread's record: one cache line, on which it tells writers what it is reading.
//!
//! Records come in groups, in a list that only grows. A group's bitmap says which of its records are
//! taken, so a writer skips those of threads that have ended without reading them. A thread takes a
//! record at its first call, with no lock, and gives it back when it ends.

use std::cell::Cell;
use std::ops::Deref;
use std::ptr::{self, NonNull};

use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64};
use crate::sync::{global, plain_thread_local, thread_local, threshold};

/// The records in a group.
pub(super) const GROUP: usize = threshold(64, 64, 1);

/// What a word of a record holds while it announces nothing.
pub(super) const IDLE: u64 = 0;

/// Only the thread that has taken it stores to it.
#[repr(align(128))] // CPUs fetch cache lines in pairs.
pub(super) struct Record {
    /// When the thread's outermost call began, or [`IDLE`].
    pub(super) since: AtomicU64,
    /// What a nested call clears, in place of `since`.
    pub(super) unread: AtomicU64,
    /// Whether it is taken for good, for the calls of any thread that is ending.
    pub(super) is_spare: AtomicBool,
    /// The one thing that the thread keeps beyond its mark, or [`IDLE`].
    pub(super) hazard: AtomicU64,
    /// The lowest number that no other thread had when this one took the record.
    #[cfg_attr(not(feature = "cache"), allow(dead_code))]
    pub(super) number: usize,
}

pub(super) struct Group {
    records: [Record; GROUP],
    /// A bit for each record that a thread has.
    taken: AtomicU64,
    next: AtomicPtr<Self>,
}

global! {
    static FIRST: AtomicPtr<Group> = AtomicPtr::new(ptr::null_mut());
    /// The record of a thread that has none. It is never idle, so one test tells a call to go ahead.
    static NOBODY: Record = Record {
        since: AtomicU64::new(u64::MAX),
        unread: AtomicU64::new(IDLE),
        is_spare: AtomicBool::new(false),
        hazard: AtomicU64::new(IDLE),
        number: 0,
    };
}

plain_thread_local! {
    /// The record in `UNTIL_EXIT`, which is slower to reach since it has a destructor.
    static OWN: Cell<NonNull<Record>> = Cell::new(address(&NOBODY));
}

thread_local! {
    static UNTIL_EXIT: Own = Own(Taken::new());
}

/// The groups, always in the same order.
pub(super) fn groups() -> impl Iterator<Item = &'static Group> {
    std::iter::successors(follow(&FIRST), |group| follow(&group.next))
}

fn follow(link: &AtomicPtr<Group>) -> Option<&'static Group> {
    // Acquire, with `Group::append`: the group is seen initialized.
    // SAFETY: a link is null or leads to a group, and no group is ever freed.
    unsafe { link.load(Acquire).as_ref() }
}

impl Group {
    /// Makes sure that `link` leads to a group, which has the records from number `first`.
    fn append(link: &AtomicPtr<Self>, first: usize) {
        let record = |index| Record {
            since: AtomicU64::new(IDLE),
            unread: AtomicU64::new(IDLE),
            is_spare: AtomicBool::new(false),
            hazard: AtomicU64::new(IDLE),
            number: first + index,
        };
        let group = Box::into_raw(Box::new(Self {
            records: std::array::from_fn(record),
            taken: AtomicU64::new(0),
            next: AtomicPtr::new(ptr::null_mut()),
        }));
        // Release, with `follow`.
        if (link.compare_exchange(ptr::null_mut(), group, Release, Relaxed)).is_err() {
            // SAFETY: another thread came first, so nobody has seen ours.
            drop(unsafe { Box::from_raw(group) });
        }
    }

    /// Takes a free record, and returns its index.
    fn take(&self) -> Option<usize> {
        let lowest_free = |taken: u64| Some(taken.trailing_ones() as usize).filter(|&i| i < GROUP);
        let take = |taken| lowest_free(taken).map(|index| taken | 1 << index);
        // Acquire, with `Taken::drop`: a writer that sees what this thread announces must also see
        // the reads of the record's last thread as over.
        lowest_free(self.taken.fetch_update(Acquire, Relaxed, take).ok()?)
    }

    /// The records that threads have.
    pub(super) fn taken(&self) -> impl Iterator<Item = &Record> {
        // Acquire, with `Taken::drop`: the reads of a thread that is skipped are over.
        let mut taken = self.taken.load(Acquire);
        std::iter::from_fn(move || {
            let record = self.records.get(taken.trailing_zeros() as usize)?;
            taken &= taken - 1;
            Some(record)
        })
    }
}

/// The sole use of a record.
pub(super) struct Taken {
    group: &'static Group,
    index: usize,
}

impl Taken {
    /// Takes the first record that is free.
    #[cold]
    pub(super) fn new() -> Self {
        let (mut link, mut first): (&AtomicPtr<Group>, _) = (&FIRST, 0);
        loop {
            let Some(group) = follow(link) else {
                Group::append(link, first);
                continue;
            };
            if let Some(index) = group.take() {
                return Self { group, index };
            }
            (link, first) = (&group.next, first + GROUP);
        }
    }

    /// Never gives the record back.
    pub(super) fn keep(self) -> &'static Record {
        std::mem::ManuallyDrop::new(self).record()
    }

    pub(super) fn record(&self) -> &'static Record {
        &self.group.records[self.index]
    }
}

impl Deref for Taken {
    type Target = Record;

    fn deref(&self) -> &Record {
        self.record()
    }
}

impl Drop for Taken {
    fn drop(&mut self) {
        // A thread that calls `exit` runs its destructors in the middle of whatever it was doing.
        if self.since.load(Relaxed) == IDLE && self.hazard.load(Relaxed) == IDLE {
            // Release, with `Group::take` and `Group::taken`.
            self.group.taken.fetch_and(!(1 << self.index), Release);
        }
    }
}

/// A record that its thread keeps until it ends.
struct Own(Taken);

impl Drop for Own {
    fn drop(&mut self) {
        _ = OWN.try_with(|own| own.set(address(&NOBODY)));
    }
}

/// Before Rust 1.89, a constant cannot hold a reference to a record.
const fn address(record: &'static Record) -> NonNull<Record> {
    NonNull::new(ptr::from_ref(record).cast_mut()).unwrap()
}

/// This thread's record, or else one that is never idle.
#[inline]
pub(super) fn current() -> Option<&'static Record> {
    // SAFETY: it is set only to records, and none is ever freed.
    Some(unsafe { OWN.try_with(Cell::get).ok()?.as_ref() })
}

/// This thread's record, if it has taken one and is not ending.
#[inline]
pub(super) fn own() -> Option<&'static Record> {
    let nobody: &Record = &NOBODY;
    current().filter(|&own| !ptr::eq(own, nobody))
}

/// The same, if it has neither a mark nor a hazard.
#[cfg(feature = "cache")]
#[inline]
pub(super) fn own_if_unused() -> Option<&'static Record> {
    let is_unused = |own: &&Record| own.since.load(Relaxed) | own.hazard.load(Relaxed) == IDLE;
    current().filter(is_unused)
}

/// Takes this thread's record. It has none in a thread-local's destructor that runs after its own.
#[cold]
pub(super) fn take_own() -> Option<&'static Record> {
    let record = UNTIL_EXIT.try_with(|own| own.0.record()).ok()?;
    OWN.with(|own| own.set(address(record)));
    Some(record)
}

#[test]
fn the_records_of_threads_that_have_ended_are_reused() {
    let number = || std::thread::spawn(|| take_own().unwrap().number).join();
    // Other tests have threads too, but fewer.
    assert!((0..1000).all(|_| number().unwrap() < 900));
}
