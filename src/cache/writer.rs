//! One write: the table, the policy and the timers, changed together.
//!
//! A [`Writer`] takes the mutex of the [`State`], and then the engine's writer lock. Entries
//! come and go only through a `Writer`, so whoever holds the mutex alone sees a table that matches
//! the state. Room is made before an entry goes in, which keeps the limits exact at every instant.
//!
//! The only user code under the locks is `Eq`, in the calls that take a key by reference, and a
//! panic there finds nothing half done. Callers make those calls before they give up a key or value.

use equivalent::Equivalent;

use super::clock::Time;
use super::expiry::Timers;
use super::listener::{RemovalCause, Removals};
use super::load::{Loads, Wakeups};
use super::node::{Node, Terms};
use super::policy::{LinkId, Mark, Policy, Toll};
use super::store::Store;
use crate::raw::{Entry, Guard, Locked, Occupied, Paged, prefetch};
use crate::sync::MutexGuard;

/// The timers that a write handles unasked. It sets one at most, so writes catch up with expiry.
const TIMERS_PER_WRITE: usize = 4;
/// The timers that may turn out to be early before a live entry is evicted after all.
const TIMERS_PER_EVICTION: usize = 16;
/// The share of the limit that may be written before the values it displaced are dropped.
const SHARE_PER_HURRY: f64 = 0.25;

/// Everything that a hit does not need.
pub(super) struct State<K, V> {
    pub(super) policy: Policy,
    pub(super) timers: Timers,
    pub(super) loads: Loads<K, V>,
    pub(super) evictions: u64,
    pub(super) expirations: u64,
    /// The share of the limit that has been written since garbage was last hurried.
    written: f64,
}

impl<K, V> State<K, V> {
    pub(super) fn new() -> Self {
        Self {
            policy: Policy::new(),
            timers: Timers::default(),
            loads: Loads::new(),
            evictions: 0,
            expirations: 0,
            written: 0.0,
        }
    }
}

/// The fields drop in order: both locks open, expired destructors run, tasks wake, the listener runs.
pub(super) struct Writer<'g, K, V, H: Fn(&Node<K, V>) -> u64> {
    pub(super) state: MutexGuard<'g, State<K, V>>,
    table: Locked<'g, Paged<Node<K, V>>, H>,
    hurry: Option<Hurry<'g, K, V>>,
    pub(super) wakeups: Option<Wakeups>,
    removals: Removals<'g, K, V>,
    store: &'g Store<K, V>,
    guard: &'g Guard,
    now: Option<Time>,
}

impl<K, V> Store<K, V> {
    /// Takes the locks.
    #[inline(always)]
    pub(super) fn writer<'g>(
        &'g self,
        guard: &'g Guard,
    ) -> Writer<'g, K, V, impl Fn(&Node<K, V>) -> u64> {
        Writer {
            state: self.state.lock(),
            // The engine has one shard, so any hash takes its lock.
            table: self.engine.lock(0, Node::rehash, guard),
            hurry: None,
            wakeups: None,
            removals: Removals::new(self.settings.listener.as_deref()),
            store: self,
            guard,
            now: None,
        }
    }
}

