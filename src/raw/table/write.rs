//! The write of one key: find its entry, and change it.
//!
//! A write tests once whether it may take the *short path*, on which the key is in one of two buckets
//! or nowhere. A caller that inlines both outcomes of that test apart gets code with no other test.
//! All that is rare is on the *general path*: a migration, a queue, a scheme, two full buckets.

use std::ptr;

use super::grid::Buckets;
use super::layout::{Location, Table};
use super::mix::Mixed;
use super::storage::{Held, Storage};
use super::tables::Scope;
use super::writer::{HashEntry, Writer, for_slots};

/// What a write may do besides its own change.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Effort {
    /// It takes only a slot that is free.
    Nothing,
    /// It works on the queue.
    Moves,
    /// It may ask for another table too.
    Growth,
}

/// Where a key belongs in the table that takes new entries. No older table has it.
#[derive(Clone, Copy)]
pub(in crate::raw) struct Target<'g> {
    pub(super) table: &'g Table,
    pub(super) hash: Mixed,
    /// On the short path.
    pub(super) buckets: Option<Buckets<'g>>,
}

/// A guess at a [`Target`], made before the writer is held.
#[derive(Clone, Copy)]
pub(in crate::raw) struct Aim<'g> {
    table: &'g Table,
    hash: Mixed,
    buckets: Buckets<'g>,
}

impl<'g> Aim<'g> {
    #[inline]
    pub(in crate::raw) fn new(table: &'g Table, hash: u64) -> Self {
        let hash = table.mix(hash);
        let buckets = table.grid().buckets(hash);
        Self {
            table,
            hash,
            buckets,
        }
    }

    /// Starts fetching the key's buckets.
    #[inline]
    pub(in crate::raw) fn prefetched(self) -> Self {
        self.buckets.prefetch();
        self
    }

    #[inline]
    pub(in crate::raw) fn zone(self) -> usize {
        self.table.zone_of(self.hash)
    }
}

impl<S: Storage> Writer<S> {
    /// The target, if the write may take the short path. The aim is for this writer's zone.
    #[inline]
    pub(in crate::raw) fn confirm<'g>(&self, aim: Aim<'g>) -> Option<Target<'g>> {
        ptr::eq(self.short_path, aim.table).then(|| {
            debug_assert_eq!(aim.zone(), self.zone);
            // SAFETY: only such a table has a short path.
            let grid = unsafe { aim.table.grid().of_default_scheme::<S>() };
            Target {
                table: aim.table,
                hash: aim.hash,
                // SAFETY: it is the same table's.
                buckets: Some(unsafe { aim.buckets.on(grid) }),
            }
        })
    }

    /// The target on the general path. The key is of this writer's zone in `table`, which is the
    /// newest, and has been taken out of any older one.
    pub(in crate::raw) fn general_target<'g>(
        &mut self,
        scope: Scope<'g, S>,
        table: &'g Table,
        hash: u64,
    ) -> Target<'g> {
        let hash = table.mix(hash);
        assert!(
            self.current
                .as_ref()
                .is_some_and(|part| ptr::eq(part.table(), table))
        );
        assert_eq!(table.zone_of(hash), self.zone);
        if table.probe.is_none() && self.queued() == 0 && !scope.is_migrating() {
            self.short_path = table;
        }
        Target {
            table,
            hash,
            buckets: None,
        }
    }

    /// Begins a write. The target is from this writer, which has been held ever since.
    #[inline]
    pub(in crate::raw) fn begin<'g>(
        &mut self,
        scope: Scope<'g, S>,
        target: Target<'g>,
    ) -> Write<'_, 'g, S> {
        Write {
            writer: self,
            scope,
            target,
            change: None,
            moves: 0,
        }
    }
}

/// A key's entry, as a write has found it.
pub(in crate::raw) struct Found<'g, S: Storage> {
    location: Location<'g>,
    pub(in crate::raw) entry: Held<'g, S>,
}

