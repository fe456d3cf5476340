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
use crate::raw::table::{self, Tables};
use crate::raw::{Config, Effort, Lock, Locked, Paged, Readers, Snapshot, pin};
use crate::stats::Stats;
use crate::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use crate::sync::hint::cold_path;
use crate::sync::{LOOM, thread};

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
    routes: Tables<Paged<Route<N, V>>>,
    hasher: Hasher,
    len: AtomicUsize,
    writers: Lock<Writers<N, V>>,
}

struct Writers<const N: usize, V> {
    routes: table::Writer<Paged<Route<N, V>>>,
    trie: Writer,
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
        self.owner.len.load(Relaxed)
    }
}

/// Writes, and what else takes the lock. Releasing that may run the destructors of old values.
impl<const N: usize, V> PrefixTable<N, V> {
    pub(crate) fn new() -> Self {
        let config = Config {
            shards: Some(1),
            ..Config::default()
        };
        let routes = Tables::new(&config, Readers::MarkedOrPinned);
        let writers = Writers {
            // SAFETY: it is the only one, and `drop` drops the entries.
            routes: unsafe { table::Writer::new(&routes, 0) },
            trie: Writer::new(),
        };
        Self {
            root: Link::empty(),
            owner: Box::new(Owner {
                routes,
                hasher: Hasher::default(),
                len: AtomicUsize::new(0),
                writers: Lock::new(writers),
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
        let (scope, rehash) = (self.owner.routes.under(pins.routes()), &self.rehash());
        let mut locked = self.lock_for(prefix);
        let Writers { routes, trie } = &mut *locked;
        let mut write = routes.begin_alone(scope, self.hash(prefix), rehash);
        let found = write.find(|route| route.prefix == prefix);
        let old = found.as_ref().map(|found| found.entry.share());
        if !is_expected(old) {
            return Err(value);
        }
        let new = match found {
            Some(found) => write.replace(found, Route { prefix, value }),
            None => write.insert(Route { prefix, value }),
        };
        // SAFETY: the root is the writer's own. An entry never moves, and leaves the table only here
        // and in `remove_if`. Both unlink it before the next round, so it outlives all earlier pins.
        unsafe { trie.insert(&self.root, new.share()) };
        let is_due = write.finish(Effort::Growth, rehash, |len| len);
        self.end_write(locked, is_due, pins);
        Ok((old, new.share()))
    }

    /// Removes a route if `is_meant` accepts it, under the lock.
    pub(crate) fn remove_if<'g>(
        &'g self,
        prefix: Prefix<N>,
        is_meant: impl FnOnce(&Route<N, V>) -> bool,
        pins: &'g Pins,
    ) -> Option<&'g Route<N, V>> {
        let (scope, rehash) = (self.owner.routes.under(pins.routes()), &self.rehash());
        scope.oldest()?;
        let mut locked = self.lock_for(prefix);
        let Writers { routes, trie } = &mut *locked;
        let mut write = routes.begin_alone(scope, self.hash(prefix), rehash);
        let found = write.find(|route| route.prefix == prefix);
        let found = found.filter(|found| is_meant(found.entry.get()))?;
        let route = found.entry.share();
        // SAFETY: the root is the writer's own.
        unsafe { trie.remove(&self.root, route) };
        write.remove(found);
        let is_due = write.finish(Effort::Growth, rehash, |len| len);
        self.end_write(locked, is_due, pins);
        Some(route)
    }

    #[inline]
    fn lock_for(&self, prefix: Prefix<N>) -> Locked<'_, Writers<N, V>> {
        let locked = self.owner.writers.lock();
        // SAFETY: the root is the writer's own.
        unsafe { locked.trie.prefetch(&self.root, &prefix) };
        locked
    }

    fn end_write(&self, mut locked: Locked<'_, Writers<N, V>>, is_due: bool, pins: &Pins) {
        let tables = &self.owner.routes;
        self.owner.len.store(locked.routes.len(), Relaxed);
        locked.trie.retired.end_write(pins);
        if is_due {
            locked.routes.resize_alone(tables.under(pins.routes()));
            let collected = locked.routes.collect(tables);
            drop(locked);
            self.free(collected);
        }
    }

    fn free(&self, mut collected: table::Collected<Paged<Route<N, V>>>) {
        if collected.free() {
            (self.owner.writers.lock().routes).recycle(&self.owner.routes, &mut collected);
        }
    }

    pub(crate) fn snapshot<'g>(&'g self, pins: &'g Pins) -> Routes<'g, N, V> {
        (self.owner.routes.under(pins.routes())).snapshot(&[&mut self.owner.writers.lock().routes])
    }

    pub(crate) fn stats(&self) -> Stats {
        let locked = self.owner.writers.lock();
        let mut stats = (self.owner.routes.under(&pin()).stats()).merge(locked.routes.stats());
        stats.bytes += locked.trie.bytes + locked.trie.retired.bytes;
        stats
    }

    pub(crate) fn finish_growth(&self, pins: &Pins) {
        let scope = self.owner.routes.under(pins.routes());
        scope.finish_migration(&mut [&mut self.owner.writers.lock().routes], &self.rehash());
    }

    pub(crate) fn shrink_to_fit(&self, pins: &Pins) {
        let scope = self.owner.routes.under(pins.routes());
        let mut locked = self.owner.writers.lock();
        scope.shrink_to_fit(&mut [&mut locked.routes], &self.rehash());
        // SAFETY: the root is the writer's own.
        unsafe { locked.trie.shrink_to_fit(&self.root) };
        self.end_write(locked, true, pins);
    }

    /// Frees all the garbage that no pin holds up, a batch at a time so that writers get their turn.
    pub(crate) fn reclaim(&self) {
        let (writer, tables) = (&self.owner.writers, &self.owner.routes);
        // Two flushes would do for an idle collector. The rest wait out short pins.
        let mut flushes = 0..if LOOM { 3 } else { 128 };
        let batches = writer.lock().trie.retired.batches();
        for _ in 0..batches {
            while !writer.lock().trie.retired.free(usize::MAX) && flushes.next().is_some() {
                writer.lock().trie.retired.flush();
                thread::yield_now();
            }
        }
        for _ in 0..2 {
            let deadline = writer.lock().routes.update_garbage();
            deadline.map(|deadline| deadline.wait_briefly());
        }
        writer.lock().routes.update_garbage();
        let rounds = writer.lock().routes.rounds_to_collect();
        for _ in (0..rounds).take_while(|_| writer.lock().routes.has_expired(tables)) {
            let collected = writer.lock().routes.collect_expired(tables);
            self.free(collected);
        }
        writer.lock().routes.return_cells(tables);
        tables.arena.lock().trim();
    }

    /// Panics unless the trie matches the routes. No other thread may be writing.
    #[cfg(any(test, nestmap_fuzz))]
    pub(crate) fn check(&self, pins: &Pins) {
        let scope = self.owner.routes.under(pins.routes());
        scope.check(
            &[&mut self.owner.writers.lock().routes],
            Some(self.rehash()),
        );
        let routes = self.snapshot(pins);
        super::check::check(&self.root, routes, self.owner.writers.lock().trie.bytes);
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
        // SAFETY: `&mut self` rules out readers.
        unsafe { (self.owner.routes).drop_entries(&[&mut self.owner.writers.lock().routes]) };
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
            let retired = || table.owner.writers.lock().trie.retired.bytes;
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
