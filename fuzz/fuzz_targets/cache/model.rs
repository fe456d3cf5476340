//! The model, which follows the listener's reports and checks each against what it has.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use nestmap::cache::{Cache, Hold, RemovalCause};
use nestmap::inline::Outcome;

use crate::input::{Ending, Input, Masked, Operation, Value, own_time_to_live, seconds};

const MAX_CALLS: usize = 8;

struct Stored {
    value: Value,
    /// Both in seconds, as is the model's clock.
    lives_until: u64,
    idles_until: u64,
}

impl Stored {
    fn deadline(&self) -> u64 {
        self.lives_until.min(self.idles_until)
    }
}

/// An async call, whose loader needs two polls. An error is the serial number of the call that failed.
struct Call<'a> {
    key: u8,
    value: Value,
    ending: Ending,
    state: CallState,
    future: Pin<Box<dyn Future<Output = Answer> + 'a>>,
}

type Answer = Result<Value, Option<usize>>;

#[derive(Clone, PartialEq)]
enum CallState {
    /// Not polled yet, or its loader has gone.
    Undecided,
    Loading {
        is_overtaken: bool,
    },
    WaitingFor(usize),
    Served(Answer),
}

pub type Reports = Arc<Mutex<Vec<(u8, Value, RemovalCause)>>>;

pub struct Model<'a> {
    input: &'a Input,
    cache: &'a Cache<u8, Value, Masked>,
    reports: Reports,
    stored: BTreeMap<u8, Stored>,
    calls: Vec<Call<'a>>,
    holds: Vec<(u8, Hold<'a, u8, Value>)>,
    now: u64,
    /// Shows the cache that time.
    clock: &'a AtomicU64,
}

/// Gives `result` at its second poll.
async fn later<T>(result: T) -> T {
    let mut polled = false;
    poll_fn(|_| match std::mem::replace(&mut polled, true) {
        true => Poll::Ready(()),
        false => Poll::Pending,
    })
    .await;
    result
}

impl<'a> Model<'a> {
    pub fn new(
        input: &'a Input,
        cache: &'a Cache<u8, Value, Masked>,
        reports: Reports,
        clock: &'a AtomicU64,
    ) -> Self {
        Self {
            input,
            cache,
            reports,
            stored: BTreeMap::new(),
            calls: Vec::new(),
            holds: Vec::new(),
            now: 0,
            clock,
        }
    }

    pub fn live_entries(&self) -> BTreeMap<u8, Value> {
        let entry = |&key: &u8| Some((key, self.live(key)?));
        self.stored.keys().filter_map(entry).collect()
    }

    fn after(&self, seconds: Option<u8>) -> u64 {
        seconds.map_or(u64::MAX, |seconds| self.now + u64::from(seconds))
    }

    fn live(&self, key: u8) -> Option<Value> {
        let stored = self
            .stored
            .get(&key)
            .filter(|stored| stored.deadline() > self.now);
        stored.map(|stored| stored.value.clone())
    }

    fn hit(&mut self, key: u8) -> Option<Value> {
        let (value, idle) = (self.live(key)?, self.after(self.input.time_to_idle));
        let stored = self.stored.get_mut(&key)?;
        stored.idles_until = idle;
        Some(value)
    }

    fn time_to_live(&self, value: &Value) -> Option<u8> {
        let own = own_time_to_live(value).filter(|_| self.input.expires_by_weight);
        own.or(self.input.time_to_live)
    }

    fn is_held(&self, key: u8) -> bool {
        self.holds.iter().any(|&(held, _)| held == key)
    }

    /// Whether the entries that `count`, and `another`, are within the limits.
    fn fits(&self, counts: impl Fn(u8) -> bool, another: Option<&Value>) -> bool {
        let counted = self.stored.iter().filter(|&(&key, _)| counts(key));
        let values = counted.map(|(_, stored)| &stored.value).chain(another);
        let (len, weight) =
            values.fold((0, 0), |sum, it| (sum.0 + 1, sum.1 + self.input.weight(it)));
        len <= self.cache.capacity() && weight <= self.cache.max_weight()
    }

    fn take_reports(&self) -> Vec<(u8, Value, RemovalCause)> {
        std::mem::take(&mut *self.reports.lock().unwrap())
    }

