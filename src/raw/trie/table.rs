//! The safe interface: a cuckoo table and a trie, kept in step.

use std::collections::VecDeque;
use std::hash::BuildHasher;

use super::lookup::{self, BATCH};
use super::node::{Link, Target};
use super::pins::Pins;
use super::popcount::Popcount;
use super::prefix::{Prefix, Route};
use super::write::Writer;
use super::{path, scan};
use crate::raw::{Config, Engine, Entry, Paged, Snapshot};
use crate::stats::Stats;
use crate::sync::hint::cold_path;
use crate::sync::{LOOM, Mutex, MutexGuard, thread};

/// Other networks choose the prefixes, so it is seeded. But models and fuzz runs must be repeatable.
#[cfg(not(any(nestmap_fuzz, nestmap_loom)))]
type Hasher = foldhash::fast::RandomState;
#[cfg(any(nestmap_fuzz, nestmap_loom))]
type Hasher = foldhash::fast::FixedState;

/// The routes of one moment.
pub(crate) type Routes<'g, const N: usize, V> = Snapshot<'g, Paged<Route<N, V>>>;

/// A concurrent map from the prefixes of `N`-byte addresses to values.
pub(crate) struct PrefixTable<const N: usize, V> {
    root: Link<Route<N, V>>,
    /// Boxed, which keeps the writers' stores off the cache line that every lookup reads.
    owner: Box<Owner<N, V>>,
}

struct Owner<const N: usize, V> {
    /// It has one zone, so that one lock covers all prefixes.
    routes: Engine<Paged<Route<N, V>>>,
    hasher: Hasher,
    /// Locked after `routes` and released before it, so no destructor runs under it.
    writer: Mutex<Writer>,
}

/// Reads. None takes a lock.
impl<const N: usize, V> PrefixTable<N, V> {
    /// The longest route that holds `address`.
    #[inline(always)]
    pub(crate) fn lookup<'g>(
        &'g self,
        address: [u8; N],
        pins: &'g Pins,
    ) -> Option<&'g Route<N, V>> {
        let route = match pins.try_enter_nodes() {
            Some(count) => lookup::single(&self.root, &address, count),
            None => None,
        };
        route.or_else(|| {
            cold_path();
            self.lookup_by_path(address, pins)
        })
    }

    #[inline(never)]
    fn lookup_by_path<'g>(&'g self, address: [u8; N], pins: &'g Pins) -> Option<&'g Route<N, V>> {
        lookup::by_path(&self.root, address, pins.enter_nodes())
    }

    /// Looks up the first `len` addresses, with their cache misses overlapped.
    #[inline(never)]
    pub(crate) fn lookup_batch<'g>(
        &'g self,
        addresses: &[[u8; N]; BATCH],
        len: usize,
        answers: &mut [Option<&'g Route<N, V>>; BATCH],
        pins: &'g Pins,
    ) {
        lookup::batch(&self.root, addresses, len, answers, pins.enter_nodes());
    }

    pub(crate) fn get<'g>(&'g self, prefix: Prefix<N>, pins: &'g Pins) -> Option<&'g Route<N, V>> {
        path::exact(&self.root, &prefix, pins.enter_nodes())
    }

    /// The longest route that covers `prefix`.
    pub(crate) fn longest<'g>(
        &'g self,
        prefix: Prefix<N>,
        pins: &'g Pins,
    ) -> Option<&'g Route<N, V>> {
        path::longest(&self.root, &prefix, pins.enter_nodes())
    }

    /// The routes that covered `prefix` at one moment, shortest first.
    pub(crate) fn covering<'g>(
        &'g self,
        prefix: Prefix<N>,
        pins: &'g Pins,
    ) -> Vec<&'g Route<N, V>> {
        path::covering(&self.root, &prefix, pins.enter_nodes())
    }

    /// The routes inside `prefix`, in order: all that stay meanwhile, and any of the others.
    pub(crate) fn within<'g>(
        &'g self,
        prefix: Prefix<N>,
        pins: &'g Pins,
    ) -> impl Iterator<Item = &'g Route<N, V>> {
        let (mut ready, mut after, mut has_more) = (VecDeque::new(), None, true);
        std::iter::from_fn(move || {
            if ready.is_empty() && has_more {
                let count = pins.enter_nodes();
                has_more = scan::next_portion(&self.root, prefix, after, &mut ready, count);
                // The caller's loop may fill another table, whose old nodes must not wait for it.
                pins.leave_nodes();
                after = ready.back().map(|route| route.prefix);
            }
            ready.pop_front()
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.owner.routes.len()
    }
}

