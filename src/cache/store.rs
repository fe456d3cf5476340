//! The parts of a cache, and its lookups. Keys arrive here already hashed.

use equivalent::Equivalent;

use super::clock::{Clock, NEVER, Time};
use super::expiry::Expiry;
use super::listener::Listener;
use super::node::{Node, Terms};
use super::policy::{LinkId, MAX_ENTRIES, Policy, Ticker};
use super::turns::Turns;
use super::writer::State;
use crate::raw::{self, Config, Engine, Guard, Paged};
use crate::sync::LOOM;

pub(super) type Weigher<K, V> = dyn Fn(&K, &V) -> u64 + Send + Sync;

/// What the builder chose.
pub(super) struct Settings<K, V> {
    pub(super) capacity: usize,
    pub(super) max_weight: u64,
    pub(super) weigher: Option<Box<Weigher<K, V>>>,
    pub(super) time_to_live: Time,
    pub(super) time_to_idle: Time,
    pub(super) listener: Option<Box<Listener<K, V>>>,
}

pub(super) struct Store<K, V> {
    pub(super) engine: Engine<Paged<Node<K, V>>>,
    pub(super) settings: Settings<K, V>,
    pub(super) clock: Clock,
    pub(super) ticker: Ticker,
    pub(super) state: Turns<State<K, V>>,
}

impl<K, V> Store<K, V> {
    pub(super) fn new(settings: Settings<K, V>) -> Self {
        let config = Config {
            shards: Some(1),
            // Loom replays executions, which must not differ by chance.
            seed: LOOM.then_some(0),
            ..Config::default()
        };
        Self {
            engine: Engine::new(&config).expect("the default table is valid"),
            settings,
            clock: Clock::new(),
            ticker: Ticker::new(),
            state: Turns::new(State::new()),
        }
    }

    pub(super) fn max_len(&self) -> usize {
        self.settings.capacity.min(MAX_ENTRIES)
    }

    /// The key's entry, expired or not.
    #[inline]
    pub(super) fn find<'g, Q>(
        &'g self,
        hash: u64,
        key: &Q,
        guard: &'g Guard,
    ) -> Option<&'g Node<K, V>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        // The policy finds an entry by its hash, so equal keys with different hashes, the work of
        // an inconsistent `Hash`, must not replace each other.
        let eq = |node: &Node<K, V>| node.hash == hash && key.equivalent(&node.key);
        self.engine.find(hash, eq, guard)
    }

    /// The key's entry if it passes `is_live`, which may read the clock.
    #[inline]
    fn find_live<'g, Q>(
        &'g self,
        hash: u64,
        key: &Q,
        guard: &'g Guard,
        is_live: impl Fn(&Node<K, V>) -> bool,
    ) -> Option<&'g Node<K, V>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let mut expired: Option<&Node<K, V>> = None;
        loop {
            let node = self.find(hash, key, guard)?;
            if expired.is_some_and(|expired| std::ptr::eq(expired, node)) {
                return None;
            }
            if is_live(node) {
                return Some(node);
            }
            // It may have been replaced in time, and expired only since.
            expired = Some(node);
        }
    }

    /// The key's entry unless it has expired, with no trace left in it.
    #[inline]
    pub(super) fn peek<'g, Q>(
        &'g self,
        hash: u64,
        key: &Q,
        guard: &'g Guard,
    ) -> Option<&'g Node<K, V>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        self.find_live(hash, key, guard, |node| {
            !node.has_expired(|| self.clock.now())
        })
    }

    /// The key's entry unless it has expired, marked as used.
    #[inline(always)]
    pub(super) fn hit<'g, Q>(
        &'g self,
        hash: u64,
        key: &Q,
        guard: &'g Guard,
    ) -> Option<&'g Node<K, V>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let is_live = |node: &Node<K, V>| node.expiry.as_ref().is_none_or(|e| self.renew(e));
        let node = self.find_live(hash, key, guard, is_live)?;
        node.mark.hit(&self.ticker);
        Some(node)
    }

    /// Restarts an entry's time to idle, unless it is too late.
    #[inline(never)]
    fn renew(&self, expiry: &Expiry) -> bool {
        let now = self.clock.now();
        let is_live = !expiry.has_passed(now);
        if is_live {
            expiry.postpone(now, self.settings.time_to_idle);
        }
        is_live
    }

    /// The entry of a link that is in use. The caller holds the state's mutex.
    #[inline]
    pub(super) fn linked<'g>(
        &'g self,
        hash: u64,
        link: LinkId,
        guard: &'g Guard,
    ) -> &'g Node<K, V> {
        let found = self.engine.find(hash, |node| node.link == link, guard);
        found.expect("every link has its entry")
    }

    /// The entries of this moment that have not expired.
    pub(super) fn live<'g>(&'g self, guard: &'g Guard) -> impl Iterator<Item = &'g Node<K, V>> {
        // A later time would expire entries that have since been replaced by fresh ones.
        let now = self.clock.now();
        let snapshot = self.engine.snapshot(guard);
        snapshot.filter(move |node| !node.has_expired(|| now))
    }

    pub(super) fn weigh(&self, key: &K, value: &V) -> u64 {
        let weigher = self.settings.weigher.as_ref();
        weigher.map_or(1, |weigher| weigher(key, value).max(1))
    }

    /// Weighs a new entry and starts its time. No lock may be held.
    #[inline]
    pub(super) fn terms(&self, hash: u64, key: &K, value: &V, time_to_live: Time) -> Terms {
        let (weight, time_to_idle) = (self.weigh(key, value), self.settings.time_to_idle);
        let expiry = (time_to_live.min(time_to_idle) != NEVER)
            .then(|| Box::new(Expiry::new(self.clock.now(), time_to_live, time_to_idle)));
        Terms {
            hash,
            weight,
            expiry,
        }
    }

    /// Gives back the memory that the present entries do not need, and drops those removed.
    pub(super) fn trim(&self) {
        let mut state = self.state.lock();
        if state.policy.len() == 0 {
            state.policy = Policy::new();
        }
        drop(state);
        if self.engine.len() <= self.engine.capacity() / 4 {
            self.engine.shrink_to_fit(Node::rehash, &raw::pin());
        } else {
            self.engine.finish_growth(Node::rehash, &raw::pin());
        }
        self.engine.reclaim();
    }
}
