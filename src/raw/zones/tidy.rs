//! What follows a write now and then, once it has let go of its lock and mark: a resize, and a round of
//! collection.

use super::Zones;
use super::zone::{Help, Zone};
use crate::raw::reclaim::{DropBan, PutOff, marked};
use crate::raw::table::{Collected, Storage};

impl<S: Storage> Zones<S> {
    #[cold]
    #[inline(never)]
    pub(super) fn tidy(&self, number: usize) {
        let zone = self.zone(number);
        let mut writer = zone.lock();
        if writer.has_request() {
            drop(writer);
            return self.resize();
        }
        let neighbor = self.try_lock_neighbor(&writer, Help::Collect);
        let neighbors_deadline = neighbor.and_then(|mut other| writer.visit(&mut other));
        writer.pass_neighbor(Help::Collect);
        let collected = writer.collect(&self.tables);
        drop(writer);
        if let Some(deadline) = neighbors_deadline {
            deadline.hasten();
        }
        self.free(zone, collected);
    }

    fn resize(&self) {
        let mut all = self.lock_all();
        marked(|guard| {
            let scope = self.tables.under(guard);
            if let Some(table) = scope.requested_table(&mut all) {
                self.begin_migration(scope, &mut all, table);
            }
        });
    }

    fn free(&self, zone: &Zone<S>, mut collected: Collected<S>) {
        if collected.free() {
            zone.lock().recycle(&self.tables, &mut collected);
        }
    }

    /// Does as many rounds as were put off, in the zones that have use for them.
    #[cold]
    #[inline(never)]
    pub(super) fn catch_up(&self) {
        let Some(PutOff { mut rounds, zone }) = DropBan::take_put_off() else {
            return;
        };
        for zone in (self.zones.iter().skip(zone)).chain(self.zones.iter().take(zone)) {
            self.collect_in(zone, &mut rounds);
        }
    }

    /// Collects all that has expired. It works in shares, so that other writers get their turn.
    pub(super) fn collect_all(&self) {
        let needs = |zone: &Zone<S>| {
            let mut writer = zone.lock();
            writer.update_garbage();
            writer.rounds_to_collect()
        };
        let (mut rounds, mut before) = (self.sum(needs), 0);
        // A zone that was passed may take over the garbage of a later one.
        while rounds != before {
            before = rounds;
            for zone in self.zones.iter() {
                self.collect_in(zone, &mut rounds);
            }
        }
    }

    /// Collects what has expired in a zone, in at most so many rounds, and counts those off.
    fn collect_in(&self, zone: &Zone<S>, rounds: &mut usize) {
        while *rounds > 0 {
            let mut writer = zone.lock();
            if !writer.has_expired(&self.tables) {
                break;
            }
            let collected = writer.collect_expired(&self.tables);
            drop(writer);
            self.free(zone, collected);
            *rounds -= 1;
        }
    }

    /// Collects all garbage that no guard holds up, and returns the free cells to the arena.
    pub(crate) fn reclaim(&self) {
        // Young garbage gets its deadline only once the older has expired.
        for _ in 0..2 {
            let deadlines = self
                .zones
                .iter()
                .filter_map(|it| it.lock().update_garbage());
            Vec::from_iter(deadlines).into_iter().all(|deadline| {
                deadline.wait_briefly();
                deadline.has_passed()
            });
        }
        self.collect_all();
        for zone in self.zones.iter() {
            zone.lock().return_cells(&self.tables);
        }
        self.tables.arena.lock().trim();
        self.merge_pages();
    }
}
