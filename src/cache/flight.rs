//! Single-flight loading.
//!
//! A caller that misses takes the shard's lock and looks again. If there is still no value, it
//! waits for the key's current load, or becomes the loader if there is none. A load ends under the
//! same lock that stores its value, so every caller finds either the load or the value.
//!
//! - The loader succeeds: the waiters get the value from it, even if the cache did not keep it.
//! - It fails, and shares the failure: the waiters that can return it do. The others start over.
//! - It fails otherwise, panics or is cancelled: the waiters start over, and the first one loads.
//! - A write to the key overtakes it: its value is not stored. Those who were waiting still get it,
//!   because their calls began before that write, but later callers do not.
//!
//! Nobody holds a pin or a lock while loading or waiting.

use std::convert::Infallible;
use std::future::poll_fn;
use std::pin::{Pin, pin};

use super::node::Place;
use super::shard::{Failure, Flight, Handover, Load, Outcome, Ticket};
use super::store::Store;
use super::write::after_dropping;
use crate::sync::Arc;

/// Why a loader gave no value.
pub(super) trait Fault: Sized {
    /// What the waiters are told, if anything.
    fn share(&self) -> Option<Failure>;

    /// What a waiter returns for another caller's failure, if it can.
    fn adopt(failure: &Failure) -> Option<Self>;
}

/// An error that goes to its own caller alone.
pub(super) struct Own<E>(pub(super) E);

impl<E> Fault for Own<E> {
    fn share(&self) -> Option<Failure> {
        None
    }

    fn adopt(_: &Failure) -> Option<Self> {
        None
    }
}

impl<E: Send + Sync + 'static> Fault for std::sync::Arc<E> {
    fn share(&self) -> Option<Failure> {
        Some(Self::clone(self))
    }

    fn adopt(failure: &Failure) -> Option<Self> {
        Failure::clone(failure).downcast().ok()
    }
}

/// There is no such value.
pub(super) struct Empty;

impl Fault for Empty {
    fn share(&self) -> Option<Failure> {
        Some(std::sync::Arc::new(Self))
    }

    fn adopt(failure: &Failure) -> Option<Self> {
        failure.is::<Self>().then_some(Self)
    }
}

/// The result of a loader that cannot fail.
#[inline]
pub(super) fn always<V>(value: V) -> Result<V, Own<Infallible>> {
    Ok(value)
}

/// Gets the value of a key that has just missed.
#[inline(never)]
pub(super) fn load<K: Eq, V: Clone, E: Fault>(
    store: &Store<K, V>,
    place: Place,
    mut key: K,
    load: impl FnOnce() -> Result<V, E>,
) -> Result<V, E> {
    loop {
        match Role::take(store, place, key) {
            Role::Served(value) => return Ok(after_dropping(load, value)),
            Role::Loader(duty) => {
                let result = duty.flight().run(load);
                return duty.end(result);
            }
            Role::Waiter(kept, handover) => match accept(handover.wait()) {
                Some(result) => return after_dropping((handover, kept, load), result),
                None => key = kept,
            },
        }
    }
}

/// Like [`load`]. `judge` tells a value from a fault. The future is boxed, so that the caller's own
/// has no room for it.
#[inline(never)]
pub(super) fn load_async<K: Eq, V: Clone, F: IntoFuture, E: Fault>(
    store: &Store<K, V>,
    place: Place,
    mut key: K,
    load: F,
    judge: fn(F::Output) -> Result<V, E>,
) -> Pin<Box<impl Future<Output = Result<V, E>>>> {
    Box::pin(async move {
        loop {
            match Role::take(store, place, key) {
                Role::Served(value) => return Ok(after_dropping(load, value)),
                Role::Loader(duty) => {
                    let output = {
                        let mut load = pin!(duty.flight().run(|| load.into_future()));
                        poll_fn(|context| duty.flight().run(|| load.as_mut().poll(context))).await
                    };
                    return duty.end(judge(output));
                }
                Role::Waiter(kept, handover) => match accept(handover.wait_async().await) {
                    Some(result) => return after_dropping((handover, kept, load), result),
                    None => key = kept,
                },
            }
        }
    })
}

/// What a waiter returns, unless it has to start over.
fn accept<V: Clone, E: Fault>(outcome: Outcome<V>) -> Option<Result<V, E>> {
    let result = match &outcome {
        Outcome::Loaded(value) => Some(Ok(V::clone(value))),
        Outcome::Failed(failure) => E::adopt(failure).map(Err),
        Outcome::Abandoned => None,
    };
    after_dropping(outcome, result)
}

