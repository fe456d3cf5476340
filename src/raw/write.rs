//! Writes: lock a shard, find a key's entry, change it, and do a bounded share of upkeep.

use super::engine::Engine;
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
    hash: u64,
    age: Age,
    place: Place<'g, S>,
    entry: S::Ref<'g>,
}

pub(crate) struct Vacant<'l, 'g, S: Storage, H> {
    locked: &'l mut Locked<'g, S, H>,
    hash: u64,
}

impl<S: Storage> Engine<S> {
    /// Locks the shard of this hash, for any number of writes to keys of that shard.
    #[inline]
    pub(crate) fn lock<'g, H>(&'g self, hash: u64, rehash: H, guard: &'g Guard) -> Locked<'g, S, H>
    where
        H: Fn(&S::Entry) -> u64,
    {
        self.prefetch(hash, guard);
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
        let mut age = if self.session.old.is_some() {
            Age::Old
        } else {
            Age::Current
        };
        while let Some(placer) = self.session.placer(age, 0) {
            if let Some((place, entry)) = placer.locate(placer.table.mix(hash), &mut eq) {
                return Entry::Occupied(Occupied {
                    locked: self,
                    hash,
                    age,
                    place,
                    entry,
                });
            }
            if age == Age::Current {
                break;
            }
            age = Age::Current;
        }
        Entry::Vacant(Vacant { locked: self, hash })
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
        self.entry
    }

    /// Puts in an entry for the same key. Returns the old entry and the new one.
    #[inline]
    pub(crate) fn replace(self, entry: S::Entry) -> (S::Ref<'g>, S::Ref<'g>) {
        let session = &mut self.locked.session;
        let entry = session.adopt(entry);
        let mut placer = session.placer(self.age, 0).expect("an entry has a table");
        placer.replace(self.place.slot(), placer.table.mix(self.hash), entry);
        session.retire(self.entry);
        self.locked.upkeep(self.locked.budget(), false);
        (self.entry, entry)
    }

    #[inline]
    pub(crate) fn remove(self) -> S::Ref<'g> {
        let session = &mut self.locked.session;
        session
            .placer(self.age, 0)
            .expect("an entry has a table")
            .remove(self.place);
        session.shard.set_len(session.shard.len() - 1);
        session.retire(self.entry);
        if let Place::Queue(_) = self.place {
            session.retire_pruned();
        }
        self.locked.upkeep(self.locked.budget(), true);
        self.entry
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
        {
            session.outgrow(self.locked.may_grow);
        }
        let entry = session.adopt(entry);
        let mut placer = session
            .placer(Age::Current, budget)
            .expect("a table was just provided");
        placer.admit(placer.table.mix(self.hash), entry);
        let budget = placer.budget;
        session.shard.set_len(len + 1);
        session.growth.inserts = session.growth.inserts.wrapping_add(1);
        self.locked.upkeep(budget, false);
        entry
    }
}
