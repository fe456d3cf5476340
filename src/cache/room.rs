//! The limits, and how much of them all shards together have taken.
//!
//! A writer takes room before its entry goes in, and gives room back after an entry has gone, so the
//! limits hold at every instant. The room of its own victims it keeps, so a write that swaps one
//! entry for another of the same weight stores nothing here.

use std::iter::Sum;
use std::ops::{AddAssign, Sub};

use crossbeam_utils::CachePadded;

use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::unmodelled;

/// No cache has more entries, whatever its capacity.
const MAX_ENTRIES: u64 = u32::MAX as u64;

/// An amount of room.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Size {
    pub(super) entries: u64,
    pub(super) weight: u64,
}

impl Size {
    /// The room of an entry in a cache with no weigher.
    pub(super) const ONE: Self = Self {
        entries: 1,
        weight: 1,
    };

    /// The room that one entry takes.
    #[inline]
    pub(super) fn of_entry(weight: u64) -> Self {
        Self { entries: 1, weight }
    }

    #[inline]
    pub(super) fn fits_in(self, other: Self) -> bool {
        self.entries <= other.entries && self.weight <= other.weight
    }
}

impl AddAssign for Size {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.entries = self.entries.saturating_add(other.entries);
        self.weight = self.weight.saturating_add(other.weight);
    }
}

impl Sum for Size {
    #[inline]
    fn sum<I: Iterator<Item = Self>>(sizes: I) -> Self {
        let mut sum = Self::default();
        sizes.for_each(|size| sum += size);
        sum
    }
}

/// What the first has beyond the second.
impl Sub for Size {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self {
            entries: self.entries.saturating_sub(other.entries),
            weight: self.weight.saturating_sub(other.weight),
        }
    }
}

/// The part of one limit that is taken.
struct Counter(AtomicU64);

impl Counter {
    /// Adds `amount` to `credit`, unless that would pass the limit.
    #[inline]
    fn take(&self, amount: u64, limit: u64, credit: &mut u64) -> bool {
        let more = |used: u64| used.checked_add(amount).filter(|&used| used <= limit);
        // Acquire, with `give_back`: whoever sees the new entry sees the old one gone.
        let is_taken = amount == 0 || self.0.fetch_update(Acquire, Relaxed, more).is_ok();
        *credit += if is_taken { amount } else { 0 };
        is_taken
    }

    #[inline]
    fn give_back(&self, amount: u64) {
        if amount > 0 {
            // Release, with `take`.
            self.0.fetch_sub(amount, Release);
        }
    }
}

/// The limits change only while all shards are locked, and room is taken only while one is.
pub(super) struct Room {
    capacity: AtomicU64,
    max_weight: AtomicU64,
    /// Entries, then weight.
    used: CachePadded<[Counter; 2]>,
    /// The new keys that all shards have admitted, as far as they have reported them.
    admissions: CachePadded<unmodelled::AtomicU64>,
}

impl Room {
    pub(super) fn new(limit: Size) -> Self {
        Self {
            capacity: AtomicU64::new(limit.entries),
            max_weight: AtomicU64::new(limit.weight),
            used: CachePadded::new([0, 0].map(|used| Counter(AtomicU64::new(used)))),
            admissions: CachePadded::default(),
        }
    }

    /// Adds to the count of admissions, and returns it.
    pub(super) fn report_admissions(&self, count: u64) -> u64 {
        self.admissions.fetch_add(count, Relaxed) + count
    }

    /// The limits as they were set. More may be in use until evictions have caught up.
    #[inline]
    pub(super) fn limit(&self) -> Size {
        Size {
            entries: self.capacity.load(Relaxed),
            weight: self.max_weight.load(Relaxed),
        }
    }

    pub(super) fn set_limit(&self, limit: Size) {
        self.capacity.store(limit.entries, Relaxed);
        self.max_weight.store(limit.weight, Relaxed);
    }

    #[inline]
    fn usable(&self) -> Size {
        let mut limit = self.limit();
        limit.entries = limit.entries.min(MAX_ENTRIES);
        limit
    }

    #[inline]
    pub(super) fn used(&self) -> Size {
        let [entries, weight] = &*self.used;
        Size {
            entries: entries.0.load(Relaxed),
            weight: weight.0.load(Relaxed),
        }
    }

    #[inline]
    pub(super) fn free(&self) -> Size {
        self.usable() - self.used()
    }

    pub(super) fn is_overfull(&self) -> bool {
        !self.used().fits_in(self.limit())
    }

    /// Tries to bring a writer's `credit` up to `need`. A race may leave it with a part.
    #[inline]
    pub(super) fn top_up(&self, credit: &mut Size, need: Size) -> bool {
        let lack = need - *credit;
        lack == Size::default() || (lack.fits_in(self.free()) && self.take(credit, lack))
    }

    /// Takes [`Size::ONE`], if that is free.
    #[inline]
    pub(super) fn take_one(&self) -> bool {
        self.used[0].0.load(Relaxed) < self.capacity.load(Relaxed) && self.take_all_of(Size::ONE)
    }

    #[inline(never)]
    fn take_all_of(&self, need: Size) -> bool {
        let mut credit = Size::default();
        let is_taken = self.top_up(&mut credit, need);
        if !is_taken {
            self.give_back(credit);
        }
        is_taken
    }

    fn take(&self, credit: &mut Size, lack: Size) -> bool {
        let ([entries, weight], limit) = (&*self.used, self.usable());
        entries.take(lack.entries, limit.entries, &mut credit.entries)
            && weight.take(lack.weight, limit.weight, &mut credit.weight)
    }

    #[inline]
    pub(super) fn give_back(&self, size: Size) {
        let [entries, weight] = &*self.used;
        entries.give_back(size.entries);
        weight.give_back(size.weight);
    }

    /// Gives `size` back unless the result is forgotten.
    pub(super) fn refund_on_panic(&self, size: Size) -> Refund<'_> {
        Refund(self, size)
    }
}

pub(super) struct Refund<'a>(&'a Room, Size);

impl Drop for Refund<'_> {
    fn drop(&mut self) {
        self.0.give_back(self.1);
    }
}
