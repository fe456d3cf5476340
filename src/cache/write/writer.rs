//! One write, from taking its locks to letting go of them.

use equivalent::Equivalent;

use super::aftermath::Aftermath;
use super::evict::Shards;
use super::locked::Locked;
use crate::cache::clock::Deadline;
use crate::cache::node::{Node, Terms};
use crate::cache::policy::{Mark, Queue};
use crate::cache::room::Size;
use crate::cache::settings::RemovalCause;
use crate::cache::shard::{State, Ticket, Wakeups};
use crate::raw::Guard;
use crate::raw::slab::CellId;
use crate::sync::hint::cold_path;

/// A shard chooses victims alone only if it has so many entries, and so many times the new weight.
/// Loom's models could not fill such a shard.
const MIN_CHOICE: u64 = if cfg!(any(nestmap_loom, nestmap_fuzz)) {
    1
} else {
    32
};

/// The key's shard cannot make room fairly by itself.
pub(crate) struct NeedsAllShards;

/// Where an entry will go. Only [`Writer::prepare`] makes one.
pub(crate) struct Spot {
    hash: u32,
    terms: Terms,
    old: Option<CellId>,
    hold: Option<Ticket>,
    refusal: Option<RemovalCause>,
}

pub(crate) struct Writer<'g, 'a, K, V> {
    pub(super) shards: Shards<'g, K, V>,
    pub(super) after: &'g mut Aftermath<'a, K, V>,
    /// The room that this write has taken or made, and not used.
    pub(super) credit: Size,
}

impl<'g, 'a, K, V> Writer<'g, 'a, K, V> {
    /// Locks the shard `home`, and with `has_all` the others too.
    #[inline(always)]
    pub(super) fn lock(
        after: &'g mut Aftermath<'a, K, V>,
        home: usize,
        has_all: bool,
        pin: &'g Guard,
    ) -> Self {
        let lock = |shard| Locked::new(after.store, shard, pin);
        let (home, others) = if after.store.shards.len() == 1 {
            (lock(home), Some(Vec::new()))
        } else if has_all {
            cold_path();
            let mut all = Vec::from_iter((0..after.store.shards.len()).map(lock));
            (all.swap_remove(home), Some(all))
        } else {
            (lock(home), None)
        };
        Self {
            shards: Shards { home, others },
            after,
            credit: Size::default(),
        }
    }

    /// The state of the write's own shard.
    #[inline]
    pub(crate) fn state(&mut self) -> &mut State<K, V> {
        &mut self.shards.home.state
    }

    /// Has these tasks woken once the locks are open.
    pub(crate) fn wake(&mut self, wakeups: Wakeups) {
        self.after.wake(wakeups);
    }

