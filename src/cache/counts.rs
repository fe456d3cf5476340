//! Counting hits and misses without a write that threads share.
//!
//! A thread takes one of the process's seats at its first lookup and keeps it until it ends. Each
//! cache has a tally for each seat in use, which only the seat's holder writes. A seat is a mutex
//! that nobody waits for; it orders one holder's counts before those of the next.

use std::cell::{Cell, OnceCell};

use crossbeam_utils::CachePadded;

use crate::sync::unmodelled::TryLockError::{Poisoned, WouldBlock};
use crate::sync::unmodelled::{AtomicU64, Mutex, MutexGuard, OnceLock, Ordering::Relaxed};

const SEAT_COUNT: usize = 256;
/// Stands for a seat in a thread that has not yet looked for one.
const NEW: usize = SEAT_COUNT;
/// Stands for a seat in a thread that found none free, or is ending.
const STANDING: usize = SEAT_COUNT + 1;

static SEATS: [Mutex<()>; SEAT_COUNT] = [const { Mutex::new(()) }; SEAT_COUNT];

thread_local! {
    /// Kept apart from `HOLD`, because a value without a destructor is cheaper to read.
    static SEAT: Cell<usize> = const { Cell::new(NEW) };
    static HOLD: OnceCell<Hold> = const { OnceCell::new() };
}

struct Hold {
    _seat: MutexGuard<'static, ()>,
}

impl Drop for Hold {
    fn drop(&mut self) {
        SEAT.set(STANDING);
    }
}

/// Takes a free seat for as long as this thread lives.
fn take_seat() -> Option<usize> {
    SEATS.iter().enumerate().find_map(|(number, seat)| {
        let _seat = match seat.try_lock() {
            Ok(seat) => seat,
            Err(Poisoned(seat)) => seat.into_inner(),
            Err(WouldBlock) => return None,
        };
        let held = HOLD.try_with(|hold| hold.set(Hold { _seat }).is_ok());
        (held == Ok(true)).then_some(number)
    })
}

/// Misses, then hits.
type Tally = CachePadded<[AtomicU64; 2]>;

pub(super) struct Counts {
    seated: Box<[OnceLock<Box<Tally>>; SEAT_COUNT]>,
    /// Shared by the threads without a seat.
    standing: Tally,
}

impl Counts {
    pub(super) fn new() -> Self {
        Self {
            seated: Box::new([const { OnceLock::new() }; SEAT_COUNT]),
            standing: Tally::default(),
        }
    }

    #[inline]
    pub(super) fn count(&self, is_hit: bool) {
        match self.seated.get(SEAT.get()).and_then(OnceLock::get) {
            Some(tally) => {
                let count = &tally[usize::from(is_hit)];
                count.store(count.load(Relaxed) + 1, Relaxed);
            }
            None => self.count_without_tally(is_hit),
        }
    }

    #[cold]
    fn count_without_tally(&self, is_hit: bool) {
        if SEAT.get() == NEW {
            SEAT.set(take_seat().unwrap_or(STANDING));
        }
        let tally = match self.seated.get(SEAT.get()) {
            Some(tally) => tally.get_or_init(Box::default),
            None => &self.standing,
        };
        tally[usize::from(is_hit)].fetch_add(1, Relaxed);
    }

    /// The number of hits, or of misses.
    pub(super) fn total(&self, is_hit: bool) -> u64 {
        let seated = self.seated.iter().filter_map(|tally| Some(&**tally.get()?));
        let tallies = seated.chain([&self.standing]);
        tallies
            .map(|tally| tally[usize::from(is_hit)].load(Relaxed))
            .sum()
    }
}
