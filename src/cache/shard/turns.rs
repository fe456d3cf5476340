//! The loads and updates that are under way in a shard, and the callers that wait for them.
//!
//! Callers of one key take turns. A [`Turn`] lasts while it has a holder or a waiter:
//!
//! | Stage | Next |
//! |---|---|
//! | running | overtaken, by a write to the key; or as from overtaken |
//! | overtaken | ended, if the holder has an outcome for all waiters; otherwise vacant |
//! | vacant | running, for the first caller of the key that finds no value, whether it waited or not |
//! | ended | none: its waiters fetch the outcome |
//!
//! A vacant turn wakes few waiters, since only one can have it. Each that leaves without it wakes more.
//! No key, value or waker is dropped or woken here: they go into [`Leftovers`].

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Waker;

use equivalent::Equivalent;

use super::registry::{Registry, Ticket};
use super::waiting::this_thread;
use crate::raw::FirstPanic;
use crate::sync::Arc;
use crate::sync::unmodelled::AtomicUsize;

/// The waiters that a vacant turn wakes. With one, a task that nobody polls would hold up the rest.
const WAKE_UPS: usize = 2;

/// What a caller wants the turn for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Load,
    Update,
}

/// What a holder shares with its turn.
pub(crate) struct Claim<K> {
    pub(crate) key: K,
    purpose: Purpose,
    /// The thread that is running the holder's code at this moment, or 0. A thread only asks whether
    /// this is itself, so it needs no ordering.
    runner: AtomicUsize,
}

impl<K> Claim<K> {
    pub(crate) fn new(key: K, purpose: Purpose) -> Self {
        Self {
            key,
            purpose,
            runner: AtomicUsize::new(0),
        }
    }

    /// Runs code of the holder's, which may ask for the key without waiting for itself.
    #[inline]
    pub(crate) fn run<T>(&self, code: impl FnOnce() -> T) -> T {
        struct Running<'a>(&'a AtomicUsize);

        impl Drop for Running<'_> {
            fn drop(&mut self) {
                self.0.store(0, Relaxed);
            }
        }

        self.runner.store(this_thread(), Relaxed);
        let _running = Running(&self.runner);
        code()
    }
}

/// Why a load gave no value, in a form that waiters with the same kind of loader can return.
pub(crate) type Failure = std::sync::Arc<dyn Any + Send + Sync>;

pub(crate) enum Outcome<V> {
    Loaded(Arc<V>),
    Failed(Failure),
}

impl<V> Clone for Outcome<V> {
    fn clone(&self) -> Self {
        match self {
            Self::Loaded(value) => Self::Loaded(Arc::clone(value)),
            Self::Failed(failure) => Self::Failed(Failure::clone(failure)),
        }
    }
}

pub(crate) enum Stage<V> {
    Running,
    /// A write to the key has come since it began, so its value may be out of date.
    Overtaken,
    Vacant,
    Ended(Outcome<V>),
}

pub(crate) struct Turn<K, V> {
    /// That of its holder, or of the last one. Only a turn that can be found by key has one.
    claim: Option<Arc<Claim<K>>>,
    pub(crate) stage: Stage<V>,
    waiters: usize,
    /// The waiters that have not been woken. The others will look again.
    asleep: BTreeMap<Rank, Waker>,
    arrivals: u64,
}

/// Whether a waiter is a task, and when it came. Threads go first: one of them may be what keeps the
/// tasks from running.
type Rank = (bool, u64);

/// A caller's place among the waiters of a turn.
#[derive(Clone, Copy)]
pub(crate) struct Waiter {
    pub(crate) turn: Ticket,
    rank: Rank,
}

/// What must be woken or dropped once the shard's lock is open. Dropping it does both.
pub(crate) struct Leftovers<K, V> {
    to_wake: Vec<Waker>,
    unused: Vec<Waker>,
    claims: Vec<Arc<Claim<K>>>,
    outcome: Option<Outcome<V>>,
}

impl<K, V> Leftovers<K, V> {
    pub(crate) fn new() -> Self {
        Self {
            to_wake: Vec::new(),
            unused: Vec::new(),
            claims: Vec::new(),
            outcome: None,
        }
    }
}

impl<K, V> Drop for Leftovers<K, V> {
    fn drop(&mut self) {
        let mut first_panic = FirstPanic::default();
        for waker in self.to_wake.drain(..) {
            first_panic.catch(|| waker.wake());
        }
    }
}

impl<K, V> Turn<K, V> {
    fn wake(&mut self, most: usize, leftovers: &mut Leftovers<K, V>) {
        let first = std::iter::from_fn(|| self.asleep.pop_first()).take(most);
        leftovers.to_wake.extend(first.map(|(_, waker)| waker));
    }

