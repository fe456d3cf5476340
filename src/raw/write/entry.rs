//! Writes of one key: find its entry in a locked zone, and change it.
//!
//! Each has a short path, inlined, for a plain table and a free slot. All else goes through
//! [`Zones::place`], which also spends the rest of the write's budget on the queue.

use std::borrow::Borrow;
use std::ptr;

use super::lock::ZoneLock;
use super::place::{Place, Placer, Rehash, Scope};
use super::zone::Writer;
use super::zones::Zones;
use crate::raw::reclaim::Guard;
use crate::raw::table::{Mixed, Storage};
use crate::sync::hint::cold_path;

/// A zone's writer lock. Dropping it unlocks, and then may run destructors of expired entries.
///
/// No user code but `Hash` and `Eq` may run while it lives, so it must be declared after whatever
/// owns keys and values: if one of the two panics, it then unwinds first.
pub(crate) struct Locked<'g, S: Storage, H> {
    lock: ZoneLock<'g, S>,
    /// The hash that the lock is ready for.
    hash: u64,
    rehash: H,
    effort: Effort,
}

/// What a write may do besides its own change.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Effort {
    Nothing,
    Moves,
    Growth,
}

/// A key's entry in a locked zone, or the lack of one.
pub(crate) enum Entry<'l, 'g, S: Storage, H> {
    Occupied(Occupied<'l, 'g, S, H>),
    Vacant(Vacant<'l, 'g, S, H>),
}

pub(crate) struct Occupied<'l, 'g, S: Storage, H> {
    locked: &'l mut Locked<'g, S, H>,
    place: Place<'g, S>,
    entry: S::Held<'g>,
}

pub(crate) struct Vacant<'l, 'g, S: Storage, H> {
    locked: &'l mut Locked<'g, S, H>,
}

impl<S: Storage> Zones<S> {
    /// Locks the zone of a hash, in a map that is given a table if it has none.
    #[inline(always)]
    pub(in crate::raw) fn lock_for_insert<'g, H: Rehash<S>>(
        &'g self,
        hash: u64,
        rehash: H,
        pin: &'g Guard,
    ) -> Locked<'g, S, H> {
        loop {
            if let Some(lock) = self.lock(hash, &rehash, self.scope(pin)) {
                if !S::COPIED {
                    // The unlock waits for the store to the new cell.
                    lock.writer.cells.prefetch();
                }
                return Locked {
                    lock,
                    hash,
                    rehash,
                    effort: Effort::Growth,
                };
            }
            self.provide_first_table(self.scope(pin));
        }
    }

    /// Locks the zone of a hash, unless the map has no table.
    #[inline(always)]
    pub(in crate::raw) fn lock_for_removal<'g, H: Rehash<S>>(
        &'g self,
        hash: u64,
        rehash: H,
        pin: &'g Guard,
    ) -> Option<Locked<'g, S, H>> {
        let lock = self.lock(hash, &rehash, self.scope(pin))?;
        Some(Locked {
            lock,
            hash,
            rehash,
            effort: Effort::Growth,
        })
    }

    /// The same for a write that neither grows nor reseeds the table, and whether the map is full.
    #[inline]
    pub(in crate::raw) fn lock_without_growth<'g, H: Rehash<S>>(
        &'g self,
        hash: u64,
        rehash: H,
        pin: &'g Guard,
    ) -> Option<(Locked<'g, S, H>, bool)> {
        let (lock, is_full) = self.lock_within_capacity(hash, &rehash, self.scope(pin))?;
        Some((
            Locked {
                lock,
                hash,
                rehash,
                effort: Effort::Moves,
            },
            is_full,
        ))
    }

    /// Makes a change on the general path, and returns what is left of the write's budget.
    #[inline(never)]
    fn place<'g>(
        &'g self,
        writer: &mut Writer<S>,
        scope: Scope<'g>,
        change: impl FnOnce(&mut Placer<'_, 'g, S>),
    ) -> usize {
        let mut placer = writer.placer(scope, self.config().moves_per_write);
        change(&mut placer);
        let budget = placer.budget;
        if placer.part.line.len() > 0 {
            writer.plain = ptr::null();
        }
        writer.retire_pruned();
        budget
    }

    /// Ends a write on the general path. This may hash entries, and so panic, but the write itself is
    /// complete.
    #[inline(never)]
    fn catch_up<'g>(
        &'g self,
        writer: &mut Writer<S>,
        done: Done,
        rehash: &dyn Rehash<S>,
        scope: Scope<'g>,
    ) {
        writer.counts.extra_moves = writer
            .counts
            .extra_moves
            .wrapping_sub(usize::from(done.change > 0));
        let mut placer = writer.placer(scope, done.budget);
        if placer.part.line.len() > 0 {
            placer.drain(rehash);
        }
        if done.change < 0 && placer.table.tiers() > 0 {
            placer.sweep(rehash);
        }
        let (moves, queued) = (
            self.config().moves_per_write - placer.budget,
            placer.part.line.len(),
        );
        let counts = &mut writer.counts;
        counts.extra_moves = counts.extra_moves.wrapping_add(moves);
        counts.max_moves = counts.max_moves.max(moves);
        counts.max_queued = counts.max_queued.max(queued);
        writer.retire_pruned();
        if done.may_grow && (queued > 0 || writer.pressure > 0) {
            self.watch_queue(writer, rehash, scope);
        }
    }
}