impl<'g, K, V, H: Fn(&Node<K, V>) -> u64> Writer<'g, K, V, H> {
    /// Begins a write to a key: removes a few expired entries, the key's own among them if it has
    /// expired, and otherwise returns that.
    #[inline]
    pub(super) fn find<Q>(&mut self, hash: u64, key: &Q) -> Option<&'g Node<K, V>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        self.run_timers(TIMERS_PER_WRITE);
        let node = self.store.find(hash, key, self.guard)?;
        if node.has_expired(|| self.now()) {
            self.remove(node, RemovalCause::Expired);
            return None;
        }
        Some(node)
    }

    /// Stores an entry in place of `old`, which is what [`find`](Self::find) gave for its key.
    pub(super) fn put(&mut self, key: K, value: V, terms: Terms, old: Option<&'g Node<K, V>>) {
        if let Some(cause) = self.reason_to_refuse(&terms) {
            self.removals.refuse(key, value, cause);
            if let Some(old) = old {
                self.remove(old, RemovalCause::Replaced);
            }
            return;
        }
        let (link, mark) = match old {
            None => self.admit(terms.hash, terms.weight),
            Some(old) => self.succeed(old, terms.weight),
        };
        self.pace_garbage(terms.weight);
        let Terms { hash, expiry, .. } = terms;
        if let Some(expiry) = &expiry {
            self.state.timers.set(link, expiry);
        }
        let node = Node {
            key,
            value,
            hash,
            expiry,
            link,
            mark,
        };
        match old {
            None => _ = self.table.vacant(hash).insert(node),
            Some(_) => _ = linked(&mut self.table, hash, link).replace(node),
        }
    }

    /// Removes an entry that is in the table.
    pub(super) fn remove(&mut self, node: &'g Node<K, V>, cause: RemovalCause) {
        self.remove_link(node.link, cause);
    }

    /// Removes an entry found before the locks were taken, unless it has gone since.
    pub(super) fn remove_if_present(&mut self, node: &'g Node<K, V>) {
        let is_same = |other: &Node<K, V>| std::ptr::eq(node, other);
        let found = self.store.engine.find(node.hash, is_same, self.guard);
        if let Some(node) = found {
            self.remove(node, RemovalCause::Removed);
        }
    }

    pub(super) fn remove_all(&mut self) {
        while let Some(link) = self.state.policy.any() {
            self.remove_link(link, RemovalCause::Removed);
        }
    }

    /// Handles up to `limit` timers that have fired, and says whether that was all of them.
    #[inline]
    pub(super) fn run_timers(&mut self, limit: usize) -> bool {
        self.state.timers.is_empty() || (0..limit).any(|_| self.run_timer().is_none())
    }

    /// Handles the earliest timer if it has fired, and says whether its entry had expired.
    fn run_timer(&mut self) -> Option<bool> {
        let now = self.now();
        let link = self.state.timers.first_due(now)?;
        let hash = self.state.policy.hash(link);
        let node = self.store.linked(hash, link, self.guard);
        let expiry = node.expiry.as_deref().expect("the entry has a timer");
        let has_expired = expiry.has_passed(now);
        if has_expired {
            self.remove(node, RemovalCause::Expired);
        } else {
            self.state.timers.cancel(link, expiry);
            self.state.timers.set(link, expiry);
        }
        Some(has_expired)
    }

    fn reason_to_refuse(&mut self, terms: &Terms) -> Option<RemovalCause> {
        let (settings, expiry) = (&self.store.settings, terms.expiry.as_deref());
        if expiry.is_some_and(|expiry| expiry.has_passed(self.now())) {
            Some(RemovalCause::Expired)
        } else if terms.weight > settings.max_weight || settings.capacity == 0 {
            Some(RemovalCause::TooHeavy)
        } else {
            None
        }
    }

    /// The engine lets the garbage of a few hundred writes gather, which in a cache of a few large
    /// values would be many times its limit.
    #[inline]
    fn pace_garbage(&mut self, weight: u64) {
        if std::mem::needs_drop::<(K, V)>() {
            let settings = &self.store.settings;
            let share = weight as f64 / settings.max_weight as f64;
            self.state.written += share.max(1.0 / settings.capacity as f64);
            if self.state.written >= SHARE_PER_HURRY {
                self.state.written = 0.0;
                self.hurry = Some(Hurry(self.store));
            }
        }
    }

    /// Makes a place for a new key.
    #[inline]
    fn admit(&mut self, hash: u64, weight: u64) -> (LinkId, Mark) {
        self.state.policy.prefetch_ghost(hash);
        let mut victim = None;
        while !self.has_room(1, weight, victim) {
            if let Some(earlier) = victim {
                self.state.policy.remove(earlier);
            }
            victim = self.evict(None);
        }
        let link = self.state.policy.admit(hash, weight, victim);
        if victim.is_some() {
            self.prefetch_victims();
        }
        (link, Mark::new(&self.store.ticker))
    }

    /// Starts the cache misses of the coming evictions. From a link to its bucket to its entry,
    /// each would wait for the one before.
    #[inline]
    fn prefetch_victims(&self) {
        let engine = &self.store.engine;
        if let Some([first, second]) = self.state.policy.candidates() {
            engine.prefetch(second, self.guard);
            if let Some(node) = engine.find(first, |_| true, self.guard) {
                prefetch(&raw const node.link);
            }
        }
    }

    /// Hands the place of `old` to a new value, which readers will see without a gap.
    fn succeed(&mut self, old: &'g Node<K, V>, weight: u64) -> (LinkId, Mark) {
        self.note_removal(old, RemovalCause::Replaced);
        self.state.policy.set_weight(old.link, 0);
        while !self.has_room(0, weight, None) {
            if let Some(victim) = self.evict(Some(old.link)) {
                self.state.policy.remove(victim);
            }
        }
        self.state.policy.set_weight(old.link, weight);
        (old.link, old.mark.inherit(&self.store.ticker))
    }

    /// Whether so many more entries and so much more weight fit once `victim` has gone.
    #[inline]
    fn has_room(&self, entries: usize, weight: u64, victim: Option<LinkId>) -> bool {
        let (policy, settings) = (&self.state.policy, &self.store.settings);
        let len = policy.len() - usize::from(victim.is_some());
        let held = policy.weight() - victim.map_or(0, |victim| policy.weight_of(victim));
        entries <= self.store.max_len() - len && weight <= settings.max_weight - held
    }

    /// Removes an expired entry if there is one. Otherwise takes the policy's victim out of the
    /// table, and leaves its link for the caller to remove or reuse.
    fn evict(&mut self, spared: Option<LinkId>) -> Option<LinkId> {
        if !self.state.timers.is_empty() {
            let timers = std::iter::from_fn(|| self.run_timer());
            if timers.take(TIMERS_PER_EVICTION).any(|expired| expired) {
                return None;
            }
        }
        let evict_unless = |hash, link, toll| take_unless_paid(&mut self.table, hash, link, toll);
        let ticker = &self.store.ticker;
        let victim = self.state.policy.evict(spared, ticker, evict_unless);
        self.note_removal(victim, RemovalCause::Evicted);
        Some(victim.link)
    }

    fn remove_link(&mut self, link: LinkId, cause: RemovalCause) {
        let hash = self.state.policy.hash(link);
        let node = take_unless_paid(&mut self.table, hash, link, None).expect("it cannot pay");
        self.state.policy.remove(link);
        self.note_removal(node, cause);
    }

    #[inline]
    fn note_removal(&mut self, node: &'g Node<K, V>, mut cause: RemovalCause) {
        if let Some(expiry) = &node.expiry {
            self.state.timers.cancel(node.link, expiry);
            if expiry.has_passed(self.now()) {
                cause = RemovalCause::Expired;
            }
        }
        self.state.evictions += u64::from(cause == RemovalCause::Evicted);
        self.state.expirations += u64::from(cause == RemovalCause::Expired);
        self.removals.push(node, cause);
    }

    /// The time of this write. The clock is read once, and only if something can expire.
    fn now(&mut self) -> Time {
        *self.now.get_or_insert_with(|| self.store.clock.now())
    }
}

