//! A locked shard, and the ways in which an entry leaves it.

use std::sync::atomic::Ordering::Relaxed;

use super::aftermath::Aftermath;
use crate::cache::clock::Time;
use crate::cache::node::Place;
use crate::cache::room::Size;
use crate::cache::settings::RemovalCause;
use crate::cache::shard::{Notice, State};
use crate::cache::store::Store;
use crate::raw::Guard;
use crate::raw::slab::CellId;
use crate::sync::MutexGuard;

pub(super) struct Locked<'g, K, V> {
    pub(super) state: MutexGuard<'g, State<K, V>>,
    pub(super) pin: &'g Guard,
    pub(super) number: usize,
}

impl<'g, K, V> Locked<'g, K, V> {
    #[inline]
    pub(super) fn new(store: &'g Store<K, V>, number: usize, pin: &'g Guard) -> Self {
        Self {
            state: store.shards[number].lock(),
            pin,
            number,
        }
    }

    /// Removes a member, and returns the room that it had. If it has expired, that is the cause.
    #[inline(always)]
    pub(super) fn remove(
        &mut self,
        id: CellId,
        mut cause: RemovalCause,
        after: &mut Aftermath<'_, K, V>,
    ) -> Size {
        let state = &mut *self.state;
        let cell = state.cells.get(id);
        let hash = cell.hash.load(Relaxed);
        if cell.has_expired(&after.store.clock) {
            cause = RemovalCause::Expired;
        }
        let size = state.size(id);
        state.detach(id);
        after.store.table.remove(hash, id, self.pin);
        if !self.report(id, cause, after) {
            self.state.dispose(id);
        }
        size
    }

    /// Counts a removal, and posts a notice if there is a listener. If so, the cell is no longer the
    /// caller's to dispose of.
    #[inline]
    pub(super) fn report(
        &mut self,
        id: CellId,
        cause: RemovalCause,
        after: &mut Aftermath<'_, K, V>,
    ) -> bool {
        self.state.evictions += u64::from(cause == RemovalCause::Evicted);
        self.state.expirations += u64::from(cause == RemovalCause::Expired);
        self.post(id, cause, after)
    }

    /// As [`report`](Self::report), with no count.
    #[inline]
    pub(super) fn post(
        &mut self,
        id: CellId,
        cause: RemovalCause,
        after: &mut Aftermath<'_, K, V>,
    ) -> bool {
        if after.store.settings.listener.is_none() {
            return false;
        }
        let (shard, hash) = (self.number, self.state.hash(id));
        let notice = Notice {
            place: Place { shard, hash },
            id,
            cause,
            owns_queue: false,
        };
        after.post(notice, &mut self.state);
        true
    }

    /// Removes an entry that a `clear` has doomed, unless none is left.
    pub(super) fn remove_doomed(&mut self, after: &mut Aftermath<'_, K, V>) -> Option<Size> {
        let id = self.state.doomed.last();
        after.store.chores.clearing.set(self.number, id.is_some());
        Some(self.remove(id?, RemovalCause::Removed, after))
    }

    /// Handles the earliest timer if it has fired by `now`, and returns the room that this made.
    /// Otherwise it brings the shard's alarm up to date.
    pub(super) fn run_timer(&mut self, now: Time, after: &mut Aftermath<'_, K, V>) -> Option<Size> {
        let state = &mut *self.state;
        let Some((_, id)) = state.timers.first().filter(|&(time, _)| time <= now) else {
            let chores = &after.store.chores;
            chores.set_alarm(self.number, state.timers.next_time());
            return None;
        };
        let deadline = &state.cells.get(id).deadline;
        if deadline.expire_if(|time| time <= now) {
            return Some(self.remove(id, RemovalCause::Expired, after));
        }
        state.timers.cancel(id);
        state.timers.set(id, deadline.get());
        Some(Size::default())
    }
}
