//! Tidying up: moving the clocks along, and freeing the garbage that has expired.
//!
//! Every few writes to a zone, one does a *round*. It runs destructors, which are user code, and a
//! marked thread would hold up its own period. So a round has three steps:
//!
//! 1. With the writer held, [`Writer::collect`] takes one write's share of what has expired.
//! 2. With the writer and its own mark let go, [`Collected::free`] frees it.
//! 3. If that ran destructors, [`Writer::recycle`] takes their cells back.

use std::mem::needs_drop;
use std::ptr::{self, NonNull};

use super::storage::Storage;
use super::tables::Tables;
use super::writer::Writer;
use crate::raw::memory::{Block, poison};
use crate::raw::reclaim::{Deadline, DropBan, Dropping, FirstPanic, drop_entries};
use crate::sync::threshold;

/// The most destructors that one write runs.
const DROPS: usize = 16;
/// The most cells that one write takes back if they need none.
const CELLS: usize = 256;
/// Many zones have more rounds, so that all of them together retire about this much in between.
const WRITES_TO_ALL_ZONES: usize = 1024;
/// A table shrinks only in a round, so one that may has more.
const WRITES_A_ROUND_TO_SHRINK: usize = threshold(13, 3, 1);
/// The rounds for which garbage waits before its writer moves the clocks, which is dear, and which
/// another zone's may do meanwhile.
const PATIENCE: u8 = threshold(2, 2, 1) as u8;
/// The rounds after [`Writer::collect_soon`], which are enough if no guard is in the way.
const URGENT_ROUNDS: u8 = 3;
/// A zone counts as idle after so many visits with no round of its own. A busy one has about one.
const VISITS_TO_AN_IDLE_ZONE: u8 = threshold(6, 2, 1) as u8;
/// A zone keeps this many free cells for each entry, up to [`CELLS`]. They are scattered, and would
/// each keep a page of an emptied map.
const FREE_CELLS_AN_ENTRY: usize = 4;

/// One write's share of the garbage. Dropping it passes on a destructor's panic.
#[must_use = "it must be freed"]
pub(in crate::raw) struct Collected<S: Storage> {
    /// Of entries that need a drop.
    cells: Vec<NonNull<S::Entry>>,
    memory: Option<Block>,
    /// If the clocks are to be moved.
    deadline: Option<Deadline>,
    /// Identifies the map.
    map: usize,
    first_panic: FirstPanic,
}

impl<S: Storage> Collected<S> {
    /// Returns whether the writer must then [recycle](Writer::recycle) it.
    #[must_use]
    pub(in crate::raw) fn free(&mut self) -> bool {
        self.memory = None;
        if let Some(deadline) = self.deadline.take() {
            deadline.hasten();
        }
        let cells = self.cells.iter().copied();
        if cells.len() > 0 {
            // SAFETY: the entries have expired, and this thread took them off the list.
            Dropping::run(self.map, || unsafe {
                drop_entries(cells, &mut self.first_panic)
            });
        }
        !self.cells.is_empty()
    }
}

impl<S: Storage> Writer<S> {
    /// Whether entries may hold much memory, so that few should wait.
    const IS_HEAVY: bool = needs_drop::<S::Entry>() || size_of::<S::Entry>() > 256;
    /// Writes from one round to the next, at most. They retire less than a round collects. The
    /// numbers are odd, so that rounds fall on both of two kinds of write that alternate.
    const WRITES_A_ROUND: usize = threshold(if Self::IS_HEAVY { 13 } else { 63 }, 3, 1);

    /// Makes each of the next few writes do a round, because much memory was just retired.
    pub(super) fn collect_soon(&mut self) {
        (self.countdown, self.schedule.urgent) = (0, URGENT_ROUNDS);
    }

    /// Lets expired garbage count as such. Returns the deadline that the rest waits for.
    pub(in crate::raw) fn update_garbage(&mut self) -> Option<Deadline> {
        self.garbage.update()
    }

    /// Takes over the free cells of a zone that seems idle, and its garbage once all of that has
    /// expired. They would stay for ever if nobody wrote to it. Returns the deadline that it waits for.
    pub(in crate::raw) fn visit(&mut self, other: &mut Self) -> Option<Deadline> {
        other.schedule.visits = other.schedule.visits.saturating_add(1);
        if other.schedule.visits < VISITS_TO_AN_IDLE_ZONE {
            return None;
        }
        self.free.append(&mut other.free);
        let deadline = other.garbage.update();
        if deadline.is_none() {
            self.garbage.adopt(&mut other.garbage);
        }
        deadline
    }

