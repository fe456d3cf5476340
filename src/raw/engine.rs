//! The engine: shards behind one interface.

use std::hash::{BuildHasher, RandomState};
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::batch::Batch;
use super::bucket::Slot;
use super::config::Config;
use super::lookup::Glance;
use super::mix::{Mixed, Rng, Seed};
use super::pair::Pair;
use super::pin::{Guard, pin};
use super::reclaim;
use super::shard::{Shard, Writer};
use super::storage::Storage;
use crate::error::BuildError;
use crate::stats::Stats;
use crate::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use crate::sync::{LOOM, Mutex, MutexGuard, thread};

/// The entries of one moment in each shard.
pub(crate) type Snapshot<'g, S> = <S as Storage>::Snapshot<'g>;
/// The entries of an engine that was taken apart.
pub(crate) type IntoEntries<S> = std::vec::IntoIter<<S as Storage>::Entry>;

/// A concurrent table of entries, found by a hash and a test of equality.
pub(crate) struct Engine<S: Storage> {
    first: Shard<S>,
    rest: Box<[Shard<S>]>,
    shard_seed: Seed,
    admission: Mutex<()>,
    /// The highest capacity that was reported beyond the tables' promise.
    pub(super) reported: AtomicUsize,
    config: Config,
    /// Owns entries, and is invariant in them, since they go in through `&self`.
    entries: PhantomData<std::cell::UnsafeCell<S::Entry>>,
}

// SAFETY: the engine owns its entries and tables, and nothing in them belongs to a thread.
unsafe impl<S: Storage<Entry: Send>> Send for Engine<S> {}

// SAFETY: through `&self`, threads share entries, and drop entries that others put in. Everything
// else that they share is atomic, fixed, or touched only under the shard's lock.
unsafe impl<S: Storage<Entry: Send + Sync>> Sync for Engine<S> {}

// A panic leaves the engine whole, so only the entries have a say.
impl<S: Storage<Entry: UnwindSafe>> UnwindSafe for Engine<S> {}
impl<S: Storage<Entry: RefUnwindSafe>> RefUnwindSafe for Engine<S> {}

impl<S: Storage> Engine<S> {
    pub(crate) fn new(config: &Config) -> Result<Self, BuildError> {
        config.validate()?;
        let mut rng = Rng::new(
            config
                .seed
                .unwrap_or_else(|| RandomState::new().hash_one(())),
        );
        let mut shard = || Shard::new(Rng::new(rng.next()), config.shards);
        let engine = Self {
            first: shard(),
            rest: (1..config.shards).map(|_| shard()).collect(),
            shard_seed: rng.seed(),
            admission: Mutex::new(()),
            reported: AtomicUsize::new(0),
            config: *config,
            entries: PhantomData,
        };
        if config.capacity > 0 {
            engine.try_reserve(
                config.capacity,
                |_| unreachable!("there is no entry"),
                &pin(),
            )?;
        }
        Ok(engine)
    }

    /// The settings as built.
    pub(crate) fn config(&self) -> Config {
        self.config
    }

    #[inline]
    pub(super) fn settings(&self) -> &Config {
        &self.config
    }

    /// Tells this engine from any other that exists.
    pub(super) fn id(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    #[inline]
    pub(super) fn shard(&self, hash: u64) -> &Shard<S> {
        if self.rest.is_empty() {
            return &self.first;
        }
        let index = Mixed::new(hash, self.shard_seed).index(self.rest.len() + 1);
        self.rest.get(index).unwrap_or(&self.first)
    }

    pub(super) fn shards(&self) -> impl Iterator<Item = &Shard<S>> {
        self.rest.iter().chain([&self.first])
    }

    fn writers(&mut self) -> impl Iterator<Item = &mut Writer<S>> {
        self.rest
            .iter_mut()
            .chain([&mut self.first])
            .map(Shard::writer_mut)
    }

    /// The lock that orders inserts within capacity, where the shard's own does not.
    pub(super) fn admission(&self) -> Option<MutexGuard<'_, ()>> {
        (!self.rest.is_empty()).then(|| self.admission.lock())
    }

    pub(crate) fn len(&self) -> usize {
        self.shards().map(Shard::len).sum()
    }

    pub(crate) fn capacity(&self) -> usize {
        self.capacity_at(self.len())
    }

    pub(super) fn is_full(&self) -> bool {
        let len = self.len();
        len == self.capacity_at(len)
    }

    /// Keys spread evenly, so the smallest shard decides what is promised. The length can pass that
    /// while shards use their slack, or growth waits for a reseed. It then counts as the capacity,
    /// and having once been reported it stays so.
    fn capacity_at(&self, len: usize) -> usize {
        let promise = self.shards().map(Shard::promise).min().unwrap_or(0) * self.config.shards;
        let capacity = promise.max(self.reported.load(Relaxed));
        if len > capacity {
            self.reported.fetch_max(len, Relaxed);
        }
        capacity.max(len)
    }