/// The entry of a link that is in use.
#[inline]
fn linked<'l, 'g, K, V, H: Fn(&Node<K, V>) -> u64>(
    table: &'l mut Locked<'g, Paged<Node<K, V>>, H>,
    hash: u64,
    link: LinkId,
) -> Occupied<'l, 'g, Paged<Node<K, V>>, H> {
    match table.entry(hash, |node| node.link == link) {
        Entry::Occupied(entry) => entry,
        Entry::Vacant(_) => unreachable!("every link has its entry"),
    }
}

/// Takes the entry of a link out of the table, unless there is a toll and its mark can pay it.
#[inline]
fn take_unless_paid<'g, K, V, H: Fn(&Node<K, V>) -> u64>(
    table: &mut Locked<'g, Paged<Node<K, V>>, H>,
    hash: u64,
    link: LinkId,
    toll: Option<Toll>,
) -> Option<&'g Node<K, V>> {
    let entry = linked(table, hash, link);
    let stays = toll.is_some_and(|toll| entry.get().mark.pay(toll));
    (!stays).then(|| entry.remove())
}

/// Hurries the engine's garbage when it is dropped, which must be after the locks have opened.
struct Hurry<'g, K, V>(&'g Store<K, V>);

impl<K, V> Drop for Hurry<'_, K, V> {
    fn drop(&mut self) {
        self.0.engine.collect_soon();
    }
}
