//! A zone: a range of buckets, a lock, and all that the lock guards.

use std::ptr;
use std::time::Instant;

use super::place::{Part, Placer, Scope};
use crate::raw::reclaim::{Cells, Garbage};
use crate::raw::table::{Cursor, Storage, Table};
use crate::stats::Stats;
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::Relaxed;
use crate::sync::{Mutex, MutexGuard};

/// Rounds of chores that surely expire what was retired before them, if no pin is in the way.
const ROUNDS_TO_EXPIRE: u8 = 12;

/// What a plain insert changes comes first, and is one cache line.
#[repr(C, align(64))]
pub(super) struct Zone<S: Storage> {
    /// The inserts made here less the removals, wrapping. An entry that changes zones counts in
    /// neither, so the sum over the zones never wavers for that.
    net_inserts: AtomicUsize,
    pub(super) writer: Mutex<Writer<S>>,
}

/// A zone's lock, held.
pub(super) type Held<'z, S> = MutexGuard<'z, Writer<S>>;

impl<S: Storage> Zone<S> {
    pub(super) fn new(index: usize) -> Self {
        let writer = Writer {
            plain: ptr::null(),
            len: 0,
            inserts: 0,
            countdown: 1,
            cells: Cells::new(),
            garbage: Garbage::new(),
            index,
            current: None,
            old: None,
            wish: None,
            pressure: 0,
            chores: Chores::default(),
            counts: Counts::default(),
        };
        Self {
            net_inserts: AtomicUsize::new(0),
            writer: Mutex::new(writer),
        }
    }

    #[inline]
    pub(super) fn net_inserts(&self) -> usize {
        self.net_inserts.load(Relaxed)
    }

    /// Counts entries as inserted or removed.
    #[inline(always)]
    pub(super) fn count(&self, writer: &mut Writer<S>, change: isize) {
        writer.len = writer.len.wrapping_add_signed(change);
        self.net_inserts
            .store(self.net_inserts().wrapping_add_signed(change), Relaxed);
    }
}

#[repr(C)]
pub(super) struct Writer<S: Storage> {
    /// The map's table, if it has only one, that is a pair, and this zone's queue is empty. Null is
    /// always allowed, and sends a write down the general path.
    pub(super) plain: *const Table<S>,
    /// The entries in this zone of either table.
    pub(super) len: usize,
    /// All inserts so far, wrapping.
    pub(super) inserts: usize,
    /// Writes until the next round of chores. At least 1.
    pub(super) countdown: usize,
    pub(super) cells: Cells<S::Entry>,
    pub(super) garbage: Garbage<S>,
    pub(super) index: usize,
    /// Its part of the table that takes new entries, if that has so many zones.
    pub(super) current: Option<Part<S>>,
    /// Its part of the table that is being emptied, until that part is empty.
    pub(super) old: Option<Box<Migration<S>>>,
    pub(super) wish: Option<Wish>,
    /// For how many writes the queue has been long.
    pub(super) pressure: usize,
    pub(super) chores: Chores,
    pub(super) counts: Counts,
}

pub(super) struct Migration<S> {
    pub(super) part: Part<S>,
    /// The entries that have yet to move.
    pub(super) left: usize,
    pub(super) cursor: Cursor,
}

/// A new table that a write asks for. That takes every lock, so it waits until the write has ended.
#[derive(Clone, Copy)]
pub(super) enum Wish {
    Grow,
    ShortenQueue,
    Shrink,
}

/// The schedule of what writes do besides their own change.
#[derive(Default)]
pub(super) struct Chores {
    pub(super) rounds: u8,
    /// Rounds to do without waiting for the countdown.
    pub(super) eager: u8,
    /// Whether another zone's writer has looked in since this zone's last round.
    pub(super) visited: bool,
    /// Whether the neighbor still needs help with its garbage.
    pub(super) helping: bool,
    /// Which of the other zones gets help next.
    pub(super) neighbor: u32,
    /// When the write under way may return, if writes are padded.
    pub(super) not_before: Option<Instant>,
}