    pub(crate) fn stats(&self) -> Stats {
        self.shards()
            .map(Shard::stats)
            .fold(Stats::default(), Stats::merge)
    }

    /// The table, if there is one shard and it has the default scheme.
    #[inline]
    pub(super) fn pair<'g>(&'g self, guard: &'g Guard) -> Option<Pair<'g, S>> {
        self.first.shortcut(guard)
    }

    /// Looks an entry up.
    #[inline(always)]
    pub(crate) fn find<'g>(
        &'g self,
        hash: u64,
        mut eq: impl FnMut(&S::Entry) -> bool,
        guard: &'g Guard,
    ) -> Option<S::Ref<'g>> {
        if let Some(pair) = self.pair(guard) {
            match pair.glance(hash, &mut eq) {
                Glance::Hit(entry) => return Some(entry),
                Glance::Miss => return None,
                Glance::Unsure => {}
            }
        }
        crate::hint::cold_path();
        self.search(hash, eq, guard)
    }

    #[inline(never)]
    fn search<'g>(
        &'g self,
        hash: u64,
        eq: impl FnMut(&S::Entry) -> bool,
        guard: &'g Guard,
    ) -> Option<S::Ref<'g>> {
        self.shard(hash).table(guard)?.search(hash, eq)
    }

    /// Starts fetching the buckets of a hash.
    #[inline]
    pub(crate) fn prefetch(&self, hash: u64, guard: &Guard) {
        if let Some(table) = self.shard(hash).table(guard) {
            table.prefetch(table.mix(hash));
        }
    }

    /// The first slot with the hash's tag.
    #[inline]
    pub(super) fn first_match<'g>(&'g self, hash: u64, guard: &'g Guard) -> Option<Slot<'g, S>> {
        let table = self.shard(hash).table(guard)?;
        table.probe(table.mix(hash), Some)
    }

    /// The size of all shards' bins, judged by one of them.
    #[inline]
    pub(super) fn table_bytes(&self, guard: &Guard) -> usize {
        let bytes = self
            .first
            .table(guard)
            .map_or(0, |table| table.layout.bytes);
        bytes.saturating_mul(self.config.shards)
    }

    /// Looks up many keys, with their cache misses overlapped.
    #[inline]
    pub(crate) fn find_many<'g, T: Copy>(
        &'g self,
        keys: impl Iterator<Item = T>,
        hash: impl Fn(T) -> u64,
        eq: impl Fn(T, &S::Entry) -> bool,
        guard: &'g Guard,
    ) -> impl Iterator<Item = Option<S::Ref<'g>>> {
        Batch::new(self, keys, hash, eq, guard)
    }

    /// Collects all garbage that no pin holds up.
    pub(crate) fn reclaim(&self) {
        let seal = |shard: &Shard<S>| {
            let (guard, mut writer) = (pin(), shard.lock());
            writer.garbage.seal(&guard);
            guard.flush();
            writer.garbage.retired
        };
        let goals: Vec<u64> = self.shards().map(seal).collect();
        // Two flushes would do for an idle collector. The rest wait out short pins, and work off
        // the tokens of other maps that come first.
        let mut flushes = 0..if LOOM { 3 } else { 128 + goals.len() };
        for (shard, goal) in self.shards().zip(goals) {
            while shard.lock().garbage.expired() < goal
                && let Some(flush) = flushes.next()
            {
                if flush % 16 == 15 {
                    thread::yield_now();
                }
                pin().flush();
            }
            shard.collect_all(self.id());
            shard.lock().arena.trim();
        }
    }

    /// Lists the entries, taking each shard's lock in turn.
    pub(crate) fn snapshot<'g>(&'g self, guard: &'g Guard) -> Snapshot<'g, S> {
        let mut snapshot = Default::default();
        self.shards()
            .for_each(|shard| shard.snapshot(&mut snapshot, guard));
        snapshot
    }

    /// Takes the entries out.
    pub(crate) fn into_entries(self) -> IntoEntries<S> {
        let mut entries = Vec::with_capacity(self.len());
        let guard = pin();
        for shard in self.shards() {
            let mut snapshot = Default::default();
            shard.snapshot(&mut snapshot, &guard);
            let arena = &mut shard.lock().arena;
            // SAFETY: each entry is live and listed once, and the engine is only dropped after
            // this, which follows no slot.
            entries.extend(snapshot.map(|entry| unsafe { S::take(arena, entry) }));
        }
        drop(guard);
        drop(self);
        entries.into_iter()
    }
}

impl<S: Storage> Drop for Engine<S> {
    fn drop(&mut self) {
        if std::mem::needs_drop::<S::Entry>() {
            let cells = self.writers().flat_map(|Writer { arena, garbage, .. }| {
                // SAFETY: `&mut self` rules out readers.
                unsafe { garbage.drain() }.chain(arena.retire_all())
            });
            // SAFETY: each cell is retired or live, and so yielded once; the arena drops none.
            reclaim::resume(unsafe { reclaim::drop_entries(cells) });
        }
    }
}