/// A write under way, which makes at most one change and is then [finished](Self::finish).
#[must_use = "a write must be finished"]
pub(in crate::raw) struct Write<'w, 'g, S: Storage> {
    writer: &'w mut Writer<S>,
    scope: Scope<'g, S>,
    target: Target<'g>,
    /// To the number of entries, once there has been one.
    change: Option<isize>,
    /// The placements made on the general path.
    moves: usize,
}

// Each of these is inlined into both paths, and only then loses the half that it does not need.
impl<'g, S: Storage> Write<'_, 'g, S> {
    #[inline(always)]
    pub(in crate::raw) fn find(
        &self,
        mut eq: impl FnMut(&S::Entry) -> bool,
    ) -> Option<Found<'g, S>> {
        let found = |location: Location<'g>| Found {
            location,
            // SAFETY: the slot has a tag, and its entry is retired under the guard at the earliest.
            entry: unsafe { location.slot().entry() },
        };
        let Target { table, hash, .. } = self.target;
        match self.target.buckets {
            Some(buckets) => {
                let mut matches = buckets.matches().map(Location::Bucket).map(found);
                matches.find(|found| eq(found.entry.get()))
            }
            None => {
                let has_key = |location| eq(found(location).entry.get());
                table
                    .locate(hash, self.writer.queued() > 0, has_key)
                    .map(found)
            }
        }
    }

    /// Adds the entry of a key that is absent.
    #[inline(always)]
    pub(in crate::raw) fn insert(&mut self, entry: S::Entry) -> Held<'g, S> {
        let entry = self.writer.adopt(self.scope, entry);
        match (self.target.buckets).and_then(|both| Some((both.vacancy()?, both.tag()))) {
            // SAFETY: the slot is empty, and the entry is the map's.
            Some((slot, tag)) => unsafe { slot.fill(tag, entry) },
            None => {
                self.target.buckets = None;
                self.moves = self.writer.admit(self.scope, self.target.hash, entry);
            }
        }
        self.count(1);
        entry
    }

    /// The same, if one of its buckets has a free slot.
    pub(in crate::raw) fn insert_if_room(
        &mut self,
        entry: S::Entry,
    ) -> Result<Held<'g, S>, S::Entry> {
        let Target { table, hash, .. } = self.target;
        let Some((slot, tag)) = self.writer.placer(0).placement.vacancy(table, hash) else {
            return Err(entry);
        };
        let entry = self.writer.adopt(self.scope, entry);
        // SAFETY: the slot is empty, and the entry is the map's.
        let fill = || unsafe { slot.fill(tag, entry) };
        self.writer.placer(1).place(slot, Some(hash), fill);
        self.moves = 1;
        self.count(1);
        Ok(entry)
    }

    /// Puts in another entry for the key that was found, and retires the old one.
    #[inline(always)]
    pub(in crate::raw) fn replace(&mut self, old: Found<'g, S>, entry: S::Entry) -> Held<'g, S> {
        let entry = self.writer.adopt(self.scope, entry);
        // SAFETY: the slot and the entry are the map's.
        if !unsafe { old.location.slot().overwrite(entry) } {
            self.writer.rewrite(old.location, self.target.hash, entry);
        }
        self.writer.retire(old.entry);
        self.count(0);
        entry
    }

    /// Takes out the entry that was found, and retires it.
    #[inline(always)]
    pub(in crate::raw) fn remove(&mut self, old: Found<'g, S>) {
        self.unlink(&old);
        self.writer.retire(old.entry);
        self.count(-1);
    }

    /// Takes out the entry that was found, and leaves it to the caller, who must then have the writer
    /// [reuse](Writer::reuse) its cell or [retire it](Writer::retire_after_all).
    pub(in crate::raw) fn set_aside(&mut self, old: Found<'g, S>) {
        self.unlink(&old);
        let cell = S::cell(old.entry.raw()).map(ptr::NonNull::cast);
        self.writer.garbage.dropping.extend(cell);
        self.count(-1);
    }

    #[inline(always)]
    fn unlink(&mut self, old: &Found<'g, S>) {
        let Target { table, hash, .. } = self.target;
        match (self.target.buckets, old.location) {
            (Some(_), Location::Bucket(slot)) => slot.vacate(&table.header(hash).stamp),
            _ => self.writer.placer(0).remove(old.location, Some(hash)),
        }
    }

    #[inline(always)]
    fn count(&mut self, change: isize) {
        self.change = Some(change);
        self.writer.len = self.writer.len.wrapping_add_signed(change);
        self.writer.inserts = self.writer.inserts.wrapping_add(usize::from(change > 0));
    }

    /// Does the write's share of the zone's other work, and returns whether it must also
    /// [tidy up](super::collect). `map_len` gives the entries in all zones from those in this one.
    ///
    /// It may hash entries, and so panic, but the write's own change is complete.
    #[inline(always)]
    #[must_use]
    pub(in crate::raw) fn finish(
        self,
        effort: Effort,
        rehash: impl HashEntry<S>,
        map_len: impl Fn(usize) -> usize,
    ) -> bool {
        let Self { writer, scope, .. } = self;
        if let (Some(change), None) = (self.change, self.target.buckets) {
            writer.catch_up(scope, change, self.moves, effort, rehash);
        }
        if self.change == Some(1)
            && effort == Effort::Growth
            && writer.len > self.target.table.limit
        {
            writer.consider_growth(scope, map_len(writer.len));
        }
        writer.countdown -= 1;
        let is_due = writer.countdown <= 0;
        if is_due && self.change == Some(-1) && scope.tables.config().auto_shrink {
            writer.consider_shrinking(scope, map_len(writer.len));
        }
        is_due
    }
}

