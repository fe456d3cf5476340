//! The engine: all that the public types may ask of a table.

use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::read::{Batch, Reader};
use super::reclaim::Guard;
use super::table::{Config, Storage};
use super::write::{Locked, Zones};
use crate::error::{BuildError, TryReserveError};
use crate::stats::Stats;

/// The entries of one moment.
pub(crate) type Snapshot<'g, S> = <S as Storage>::Snapshot<'g>;
/// The entries of an engine that was taken apart.
pub(crate) type IntoEntries<S> = std::vec::IntoIter<<S as Storage>::Entry>;

/// A concurrent table of entries, found by a hash and a test of equality.
///
/// Wherever a method takes `rehash`, that hashes an entry as its key was hashed.
pub(crate) struct Engine<S: Storage> {
    pub(super) zones: Zones<S>,
    /// Owns entries, and is invariant in them, since they go in through `&self`.
    entries: PhantomData<std::cell::UnsafeCell<S::Entry>>,
}

// SAFETY: the engine owns its entries and tables, and nothing in them belongs to a thread.
unsafe impl<S: Storage<Entry: Send>> Send for Engine<S> {}

// SAFETY: through `&self`, threads share entries, and drop entries that others put in. Everything
// else that they share is atomic, fixed, or touched only under a lock.
unsafe impl<S: Storage<Entry: Send + Sync>> Sync for Engine<S> {}

// A panic leaves the engine whole, so only the entries have a say.
impl<S: Storage<Entry: UnwindSafe>> UnwindSafe for Engine<S> {}
impl<S: Storage<Entry: RefUnwindSafe>> RefUnwindSafe for Engine<S> {}

impl<S: Storage> Engine<S> {
    pub(crate) fn new(config: &Config) -> Result<Self, BuildError> {
        config.validate()?;
        let engine = Self {
            zones: Zones::new(config),
            entries: PhantomData,
        };
        if config.capacity > 0 {
            engine.zones.reserve_first(config.capacity)?;
        }
        Ok(engine)
    }

    /// The settings as built.
    pub(crate) fn config(&self) -> Config {
        *self.zones.config()
    }

    pub(crate) fn len(&self) -> usize {
        self.zones.len()
    }

    pub(crate) fn capacity(&self) -> usize {
        self.zones.capacity()
    }

    pub(crate) fn stats(&self) -> Stats {
        self.zones.stats()
    }

    /// Pins this thread for a run of lookups.
    #[inline(always)]
    pub(crate) fn reader(&self) -> Reader<'_, S> {
        Reader::new(&self.zones.root)
    }

    /// Looks an entry up.
    #[inline(always)]
    pub(crate) fn find<'g>(
        &'g self,
        hash: u64,
        eq: impl FnMut(&S::Entry) -> bool,
        pin: &'g Guard,
    ) -> Option<S::Ref<'g>> {
        self.zones.root.find(hash, eq, pin)
    }

    /// Looks up many keys, with their cache misses overlapped.
    #[inline]
    pub(crate) fn find_many<'g, T: Copy>(
        &'g self,
        keys: impl Iterator<Item = T>,
        hash: impl Fn(T) -> u64,
        eq: impl Fn(T, &S::Entry) -> bool,
        pin: &'g Guard,
    ) -> impl Iterator<Item = Option<S::Ref<'g>>> {
        Batch::new(&self.zones.root, keys, hash, eq, pin)
    }

    /// Starts fetching the buckets of a hash.
    #[inline]
    pub(crate) fn prefetch(&self, hash: u64, pin: &Guard) {
        if let Some(table) = self.zones.root.table(pin) {
            table.prefetch(table.mix(hash));
        }
    }

    /// The entries of this moment. Every zone is locked while they are listed.
    pub(crate) fn snapshot<'g>(&'g self, pin: &'g Guard) -> Snapshot<'g, S> {
        self.zones.snapshot(pin)
    }

    /// Takes the entries out.
    pub(crate) fn into_entries(self) -> IntoEntries<S> {
        self.zones.into_entries().into_iter()
    }

    /// Locks the zone of a hash. With one shard, the lock serves any number of writes to any keys.
    #[inline(always)]
    pub(crate) fn lock<'g, H: Fn(&S::Entry) -> u64>(
        &'g self,
        hash: u64,
        rehash: H,
        pin: &'g Guard,
    ) -> Locked<'g, S, H> {
        self.zones.lock_for_insert(hash, rehash, pin)
    }

    /// As [`Self::lock`], but gives `None` rather than allocate a first table.
    #[inline(always)]
    pub(crate) fn lock_existing<'g, H: Fn(&S::Entry) -> u64>(
        &'g self,
        hash: u64,
        rehash: H,
        pin: &'g Guard,
    ) -> Option<Locked<'g, S, H>> {
        self.zones.lock_for_removal(hash, rehash, pin)
    }

    /// As [`Self::lock_existing`], for one write that neither grows nor reseeds the table. Also says
    /// whether the length has reached the capacity.
    #[inline]
    pub(crate) fn lock_within_capacity<'g, H: Fn(&S::Entry) -> u64>(
        &'g self,
        hash: u64,
        rehash: H,
        pin: &'g Guard,
    ) -> Option<(Locked<'g, S, H>, bool)> {
        self.zones.lock_without_growth(hash, rehash, pin)
    }

    /// Makes room for `additional` more entries, and backs the table with memory.
    pub(crate) fn try_reserve(
        &self,
        additional: usize,
        rehash: impl Fn(&S::Entry) -> u64,
        pin: &Guard,
    ) -> Result<(), TryReserveError> {
        self.zones.try_reserve(additional, rehash, pin)
    }

    /// Makes room for entries that may never come, so it costs no memory yet and cannot fail.
    pub(crate) fn expect(&self, additional: usize, rehash: impl Fn(&S::Entry) -> u64) {
        self.zones.expect(additional, rehash);
    }

    /// Moves to the smallest table that holds the entries. An empty map keeps none.
    pub(crate) fn shrink_to_fit(&self, rehash: impl Fn(&S::Entry) -> u64, pin: &Guard) {
        self.zones.shrink_to_fit(rehash, pin);
    }

    /// Completes any growth under way, so that lookups search one table.
    pub(crate) fn finish_growth(&self, rehash: impl Fn(&S::Entry) -> u64, pin: &Guard) {
        self.zones.finish_growth(rehash, pin);
    }

    /// Removes every entry, and keeps the capacity.
    pub(crate) fn clear(&self, pin: &Guard) {
        self.zones.clear(pin);
    }

    /// Collects all garbage that no pin holds up, and asks for huge pages.
    pub(crate) fn reclaim(&self) {
        self.zones.reclaim();
        self.zones.merge_pages();
    }

    /// Panics unless the engine is whole. With `rehash`, also unless a lookup can find each entry.
    ///
    /// No other thread may be in the middle of a write.
    #[cfg(any(test, nestmap_checked))]
    pub(crate) fn check(&self, rehash: Option<impl Fn(&S::Entry) -> u64>) {
        self.zones.check(rehash);
    }
}