    /// Follows the reports of making room, perhaps for a `new` entry.
    fn made_room(&mut self, reports: Vec<(u8, Value, RemovalCause)>, new: Option<(u8, &Value)>) {
        let mut last_victim = None;
        for (gone, value, cause) in reports {
            let expected = match self.live(gone) {
                None => RemovalCause::Expired,
                Some(_) if new.is_some_and(|(key, _)| key == gone) => RemovalCause::Replaced,
                Some(_) => RemovalCause::Evicted,
            };
            let stored = self.stored.remove(&gone).unwrap();
            assert_eq!((&stored.value, cause), (&value, expected));
            assert!(cause != RemovalCause::Evicted || !self.is_held(gone));
            // An expired entry that goes later may make the victim's room spare.
            last_victim = (cause == RemovalCause::Evicted).then_some((gone, stored));
        }
        if let Some((victim, stored)) = last_victim {
            self.stored.insert(victim, stored);
            let fits = self.fits(|_| true, new.map(|(_, value)| value));
            assert!(!fits, "{victim} was evicted needlessly");
            self.stored.remove(&victim);
        }
    }

    fn overtake(&mut self, is_written: impl Fn(u8) -> bool) {
        for call in self.calls.iter_mut().filter(|call| is_written(call.key)) {
            if let CallState::Loading { is_overtaken } = &mut call.state {
                *is_overtaken = true;
            }
        }
    }

    /// Follows a call that stored nothing, and removed exactly the `doomed` live entries.
    fn removed(&mut self, doomed: impl Fn(u8) -> bool) {
        for (key, value, cause) in self.take_reports() {
            let was_live = self.live(key).is_some();
            assert_eq!(self.stored.remove(&key).unwrap().value, value);
            match cause {
                RemovalCause::Removed => assert!(was_live && doomed(key)),
                _ => assert!(cause == RemovalCause::Expired && !was_live),
            }
        }
        let is_left = |&key: &u8| doomed(key) && self.live(key).is_some();
        assert!(!self.stored.keys().any(is_left));
    }

    /// Follows a call that wrote `value`.
    fn wrote(&mut self, key: u8, value: Value, lives_until: u64) {
        let idles_until = self.after(self.input.time_to_idle);
        let deadline = lives_until.min(idles_until);
        let is_too_heavy =
            self.input.weight(&value) > self.cache.max_weight() || self.cache.capacity() == 0;
        let mut refusal = (deadline <= self.now).then_some(RemovalCause::Expired);
        refusal = refusal.or(is_too_heavy.then_some(RemovalCause::TooHeavy));

        let mut reports = self.take_reports();
        let is_crowded_out = reports
            .last()
            .is_some_and(|it| it.2 == RemovalCause::NoRoom);
        refusal = refusal.or(is_crowded_out.then_some(RemovalCause::NoRoom));
        if let Some(cause) = refusal {
            assert_eq!(reports.pop(), Some((key, value.clone(), cause)));
            assert!(reports.iter().all(|it| it.2 != RemovalCause::Evicted));
        }
        self.made_room(reports, Some((key, &value)));
        assert!(!self.stored.contains_key(&key));
        assert!(!is_crowded_out || !self.fits(|key| self.is_held(key), Some(&value)));
        if refusal.is_none() {
            let stored = Stored {
                value,
                lives_until,
                idles_until,
            };
            self.stored.insert(key, stored);
        }
        self.overtake(|written| written == key);
    }

    fn wrote_plainly(&mut self, key: u8, value: Value) {
        let ttl = self.time_to_live(&value);
        self.wrote(key, value, self.after(ttl));
    }

    fn upsert(&mut self, key: u8, new: Value) {
        // The call would block this thread, which alone polls the loader.
        let is_current = |it: &Call| {
            it.key == key
                && it.state
                    == CallState::Loading {
                        is_overtaken: false,
                    }
        };
        if self.calls.iter().any(is_current) {
            return;
        }
        let expected = self.live(key);
        let update = |old: Option<&Value>| {
            assert_eq!(old, expected.as_ref());
            new.clone()
        };
        assert_eq!(self.cache.upsert(key, update), new);
        match expected {
            Some(_) => self.wrote(key, new, self.stored[&key].lives_until),
            None => self.wrote_plainly(key, new),
        }
    }

