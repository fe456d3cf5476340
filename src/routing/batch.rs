//! Lookups in batches, so that their cache misses overlap.
//!
//! A batch goes through the steps of [`Family::lookup`] together. Each pass over it starts
//! fetching what the next pass will read. An address that meets a write, or a false tag match,
//! is looked up again on its own.

use std::iter::Fuse;
use std::net::IpAddr;

use ipnet::IpNet;

use super::RoutingTable;
use super::address::Address;
use super::family::{Family, Route};
use super::index::Search;
use super::insertions::Stamp;
use super::level::Level;
use crate::raw::{Guard, prefetch};

/// Enough addresses that a pass outlasts a trip to memory.
const BATCH: usize = 64;

/// A set of positions in a batch.
#[derive(Clone, Copy, Default)]
struct Positions(u64);

impl Positions {
    #[inline]
    fn insert_if(&mut self, position: usize, condition: bool) {
        self.0 |= u64::from(condition) << position;
    }

    #[inline]
    fn contains(self, position: usize) -> bool {
        self.0 >> position & 1 == 1
    }
}

impl Iterator for Positions {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        let position = (self.0 != 0).then(|| self.0.trailing_zeros() as usize)?;
        self.0 &= self.0 - 1;
        Some(position)
    }
}

/// A batch's addresses of one family, each at its position in the batch.
struct Batch<'g, A: Address, V> {
    positions: Positions,
    addresses: [A; BATCH],
    routes: [Option<&'g Route<A, V>>; BATCH],
}

impl<'g, A: Address, V> Batch<'g, A, V> {
    fn new() -> Self {
        Self {
            positions: Positions::default(),
            addresses: [A::default(); BATCH],
            routes: [None; BATCH],
        }
    }

    #[inline]
    fn add(&mut self, position: usize, address: A, family: &Family<A, V>, guard: &Guard) {
        self.positions.insert_if(position, true);
        self.addresses[position] = address;
        family.index.prefetch(Level::PIVOT, address, guard);
    }

    fn resolve(&mut self, family: &'g Family<A, V>, guard: &'g Guard) {
        if self.positions.0 == 0 {
            return;
        }
        let mut stamps = [Stamp::default(); BATCH];
        let mut searches = [Search::ended(0); BATCH];

        let mut pending = Positions::default();
        for at in self.positions {
            let address = self.addresses[at];
            stamps[at] = family.insertions.stamp(address);
            searches[at] = family.index.start(address, guard);
            pending.insert_if(at, prefetch_next(family, searches[at], address, guard));
        }
        while pending.0 != 0 {
            for at in std::mem::take(&mut pending) {
                let address = self.addresses[at];
                family.index.advance(&mut searches[at], address, guard);
                pending.insert_if(at, prefetch_next(family, searches[at], address, guard));
            }
        }

        // Take the first route whose tag matches, without waiting to read its prefix.
        for at in self.positions {
            let hash = family.hash(self.addresses[at], searches[at].length);
            self.routes[at] = family.routes.find(hash, |_| true, guard);
            if let Some(route) = self.routes[at] {
                prefetch(&raw const route.net);
            }
        }

        for at in self.positions {
            let (address, length) = (self.addresses[at], searches[at].length);
            let is_expected = match self.routes[at] {
                Some(route) => route.is_for(address, length),
                None => length == 0,
            };
            if !(is_expected && family.insertions.none_since(stamps[at], address)) {
                self.routes[at] = family.look_again(address, guard);
            }
        }
    }
}

/// Starts fetching the search's next node and returns `true`, or, if it has ended, its route's
/// buckets.
#[inline(always)]
fn prefetch_next<A: Address, V>(
    family: &Family<A, V>,
    mut search: Search<A>,
    address: A,
    guard: &Guard,
) -> bool {
    let next = search.pending.next();
    match next {
        Some(level) => family.index.prefetch(level, address, guard),
        None => family
            .routes
            .prefetch(family.hash(address, search.length), guard),
    }
    next.is_some()
}

/// The iterator behind `lookup_many`.
pub(super) struct LookupMany<'g, V, I> {
    table: &'g RoutingTable<V>,
    guard: &'g Guard,
    addresses: Fuse<I>,
    v4: Batch<'g, u32, V>,
    v6: Batch<'g, u128, V>,
    /// The positions of the answers that are ready and not yet yielded.
    ready: std::ops::Range<usize>,
}

impl<'g, V, I: Iterator<Item = IpAddr>> LookupMany<'g, V, I> {
    pub(super) fn new(table: &'g RoutingTable<V>, addresses: I, guard: &'g Guard) -> Self {
        Self {
            table,
            guard,
            addresses: addresses.fuse(),
            v4: Batch::new(),
            v6: Batch::new(),
            ready: 0..0,
        }
    }

    #[inline(never)]
    fn refill(&mut self) {
        let Self { table, guard, .. } = *self;
        (self.v4.positions, self.v6.positions) = Default::default();
        let mut count = 0;
        for address in self.addresses.by_ref().take(BATCH) {
            match address {
                IpAddr::V4(address) => self.v4.add(count, address.into(), &table.v4, guard),
                IpAddr::V6(address) => self.v6.add(count, address.into(), &table.v6, guard),
            }
            count += 1;
        }
        self.v4.resolve(&table.v4, guard);
        self.v6.resolve(&table.v6, guard);
        self.ready = 0..count;
    }
}

impl<'g, V, I: Iterator<Item = IpAddr>> Iterator for LookupMany<'g, V, I> {
    type Item = Option<(IpNet, &'g V)>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.ready.is_empty() {
            self.refill();
        }
        let at = self.ready.next()?;
        Some(if self.v4.positions.contains(at) {
            self.v4.routes[at].map(Route::parts)
        } else {
            self.v6.routes[at].map(Route::parts)
        })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let (low, high) = self.addresses.size_hint();
        let ready = self.ready.len();
        (
            low.saturating_add(ready),
            high.and_then(|high| high.checked_add(ready)),
        )
    }
}
