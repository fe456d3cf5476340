//! `Cache` against a model that knows everything but which entry the policy evicts.
//!
//! The model follows the listener's reports, and checks each against what it holds. Loads are
//! futures polled by hand, so writes and the clock come between their steps.

#![no_main]

use std::collections::BTreeMap;
use std::future::poll_fn;
use std::hash::{BuildHasher, Hasher};
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use arbitrary::Arbitrary;
use nestmap::cache::{Cache, RemovalCause};

const MAX_OPERATIONS: usize = 400;
const MAX_CALLS: usize = 8;

#[derive(Arbitrary, Debug)]
struct Input {
    capacity: u8,
    max_weight: Option<u16>,
    time_to_live: Option<u8>,
    time_to_idle: Option<u8>,
    hash_mask: u8,
    operations: Vec<Operation>,
}

#[derive(Arbitrary, Debug)]
enum Operation {
    Get(u8),
    Peek(u8),
    Insert {
        key: u8,
        weight: u8,
    },
    InsertWithTtl {
        key: u8,
        weight: u8,
        ttl: Option<u8>,
    },
    Remove(u8),
    Retain {
        below: u8,
    },
    Clear,
    RunPending,
    Advance(u8),
    StartCall {
        key: u8,
        weight: u8,
        fails: bool,
    },
    PollCall(u8),
    CancelCall(u8),
}

/// Hashes a key to those of its bits that are in the mask.
#[derive(Clone, Copy)]
struct Masked(u8);

impl BuildHasher for Masked {
    type Hasher = Self;

    fn build_hasher(&self) -> Self {
        *self
    }
}

impl Hasher for Masked {
    fn write(&mut self, key: &[u8]) {
        self.0 &= key[0];
    }

    fn finish(&self) -> u64 {
        self.0.into()
    }
}

/// Each value has a serial number of its own. The `Arc` counts those not yet dropped.
#[derive(Clone, Debug, PartialEq)]
struct Value {
    serial: usize,
    weight: u8,
    _alive: Arc<()>,
}

impl Value {
    fn weight(&self) -> u64 {
        self.weight.max(1).into()
    }
}

struct Held {
    value: Value,
    /// Both in seconds, as is the model's clock.
    deadline: u64,
    latest: u64,
}

/// A call of `try_get_or_insert_async`, whose loader needs two polls.
struct Call<'a> {
    key: u8,
    value: Value,
    fails: bool,
    state: CallState,
    future: Pin<Box<dyn Future<Output = Result<Value, ()>> + 'a>>,
}

#[derive(Clone, PartialEq)]
enum CallState {
    /// Not polled yet, or its loader has gone.
    Undecided,
    Loading {
        is_overtaken: bool,
    },
    WaitingFor(usize),
    Served(Value),
}

type Reports = Arc<Mutex<Vec<(u8, Value, RemovalCause)>>>;

struct Model<'a> {
    input: &'a Input,
    cache: &'a Cache<u8, Value, Masked>,
    reports: Reports,
    held: BTreeMap<u8, Held>,
    calls: Vec<Call<'a>>,
    now: u64,
}

fn seconds(seconds: Option<u8>) -> Duration {
    seconds.map_or(Duration::MAX, |seconds| Duration::from_secs(seconds.into()))
}

impl<'a> Model<'a> {
    fn after(&self, seconds: Option<u8>) -> u64 {
        seconds.map_or(u64::MAX, |seconds| self.now + u64::from(seconds))
    }

    fn live(&self, key: u8) -> Option<Value> {
        let held = self.held.get(&key).filter(|held| held.deadline > self.now);
        held.map(|held| held.value.clone())
    }

    fn hit(&mut self, key: u8) -> Option<Value> {
        let (value, idle) = (self.live(key)?, self.after(self.input.time_to_idle));
        let held = self.held.get_mut(&key)?;
        held.deadline = held.latest.min(idle);
        Some(value)
    }

    fn is_over_limit(&self) -> bool {
        let weight: u64 = self.held.values().map(|held| held.value.weight()).sum();
        self.held.len() > self.input.capacity.into() || weight > self.cache.max_weight()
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
        for (key, value, cause) in std::mem::take(&mut *self.reports.lock().unwrap()) {
            let was_live = self.live(key).is_some();
            assert_eq!(self.held.remove(&key).unwrap().value, value);
            match cause {
                RemovalCause::Removed => assert!(was_live && doomed(key)),
                _ => assert!(cause == RemovalCause::Expired && !was_live),
            }
        }
        let is_left = |&key: &u8| doomed(key) && self.live(key).is_some();
        assert!(!self.held.keys().any(is_left));
    }

    /// Follows a call that wrote `value`.
    fn wrote(&mut self, key: u8, value: Value, ttl: Option<u8>) {
        let latest = self.after(ttl);
        let deadline = latest.min(self.after(self.input.time_to_idle));
        let is_too_heavy = value.weight() > self.cache.max_weight() || self.input.capacity == 0;
        let mut refusal = (deadline <= self.now).then_some(RemovalCause::Expired);
        refusal = refusal.or(is_too_heavy.then_some(RemovalCause::TooHeavy));

        let mut reports = std::mem::take(&mut *self.reports.lock().unwrap());
        if let Some(cause) = refusal {
            assert_eq!(reports.pop(), Some((key, value.clone(), cause)));
        }
        let mut last_victim = None;
        for (gone, value, cause) in reports {
            let expected = match self.live(gone) {
                None => RemovalCause::Expired,
                Some(_) if gone == key => RemovalCause::Replaced,
                Some(_) => RemovalCause::Evicted,
            };
            let held = self.held.remove(&gone).unwrap();
            assert_eq!((&held.value, cause), (&value, expected));
            // An expired entry that goes later may make the victim's room spare.
            last_victim = (cause == RemovalCause::Evicted).then_some((gone, held));
        }
        assert!(!self.held.contains_key(&key));
        if refusal.is_none() {
            let held = Held {
                value,
                deadline,
                latest,
            };
            self.held.insert(key, held);
        }
        if let Some((victim, held)) = last_victim {
            self.held.insert(victim, held);
            assert!(self.is_over_limit(), "{victim} was evicted needlessly");
            self.held.remove(&victim);
        }
    }