/// What a write has done so far.
struct Done {
    /// To the number of entries.
    change: isize,
    /// The placements that it has left.
    budget: usize,
    may_grow: bool,
}

impl<'g, S: Storage, H: Rehash<S>> Locked<'g, S, H> {
    /// Keeps the write from working on the queue, and from asking for a larger table or a new seed.
    #[inline]
    pub(crate) fn forbid_moves(&mut self) {
        self.effort = Effort::Nothing;
    }

    /// Readies the lock for another key, which must be of the same zone to be found again.
    #[inline(always)]
    fn turn_to(&mut self, hash: u64) {
        if hash != self.hash {
            let ZoneLock {
                zones,
                writer,
                scope,
                ..
            } = &mut self.lock;
            debug_assert_eq!(zones.config().most_zones(), 1);
            zones.evacuate(writer, hash, &self.rehash, *scope);
            (self.hash, self.lock.mixed) = (hash, writer.placer(*scope, 0).mix(hash));
            let pair = self
                .lock
                .table
                .pair()
                .filter(|_| !self.lock.writer.plain.is_null());
            self.lock.plain = pair.map(|pair| pair.candidates(self.lock.mixed));
        }
    }

    #[inline(always)]
    pub(crate) fn entry(
        &mut self,
        hash: u64,
        mut eq: impl FnMut(&S::Entry) -> bool,
    ) -> Entry<'_, 'g, S, H> {
        self.turn_to(hash);
        let found = match self.lock.plain {
            Some(candidates) => candidates.matches().find_map(|slot| {
                let entry = slot.entry();
                eq(entry.borrow()).then_some((Place::Bucket(slot), entry))
            }),
            None => {
                cold_path();
                let place = locate(&mut self.lock.writer, self.lock.mixed, eq, self.lock.scope);
                place.map(|place| (place, place.slot().entry()))
            }
        };
        match found {
            Some((place, entry)) => Entry::Occupied(Occupied {
                locked: self,
                place,
                entry,
            }),
            None => Entry::Vacant(Vacant { locked: self }),
        }
    }

    /// The place for a key that the caller knows to be absent, without a search.
    #[cfg(feature = "cache")]
    #[inline(always)]
    pub(crate) fn vacant(&mut self, hash: u64) -> Vacant<'_, 'g, S, H> {
        self.turn_to(hash);
        Vacant { locked: self }
    }

    /// Takes ownership of a new entry.
    #[inline(always)]
    fn adopt(&mut self, entry: S::Entry) -> S::Held<'g> {
        let ZoneLock { zones, writer, .. } = &mut self.lock;
        // SAFETY: the cell is in the map's arena, and if it is retired from now on, outlives our pin.
        unsafe { S::adopt(entry, |entry| writer.cells.store(entry, &zones.arena)) }
    }

    /// Takes the general path, and returns what is left of the budget.
    #[inline(always)]
    fn place(&mut self, change: impl FnOnce(&mut Placer<'_, 'g, S>)) -> Option<usize> {
        cold_path();
        self.lock.plain = None;
        Some(
            self.lock
                .zones
                .place(&mut self.lock.writer, self.lock.scope, change),
        )
    }

    /// Ends a write that has changed the number of entries so, and has a budget if it was not plain.
    #[inline(always)]
    fn finish(&mut self, change: isize, budget: Option<usize>) {
        let ZoneLock {
            zones,
            zone,
            writer,
            table,
            scope,
            ..
        } = &mut self.lock;
        if change != 0 {
            zone.count(writer, change);
        }
        if change > 0 {
            writer.inserts = writer.inserts.wrapping_add(1);
            if writer.len > table.limit && self.effort == Effort::Growth {
                zones.consider_growth(writer, *scope);
            }
        }
        if let Some(budget) = budget.filter(|_| self.effort >= Effort::Moves) {
            let done = Done {
                change,
                budget,
                may_grow: self.effort == Effort::Growth,
            };
            zones.catch_up(writer, done, &self.rehash, *scope);
        }
    }
}

