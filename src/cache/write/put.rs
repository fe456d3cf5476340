//! Storing an entry.
//!
//! A write takes its victims from its key's shard, so writers of different shards share only the
//! [`Room`](crate::cache::room::Room), which a full cache does not even change. Without weights an
//! entry nearly always takes the place of one other, and [`Write::put`] inlines only that.
//!
//! The general path keeps account of the room that it has made. If other entries ought to go first, it
//! lets go before it has changed anything, sees to that, and starts again.

use super::Write;
use crate::cache::clock::{NEVER, Time, after};
use crate::cache::node::{Node, end_of_life};
use crate::cache::policy::{Header, Queue, Ticker};
use crate::cache::room::Size;
use crate::cache::settings::RemovalCause;
use crate::cache::shard::{Extras, LockedShard, Shard, Ticket};
use crate::cache::store::Store;
use crate::raw::slab::CellId;
use crate::sync::atomic::AtomicU64;
use crate::sync::hint::cold_path;

/// What the settings say of a new entry. That runs user code, so it comes before any lock.
#[derive(Clone, Copy)]
pub(crate) struct Cost {
    /// At least 1. `None` in a cache with no weigher.
    weight: Option<u64>,
    /// `None` keeps the deadline of the entry that it replaces.
    time_to_live: Option<Time>,
    time_to_idle: Time,
}

impl Cost {
    /// In a cache with neither weights nor expiry.
    pub(crate) const LEAST: Self = Self {
        weight: None,
        time_to_live: Some(NEVER),
        time_to_idle: NEVER,
    };

    #[inline]
    pub(crate) fn of<K, V>(store: &Store<K, V>, key: &K, value: &V) -> Self {
        Self::with_life(store, key, value, || {
            Some(store.settings.time_to_live(key, value))
        })
    }

    #[inline]
    pub(crate) fn with_life<K, V>(
        store: &Store<K, V>,
        key: &K,
        value: &V,
        time_to_live: impl FnOnce() -> Option<Time>,
    ) -> Self {
        let settings = &store.settings;
        Self {
            weight: (settings.weigher.is_some()).then(|| settings.weigh(key, value)),
            time_to_live: time_to_live(),
            time_to_idle: settings.time_to_idle,
        }
    }
}