    fn start_call(&mut self, key: u8, value: Value, fails: bool) {
        let (mut polled, result) = (false, if fails { Err(()) } else { Ok(value.clone()) });
        let load = poll_fn(move |_| match std::mem::replace(&mut polled, true) {
            true => Poll::Ready(result.clone()),
            false => Poll::Pending,
        });
        self.calls.push(Call {
            key,
            value,
            fails,
            state: CallState::Undecided,
            future: Box::pin(self.cache.try_get_or_insert_async(key, load)),
        });
    }

    fn poll_call(&mut self, index: usize) {
        let call = &mut self.calls[index];
        let context = &mut Context::from_waker(Waker::noop());
        let outcome = call.future.as_mut().poll(context);
        let (key, value, fails) = (call.key, call.value.clone(), call.fails);
        let expected = match call.state.clone() {
            CallState::Undecided => self.decide(index).map(Ok),
            CallState::WaitingFor(_) => None,
            CallState::Served(value) => Some(Ok(value)),
            CallState::Loading { .. } if fails => Some(Err(())),
            CallState::Loading { is_overtaken } => {
                if !is_overtaken {
                    self.wrote(key, value.clone(), self.input.time_to_live);
                }
                self.release_waiters(value.serial, CallState::Served(value.clone()));
                Some(Ok(value))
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
        self.release_waiters(call.value.serial, CallState::Undecided);
    }

    fn release_waiters(&mut self, serial: usize, state: CallState) {
        for call in &mut self.calls {
            if call.state == CallState::WaitingFor(serial) {
                call.state = state.clone();
            }
        }
    }

    fn apply(&mut self, operation: &Operation, value: impl Fn(u8) -> Value) {
        let (cache, calls) = (self.cache, self.calls.len());
        match *operation {
            Operation::Get(key) => assert_eq!(cache.get(&key), self.hit(key)),
            Operation::Peek(key) => assert_eq!(cache.peek(&key), self.live(key)),
            Operation::Insert { key, weight } => {
                cache.insert(key, value(weight));
                self.overtake(|written| written == key);
                self.wrote(key, value(weight), self.input.time_to_live);
            }
            Operation::InsertWithTtl { key, weight, ttl } => {
                cache.insert_with_ttl(key, value(weight), seconds(ttl));
                self.overtake(|written| written == key);
                self.wrote(key, value(weight), ttl);
            }
            Operation::Remove(key) => {
                assert_eq!(cache.remove(&key), self.live(key));
                self.overtake(|written| written == key);
                self.removed(|removed| removed == key);
            }
            Operation::Retain { below } => {
                cache.retain(|&key, _| key < below);
                self.removed(|key| key >= below);
            }
            Operation::Clear => {
                cache.clear();
                self.overtake(|_| true);
                self.removed(|_| true);
                assert!(self.held.is_empty());
            }
            Operation::RunPending => {
                cache.run_pending();
                self.removed(|_| false);
                assert!(self.held.values().all(|held| held.deadline > self.now));
            }
            Operation::Advance(time) => {
                cache.advance_clock(seconds(Some(time / 4)));
                self.now += u64::from(time / 4);
            }
            // Few keys, so that calls meet.
            Operation::StartCall { key, weight, fails } if calls < MAX_CALLS => {
                self.start_call(key % 4, value(weight), fails);
            }
            Operation::PollCall(index) if calls > 0 => self.poll_call(usize::from(index) % calls),
            Operation::CancelCall(index) if calls > 0 => self.end_call(usize::from(index) % calls),
            Operation::StartCall { .. } | Operation::PollCall(_) | Operation::CancelCall(_) => {}
        }
        self.removed(|_| false);
        assert!(!self.is_over_limit());
        assert_eq!(cache.len(), self.held.len());
    }
}

fn run(input: &Input) {
    let (alive, reports) = (Arc::new(()), Reports::default());
    let log = Arc::clone(&reports);
    let max_weight = input.max_weight.map_or(u64::MAX, u64::from);
    let cache = Cache::builder()
        .capacity(input.capacity.into())
        .weigher(max_weight, |_, value: &Value| value.weight.into())
        .time_to_live(seconds(input.time_to_live))
        .time_to_idle(seconds(input.time_to_idle))
        .eviction_listener(move |&key, value, cause| {
            log.lock().unwrap().push((key, value.clone(), cause));
        })
        .hasher(Masked(input.hash_mask))
        .build();
    let mut model = Model {
        input,
        cache: &cache,
        reports,
        held: BTreeMap::new(),
        calls: Vec::new(),
        now: 0,
    };
    for (serial, operation) in input.operations.iter().take(MAX_OPERATIONS).enumerate() {
        model.apply(operation, |weight| Value {
            serial,
            weight,
            _alive: Arc::clone(&alive),
        });
        if serial % 16 == 0 {
            cache.check_invariants();
        }
    }
    cache.check_invariants();
    let live = model.held.keys();
    let live = live.filter_map(|&key| Some((key, model.live(key)?)));
    assert_eq!(BTreeMap::from_iter(&cache), live.collect());
    drop(model);
    assert_eq!(cache.loads_under_way(), 0);
    drop(cache);
    assert_eq!(Arc::strong_count(&alive), 1);
}

libfuzzer_sys::fuzz_target!(|input: Input| run(&input));
