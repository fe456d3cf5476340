//! The routes of one address family, and the protocol that makes their lookups linearizable.
//!
//! A hash table keyed by prefix holds the routes, and alone decides which are present. Its writer
//! lock serializes the family's writes. The [`Index`] only tells a lookup which length to ask for.
//!
//! **The index covers every route.** A prefix enters it before its route is inserted and leaves it
//! after its route is removed. So a length that the index skips has no route at that moment. One
//! that it offers may have none either, while a write is under way; the lookup then tries the
//! shorter lengths itself, and never waits for the writer.
//!
//! **A lookup retries after an insertion.** It rules out the longer prefixes at different moments,
//! and only then reads its route. That goes wrong if a longer route is added behind its back and
//! a *later* write changes what it goes on to read: a /24 is added, its /16 is withdrawn, and the
//! lookup sees neither. So each new route is counted in [`Insertions`] before the lock is released,
//! and an answer stands only if the count for its address has not moved. Then the lookup saw
//! removals and replacements, which never bring back a prefix that it ruled out, and after them at
//! most one matching insertion. If it missed that one, it takes effect just before it.
//!
//! Every change to the routes or the index is a release and every read of them an acquire. So a
//! lookup that sees a write sees all earlier ones, their counts included.
//!
//! A retry means that an insertion has completed, so lookups are lock-free.

use ipnet::IpNet;

use super::address::Address;
use super::index::Index;
use super::insertions::Insertions;
use super::near::NearNodes;
use super::{Hasher, Part, new_engine};
use crate::Stats;
use crate::raw::{Engine, Entry, Guard, Paged, Snapshot};

pub(super) struct Route<A: Address, V> {
    pub(super) net: A::Net,
    pub(super) value: V,
}

impl<A: Address, V> Route<A, V> {
    /// Whether this is the route of this length that holds `address`.
    #[inline]
    pub(super) fn is_for(&self, address: A, length: u8) -> bool {
        A::split(self.net) == (address.network(length), length)
    }

    #[inline]
    pub(super) fn parts(&self) -> (IpNet, &V) {
        (self.net.into(), &self.value)
    }
}

pub(super) type Routes<'g, A, V> = Snapshot<'g, Paged<Route<A, V>>>;

pub(super) struct Family<A: Address, V> {
    pub(super) routes: Engine<Paged<Route<A, V>>>,
    pub(super) index: Index<A>,
    pub(super) insertions: Insertions<A>,
    hasher: Hasher,
}

impl<A: Address, V> Family<A, V> {
    pub(super) fn new() -> Self {
        Self {
            routes: new_engine(),
            index: Index::new(),
            insertions: Insertions::new(),
            hasher: Hasher::default(),
        }
    }

    pub(super) fn parts(&self) -> impl Iterator<Item = &dyn Part> {
        std::iter::once(self as &dyn Part).chain(self.index.parts())
    }

    /// The hash of the prefix of this length that holds `address`.
    #[inline]
    pub(super) fn hash(&self, address: A, length: u8) -> u64 {
        address.network(length).hash_with(length, &self.hasher)
    }

    fn rehash(&self) -> impl Fn(&Route<A, V>) -> u64 {
        |route| {
            let (address, length) = A::split(route.net);
            self.hash(address, length)
        }
    }

    #[inline(always)]
    fn find<'g>(&'g self, address: A, length: u8, guard: &'g Guard) -> Option<&'g Route<A, V>> {
        let is_wanted = move |route: &Route<A, V>| route.is_for(address, length);
        self.routes
            .find(self.hash(address, length), is_wanted, guard)
    }

    pub(super) fn get<'g>(&'g self, net: A::Net, guard: &'g Guard) -> Option<&'g V> {
        let (address, length) = A::split(net);
        Some(&self.find(address, length, guard)?.value)
    }

    /// A lookup that meets no write ends here. The fewer its instructions, the more its cache
    /// misses overlap with those of the next.
    #[inline(always)]
    pub(super) fn lookup<'g>(&'g self, address: A, guard: &'g Guard) -> Option<&'g Route<A, V>> {
        if A::NearNodes::IS_SLOW {
            self.routes
                .prefetch(self.hash(address, A::PIVOT_LENGTH), guard);
        }
        let stamp = self.insertions.stamp(address);
        let length = self.index.longest(address, guard);
        let route = self.find(address, length, guard);
        if (route.is_some() || length == 0) && self.insertions.none_since(stamp, address) {
            return route;
        }
        self.look_again(address, guard)
    }

    /// The whole protocol.
    #[cold]
    #[inline(never)]
    pub(super) fn look_again<'g>(
        &'g self,
        address: A,
        guard: &'g Guard,
    ) -> Option<&'g Route<A, V>> {
        loop {
            let stamp = self.insertions.stamp(address);
            let mut lengths = (0..=self.index.longest(address, guard)).rev();
            let route = lengths.find_map(|length| self.find(address, length, guard));
            if self.insertions.none_since(stamp, address) {
                return route;
            }
        }
    }

    /// Returns the value that was replaced.
    pub(super) fn insert<'g>(&'g self, net: A::Net, value: V, guard: &'g Guard) -> Option<&'g V> {
        let (address, length) = A::split(net);
        let (hash, net) = (self.hash(address, length), address.net(length));
        let route = Route { net, value };
        let mut locked = self.routes.lock(hash, self.rehash(), guard);
        match locked.entry(hash, |route| route.net == net) {
            Entry::Occupied(entry) => Some(&entry.replace(route).0.value),
            Entry::Vacant(entry) => {
                self.index.insert(address, length, guard);
                entry.insert(route);
                self.insertions.count(address.network(length), length);
                None
            }
        }
    }

    /// Removes the route for `net` if `is_meant` accepts it. That runs under the writer lock.
    pub(super) fn remove<'g>(
        &'g self,
        net: A::Net,
        is_meant: impl FnOnce(&Route<A, V>) -> bool,
        guard: &'g Guard,
    ) -> Option<&'g V> {
        let (address, length) = A::split(net);
        let (hash, net) = (self.hash(address, length), address.net(length));
        let mut locked = self.routes.lock(hash, self.rehash(), guard);
        match locked.entry(hash, |route| route.net == net) {
            Entry::Occupied(entry) if is_meant(entry.get()) => {
                let route = entry.remove();
                self.index.remove(address, length, guard);
                Some(&route.value)
            }
            _ => None,
        }
    }

    /// Removes the routes that `keep` rejects, unless they were replaced in the meantime.
    pub(super) fn retain(&self, mut keep: impl FnMut(IpNet, &V) -> bool, guard: &Guard) {
        for route in self.routes.snapshot(guard) {
            if !keep(route.net.into(), &route.value) {
                self.remove(route.net, |current| std::ptr::eq(current, route), guard);
            }
        }
    }

    #[cfg(any(test, nestmap_fuzz))]
    pub(super) fn check(&self, guard: &Guard) {
        self.routes.check(Some(self.rehash()));
        let routes = self.routes.snapshot(guard);
        self.index
            .check(routes.map(|route| A::split(route.net)), guard);
    }
}

impl<A: Address, V> Part for Family<A, V> {
    fn stats(&self) -> Stats {
        self.routes.stats()
    }

    fn finish_growth(&self, guard: &Guard) {
        self.routes.finish_growth(self.rehash(), guard);
    }

    fn shrink_to_fit(&self, guard: &Guard) {
        self.routes.shrink_to_fit(self.rehash(), guard);
    }

    fn reclaim(&self) {
        self.routes.reclaim();
    }
}
