//! Where threads and tasks wait for the outcome of one load.
//!
//! Its mutex is the innermost lock. No waker is cloned, woken or dropped under it.

use std::any::Any;
use std::collections::BTreeMap;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use crate::sync::{Arc, Condvar, Mutex};

/// Why a load gave no value, in a form that waiters with the same kind of loader can return.
pub(crate) type Failure = std::sync::Arc<dyn Any + Send + Sync>;

pub(crate) enum Outcome<V> {
    Loaded(Arc<V>),
    Failed(Failure),
    /// The loader panicked, was cancelled, or keeps its error to itself.
    Abandoned,
}

impl<V> Clone for Outcome<V> {
    fn clone(&self) -> Self {
        match self {
            Self::Loaded(value) => Self::Loaded(Arc::clone(value)),
            Self::Failed(failure) => Self::Failed(Failure::clone(failure)),
            Self::Abandoned => Self::Abandoned,
        }
    }
}

pub(crate) struct Handover<V> {
    state: Mutex<State<V>>,
    settled: Condvar,
}

struct State<V> {
    outcome: Option<Outcome<V>>,
    wakers: BTreeMap<u64, Waker>,
    tasks_seen: u64,
}

impl<V> Handover<V> {
    pub(crate) fn new() -> Self {
        Self {
            state: Mutex::new(State {
                outcome: None,
                wakers: BTreeMap::new(),
                tasks_seen: 0,
            }),
            settled: Condvar::default(),
        }
    }

    /// Sets the outcome and releases the waiting threads. This runs no user code; the tasks are
    /// woken when the result is dropped.
    pub(crate) fn settle(&self, outcome: Outcome<V>) -> Wakeups {
        let mut state = self.state.lock();
        state.outcome = Some(outcome);
        self.settled.notify_all();
        Wakeups(std::mem::take(&mut state.wakers))
    }

    /// Blocks until there is an outcome.
    pub(crate) fn wait(&self) -> Outcome<V> {
        let mut state = self.state.lock();
        loop {
            match &state.outcome {
                Some(outcome) => return outcome.clone(),
                None => state = self.settled.wait(state),
            }
        }
    }

    pub(crate) fn wait_async(&self) -> Wait<'_, V> {
        Wait {
            handover: self,
            number: None,
        }
    }
}

/// Wakes its tasks when it is dropped.
pub(crate) struct Wakeups(BTreeMap<u64, Waker>);

impl Drop for Wakeups {
    fn drop(&mut self) {
        while let Some((_, waker)) = self.0.pop_first() {
            // If this waker panics, unwinding wakes the others.
            let mut others = Self(std::mem::take(&mut self.0));
            waker.wake();
            std::mem::swap(self, &mut others);
        }
    }
}

/// A task's wait. Dropping it takes its waker back, so cancelled waits do not pile up.
pub(crate) struct Wait<'a, V> {
    handover: &'a Handover<V>,
    /// Its place among the wakers, from its first poll on.
    number: Option<u64>,
}

impl<V> Future for Wait<'_, V> {
    type Output = Outcome<V>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Outcome<V>> {
        let waker = context.waker().clone();
        let mut state = self.handover.state.lock();
        if let Some(outcome) = &state.outcome {
            self.number = None;
            return Poll::Ready(outcome.clone());
        }
        let number = *self.number.get_or_insert_with(|| {
            state.tasks_seen += 1;
            state.tasks_seen
        });
        let _earlier = state.wakers.insert(number, waker);
        drop(state);
        Poll::Pending
    }
}

impl<V> Drop for Wait<'_, V> {
    fn drop(&mut self) {
        if let Some(number) = self.number {
            let _waker = self.handover.state.lock().wakers.remove(&number);
        }
    }
}