/// The general path.
impl<S: Storage> Writer<S> {
    /// Returns the placements made.
    #[cold]
    fn admit(&mut self, scope: Scope<'_, S>, hash: Mixed, entry: Held<'_, S>) -> usize {
        let mut placer = self.placer(scope.tables.config().moves_per_write);
        // SAFETY: the placer gives an empty slot, and the entry is the map's.
        placer.admit(hash, &|slot, tag| unsafe { slot.fill(tag, entry) });
        let moves = placer.moves();
        if self.queued() > 0 {
            self.short_path = ptr::null();
        }
        moves
    }

    #[cold]
    fn rewrite(&mut self, location: Location<'_>, hash: Mixed, entry: Held<'_, S>) {
        // SAFETY: as in `admit`.
        (self.placer(0)).rewrite(location, hash, &|slot, tag| unsafe {
            slot.fill(tag, entry)
        });
    }

    /// Spends the rest of the budget of a write that has made so many moves.
    #[inline(never)]
    fn catch_up(
        &mut self,
        scope: Scope<'_, S>,
        change: isize,
        mut moves: usize,
        effort: Effort,
        rehash: impl HashEntry<S>,
    ) {
        let rehash = &for_slots(&rehash);
        if effort >= Effort::Moves && (change < 0 || self.queued() > 0) {
            let mut placer = self.placer(scope.tables.config().moves_per_write - moves);
            if placer.head().is_some() {
                placer.drain(rehash);
            }
            if change < 0 {
                placer.placement.after_removal(&mut placer, rehash);
            }
            moves += placer.moves();
        }
        let (queued, counts) = (self.queued(), &mut self.counts);
        let extra_moves = moves.wrapping_sub(usize::from(change > 0));
        counts.extra_moves = counts.extra_moves.wrapping_add(extra_moves);
        counts.max_moves = counts.max_moves.max(moves);
        counts.max_queued = counts.max_queued.max(queued);
        if effort == Effort::Growth && (queued > 0 || self.pressure > 0) {
            self.watch_queue(scope, rehash);
        }
    }
}
