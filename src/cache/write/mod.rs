//! Writes: the table, the policy and the timers, changed together under a shard's lock.
//!
//! The only user code under the lock is `Eq`, and a panic there finds nothing half done. The clock is
//! read before, and the listener and destructors run after, when the [`Write`] is dropped.

mod bulk;
mod deferred;
mod evict;
mod put;

use std::mem::needs_drop;
use std::ptr;

pub(super) use deferred::after_dropping;
use deferred::{Deferred, is_deeply_nested};
use equivalent::Equivalent;
pub(super) use put::{Cost, NewEntry};

use super::clock::{NEVER, Time, after};
use super::node::{Node, end_of_life};
use super::settings::RemovalCause;
use super::shard::LockedShard;
use super::store::Store;
use crate::raw::slab::CellId;

/// The timers that a write handles unasked. It sets one at most, so writes catch up with expiry.
const TIMERS_PER_WRITE: usize = 4;

/// One call that changes the cache. It must outlive the locks that it takes.
pub(super) struct Write<'a, K, V> {
    store: &'a Store<K, V>,
    /// The time by which it judges entries.
    now: Time,
    /// Its caller is reading the entry that it removes, so a sweep under the lock would come too soon.
    is_reading: bool,
    /// Most writes leave nothing to do.
    deferred: Option<Deferred<'a, K, V>>,
}

impl<'a, K, V> Write<'a, K, V> {
    #[inline]
    pub(super) fn new(store: &'a Store<K, V>) -> Self {
        Self::at(store, store.now())
    }

    #[inline]
    fn at(store: &'a Store<K, V>, now: Time) -> Self {
        Self {
            store,
            now,
            is_reading: false,
            deferred: None,
        }
    }

    /// For a caller that reads the entry that it removes, and lets go of it before this is dropped.
    #[inline]
    pub(super) fn reading(mut self) -> Self {
        self.is_reading = true;
        self
    }

    /// Does a bounded share of the work that waits for any write to a key.
    #[inline]
    fn catch_up(&mut self, hash: u32) {
        let pending = &self.store.pending;
        if pending.is_due(self.now) && !is_deeply_nested() {
            self.expire(self.store.number(hash), TIMERS_PER_WRITE);
        }
        if needs_drop::<Node<K, V>>() && !pending.unswept.is_empty() {
            self.sweep_leftovers();
        }
    }

    /// Lets go of a shard, after a sweep if that is due.
    #[inline]
    pub(super) fn unlock(&mut self, mut shard: LockedShard<'a, K, V>) {
        self.tidy(&mut shard);
    }

    #[inline]
    fn tidy(&mut self, shard: &mut LockedShard<'a, K, V>) {
        if !shard.retired.fits_in(shard.max_retired) {
            self.sweep(shard);
        }
    }

    /// The key's entry. One that has expired or is doomed is removed instead.
    #[inline(always)] // As the other steps of an insert.
    fn find<Q>(&mut self, shard: &mut LockedShard<'a, K, V>, hash: u32, key: &Q) -> Option<CellId>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let id = shard.member(hash, move |node| key.equivalent(&node.key))?;
        if shard.is_live(id, self.now) {
            return Some(id);
        }
        self.discard(shard, id);
        None
    }

    /// Removes a member that is no victim, and frees its room. If it has expired, that is the cause.
    #[inline(never)]
    fn discard(&mut self, shard: &mut LockedShard<'a, K, V>, id: CellId) {
        let (size, has_expired) = (shard.size(id), shard.cells().get(id).has_expired(self.now));
        let cause = if has_expired {
            RemovalCause::Expired
        } else {
            RemovalCause::Removed
        };
        shard.expirations += u64::from(has_expired);
        shard.detach(id);
        shard.unlink(id);
        self.report(shard, id, cause);
        self.store.room.give_back(size);
    }

    /// Gives up a cell that the table does not lead to, by way of the listener if there is one.
    #[inline(always)] // As the other steps of an insert.
    fn report(&mut self, shard: &mut LockedShard<'a, K, V>, id: CellId, cause: RemovalCause) {
        match self.store.settings.listener {
            Some(_) => self.post(shard, id, cause),
            None => shard.dispose(id, cause),
        }
    }

    /// Removes a key, and keeps its load from storing. `look` sees the entry first, under the lock.
    pub(super) fn remove_key<Q, R>(
        &mut self,
        hash: u32,
        key: &Q,
        look: impl FnOnce(&LockedShard<'a, K, V>, CellId) -> R,
    ) -> Option<R>
    where
        Q: Equivalent<K> + ?Sized,
    {
        self.catch_up(hash);
        let mut shard = self.store.lock(hash);
        let id = self.find(&mut shard, hash, key);
        if let Some(extras) = &mut shard.extras {
            extras.turns.overtake(hash, key);
        }
        let seen = id.map(|id| look(&shard, id));
        if let Some(id) = id {
            self.discard(&mut shard, id);
        }
        self.unlock(shard);
        seen
    }

    /// Removes this very entry if it is still a member, and says whether it was live.
    pub(super) fn remove_node(&mut self, node: &Node<K, V>) -> bool {
        let mut shard = self.store.lock(node.header.hash);
        let Some(id) = shard.member(node.header.hash, |member| ptr::eq(member, node)) else {
            return false;
        };
        let was_live = shard.is_live(id, self.now);
        self.discard(&mut shard, id);
        self.unlock(shard);
        was_live
    }

    /// Gives the key's entry a new time to live, and says whether there was one.
    pub(super) fn set_time_to_live<Q>(
        store: &'a Store<K, V>,
        hash: u32,
        key: &Q,
        time: Time,
    ) -> bool
    where
        Q: Equivalent<K> + ?Sized,
    {
        let mut write = Self::timed(store, time);
        let (now, until) = (write.now, after(write.now, time));
        write.catch_up(hash);
        let mut shard = store.lock(hash);
        let id = write.find(&mut shard, hash, key);
        let id = id.filter(|&id| {
            let node = shard.cells().get(id);
            let can_idle = node.idleness().is_some_and(|it| !it.is_never());
            node.life().set(now, end_of_life(until, can_idle))
        });
        if let Some(id) = id {
            let deadline = shard.cells().get(id).deadline();
            write.set_timer(&mut shard, id, deadline);
        }
        write.unlock(shard);
        id.is_some()
    }

    /// A write that starts a duration, and so needs the time even if nothing can expire yet.
    #[inline(always)] // As the other steps of an insert.
    pub(super) fn timed(store: &'a Store<K, V>, duration: Time) -> Self {
        match duration {
            NEVER => Self::new(store),
            _ => Self::at(store, store.settings.clock.now()),
        }
    }

    /// Sets a cell's timer, in place of any that it has.
    fn set_timer(&self, shard: &mut LockedShard<'a, K, V>, id: CellId, deadline: Time) {
        let timers = &mut shard.extras().timers;
        timers.cancel(id);
        timers.set(id, deadline);
        if deadline < self.store.pending.alarm(shard.number) {
            self.store.pending.set_alarm(shard.number, deadline);
        }
    }

    /// The share of expiry that a miss does, if the cache was built to.
    #[inline(never)]
    pub(super) fn expire_on_miss(store: &'a Store<K, V>, hash: u32) {
        if !store.pending.timed.is_empty() {
            let now = store.settings.clock.now_for(store.pending.first_alarm());
            Self::at(store, now).catch_up(hash);
        }
    }
}

impl<K, V> Drop for Write<'_, K, V> {
    #[inline]
    fn drop(&mut self) {
        if self.deferred.is_some() {
            self.finish();
        }
    }
}