    /// Begins a round.
    pub(in crate::raw) fn collect(&mut self, tables: &Tables<S>) -> Collected<S> {
        let (deadline, schedule) = (self.garbage.update(), &mut self.schedule);
        schedule.visits = 0;
        schedule.waited = deadline.map_or(0, |_| schedule.waited + 1);
        let is_urgent = schedule.urgent > 0;
        schedule.urgent = schedule.urgent.saturating_sub(1);
        let deadline = deadline.filter(|_| is_urgent || schedule.waited >= PATIENCE);
        schedule.waited *= u8::from(deadline.is_none());

        let collected = self.collect_expired(tables);
        let writes = (WRITES_TO_ALL_ZONES / tables.config().most_zones()) | 1;
        let most = match tables.config().auto_shrink {
            true => WRITES_A_ROUND_TO_SHRINK,
            false => Self::WRITES_A_ROUND,
        };
        let writes = writes.min(most);
        let is_behind = self.garbage.has_more_than(writes * usize::from(PATIENCE));
        self.countdown = if is_urgent || is_behind {
            1
        } else {
            writes as isize
        };
        Collected {
            deadline,
            ..collected
        }
    }

    /// The same, for a call that collects all that has expired: at most [`Self::rounds_to_collect`]
    /// times, while [`Self::has_expired`].
    pub(in crate::raw) fn collect_expired(&mut self, tables: &Tables<S>) -> Collected<S> {
        let (map, mut cells) = (ptr::from_ref(tables).addr(), Vec::new());
        if !needs_drop::<S::Entry>() {
            let before = self.free.len();
            self.garbage.expire(CELLS, &mut self.free);
            (self.free[before..].iter()).for_each(|cell| poison(cell.as_ptr(), 1));
            self.return_surplus(tables);
        } else if self.garbage.has_more_than(0)
            && !Dropping::is_under_way(map)
            && !DropBan::puts_off(self.zone)
        {
            self.garbage.expire(DROPS, &mut cells);
            // They stay on record, so that no snapshot takes them for live entries.
            (self.garbage.dropping).extend(cells.iter().map(|cell| cell.cast()));
        }
        Collected {
            cells,
            memory: self.garbage.release(size_of::<S::Entry>()),
            deadline: None,
            map,
            first_panic: FirstPanic::default(),
        }
    }

    pub(in crate::raw) fn has_expired(&self, tables: &Tables<S>) -> bool {
        let is_barred = || Dropping::is_under_way(ptr::from_ref(tables).addr());
        self.garbage.has_more_than(0) && !is_barred() && !DropBan::is_in_force()
    }

    /// No more than the present garbage needs, so that other writers cannot keep the caller going.
    pub(in crate::raw) fn rounds_to_collect(&self) -> usize {
        self.garbage.rounds()
    }

    /// Ends a round of this writer's.
    pub(in crate::raw) fn recycle(&mut self, tables: &Tables<S>, freed: &mut Collected<S>) {
        let (cells, dropping) = (std::mem::take(&mut freed.cells), &mut self.garbage.dropping);
        let first = (dropping.iter()).position(|cell| Some(&cell.cast()) == cells.first());
        let first = first.expect("the cells were collected here");
        dropping.drain(first..first + cells.len());
        cells.iter().for_each(|cell| poison(cell.as_ptr(), 1));
        self.free.extend(cells);
        self.return_surplus(tables);
    }

    /// Takes back a cell that was [set aside](super::write::Write::set_aside), and is empty now.
    pub(in crate::raw) fn reuse(&mut self, tables: &Tables<S>, cell: NonNull<S::Entry>) {
        self.strike_off(cell);
        poison(cell.as_ptr(), 1);
        self.free.push(cell);
        self.return_surplus(tables);
    }

    /// Retires an entry that was set aside.
    pub(in crate::raw) fn retire_after_all(&mut self, cell: NonNull<S::Entry>) {
        self.strike_off(cell);
        self.garbage.retire_cell(cell.cast());
    }

    fn strike_off(&mut self, cell: NonNull<S::Entry>) {
        let dropping = &mut self.garbage.dropping;
        let index = dropping.iter().position(|&other| other == cell.cast());
        dropping.remove(index.expect("the cell was set aside here"));
    }

    /// Returns the free cells that the zone does not need to the arena.
    fn return_surplus(&mut self, tables: &Tables<S>) {
        let kept = self.len.saturating_mul(FREE_CELLS_AN_ENTRY).min(CELLS);
        if self.free.len() > kept {
            let mut arena = tables.arena.lock();
            // SAFETY: the cells are of this arena and free, and the zone gives them up.
            let emptied = (self.free.drain(kept..)).filter_map(|cell| unsafe { arena.free(cell) });
            emptied.for_each(|page| self.garbage.give_back(page));
        }
    }

    /// Returns all free cells to the arena, and frees the pages that this empties.
    pub(in crate::raw) fn return_cells(&mut self, tables: &Tables<S>) {
        let mut arena = tables.arena.lock();
        for cell in std::mem::take(&mut self.free) {
            // SAFETY: as above.
            drop(unsafe { arena.free(cell) });
        }
    }
}