    fn overtake_if(&mut self, test: impl FnOnce(&K) -> bool) {
        let is_running = matches!(self.stage, Stage::Running);
        if is_running && self.claim.as_ref().is_some_and(|claim| test(&claim.key)) {
            self.stage = Stage::Overtaken;
        }
    }
}

/// At most one turn of a key is running.
pub(crate) type Turns<K, V> = Registry<Turn<K, V>>;

impl<K, V> Turns<K, V> {
    /// The turn that a caller of this key has to wait for, or else one that is vacant.
    pub(crate) fn of_key(&mut self, hash: u32, key: &K, purpose: Purpose) -> Option<Ticket>
    where
        K: Eq,
    {
        let mut vacant = None;
        for (ticket, turn) in self.with_hash(hash) {
            let Some(claim) = turn.claim.as_ref().filter(|claim| claim.key == *key) else {
                continue;
            };
            let are_updates = (purpose, claim.purpose) == (Purpose::Update, Purpose::Update);
            match turn.stage {
                Stage::Vacant => vacant = vacant.or(Some(ticket)),
                // The call comes from inside the holder's code, and would wait for ever.
                _ if claim.runner.load(Relaxed) == this_thread() => turn.stage = Stage::Overtaken,
                Stage::Overtaken if !are_updates => {}
                _ => return Some(ticket),
            }
        }
        vacant
    }

    /// Starts a new turn, or the `vacant` one.
    pub(crate) fn begin(
        &mut self,
        hash: u32,
        vacant: Option<Ticket>,
        claim: Arc<Claim<K>>,
        leftovers: &mut Leftovers<K, V>,
    ) -> Ticket {
        let Some(ticket) = vacant else {
            let turn = Turn {
                claim: Some(claim),
                stage: Stage::Running,
                waiters: 0,
                asleep: BTreeMap::new(),
                arrivals: 0,
            };
            return self.insert(hash, turn);
        };
        let turn = self.get_mut(ticket);
        turn.stage = Stage::Running;
        leftovers.claims.extend(turn.claim.replace(claim));
        ticket
    }

    /// Ends the hold on a turn. `outcome` is asked only if there are waiters. The holder is left with
    /// the only share in its claim, unless the turn is now vacant and `keeps_key`.
    pub(crate) fn end(
        &mut self,
        ticket: Ticket,
        outcome: impl FnOnce() -> Option<Outcome<V>>,
        keeps_key: bool,
        leftovers: &mut Leftovers<K, V>,
    ) {
        let turn = self.get_mut(ticket);
        if turn.waiters == 0 {
            self.remove(ticket);
            return;
        }
        let outcome = outcome();
        if outcome.is_some() || !keeps_key {
            turn.claim = None;
        }
        turn.wake(
            if outcome.is_some() {
                usize::MAX
            } else {
                WAKE_UPS
            },
            leftovers,
        );
        turn.stage = outcome.map_or(Stage::Vacant, Stage::Ended);
    }

    pub(crate) fn join(&mut self, ticket: Ticket, is_task: bool) -> Waiter {
        let turn = self.get_mut(ticket);
        turn.waiters += 1;
        turn.arrivals += 1;
        Waiter {
            turn: ticket,
            rank: (is_task, turn.arrivals),
        }
    }

    pub(crate) fn sleep(&mut self, waiter: Waiter, waker: Waker, leftovers: &mut Leftovers<K, V>) {
        let earlier = self.get_mut(waiter.turn).asleep.insert(waiter.rank, waker);
        leftovers.unused.extend(earlier);
    }

    pub(crate) fn leave(&mut self, waiter: Waiter, leftovers: &mut Leftovers<K, V>) {
        let turn = self.get_mut(waiter.turn);
        turn.waiters -= 1;
        leftovers.unused.extend(turn.asleep.remove(&waiter.rank));
        match turn.stage {
            Stage::Running | Stage::Overtaken => {}
            _ if turn.waiters > 0 => turn.wake(WAKE_UPS, leftovers),
            _ => {
                let Turn { claim, stage, .. } = self.remove(waiter.turn);
                leftovers.claims.extend(claim);
                if let Stage::Ended(outcome) = stage {
                    leftovers.outcome = Some(outcome);
                }
            }
        }
    }

    /// Keeps the key's running turn from storing its value, and later loaders from waiting for it.
    #[inline]
    pub(crate) fn overtake<Q>(&mut self, hash: u32, key: &Q)
    where
        Q: Equivalent<K> + ?Sized,
    {
        if !self.is_empty() {
            (self.with_hash(hash)).for_each(|(_, turn)| turn.overtake_if(|it| key.equivalent(it)));
        }
    }

    /// Overtakes the running turns whose keys pass `test`.
    pub(crate) fn overtake_all(&mut self, mut test: impl FnMut(&K) -> bool) {
        self.records().for_each(|turn| turn.overtake_if(&mut test));
    }
}