    fn compute(&mut self, key: u8, new: Value) {
        let decide = |old: Option<&Value>| match old.map(|old| old.weight.cmp(&new.weight)) {
            Some(Ordering::Greater) => nestmap::Operation::Remove,
            Some(Ordering::Equal) => nestmap::Operation::Abort(()),
            _ => nestmap::Operation::Insert(new.clone()),
        };
        let expected = match (decide(self.live(key).as_ref()), self.live(key)) {
            (nestmap::Operation::Insert(new), Some(old)) => Outcome::Updated { old, new },
            (nestmap::Operation::Insert(new), None) => Outcome::Inserted(new),
            (nestmap::Operation::Remove, old) => Outcome::Removed(old.unwrap()),
            (nestmap::Operation::Abort(()), _) => Outcome::Aborted(()),
        };
        assert_eq!(self.cache.compute(key, decide), expected);
        match expected {
            Outcome::Inserted(new) | Outcome::Updated { new, .. } => self.wrote_plainly(key, new),
            Outcome::Removed(_) => self.removed(|removed| removed == key),
            Outcome::Aborted(()) => {}
        }
    }

    fn start_call(&mut self, key: u8, value: Value, ending: Ending) {
        let (cache, loaded, error) = (self.cache, value.clone(), Some(value.serial));
        let future = async move {
            let failure = later(Err(error));
            match ending {
                Ending::Value => Ok(cache.get_or_insert_async(key, later(loaded)).await),
                Ending::OwnError => cache.try_get_or_insert_async(key, failure).await,
                Ending::SharedError => {
                    let call = cache.try_get_or_insert_shared_async(&key, failure);
                    call.await.map_err(|error| *error)
                }
                Ending::Nothing => {
                    let call = cache.optionally_get_or_insert_async(&key, later(None));
                    call.await.ok_or(None)
                }
            }
        };
        self.calls.push(Call {
            key,
            value,
            ending,
            state: CallState::Undecided,
            future: Box::pin(future),
        });
    }

    fn poll_call(&mut self, index: usize) {
        let call = &mut self.calls[index];
        let context = &mut Context::from_waker(Waker::noop());
        let outcome = call.future.as_mut().poll(context);
        let (key, value, ending) = (call.key, call.value.clone(), call.ending);
        let expected = match call.state.clone() {
            CallState::Undecided => self.decide(index).map(Ok),
            CallState::WaitingFor(_) => None,
            CallState::Served(answer) => Some(answer),
            CallState::Loading { is_overtaken } => {
                let answer = match ending {
                    Ending::Value => Ok(value.clone()),
                    Ending::OwnError | Ending::SharedError => Err(Some(value.serial)),
                    Ending::Nothing => Err(None),
                };
                if answer.is_ok() && !is_overtaken {
                    self.wrote_plainly(key, value.clone());
                }
                let is_served = |waiter| match ending {
                    Ending::Value => true,
                    Ending::OwnError => false,
                    _ => waiter == ending,
                };
                self.release_waiters(value.serial, CallState::Served(answer.clone()), is_served);
                Some(answer)
            }
        };
        assert_eq!(outcome, expected.map_or(Poll::Pending, Poll::Ready));
        if outcome.is_ready() {
            self.end_call(index);
        }
    }

    /// An undecided call hits, or else waits or loads.
    fn decide(&mut self, index: usize) -> Option<Value> {
        let key = self.calls[index].key;
        let loading = CallState::Loading {
            is_overtaken: false,
        };
        let mut calls = self.calls.iter();
        let loader = calls.find(|call| call.key == key && call.state == loading);
        self.calls[index].state =
            loader.map_or(loading, |it| CallState::WaitingFor(it.value.serial));
        self.hit(key)
    }

    fn end_call(&mut self, index: usize) {
        let call = self.calls.remove(index);
        self.release_waiters(call.value.serial, CallState::Undecided, |_| true);
    }

    fn release_waiters(
        &mut self,
        serial: usize,
        state: CallState,
        is_meant: impl Fn(Ending) -> bool,
    ) {
        for call in &mut self.calls {
            if call.state == CallState::WaitingFor(serial) && is_meant(call.ending) {
                call.state = state.clone();
            }
        }
    }

