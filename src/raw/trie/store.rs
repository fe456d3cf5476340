//! The cuckoo table that owns the routes, the lock, and freeing what writes leave behind.
//!
//! One lock covers the cuckoo table and the trie. A write changes both, and now and then ends with a
//! round of collection, whose destructors run once it has unlocked.

use std::hash::BuildHasher;

use foldhash::fast::SeedableRandomState;

use super::prefix::{Prefix, Route};
use super::write::TrieWriter;
use crate::raw::lock::{Lock, Locked};
use crate::raw::reclaim::{Deadline, Guard, Readers};
use crate::raw::table::{Collected, Config, Paged, Tables, Writer};
use crate::sync::REPEATABLE;
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::Relaxed;

/// The old nodes that `reclaim` frees before it gives other writers their turn.
const NODES_A_TURN: usize = 64;

/// No lookup reads any of it.
pub(super) struct RouteStore<const N: usize, V> {
    pub(super) tables: Tables<Paged<Route<N, V>>>,
    /// Other networks choose the prefixes, so it is seeded.
    hasher: SeedableRandomState,
    /// A copy of the writer's count, to be read with no lock.
    len: AtomicUsize,
    pub(super) writers: Lock<Writers<N, V>>,
}

pub(super) struct Writers<const N: usize, V> {
    pub(super) routes: Writer<Paged<Route<N, V>>>,
    pub(super) trie: TrieWriter,
}

impl<const N: usize, V> RouteStore<N, V> {
    pub(super) fn new() -> Self {
        let config = Config {
            shards: Some(1),
            ..Config::default()
        };
        let tables = Tables::new(&config, Readers::MarkedOrPinned);
        let writers = Writers {
            // SAFETY: it is the only one, and `drop` drops the entries.
            routes: unsafe { Writer::new(&tables, 0) },
            trie: TrieWriter::new(),
        };
        Self {
            tables,
            hasher: match REPEATABLE {
                true => SeedableRandomState::fixed(),
                false => SeedableRandomState::random(),
            },
            len: AtomicUsize::new(0),
            writers: Lock::new(writers),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.len.load(Relaxed)
    }

    #[inline]
    pub(super) fn hash(&self, prefix: Prefix<N>) -> u64 {
        self.hasher.hash_one((prefix.bits(), prefix.length()))
    }

    pub(super) fn rehash(&self) -> impl Fn(&Route<N, V>) -> u64 {
        |route| self.hash(route.prefix)
    }

    /// Unlocks, and frees a write's share of the garbage. The routes' share comes only if it `is_due`.
    #[inline]
    pub(super) fn end_write(
        &self,
        mut locked: Locked<'_, Writers<N, V>>,
        is_due: bool,
        guard: &Guard,
    ) {
        self.len.store(locked.routes.len(), Relaxed);
        let nodes_deadline = locked.trie.end_write();
        let collected = is_due.then(|| {
            locked.routes.resize_alone(self.tables.under(guard));
            locked.routes.collect(&self.tables)
        });
        drop(locked);
        if let Some(deadline) = nodes_deadline {
            deadline.hasten();
        }
        if let Some(collected) = collected {
            self.free(collected);
        }
    }

    fn free(&self, mut collected: Collected<Paged<Route<N, V>>>) {
        if collected.free() {
            (self.writers.lock().routes).recycle(&self.tables, &mut collected);
        }
    }

    /// Frees all the garbage that no guard holds up, in shares so that other writers get their turn.
    pub(super) fn reclaim(&self) {
        self.reclaim_nodes();
        self.reclaim_routes();
        // Huge pages spare lookups a page walk. One at a time, so that writers can take cells.
        (0..).all(|number| self.tables.arena.lock().merge_page(number));
    }

    /// Waits for the short guards that keep one list of garbage from expiring.
    fn expire(&self, update: impl Fn(&mut Writers<N, V>) -> Option<Deadline>) {
        // Young garbage gets its deadline only once the older has expired.
        for _ in 0..2 {
            let deadline = update(&mut self.writers.lock());
            deadline.inspect(|deadline| deadline.wait_briefly());
        }
        update(&mut self.writers.lock());
    }

    fn reclaim_nodes(&self) {
        self.expire(|writers| writers.trie.update());
        let turns = self.writers.lock().trie.expired().div_ceil(NODES_A_TURN);
        (0..turns).for_each(|_| self.writers.lock().trie.free(NODES_A_TURN));
    }

    fn reclaim_routes(&self) {
        self.expire(|writers| writers.routes.update_garbage());
        let mut locked = self.writers.lock();
        for _ in 0..locked.routes.rounds_to_collect() {
            if !locked.routes.has_expired(&self.tables) {
                break;
            }
            let collected = locked.routes.collect_expired(&self.tables);
            drop(locked);
            self.free(collected);
            locked = self.writers.lock();
        }
        locked.routes.return_cells(&self.tables);
        self.tables.arena.lock().trim();
    }
}

impl<const N: usize, V> Drop for RouteStore<N, V> {
    fn drop(&mut self) {
        // SAFETY: that is the one writer, and `&mut self` rules out readers.
        unsafe { (self.tables).drop_entries(&[&mut self.writers.lock().routes]) };
    }
}
