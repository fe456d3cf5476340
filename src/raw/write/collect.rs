//! The chores that writes share: moving the clock along, and collecting what has expired.
//!
//! Every few writes to a zone, one does a round. It collects one batch, so it runs a bounded number
//! of destructors, and it runs them unlocked.

use std::mem::needs_drop;

use super::zone::{Held, Writer, Zone};
use super::zones::Zones;
use crate::raw::reclaim::{self, Deadline, Dropping, FirstPanic, Readers};
use crate::raw::table::Storage;
use crate::sync::{LOOM, thread, threshold};

/// Writes to a zone from one round to the next, unless it has more to collect.
const WRITES_A_ROUND: usize = threshold(16, 4, 1);
/// Many zones have more rounds, so that all of them together retire about this much in between.
const WRITES_TO_ALL_ZONES: usize = 1024;
/// A zone keeps a batch of free cells for this many entries...
const ENTRIES_A_FREE_BATCH: usize = 32;
/// ...up to this many batches.
const FREE_BATCHES: usize = 16;
/// How often `reclaim` tries to move the clock. An idle collector needs a few tries. The others wait
/// out short pins, and work off what exited threads have left in the collector.
const TRIES_TO_EXPIRE: usize = threshold(1024, 1024, 6);

impl<S: Storage> Zones<S> {
    /// One round in so many moves the clock and looks in on another zone. Entries with destructors
    /// may own much memory, so theirs is more often.
    const ROUNDS_A_TURN: u8 = match (LOOM, needs_drop::<S::Entry>()) {
        (true, _) => 1,
        (false, true) => 4,
        (false, false) => 8,
    };

    /// Does a round of chores, and unlocks.
    pub(super) fn do_chores<'z>(&'z self, zone: &'z Zone<S>, mut writer: Held<'z, S>) {
        let chores = &mut writer.chores;
        chores.rounds = chores.rounds.wrapping_add(1);
        let (turn, eager) = (chores.rounds % Self::ROUNDS_A_TURN == 0, chores.eager > 0);
        (chores.eager, chores.visited) = (chores.eager.saturating_sub(1), false);

        let mut idle = (turn || chores.helping)
            .then(|| self.visit(&mut writer))
            .flatten();
        let mut waits = writer.garbage.awaits_clock();
        waits |= idle
            .as_mut()
            .is_some_and(|(_, other)| other.garbage.awaits_clock());
        let idle = idle.filter(|(_, other)| other.garbage.is_ripe());
        writer.chores.helping = idle.is_some();
        writer.countdown = match eager || idle.is_some() {
            true => 1,
            false => {
                (WRITES_TO_ALL_ZONES >> self.config().most_zones().ilog2()).clamp(1, WRITES_A_ROUND)
            }
        };

        if writer.garbage.is_ripe() {
            drop(idle);
            self.collect(zone, writer);
        } else {
            drop(writer);
            idle.map(|(zone, other)| self.collect(zone, other));
        }
        if waits && (turn || eager) {
            Deadline::now(Readers::MarkedOrPinned).hasten();
        }
    }

    /// Locks a neighbor that has had no round of its own since it was last visited. Its garbage would
    /// stay for ever if nobody wrote to it.
    fn visit(&self, writer: &mut Writer<S>) -> Option<(&Zone<S>, Held<'_, S>)> {
        writer.chores.neighbor = writer
            .chores
            .neighbor
            .wrapping_add(u32::from(!writer.chores.helping));
        let (zone, mut other) = self.try_lock_neighbor(writer)?;
        std::mem::replace(&mut other.chores.visited, true).then_some((zone, other))
    }

    /// Collects one write's share, and unlocks. Returns whether another call would collect more.
    fn collect<'z>(&'z self, zone: &'z Zone<S>, mut writer: Held<'z, S>) -> bool {
        let map = std::ptr::from_ref(self).addr();
        if needs_drop::<S::Entry>() && Dropping::is_under_way(map) {
            return false;
        }
        let mut first_panic = FirstPanic::default();
        if let Some(batch) = writer.garbage.expire() {
            if needs_drop::<S::Entry>() {
                writer.garbage.begin_dropping(&batch);
                drop(writer);
                // SAFETY: the entries have expired, and this thread took them off the list.
                Dropping::run(map, || unsafe {
                    reclaim::drop_entries(batch.iter(), &mut first_panic)
                });
                writer = zone.writer.lock();
                writer.garbage.end_dropping(&batch);
            }
            let Writer {
                cells,
                garbage,
                len,
                ..
            } = &mut *writer;
            // SAFETY: the cells are of this map's arena, have expired, and need no drop any more.
            unsafe { cells.recycle(batch) };
            let batches = (*len / ENTRIES_A_FREE_BATCH).min(FREE_BATCHES);
            cells.keep(batches, &self.arena, |page| garbage.give_back(page));
        }
        let (piece, more) = (writer.garbage.release(), writer.garbage.is_ripe());
        if more {
            writer.countdown = 1;
        }
        drop(writer);
        drop(piece);
        drop(first_panic);
        more
    }

    /// Collects all that has expired. It works in shares, so that other writers get their turn, and
    /// only as many as the present garbage needs, so that they cannot keep it going.
    pub(super) fn collect_all(&self) {
        for zone in self.zones.iter() {
            let rounds = zone.writer.lock().garbage.rounds();
            (0..rounds).all(|_| self.collect(zone, zone.writer.lock()));
        }
    }

    /// Collects all garbage that no pin holds up, and returns the free cells to the arena.
    pub(in crate::raw) fn reclaim(&self) {
        let seal = |zone: &Zone<S>| {
            let garbage = &mut zone.writer.lock().garbage;
            garbage.seal();
            garbage.awaits_clock()
        };
        if self.zones.iter().filter(|zone| seal(zone)).count() > 0 {
            let deadline = Deadline::now(Readers::MarkedOrPinned);
            for tries in (0..TRIES_TO_EXPIRE).take_while(|_| !deadline.has_passed()) {
                if tries % 16 == 15 {
                    thread::yield_now();
                }
                Deadline::now(Readers::MarkedOrPinned).hasten();
            }
        }
        self.collect_all();
        for zone in self.zones.iter() {
            zone.writer.lock().cells.keep_none(&self.arena);
        }
        self.arena.lock().trim();
    }
}