#[derive(Default)]
pub(super) struct Counts {
    /// Placements less inserts, wrapping. A plain insert makes one, and need not count it.
    pub(super) extra_moves: usize,
    pub(super) max_moves: usize,
    pub(super) max_queued: usize,
    /// In tables that are gone.
    pub(super) max_walk: usize,
    pub(super) rebuilds: usize,
    /// The inserts before the table got its size, or its capacity was promised anew.
    pub(super) earlier_inserts: usize,
}

impl<S: Storage> Writer<S> {
    /// Access to the table that takes new entries, with a budget of placements.
    #[inline(always)]
    pub(super) fn placer<'g>(&mut self, scope: Scope<'g>, budget: usize) -> Placer<'_, 'g, S> {
        let part = self.current.as_mut().expect("the table has this zone");
        part.placer(scope, budget)
    }

    pub(super) fn parts(&mut self) -> impl Iterator<Item = &mut Part<S>> {
        self.old
            .iter_mut()
            .map(|old| &mut old.part)
            .chain(&mut self.current)
    }

    /// Access to each part that it has, and how many entries are there.
    pub(super) fn placers<'g>(
        &mut self,
        scope: Scope<'g>,
    ) -> impl Iterator<Item = (Placer<'_, 'g, S>, usize)>
    where
        S: 'g,
    {
        let left = self.old.as_ref().map(|old| old.left);
        let lens = left.into_iter().chain([self.len - left.unwrap_or(0)]);
        self.parts()
            .map(move |part| part.placer(scope, 0))
            .zip(lens)
    }

    /// Retires the queue nodes that were cut off.
    #[inline]
    pub(super) fn retire_pruned(&mut self) {
        for part in self
            .old
            .iter_mut()
            .map(|old| &mut old.part)
            .chain(&mut self.current)
        {
            if !part.line.pruned.is_empty() {
                let pruned = std::mem::take(&mut part.line.pruned);
                pruned
                    .into_iter()
                    .for_each(|node| self.garbage.retire_node(node));
            }
        }
    }

    /// Gives up a part that is empty.
    pub(super) fn discard(&mut self, part: Part<S>) {
        self.counts.max_walk = self.counts.max_walk.max(part.walk.longest);
        part.line
            .pruned
            .into_iter()
            .for_each(|node| self.garbage.retire_node(node));
    }

    pub(super) fn wish_for(&mut self, wish: Wish) {
        (self.wish, self.countdown) = (Some(wish), 1);
    }

    /// Makes the write under way end on the general path, and the next begin there.
    pub(super) fn pad_until(&mut self, not_before: Option<Instant>) {
        (self.chores.not_before, self.plain, self.countdown) = (not_before, ptr::null(), 1);
    }

    /// Makes each of the next few writes do a round of chores, because much was just retired.
    pub(super) fn collect_soon(&mut self) {
        (self.countdown, self.chores.eager) = (1, ROUNDS_TO_EXPIRE);
    }

    /// Lets the next inserts count against the promised capacity.
    pub(super) fn promise_anew(&mut self) {
        self.counts.earlier_inserts = self.inserts;
    }

    pub(super) fn stats(&mut self) -> Stats {
        let moves = self.inserts.wrapping_add(self.counts.extra_moves);
        let mut stats = Stats {
            bytes: size_of::<Zone<S>>() + self.cells.bytes() + self.garbage.bytes(),
            retired: self.garbage.entries(),
            moves,
            max_moves: self.counts.max_moves.max(moves.min(1)),
            max_queued: self.counts.max_queued,
            max_walk: self.counts.max_walk,
            rebuilds: self.counts.rebuilds,
            ..Stats::default()
        };
        for part in self.parts() {
            stats.bytes += part.bytes();
            stats.queued += part.line.len();
            stats.in_backyard += part.in_backyard;
            stats.max_walk = stats.max_walk.max(part.walk.longest);
        }
        stats
    }
}