/// Writes, and what else takes the lock. Releasing that may run the destructors of old values.
impl<const N: usize, V> PrefixTable<N, V> {
    pub(crate) fn new() -> Self {
        let config = Config {
            shards: Some(1),
            seed: cfg!(any(nestmap_fuzz, nestmap_loom)).then_some(0),
            ..Config::default()
        };
        Self {
            root: Link::empty(),
            owner: Box::new(Owner {
                routes: Engine::new(&config).expect("the default configuration is valid"),
                hasher: Hasher::default(),
                writer: Mutex::new(Writer::new()),
            }),
        }
    }

    #[inline]
    fn hash(&self, prefix: Prefix<N>) -> u64 {
        self.owner.hasher.hash_one((prefix.bits(), prefix.length()))
    }

    fn rehash(&self) -> impl Fn(&Route<N, V>) -> u64 {
        |route| self.hash(route.prefix)
    }

    /// Stores a route if `is_expected` accepts the present one, under the lock. Returns the old route
    /// and the new one, or else the value.
    pub(crate) fn insert_if<'g>(
        &'g self,
        prefix: Prefix<N>,
        value: V,
        is_expected: impl FnOnce(Option<&Route<N, V>>) -> bool,
        pins: &'g Pins,
    ) -> Result<(Option<&'g Route<N, V>>, &'g Route<N, V>), V> {
        let hash = self.hash(prefix);
        let mut locked = self.owner.routes.lock(hash, self.rehash(), pins.routes());
        let mut writer = self.writer_for(prefix);
        let entry = locked.entry(hash, |route| route.prefix == prefix);
        let old = match &entry {
            Entry::Occupied(entry) => Some(entry.get()),
            Entry::Vacant(_) => None,
        };
        if !is_expected(old) {
            // A destructor's panic would leak a result that is already on its way out.
            drop(writer);
            drop(locked);
            return Err(value);
        }
        // SAFETY: the root is the writer's own. An entry never moves, and leaves the engine only here
        // and in `remove_if`. Both unlink it before it is retired, so it outlives all earlier pins.
        let link = |new| unsafe { writer.insert(&self.root, new) };
        let route = Route { prefix, value };
        let new = match entry {
            Entry::Occupied(entry) => entry.replace_and_relink(route, link).1,
            Entry::Vacant(entry) => entry.insert_and_link(route, link),
        };
        writer.retired.end_write(pins);
        Ok((old, new))
    }

    /// Removes a route if `is_meant` accepts it, under the lock.
    pub(crate) fn remove_if<'g>(
        &'g self,
        prefix: Prefix<N>,
        is_meant: impl FnOnce(&Route<N, V>) -> bool,
        pins: &'g Pins,
    ) -> Option<&'g Route<N, V>> {
        let hash = self.hash(prefix);
        let mut locked = self
            .owner
            .routes
            .lock_existing(hash, self.rehash(), pins.routes())?;
        let mut writer = self.writer_for(prefix);
        match locked.entry(hash, |route| route.prefix == prefix) {
            Entry::Occupied(entry) if is_meant(entry.get()) => {
                let route = entry.get();
                // SAFETY: the root is the writer's own.
                unsafe { writer.remove(&self.root, route) };
                writer.retired.end_write(pins);
                Some(entry.remove())
            }
            _ => None,
        }
    }

    #[inline]
    fn writer_for(&self, prefix: Prefix<N>) -> MutexGuard<'_, Writer> {
        let writer = self.owner.writer.lock();
        // SAFETY: the root is the writer's own.
        unsafe { writer.prefetch(&self.root, &prefix) };
        writer
    }

    pub(crate) fn snapshot<'g>(&'g self, pins: &'g Pins) -> Routes<'g, N, V> {
        self.owner.routes.snapshot(pins.routes())
    }

    pub(crate) fn stats(&self) -> Stats {
        let mut stats = self.owner.routes.stats();
        let writer = self.owner.writer.lock();
        stats.bytes += writer.bytes + writer.retired.bytes;
        stats
    }

    pub(crate) fn finish_growth(&self, pins: &Pins) {
        self.owner
            .routes
            .finish_growth(self.rehash(), pins.routes());
    }

    pub(crate) fn shrink_to_fit(&self, pins: &Pins) {
        self.owner
            .routes
            .shrink_to_fit(self.rehash(), pins.routes());
        let mut writer = self.owner.writer.lock();
        // SAFETY: the root is the writer's own.
        unsafe { writer.shrink_to_fit(&self.root) };
        writer.retired.end_write(pins);
    }

    /// Frees all the garbage that no pin holds up, a batch at a time so that writers get their turn.
    pub(crate) fn reclaim(&self) {
        let writer = &self.owner.writer;
        // Two flushes would do for an idle collector. The rest wait out short pins.
        let mut flushes = 0..if LOOM { 3 } else { 128 };
        let batches = writer.lock().retired.batches();
        for _ in 0..batches {
            while !writer.lock().retired.free(usize::MAX) && flushes.next().is_some() {
                writer.lock().retired.flush();
                thread::yield_now();
            }
        }
        self.owner.routes.reclaim();
    }

    /// Panics unless the trie matches the routes. No other thread may be writing.
    #[cfg(any(test, nestmap_fuzz))]
    pub(crate) fn check(&self, pins: &Pins) {
        self.owner.routes.check(Some(self.rehash()));
        let routes = self.snapshot(pins);
        let writer = self.owner.writer.lock();
        super::check::check(&self.root, routes, writer.bytes);
    }
}

