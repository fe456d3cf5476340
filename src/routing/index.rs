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
use super::hint;
use super::level::{Level, Levels};
use super::near::{NearNodes, Node};
use super::words::{Numbers, Wide, Words};
use crate::raw::Guard;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicU32, AtomicUsize};

/// The most levels that a family has below its pivot.
const MAX_SHORT_LEVELS: usize = 7;
/// How many further levels a lone search fetches while it waits for the first pending one.
const LEVELS_AHEAD: usize = 2;

pub(super) struct Index<A: Address> {
    /// The nodes up to the pivot level.
    near: A::NearNodes,
    /// The bitmaps of the long levels.
    far: Words<Wide<A>>,
    /// The number of routes behind each hint. Only writers use it.
    hint_counts: Words<Numbers>,
    /// A bit for each short level that holds a route. It is stored with Release and loaded with
    /// Acquire, so that a reader that skips an emptied level sees the writes before that.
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
            near: Default::default(),
            far: Words::default(),
            hint_counts: Words::default(),
            short_levels: AtomicU32::new(0),
            short_counts: CachePadded::new(std::array::from_fn(|_| AtomicUsize::new(0))),
        }
    }

    pub(super) fn parts(&self) -> [&dyn Part; 3] {
        [&self.near, &self.far, &self.hint_counts]
    }

    /// The length of the longest indexed prefix that holds `address`, or 0.
    #[inline(always)]
    pub(super) fn longest(&self, address: A, guard: &Guard) -> u8 {
        let search = self.start(address, guard);
        if search.pending.is_empty() {
            return search.length;
        }
        self.finish(search, address, guard)
    }

    #[inline(never)]
    fn finish(&self, mut search: Search<A>, address: A, guard: &Guard) -> u8 {
        for level in search.pending.skip(1).take(LEVELS_AHEAD) {
            self.prefetch(level, address, guard);
        }
        while !search.pending.is_empty() {
            self.advance(&mut search, address, guard);
        }
        search.length
    }

    /// Probes the pivot level.
    #[inline(always)]
    pub(super) fn start(&self, address: A, guard: &Guard) -> Search<A> {
        let Node { bitmap, hints } = self.near.get(Level::PIVOT.near_node(address), guard);
        let long = hint::levels(hints, address);
        match Level::PIVOT.longest(bitmap, address) {
            Some(length) => Search {
                length,
                pending: long,
            },
            None => Search {
                length: 0,
                pending: long.union(Levels::from_bits(self.short_levels.load(Acquire))),
            },
        }
    }

    /// Probes the longest pending level.
    #[inline(always)]
    pub(super) fn advance(&self, search: &mut Search<A>, address: A, guard: &Guard) {
        let Some(level) = search.pending.next() else {
            return;
        };
        let bitmap = if level.is_long() {
            self.far.get(level.far_node(address), guard).1
        } else {
            self.near.get(level.near_node(address), guard).bitmap
        };
        if let Some(length) = level.longest(bitmap, address) {
            *search = Search::ended(length);
        }
    }

    /// Starts fetching the node of `level` that holds `address`.
    #[inline(always)]
    pub(super) fn prefetch(&self, level: Level<A>, address: A, guard: &Guard) {
        if level.is_long() {
            self.far.prefetch(level.far_node(address), guard);
        } else {
            self.near.prefetch(level.near_node(address), guard);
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
            let toggle = |key, bitmap| (key, bitmap ^ bit);
            self.far.update(level.far_node(address), toggle, guard);
            self.count_long(level, address, change, guard);
        } else {
            self.near
                .toggle_prefix(level.near_node(address), bit, guard);
            if level != Level::PIVOT {
                self.count_short(level, change);
            }
        }
    }

    fn count_long(&self, level: Level<A>, address: A, change: Change, guard: &Guard) {
        let node = Level::PIVOT.near_node(address);
        let position = hint::position(level, address);
        let key = node << u8::BITS | u64::from(position);
        let count = |key, count| (key, change.apply(count));
        if change.is_first_or_last(self.hint_counts.update(key, count, guard)) {
            self.near.toggle_hint(node, 1 << position, guard);
        }
    }

    fn count_short(&self, level: Level<A>, change: Change) {
        let counter = &self.short_counts[usize::from(level.number())];
        let count = change.apply(counter.load(Relaxed) as u64);
        counter.store(count as usize, Relaxed);
        if change.is_first_or_last(count) {
            self.short_levels.fetch_xor(1 << level.number(), Release);
        }
    }

    /// Panics unless the index holds `prefixes` and nothing left over from others.
    #[cfg(any(test, nestmap_fuzz))]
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
