//! Writes: lock a shard, find a key's entry, change it, and do a bounded share of upkeep.

use super::engine::Engine;
use super::memory;
use super::mix::Mixed;
use super::pin::Guard;
use super::place::{Place, Rehash};
use super::shard::{Age, Session};
use super::storage::Storage;
use crate::sync::MutexGuard;

/// A shard's writer lock. Dropping it unlocks, and then may run destructors of expired entries.
///
/// No user code but `Hash` and `Eq` may run while it lives, so it must be declared after whatever
/// owns keys and values: if one of the two panics, it then unwinds first.
pub(crate) struct Locked<'g, S: Storage, H> {
    /// Keeps two shards from both taking the last place. Released before any destructor runs.
    _admission: Option<MutexGuard<'g, ()>>,
    session: Session<'g, S>,
    rehash: H,
    may_grow: bool,
}

/// A key's entry in a locked shard, or the lack of one.
pub(crate) enum Entry<'l, 'g, S: Storage, H> {
    Occupied(Occupied<'l, 'g, S, H>),
    Vacant(Vacant<'l, 'g, S, H>),
}

pub(crate) struct Occupied<'l, 'g, S: Storage, H> {
    locked: &'l mut Locked<'g, S, H>,
    found: Found<'g, S>,
}

/// An entry, its table, and its hash and place there.
struct Found<'g, S: Storage> {
    age: Age,
    hash: Mixed,
    place: Place<'g, S>,
    entry: S::Ref<'g>,
}

pub(crate) struct Vacant<'l, 'g, S: Storage, H> {
    locked: &'l mut Locked<'g, S, H>,
    /// Mixed for the current table, or for any that growth puts in its place.
    hash: Mixed,
}

impl<S: Storage> Engine<S> {
    /// Locks the shard of this hash, for any number of writes to keys of that shard.
    #[inline(always)]
    pub(crate) fn lock<'g, H>(&'g self, hash: u64, rehash: H, guard: &'g Guard) -> Locked<'g, S, H>
    where
        H: Fn(&S::Entry) -> u64,
    {
        let session = Session::new(self, self.shard(hash), guard);
        Locked {
            _admission: None,
            session,
            rehash,
            may_grow: true,
        }
    }

    /// As [`Self::lock`], for writes that neither grow nor reseed the table.
    #[inline]
    pub(crate) fn lock_within_capacity<'g, H>(
        &'g self,
        hash: u64,
        rehash: H,
        guard: &'g Guard,
    ) -> Locked<'g, S, H>
    where
        H: Fn(&S::Entry) -> u64,
    {
        let _admission = self.admission();
        let session = Session::new(self, self.shard(hash), guard);
        Locked {
            _admission,
            session,
            rehash,
            may_grow: false,
        }
    }
}

impl<'g, S: Storage, H: Rehash<S>> Locked<'g, S, H> {
    /// Whether the map's length has reached its capacity.
    pub(crate) fn is_full(&self) -> bool {
        self.session.engine.is_full()
    }

    #[inline]
    pub(crate) fn entry(
        &mut self,
        hash: u64,
        mut eq: impl FnMut(&S::Entry) -> bool,
    ) -> Entry<'_, 'g, S, H> {
        debug_assert!(std::ptr::eq(
            self.session.shard,
            self.session.engine.shard(hash)
        ));
        if self.session.old.is_some()
            && let Some(found) = self.locate_in_old(hash, &mut eq)
        {
            return Entry::Occupied(Occupied {
                locked: self,
                found,
            });
        }
        let hash = Mixed::new(hash, self.session.growth.seed);
        match self.locate(Age::Current, hash, eq) {
            Some(found) => Entry::Occupied(Occupied {
                locked: self,
                found,
            }),
            None => Entry::Vacant(Vacant { locked: self, hash }),
        }
    }

    /// The place for a key that the caller knows to be absent, without a search.
    #[cfg(feature = "cache")]
    #[inline]
    pub(crate) fn vacant(&mut self, hash: u64) -> Vacant<'_, 'g, S, H> {
        let hash = Mixed::new(hash, self.session.growth.seed);
        Vacant { locked: self, hash }
    }