#[inline(never)]
fn locate<'g, S: Storage>(
    writer: &mut Writer<S>,
    hash: Mixed,
    mut eq: impl FnMut(&S::Entry) -> bool,
    scope: Scope<'g>,
) -> Option<Place<'g, S>> {
    writer
        .placer(scope, 0)
        .locate(hash, &mut |place| eq(place.slot().entry().borrow()))
}

impl<'g, S: Storage, H: Rehash<S>> Occupied<'_, 'g, S, H> {
    #[inline(always)]
    pub(crate) fn get(&self) -> S::Ref<'g> {
        S::share(self.entry)
    }

    /// Puts in an entry for the same key. Returns the old entry and the new one.
    #[inline(always)]
    pub(crate) fn replace(self, entry: S::Entry) -> (S::Ref<'g>, S::Ref<'g>) {
        self.replace_and_relink(entry, |_| ())
    }

    /// The same for an entry that readers also reach some other way. `relink` must lead them to the
    /// new one, since the old one is retired next.
    #[inline(always)]
    pub(in crate::raw) fn replace_and_relink(
        self,
        entry: S::Entry,
        relink: impl FnOnce(S::Ref<'g>),
    ) -> (S::Ref<'g>, S::Ref<'g>) {
        let Self {
            locked,
            place,
            entry: old,
        } = self;
        let (new, hash) = (locked.adopt(entry), locked.lock.mixed);
        let budget = match (place.slot().overwrite(new), locked.lock.plain) {
            (true, Some(_)) => None,
            (true, None) => Some(locked.lock.zones.config().moves_per_write),
            (false, _) => locked.place(move |placer| placer.rewrite(place, hash, new)),
        };
        relink(S::share(new));
        locked.lock.writer.garbage.retire(old);
        locked.finish(0, budget);
        (S::share(old), S::share(new))
    }

    #[inline(always)]
    pub(crate) fn remove(self) -> S::Ref<'g> {
        let Self {
            locked,
            place,
            entry,
        } = self;
        let hash = locked.lock.mixed;
        let budget = match (locked.lock.plain, place) {
            (Some(_), Place::Bucket(slot)) => {
                slot.vacate(&locked.lock.table.signal(hash).stamp, true);
                None
            }
            _ => locked.place(move |placer| placer.remove(place, Some(hash))),
        };
        locked.lock.writer.garbage.retire(entry);
        locked.finish(-1, budget);
        S::share(entry)
    }
}

impl<'g, S: Storage, H: Rehash<S>> Vacant<'_, 'g, S, H> {
    #[inline(always)]
    pub(crate) fn insert(self, entry: S::Entry) -> S::Ref<'g> {
        self.insert_and_link(entry, |_| ())
    }

    /// The same for an entry that readers also reach some other way. `link` leads them to it, before
    /// it is counted.
    #[inline(always)]
    pub(in crate::raw) fn insert_and_link(
        self,
        entry: S::Entry,
        link: impl FnOnce(S::Ref<'g>),
    ) -> S::Ref<'g> {
        let Self { locked } = self;
        let (entry, hash) = (locked.adopt(entry), locked.lock.mixed);
        let budget = match locked
            .lock
            .plain
            .and_then(|both| Some((both.vacancy()?, both.tag())))
        {
            Some((slot, tag)) => {
                slot.fill(tag, entry);
                None
            }
            None => locked.place(move |placer| placer.admit(hash, entry)),
        };
        link(S::share(entry));
        locked.finish(1, budget);
        S::share(entry)
    }

    /// Inserts the entry if one of its buckets has a free slot.
    #[inline]
    pub(crate) fn insert_if_room(self, entry: S::Entry) -> Result<(), S::Entry> {
        let Self { locked } = self;
        let (hash, scope) = (locked.lock.mixed, locked.lock.scope);
        let Some((slot, tag)) = locked.lock.writer.placer(scope, 0).room(hash) else {
            return Err(entry);
        };
        let entry = locked.adopt(entry);
        (locked.lock.writer.placer(scope, 1)).fill(slot, tag, hash, entry);
        locked.finish(1, None);
        Ok(())
    }
}