/// An entry that its caller keeps until it is sure to go in.
pub(crate) trait NewEntry<'a, K, V> {
    fn key(&self) -> &K;

    /// Whether to store it in place of the key's present entry. This may be asked more than once.
    fn is_wanted(&mut self, shard: &mut LockedShard<'a, K, V>, old: Option<CellId>) -> bool;

    /// Gives it up. This must run no user code.
    fn take(&mut self, shard: &mut LockedShard<'a, K, V>) -> (K, V);
}

/// An entry, and the test of [`NewEntry::is_wanted`].
impl<'a, K, V, F> NewEntry<'a, K, V> for (&mut Option<(K, V)>, F)
where
    F: FnMut(&LockedShard<'a, K, V>, Option<CellId>) -> bool,
{
    #[inline]
    fn key(&self) -> &K {
        &self.0.as_ref().unwrap_or_else(|| taken()).0
    }

    #[inline]
    fn is_wanted(&mut self, shard: &mut LockedShard<'a, K, V>, old: Option<CellId>) -> bool {
        (self.1)(shard, old)
    }

    #[inline]
    fn take(&mut self, _: &mut LockedShard<'a, K, V>) -> (K, V) {
        self.0.take().unwrap_or_else(|| taken())
    }
}

#[cold]
fn taken() -> ! {
    unreachable!("an entry is used after it was stored")
}

/// A new entry's hash, weight and deadlines.
#[derive(Clone, Copy)]
struct Label {
    hash: u32,
    weight: u64,
    lives_until: Time,
    idles_until: Time,
}

impl Label {
    #[inline(always)] // As the other steps of an insert.
    fn new<K, V>(
        shard: &LockedShard<'_, K, V>,
        hash: u32,
        cost: Cost,
        old: Option<CellId>,
        now: Time,
    ) -> Self {
        let lives_until = match cost.time_to_live {
            Some(time_to_live) => after(now, time_to_live),
            None => old.map_or(NEVER, |old| shard.cells().get(old).life().get()),
        };
        let idles_until = after(now, cost.time_to_idle);
        Self {
            hash,
            weight: cost.weight.unwrap_or(1),
            lives_until: end_of_life(lives_until, idles_until != NEVER),
            idles_until,
        }
    }

    #[inline]
    fn node<K, V>(self, (key, value): (K, V)) -> Node<K, V> {
        Node {
            key,
            value,
            header: Header::new(self.hash),
            lives_until: AtomicU64::new(self.lives_until),
        }
    }

    #[inline]
    fn deadline(self) -> Time {
        self.lives_until.min(self.idles_until)
    }
}

/// Why a write cannot make room as things are.
enum Obstacle {
    /// Some shard has entries that are doomed or have expired.
    StaleEntries,
    /// The key's shard has no fair victim, and the others are not locked.
    NeedsAllShards,
}

impl<'a, K: Eq, V> Write<'a, K, V> {
    /// A write for an entry of this cost.
    #[inline(always)] // As `put`.
    pub(crate) fn of(store: &'a Store<K, V>, cost: Cost) -> Self {
        let time_to_live = cost.time_to_live.unwrap_or(NEVER);
        Self::timed(store, time_to_live.min(cost.time_to_idle))
    }

    /// Stores an entry if it is wanted. Readers see it replace the old one with no gap.
    #[inline(always)] // A plain insert then loses all that concerns weights and deadlines.
    pub(crate) fn put(&mut self, hash: u32, cost: Cost, entry: &mut impl NewEntry<'a, K, V>) {
        let (store, now) = (self.store, self.now);
        self.catch_up(hash);
        let Shard { slab, ticker } = store.shard(hash);
        let mut shard = slab.lock();
        shard.policy.prefetch_ghost(hash);
        let old = self.find(&mut shard, hash, entry.key());
        if !entry.is_wanted(&mut shard, old) {
            return self.unlock(shard);
        }
        let label = Label::new(&shard, hash, cost, old, now);
        let is_usual =
            cost.weight.is_none() && (label.deadline() == NEVER || label.deadline() > now);
        let has_room = is_usual
            && match old {
                Some(_) => Size::ONE.fits_in(store.room.limit()),
                None => store.room.take_one(),
            };
        let evicts = !has_room && is_usual && old.is_none();
        if !(has_room
            || (evicts && shard.policy.has_fair_victims(1) && !store.pending.has_stale(now)))
        {
            return self.put_slowly(shard, old, hash, cost, entry);
        }
        let taken = if has_room && old.is_none() {
            Size::ONE
        } else {
            Size::default()
        };
        let extras = shard.extras.as_deref_mut();
        let hold = extras.and_then(|extras| self.consult(extras, hash, entry.key(), taken));
        if evicts {
            self.evict_from(&mut shard, ticker);
        }
        let old = old.map(|old| (old, shard.detach(old)));
        self.link(&mut shard, entry, label, old, hold, ticker);
        self.unlock(shard);
    }

    /// Stores the entry if the key's present one, or the lack of one, passes `test`. Otherwise it
    /// stays with the caller.
    #[inline(always)] // As `put`.
    pub(crate) fn put_if(
        &mut self,
        hash: u32,
        cost: Cost,
        entry: &mut Option<(K, V)>,
        test: impl FnMut(&LockedShard<'a, K, V>, Option<CellId>) -> bool,
    ) {
        self.put(hash, cost, &mut (entry, test));
    }

    /// The general path, for an entry that is wanted in place of `old`.
    #[inline(never)]
    fn put_slowly(
        &mut self,
        mut shard: LockedShard<'a, K, V>,
        mut old: Option<CellId>,
        hash: u32,
        cost: Cost,
        entry: &mut impl NewEntry<'a, K, V>,
    ) {
        let (store, home, mut others) = (self.store, shard.number, Vec::new());
        loop {
            let (label, mut credit) = (
                Label::new(&shard, hash, cost, old, self.now),
                Size::default(),
            );
            let outcome = self.try_put(&mut shard, &mut others, old, label, entry, &mut credit);
            // Before the locks open: whoever has them all sees no room but that of the entries.
            store.room.give_back(credit);
            let Err(obstacle) = outcome else { break };
            self.unlock(shard);
            others.drain(..).for_each(|shard| self.unlock(shard));
            shard = match obstacle {
                Obstacle::StaleEntries => {
                    self.remove_stale(home);
                    store.lock(hash)
                }
                Obstacle::NeedsAllShards => {
                    others = store.lock_all();
                    others.swap_remove(home)
                }
            };
            old = self.find(&mut shard, hash, entry.key());
            if !entry.is_wanted(&mut shard, old) {
                break;
            }
        }
        self.unlock(shard);
        others.into_iter().for_each(|shard| self.unlock(shard));
    }

    /// `others` has no shard, or all but the key's. `credit` is the room that the write has taken or
    /// made, and not used.
    #[inline]
    fn try_put(
        &mut self,
        shard: &mut LockedShard<'a, K, V>,
        others: &mut [LockedShard<'a, K, V>],
        old: Option<CellId>,
        label: Label,
        entry: &mut impl NewEntry<'a, K, V>,
        credit: &mut Size,
    ) -> Result<(), Obstacle> {
        let (store, need) = (self.store, Size::of_entry(label.weight));
        let mut refusal = match label.deadline() <= self.now {
            true => Some(RemovalCause::Expired),
            false => (!need.fits_in(store.room.limit())).then_some(RemovalCause::TooHeavy),
        };
        let freed = old.map_or(Size::default(), |old| shard.size(old));
        let is_full = refusal.is_none() && !store.room.top_up(credit, need - freed);
        if is_full && store.pending.has_stale(self.now) {
            return Err(Obstacle::StaleEntries);
        }
        let has_all = others.len() + 1 == store.shards().len();
        if is_full && !has_all && !shard.policy.has_fair_victims(label.weight) {
            return Err(Obstacle::NeedsAllShards);
        }
        let extras = shard.extras.as_deref_mut();
        let hold = extras.and_then(|extras| self.consult(extras, label.hash, entry.key(), *credit));

        // The old entry stays in the table, where neither the policy nor a timer can get at it.
        let old = old.map(|old| (old, shard.detach(old)));
        *credit += freed;
        if is_full && !self.make_room(shard, others, credit, need) {
            refusal = Some(RemovalCause::NoRoom);
        }
        match refusal {
            Some(cause) => self.refuse(shard, entry, label, old.map(|(old, _)| old), cause),
            None => {
                let id = self.link(
                    shard,
                    entry,
                    label,
                    old,
                    hold,
                    &store.shard(label.hash).ticker,
                );
                shard.policy.set_weight(id, label.weight);
                *credit = *credit - need;
            }
        }
        Ok(())
    }

    /// Overtakes the key's load, and finds its hold. If `Eq` panics, it gives back the room `taken`.
    #[inline]
    fn consult(
        &self,
        extras: &mut Extras<K, V>,
        hash: u32,
        key: &K,
        taken: Size,
    ) -> Option<Ticket> {
        if extras.holds.is_empty() && extras.turns.is_empty() {
            return None;
        }
        let refund = self.store.room.refund_on_panic(taken);
        let hold = extras.holds.of_key(hash, key);
        extras.turns.overtake(hash, key);
        std::mem::forget(refund);
        hold
    }

    /// Makes the entry a member, in place of `old`.
    // Inlined as the other steps are, except in a debug build: there each caller would keep room on
    // its stack for several copies of a large value.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn link(
        &mut self,
        shard: &mut LockedShard<'a, K, V>,
        entry: &mut impl NewEntry<'a, K, V>,
        label: Label,
        old: Option<(CellId, Queue)>,
        hold: Option<Ticket>,
        ticker: &Ticker,
    ) -> CellId {
        let node = label.node(entry.take(shard));
        let (id, node, state, cells) =
            shard.insert(node, label.idles_until, old.map(|(old, _)| old));
        let (header, weight) = (&node.header, label.weight);
        let mut queue = match old {
            None => (state.policy).admit(header, weight, cells, ticker, &self.store.room),
            Some((old, queue)) => {
                header.usage.inherit(&cells.get(old).header.usage, ticker);
                queue
            }
        };
        if let Some(ticket) = hold {
            cold_path();
            // If `Eq` is inconsistent, the hold may have another key's entry.
            if let entry @ None = &mut state.extras().holds.get_mut(ticket).entry {
                *entry = Some((id, std::mem::replace(&mut queue, Queue::Held)));
            }
        }
        state.policy.enqueue((id, header), weight, queue, cells);
        if label.deadline() != NEVER {
            self.set_timer(shard, id, label.deadline());
        }
        if let Some((old, _)) = old {
            self.report(shard, old, RemovalCause::Replaced);
        }
        id
    }

    /// Removes the old entry, and lets the new one leave as if it had been stored.
    #[cold]
    fn refuse(
        &mut self,
        shard: &mut LockedShard<'a, K, V>,
        entry: &mut impl NewEntry<'a, K, V>,
        label: Label,
        old: Option<CellId>,
        cause: RemovalCause,
    ) {
        let node = label.node(entry.take(shard));
        let id = shard.allocate(node);
        if let Some(old) = old {
            shard.unlink(old);
            self.report(shard, old, RemovalCause::Replaced);
        }
        self.report(shard, id, cause);
    }
}