    #[inline(always)]
    fn locate(
        &mut self,
        age: Age,
        hash: Mixed,
        eq: impl FnMut(&S::Entry) -> bool,
    ) -> Option<Found<'g, S>> {
        let (place, entry) = self.session.placer(age, 0)?.locate(hash, eq)?;
        Some(Found {
            age,
            hash,
            place,
            entry,
        })
    }

    #[cold]
    #[inline(never)]
    fn locate_in_old(
        &mut self,
        hash: u64,
        eq: impl FnMut(&S::Entry) -> bool,
    ) -> Option<Found<'g, S>> {
        let hash = self.session.old.as_ref()?.table.mix(hash);
        self.locate(Age::Old, hash, eq)
    }

    #[inline]
    fn budget(&self) -> usize {
        self.session.engine.settings().moves_per_write
    }

    /// Ends a write that has `budget` placements left. This may hash entries, and so panic, but the
    /// write itself is complete.
    #[inline]
    fn upkeep(&mut self, mut budget: usize, removed: bool) {
        let migrating = self.session.old.is_some();
        if let Some(placer) = self.session.placer(Age::Current, 0)
            && (migrating || placer.ledger.line.len() > 0 || removed && placer.has_tiers())
        {
            budget = self.catch_up(budget, removed);
        }
        let moves = self.budget() - budget;
        let stats = &mut self.session.stats;
        stats.moves = stats.moves.wrapping_add(moves);
        stats.max_moves = stats.max_moves.max(moves);
    }

    /// Works on the queue, the backyard and the migration. Returns what is left of the budget.
    #[inline(never)]
    fn catch_up(&mut self, budget: usize, removed: bool) -> usize {
        let Self {
            session, rehash, ..
        } = self;
        let mut placer = session
            .placer(Age::Current, budget)
            .expect("a write has a table");
        placer.drain(rehash);
        if removed && placer.has_tiers() {
            placer.sweep(rehash);
        }
        let budget = placer.budget;
        session.migrate(rehash);
        session.retire_pruned();
        let queued = session.ledgers().map(|ledger| ledger.line.len()).sum();
        session.stats.max_queued = session.stats.max_queued.max(queued);
        if self.may_grow {
            session.relieve_queue(rehash);
        }
        budget
    }
}

impl<'g, S: Storage, H: Rehash<S>> Occupied<'_, 'g, S, H> {
    #[inline]
    pub(crate) fn get(&self) -> S::Ref<'g> {
        self.found.entry
    }

    /// Puts in an entry for the same key. Returns the old entry and the new one.
    #[inline]
    pub(crate) fn replace(self, entry: S::Entry) -> (S::Ref<'g>, S::Ref<'g>) {
        let session = &mut self.locked.session;
        let entry = session.adopt(entry);
        let mut placer = session
            .placer(self.found.age, 0)
            .expect("an entry has a table");
        placer.replace(self.found.place.slot(), self.found.hash, entry);
        session.retire(self.found.entry);
        self.locked.upkeep(self.locked.budget(), false);
        (self.found.entry, entry)
    }

    #[inline]
    pub(crate) fn remove(self) -> S::Ref<'g> {
        let session = &mut self.locked.session;
        session
            .placer(self.found.age, 0)
            .expect("an entry has a table")
            .remove(self.found.place);
        session.shard.set_len(session.shard.len() - 1);
        session.retire(self.found.entry);
        if let Place::Queue(_) = self.found.place {
            session.retire_pruned();
        }
        self.locked.upkeep(self.locked.budget(), true);
        self.found.entry
    }
}

impl<'g, S: Storage, H: Rehash<S>> Vacant<'_, 'g, S, H> {
    #[inline]
    pub(crate) fn insert(self, entry: S::Entry) -> S::Ref<'g> {
        let budget = self.locked.budget();
        let session = &mut self.locked.session;
        let len = session.shard.len();
        if session
            .current
            .as_ref()
            .is_none_or(|ledger| len >= ledger.table.limit)
            && let Err(error) = session.outgrow(self.locked.may_grow)
        {
            // Unwinding would drop the entry with the lock held.
            let entry = session.adopt(entry);
            session.retire(entry);
            memory::fail(error);
        }
        let entry = session.adopt(entry);
        let mut placer = session
            .placer(Age::Current, budget)
            .expect("a table was just provided");
        placer.admit(self.hash, entry);
        let budget = placer.budget;
        session.shard.set_len(len + 1);
        session.growth.inserts = session.growth.inserts.wrapping_add(1);
        self.locked.upkeep(budget, false);
        entry
    }
}