/// What a caller that missed does next.
enum Role<'a, K, V> {
    /// Nothing: the value has arrived since.
    Served(V),
    /// It waits, and keeps its key in case it has to take over.
    Waiter(K, Arc<Handover<V>>),
    Loader(Duty<'a, K, V>),
}

impl<'a, K: Eq, V: Clone> Role<'a, K, V> {
    fn take(store: &'a Store<K, V>, place: Place, key: K) -> Self {
        let mut state = store.shards[place.shard].lock();
        if let Some(found) = store.hit(place, &key) {
            drop(state);
            return after_dropping(key, Self::Served(found.value.clone()));
        }
        match state.loads.current(place.hash, &key) {
            // The call comes from inside that loader, and would wait for ever.
            Some(load) if load.flight.is_running_here() => load.is_overtaken = true,
            Some(load) => {
                let new = || Arc::new(Handover::new());
                return Self::Waiter(key, Arc::clone(load.handover.get_or_insert_with(new)));
            }
            None => {}
        }
        let flight = Arc::new(Flight::new(key));
        let load = Load {
            flight: Arc::clone(&flight),
            is_overtaken: false,
            handover: None,
        };
        Self::Loader(Duty {
            store,
            place,
            ticket: state.loads.insert(place.hash, load),
            flight: Some(flight),
        })
    }
}

/// The duty to load a key. Dropping it unfinished passes the duty to one of the waiters.
struct Duty<'a, K, V> {
    store: &'a Store<K, V>,
    place: Place,
    ticket: Ticket,
    /// `None` once the load has ended.
    flight: Option<Arc<Flight<K>>>,
}

impl<K, V> Duty<'_, K, V> {
    fn flight(&self) -> &Flight<K> {
        self.flight.as_deref().expect("the load has not ended")
    }

    /// Ends the load with no value, unless it has ended.
    fn give_up(&mut self, outcome: impl FnOnce() -> Outcome<V>) {
        if let Some(_flight) = self.flight.take() {
            let mut state = self.store.shards[self.place.shard].lock();
            let Load { handover, .. } = state.loads.remove(self.ticket);
            drop(state);
            drop(handover.map(|handover| handover.settle(outcome())));
        }
    }
}

impl<K: Eq, V: Clone> Duty<'_, K, V> {
    /// Ends the load with the loader's result, and returns that.
    fn end<E: Fault>(mut self, result: Result<V, E>) -> Result<V, E> {
        match result {
            Ok(value) => Ok(self.finish(value)),
            Err(fault) => {
                self.give_up(|| fault.share().map_or(Outcome::Abandoned, Outcome::Failed));
                Err(fault)
            }
        }
    }

    /// Stores the value unless the load was overtaken, gives it to the waiters, and returns it.
    fn finish(mut self, value: V) -> V {
        let (store, hash) = (self.store, self.place.hash);
        // This is user code too, and may ask for the key.
        let stored = self.flight().run(|| value.clone());
        let terms = (self.flight()).run(|| store.terms(&self.flight().key, &stored, None));
        // Whatever is left in these is dropped after the locks have opened.
        let (mut stored, mut value, mut unused_key, mut shared) =
            (Some(stored), Some(value), None, None);
        store.write(self.place, |writer| {
            let (key, mut spot) = (&self.flight().key, None);
            let is_overtaken = writer.state().loads.get_mut(self.ticket).is_overtaken;
            if !is_overtaken {
                let old = writer.find(hash, key);
                spot = Some(writer.prepare(hash, key, old, terms)?);
            }
            let Load { handover, .. } = writer.state().loads.remove(self.ticket);
            let flight = self.flight.take().and_then(|it| Arc::try_unwrap(it).ok());
            let key = flight.expect("only the record shared the key").key;
            match spot {
                Some(spot) => writer.put(spot, key, stored.take().expect("it is stored once")),
                None => unused_key = Some(key),
            }
            if let Some(handover) = handover {
                let value = Arc::new(value.take().expect("it is shared once"));
                writer.wake(handover.settle(Outcome::Loaded(Arc::clone(&value))));
                shared = Some((value, handover));
            }
            Ok(())
        });
        let value = value.or_else(|| shared.as_ref().map(|(value, _)| V::clone(value)));
        let value = value.expect("it was kept or shared");
        after_dropping((stored, unused_key, shared), value)
    }
}

impl<K, V> Drop for Duty<'_, K, V> {
    fn drop(&mut self) {
        self.give_up(|| Outcome::Abandoned);
    }
}