impl<const N: usize, V> Drop for PrefixTable<N, V> {
    fn drop(&mut self) {
        fn free<R>(target: Target<'_, R>) {
            if let Some(node) = target.node() {
                node.contents().for_each(|(_, target)| free(target));
                // SAFETY: a node has one link in the trie, and `&mut self` rules out readers.
                drop(unsafe { node.into_owned(Popcount::detect()) });
            }
        }
        free(self.root.load());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hosts(count: u8) -> PrefixTable<4, u8> {
        let table = PrefixTable::new();
        for host in 0..count {
            _ = table.insert_if(Prefix::host([10, 0, 0, host]), host, |_| true, &Pins::new());
        }
        table
    }

    #[test]
    fn a_writer_that_holds_both_locks_stops_no_read() {
        let (table, pins) = (hosts(3), Pins::new());
        let host = Prefix::host([10, 0, 0, 1]);
        let read_and_accept = |_: &Route<4, u8>| {
            let mut answers = [None; BATCH];
            table.lookup_batch(&[host.address(); BATCH], 1, &mut answers, &pins);
            let found = [
                answers[0],
                table.lookup(host.address(), &pins),
                table.get(host, &pins),
                table.longest(host, &pins),
                table.covering(host, &pins).pop(),
                table.within(host, &pins).next(),
            ];
            assert_eq!(found.map(|route| Some(route?.value)), [Some(1); 6]);
            true
        };
        assert!(table.remove_if(host, read_and_accept, &pins).is_some());
    }

    #[test]
    fn a_query_holds_the_nodes_that_leave_after_it() {
        let reads: [fn(&PrefixTable<4, u8>, &Pins); 5] = [
            |table, pins| _ = table.lookup([0; 4], pins),
            |table, pins| table.lookup_batch(&[[0; 4]; BATCH], 1, &mut [None; BATCH], pins),
            |table, pins| _ = table.get(Prefix::ALL, pins),
            |table, pins| _ = table.longest(Prefix::ALL, pins),
            |table, pins| _ = table.covering(Prefix::ALL, pins),
        ];
        for read in reads {
            let (table, reader) = (hosts(2), Pins::new());
            let retired = || table.owner.writer.lock().retired.bytes;
            read(&table, &reader);
            let write = || _ = table.insert_if(Prefix::ALL, 0, |_| true, &Pins::new());
            std::thread::scope(|scope| _ = scope.spawn(write));
            table.reclaim();
            assert!(retired() > 0);

            // Other tests may be reading too.
            drop(reader);
            while retired() > 0 {
                table.reclaim();
            }
        }
    }
}