    /// The key's entry. One that has expired or is doomed is removed instead.
    #[inline]
    pub(crate) fn find<Q>(&mut self, hash: u32, key: &Q) -> Option<CellId>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let Locked { state, pin, .. } = &self.shards.home;
        state.policy.prefetch_ghost(hash);
        let table = &self.after.store.table;
        let mut has_key = |id| key.equivalent(&state.cells.get(id).key);
        let first = Some(table.first(hash, pin)?).filter(|&id| has_key(id));
        let id = first.or_else(|| table.find(hash, &mut has_key))?;
        if self.is_live(id) {
            return Some(id);
        }
        self.remove_member(id);
        None
    }

    #[inline]
    fn is_live(&self, id: CellId) -> bool {
        let state = &self.shards.home.state;
        !state.doomed.contains(id) && !state.cells.get(id).has_expired(&self.after.store.clock)
    }

    /// Removes a cell's entry if it is still there, and says whether it was live.
    pub(crate) fn remove(&mut self, id: CellId) -> bool {
        let is_member = self.state().members.contains(id);
        let is_live = is_member && self.is_live(id);
        if is_member {
            self.remove_member(id);
        }
        is_live
    }

    pub(crate) fn remove_member(&mut self, id: CellId) {
        self.credit += (self.shards.home).remove(id, RemovalCause::Removed, self.after);
    }

    /// Makes sure that [`put`](Self::put) can do with the locks held. `old` is what
    /// [`find`](Self::find) gave. This changes nothing that a reader can see.
    #[inline]
    pub(crate) fn prepare(
        &mut self,
        hash: u32,
        key: &K,
        old: Option<CellId>,
        terms: Terms,
    ) -> Result<Spot, NeedsAllShards>
    where
        K: Eq,
    {
        let (store, need) = (self.after.store, Size::of_entry(terms.weight));
        let refusal = if store.clock.has_reached(terms.deadline) {
            Some(RemovalCause::Expired)
        } else {
            (!need.fits_in(store.room.limit())).then_some(RemovalCause::TooHeavy)
        };
        let lack = need - old.map_or(Size::default(), |old| self.state().size(old));
        let is_ready = self.shards.others.is_some()
            || refusal.is_some()
            || store.room.top_up(&mut self.credit, lack)
            || self.has_fair_victims(terms.weight);
        let hold = self.state().holds.of_key(hash, key);
        let spot = Spot {
            hash,
            terms,
            old,
            hold,
            refusal,
        };
        is_ready.then_some(spot).ok_or(NeedsAllShards)
    }

    /// Whether this shard has a choice of victims and three quarters of its share of the cache, and
    /// no shard has an entry that ought to go first.
    #[inline]
    fn has_fair_victims(&self, weight: u64) -> bool {
        let (store, own) = (self.after.store, self.shards.home.state.policy.size());
        let used = store.room.used();
        let (part, whole) = match store.room.free().entries {
            0 => (own.entries, used.entries),
            _ => (own.weight, used.weight),
        };
        let share = whole >> store.shards.len().trailing_zeros();
        own.entries >= MIN_CHOICE
            && own.weight / MIN_CHOICE >= weight
            && part >= share - share / 4
            && store.chores.clearing.is_empty()
            && !store.is_alarm_due()
    }

    /// Stores an entry, after making room for it. Readers see it replace the old one with no gap.
    #[inline]
    pub(crate) fn put(&mut self, spot: Spot, key: K, value: V) {
        let Spot { hash, terms, .. } = spot;
        let home = &mut self.shards.home;
        // The old entry stays in the table, where neither the policy nor a timer can get at it.
        let old = spot.old.map(|id| {
            self.credit += home.state.size(id);
            let queue = home.state.detach(id);
            let is_posted = home.report(id, RemovalCause::Replaced, self.after);
            (id, queue, is_posted)
        });
        let need = Size::of_entry(terms.weight);
        let no_room = || (!self.make_room(need)).then_some(RemovalCause::NoRoom);
        let refusal = spot.refusal.or_else(no_room);

        let home = &mut self.shards.home;
        let node = Node {
            key,
            value,
            deadline: Deadline::new(terms.deadline),
        };
        let id = home.state.cells.allocate(node, hash, terms.latest);
        home.state.policy.set_weight(id, terms.weight);
        match refusal {
            None => self.link(id, &spot, old.map(|(id, queue, _)| (id, queue))),
            Some(cause) => self.refuse(id, &spot, cause),
        }
        if let Some((old, _, false)) = old {
            self.state().dispose(old);
        }
    }

    /// Brings the credit up to `need`, unless held entries are in the way.
    #[inline]
    fn make_room(&mut self, need: Size) -> bool {
        if self.shards.others.is_some() {
            return self.make_room_anywhere(need);
        }
        // `prepare` has just found the cache full.
        while !need.fits_in(self.credit) {
            self.credit += self.shards.evict_at_home(self.after);
            self.after.store.room.top_up(&mut self.credit, need);
        }
        true
    }

    #[inline(never)]
    fn make_room_anywhere(&mut self, need: Size) -> bool {
        let room = &self.after.store.room;
        while !room.top_up(&mut self.credit, need) {
            if let Some(size) = self.shards.remove_stale(self.after) {
                // Room beyond a lowered limit is nobody's to keep.
                match room.is_overfull() {
                    true => room.give_back(size),
                    false => self.credit += size,
                }
                continue;
            }
            let most = [self.credit, room.free(), self.shards.evictable()];
            if !need.fits_in(most.into_iter().sum()) {
                return false;
            }
            self.credit += self.shards.evict(self.after);
        }
        true
    }

    /// Makes a new cell a member, in place of `old`.
    #[inline]
    fn link(&mut self, id: CellId, spot: &Spot, old: Option<(CellId, Queue)>) {
        let (home, chores) = (&mut self.shards.home, &self.after.store.chores);
        let (state, ticker) = (&mut *home.state, &self.after.store.tickers[home.number]);
        let table = &self.after.store.table;
        let cell = state.cells.get(id);
        let queue = match old {
            None => state
                .policy
                .admit(cell, spot.terms.weight, &state.cells, ticker),
            Some((old, queue)) => {
                Mark(&cell.mark).inherit(Mark(&state.cells.get(old).mark), ticker);
                queue
            }
        };
        if let Some(ticket) = spot.hold {
            state.holds.get_mut(ticket).entry = Some((id, queue));
        }
        let queue = spot.hold.is_none().then_some(queue);
        state.policy.enqueue(id, cell, queue);
        match old {
            None => table.insert(spot.hash, id, home.pin),
            Some((old, _)) => table.replace(spot.hash, old, id, home.pin),
        }
        state.cells.publish(id);
        state.members.insert(id);
        state.policy.prefetch_candidate(&state.cells);
        state.timers.set(id, spot.terms.deadline);
        if spot.terms.deadline < chores.alarm(home.number) {
            chores.set_alarm(home.number, spot.terms.deadline);
        }
        self.credit = self.credit - Size::of_entry(spot.terms.weight);
    }

    /// Removes the old entry, and lets the new one leave as if it had been stored.
    #[cold]
    fn refuse(&mut self, id: CellId, spot: &Spot, cause: RemovalCause) {
        let home = &mut self.shards.home;
        if let Some(old) = spot.old {
            self.after.store.table.remove(spot.hash, old, home.pin);
        }
        if !home.post(id, cause, self.after) {
            home.state.dispose(id);
        }
    }
}

impl<K, V> Drop for Writer<'_, '_, K, V> {
    #[inline]
    fn drop(&mut self) {
        // Before the locks open: whoever has them all sees no room but that of the entries.
        self.after.store.room.give_back(self.credit);
        let Shards { home, others } = &mut self.shards;
        self.after.tidy(home.number, &mut home.state);
        if let Some(others) = others.take() {
            release(others, self.after);
        }
    }
}

#[inline(never)]
fn release<K, V>(shards: Vec<Locked<'_, K, V>>, after: &mut Aftermath<'_, K, V>) {
    for mut shard in shards {
        after.tidy(shard.number, &mut shard.state);
    }
}
