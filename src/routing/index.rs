//! The index, which tells a lookup the length of the longest prefix that holds its address.
//!
//! A node is a bitmap of the 63 prefixes of one [`Level`] below a common prefix, which is its key.
//! A search starts at the pivot level, where most routes of the Internet are. From there it goes
//! to the long levels that the pivot node's hints name, and, if it has no match yet, to the short
//! levels that hold any route. The default route is not indexed: it is every search's last resort.
//!
//! Readers take no lock. Writers hold the writer lock of the routes that this indexes, and change
//! nothing that another route needs in order to be found.

use crossbeam_utils::CachePadded;

use super::Part;
use super::address::Address;
use super::keys::{FarKeys, HintKeys, NearKeys};
use super::level::{Level, Levels};
use super::words::Words;
use crate::raw::Guard;
use crate::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};

/// The most levels that a family has below its pivot.
const MAX_SHORT_LEVELS: usize = 7;

pub(super) struct Index<A: Address> {
    near: Words<NearKeys<A>>,
    far: Words<FarKeys<A>>,
    /// The number of routes behind each hint. Only writers use it.
    hint_counts: Words<HintKeys>,
    /// A bit for each short level that holds a route. Relaxed is enough: a reader that must find a
    /// route is ordered after its insertion, and so after its bit was set.
    short_levels: AtomicU32,
    /// The number of routes in each short level. Only writers use it.
    short_counts: CachePadded<[AtomicUsize; MAX_SHORT_LEVELS]>,
}

/// A search under way.
#[derive(Clone, Copy)]
pub(super) struct Search<A> {
    /// The length of the longest match so far, or 0.
    pub(super) length: u8,
    /// The levels that could still hold a longer one.
    pub(super) pending: Levels<A>,
}

impl<A> Search<A> {
    pub(super) const fn ended(length: u8) -> Self {
        Self {
            length,
            pending: Levels::NONE,
        }
    }
}

impl<A: Address> Index<A> {
    pub(super) fn new() -> Self {
        Self {
            near: Words::new(),
            far: Words::new(),
            hint_counts: Words::new(),
            short_levels: AtomicU32::new(0),
            short_counts: CachePadded::new(std::array::from_fn(|_| AtomicUsize::new(0))),
        }
    }

    pub(super) fn parts(&self) -> [&dyn Part; 3] {
        [&self.near, &self.far, &self.hint_counts]
    }

    /// The length of the longest indexed prefix that holds `address`, or 0.
    #[inline]
    pub(super) fn longest(&self, address: A, guard: &Guard) -> u8 {
        let mut search = self.start(address, guard);
        while !search.pending.is_empty() {
            self.advance(&mut search, address, guard);
        }
        search.length
    }

    /// Probes the pivot level.
    #[inline]
    pub(super) fn start(&self, address: A, guard: &Guard) -> Search<A> {
        let (key, bitmap) = self.near.get(NearKeys::of(Level::PIVOT, address), guard);
        let long = NearKeys::hinted_levels(key, address);
        match Level::PIVOT.longest(bitmap, address) {
            Some(length) => Search {
                length,
                pending: long,
            },
            None => Search {
                length: 0,
                pending: long.union(Levels::from_bits(self.short_levels.load(Relaxed))),
            },
        }
    }

    /// Probes the longest pending level.
    #[inline]
    pub(super) fn advance(&self, search: &mut Search<A>, address: A, guard: &Guard) {
        let Some(level) = search.pending.next() else {
            return;
        };
        let bitmap = if level.is_long() {
            self.far.get(FarKeys::of(level, address), guard).1
        } else {
            self.near.get(NearKeys::of(level, address), guard).1
        };
        if let Some(length) = level.longest(bitmap, address) {
            *search = Search::ended(length);
        }
    }

    /// Starts fetching the node of `level` that holds `address`.
    #[inline]
    pub(super) fn prefetch(&self, level: Level<A>, address: A, guard: &Guard) {
        if level.is_long() {
            self.far.prefetch(FarKeys::of(level, address), guard);
        } else {
            self.near.prefetch(NearKeys::of(level, address), guard);
        }
    }

    /// Adds a prefix that is absent.
    pub(super) fn insert(&self, address: A, length: u8, guard: &Guard) {
        self.change(address, length, Change::Insert, guard);
    }

    /// Removes a prefix that is present.
    pub(super) fn remove(&self, address: A, length: u8, guard: &Guard) {
        self.change(address, length, Change::Remove, guard);
    }

    fn change(&self, address: A, length: u8, change: Change, guard: &Guard) {
        if length == 0 {
            return;
        }
        let level = Level::of(length);
        let bit = level.bit(address, length);
        if level.is_long() {
            let node = FarKeys::of(level, address);
            self.far
                .update(node, |key, bitmap| (key, bitmap ^ bit), guard);
            self.count_long(level, address, change, guard);
        } else {
            let node = NearKeys::of(level, address);
            self.near
                .update(node, |key, bitmap| (key, bitmap ^ bit), guard);
            if level != Level::PIVOT {
                self.count_short(level, change);
            }
        }
    }

    fn count_long(&self, level: Level<A>, address: A, change: Change, guard: &Guard) {
        let node = NearKeys::of(Level::PIVOT, address);
        let hint = 1 << NearKeys::hint(level, address);
        let count = |key, count| (key, change.apply(count));
        if change.is_first_or_last(self.hint_counts.update(node | hint, count, guard)) {
            self.near
                .update(node, |key, bitmap| (key ^ hint, bitmap), guard);
        }
    }

    fn count_short(&self, level: Level<A>, change: Change) {
        let counter = &self.short_counts[usize::from(level.number())];
        let count = change.apply(counter.load(Relaxed) as u64);
        counter.store(count as usize, Relaxed);
        if change.is_first_or_last(count) {
            self.short_levels.fetch_xor(1 << level.number(), Relaxed);
        }
    }

    /// Panics unless the index holds `prefixes` and nothing left over from others.
    #[cfg(any(test, fuzzing))]
    pub(super) fn check(&self, prefixes: impl Iterator<Item = (A, u8)>, guard: &Guard) {
        let expected = Self::new();
        prefixes.for_each(|(address, length)| expected.insert(address, length, guard));
        self.near.check(&expected.near, guard);
        self.far.check(&expected.far, guard);
        self.hint_counts.check(&expected.hint_counts, guard);
        let short = |index: &Self| {
            let counts = index
                .short_counts
                .each_ref()
                .map(|count| count.load(Relaxed));
            (index.short_levels.load(Relaxed), counts)
        };
        assert_eq!(short(self), short(&expected));
    }
}

#[derive(Clone, Copy)]
enum Change {
    Insert,
    Remove,
}

impl Change {
    fn apply(self, count: u64) -> u64 {
        match self {
            Self::Insert => count + 1,
            Self::Remove => count - 1,
        }
    }

    /// Whether this change, having led to `count`, added the first route or removed the last.
    fn is_first_or_last(self, count: u64) -> bool {
        matches!((self, count), (Self::Insert, 1) | (Self::Remove, 0))
    }
}