    pub fn apply(&mut self, operation: &Operation, value: impl Fn(u8) -> Value) {
        let (cache, calls) = (self.cache, self.calls.len());
        match *operation {
            Operation::Get(key) => assert_eq!(cache.get(&key), self.hit(key)),
            Operation::Peek(key) => assert_eq!(cache.peek(&key), self.live(key)),
            Operation::Insert { key, weight } => {
                cache.insert(key, value(weight));
                self.wrote_plainly(key, value(weight));
            }
            Operation::InsertWithTtl { key, weight, ttl } => {
                cache.insert_with_ttl(key, value(weight), seconds(ttl));
                self.wrote(key, value(weight), self.after(ttl));
            }
            Operation::Remove(key) => {
                assert_eq!(cache.remove(&key), self.live(key));
                self.overtake(|written| written == key);
                self.removed(|removed| removed == key);
            }
            Operation::Replace { key, weight } => {
                let old = self.live(key);
                assert_eq!(cache.replace(key, value(weight)), old);
                if old.is_some() {
                    self.wrote_plainly(key, value(weight));
                }
            }
            Operation::RemoveIfLighter { key, weight } => {
                let old = self.live(key).filter(|old| old.weight < weight);
                assert_eq!(cache.remove_if(&key, |_, old| old.weight < weight), old);
                self.removed(|removed| removed == key && old.is_some());
            }
            Operation::Compute { key, weight } => self.compute(key, value(weight)),
            Operation::Upsert { key, weight } => self.upsert(key, value(weight)),
            Operation::TimeLeft(key) => {
                let left = self.live(key).map(|_| match self.stored[&key].deadline() {
                    u64::MAX => Duration::MAX,
                    deadline => Duration::from_secs(deadline - self.now),
                });
                assert_eq!(cache.time_left(&key), left);
            }
            Operation::SetTtl { key, ttl } => {
                let (is_live, until) = (self.live(key).is_some(), self.after(ttl));
                assert_eq!(cache.set_ttl(&key, seconds(ttl)), is_live);
                if let Some(stored) = self.stored.get_mut(&key).filter(|_| is_live) {
                    stored.lives_until = until;
                }
            }
            Operation::RemoveKeys { below } => {
                cache.remove_keys(|&key| key < below);
                self.overtake(|key| key < below);
                self.removed(|key| key < below);
            }
            Operation::Hold(key) => self.holds.push((key % 8, cache.hold(key % 8))),
            Operation::LetGo(index) => {
                if let Some(index) = usize::from(index).checked_rem(self.holds.len()) {
                    drop(self.holds.swap_remove(index));
                    self.made_room(self.take_reports(), None);
                }
            }
            Operation::SetCapacity(capacity) => {
                cache.set_capacity(capacity.into());
                self.made_room(self.take_reports(), None);
            }
            Operation::SetMaxWeight(max_weight) => {
                cache.set_max_weight(max_weight.into());
                self.made_room(self.take_reports(), None);
            }
            Operation::Retain { below } => {
                cache.retain(|&key, _| key < below);
                self.removed(|key| key >= below);
            }
            Operation::Clear => {
                cache.clear();
                self.overtake(|_| true);
                self.removed(|_| true);
                assert!(self.stored.is_empty());
            }
            Operation::RunPending => {
                cache.run_pending();
                self.removed(|_| false);
                assert!(
                    self.stored
                        .values()
                        .all(|stored| stored.deadline() > self.now)
                );
            }
            Operation::Advance(time) => {
                self.now += u64::from(time / 4);
                self.clock.store(self.now, Relaxed);
            }
            // Few keys, so that calls meet.
            Operation::StartCall {
                key,
                weight,
                ending,
            } if calls < MAX_CALLS => {
                self.start_call(key % 4, value(weight), ending);
            }
            Operation::PollCall(index) if calls > 0 => self.poll_call(usize::from(index) % calls),
            Operation::CancelCall(index) if calls > 0 => self.end_call(usize::from(index) % calls),
            Operation::StartCall { .. } | Operation::PollCall(_) | Operation::CancelCall(_) => {}
        }
        self.removed(|_| false);
        assert!(self.fits(|_| true, None) || self.stored.keys().all(|&key| self.is_held(key)));
        assert_eq!(cache.len(), self.stored.len());
    }
}
