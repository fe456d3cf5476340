//! Single-flight loads, and updates that take turns.
//!
//! A caller that misses takes the shard's lock and looks again. If there is still no value, it
//! waits for the key's turn, or takes that if nobody has it. A turn ends under the same lock that
//! stores its value, so every caller finds either the turn or the value.
//!
//! - The loader succeeds: the waiters get the value from it, even if the cache did not keep it.
//! - It fails, and shares the failure: the waiters that can return it do. The others start over.
//! - It fails otherwise, panics or is cancelled: one other caller takes the turn, and the rest sleep on.
//! - A write to the key overtakes it: its value is not stored. Those who were waiting still get it,
//!   because their calls began before that write, but later callers do not.
//!
//! An update takes the turn whether or not there is a value, and always passes it on. Nobody holds a
//! mark or a lock while loading or waiting.

use std::convert::Infallible;
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::task::{Poll, Waker};

use super::clock::Time;
use super::lookup::Found;
use super::shard::{
    Bell, Claim, Failure, Leftovers, LockedShard, Outcome, Purpose, Stage, Ticket, Waiter,
};
use super::store::Store;
use super::write::{Cost, NewEntry, Write, after_dropping};
use crate::raw::slab::CellId;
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
    hash: u32,
    key: K,
    load: impl FnOnce() -> Result<V, E>,
) -> Result<V, E> {
    let mut caller = Caller::new(store, hash, key, Purpose::Load);
    loop {
        match caller.wait() {
            Role::Holder(holder, _) => return holder.load(load),
            Role::Served(answer) if answer.suits::<E>() => return answer.give((caller, load)),
            Role::Served(_) => {}
        }
    }
}

/// Like [`load`]. `judge` tells a value from a fault. The future is boxed, so that the caller's own
/// has no room for it.
#[inline(never)]
pub(super) fn load_async<K: Eq, V: Clone, F: IntoFuture, E: Fault>(
    store: &Store<K, V>,
    hash: u32,
    key: K,
    load: F,
    judge: fn(F::Output) -> Result<V, E>,
) -> Pin<Box<impl Future<Output = Result<V, E>>>> {
    Box::pin(async move {
        let mut caller = Caller::new(store, hash, key, Purpose::Load);
        let holder = loop {
            match poll_fn(|context| caller.poll(Some(context.waker()), true)).await {
                Role::Holder(holder, _) => break holder,
                Role::Served(answer) if answer.suits::<E>() => return answer.give((caller, load)),
                Role::Served(_) => {}
            }
        };
        let output = {
            let future = pin!(Some(holder.claim().run(|| load.into_future())));
            let mut loader = Loader(holder.claim(), future);
            poll_fn(|context| {
                let future = loader.1.as_mut().as_pin_mut().expect("it is dropped last");
                loader.0.run(|| future.poll(context))
            })
            .await
        };
        holder.load(|| judge(output))
    })
}

/// A loader's future. Its destructor is the holder's code too, and may ask for the key.
struct Loader<'l, K, F>(&'l Claim<K>, Pin<&'l mut Option<F>>);

impl<K, F> Drop for Loader<'_, K, F> {
    fn drop(&mut self) {
        self.0.run(|| self.1.set(None));
    }
}

/// Stores what `update` makes of the key's value, in the key's turn, and returns it.
pub(super) fn upsert<K: Eq, V: Clone>(
    store: &Store<K, V>,
    hash: u32,
    key: K,
    update: impl FnOnce(Option<&V>) -> V,
) -> V {
    let mut caller = Caller::new(store, hash, key, Purpose::Update);
    let (holder, old) = loop {
        if let Role::Holder(holder, old) = caller.wait() {
            break (holder, old);
        }
    };
    let mut value = Some((holder.claim()).run(|| update(old.as_ref().map(|old| &old.value))));
    holder.store(&mut value, old, Purpose::Update);
    value.expect("an update shares no value")
}

/// What a caller's wait has come to.
enum Role<'a, K, V> {
    /// It has the turn. An update also has the key's entry, if there is one.
    Holder(Holder<'a, K, V>, Option<Found<'a, K, V>>),
    Served(Answer<'a, K, V>),
}

/// What others have done for a caller.
enum Answer<'a, K, V> {
    Stored(Found<'a, K, V>),
    Told(Outcome<V>),
}

impl<K, V: Clone> Answer<'_, K, V> {
    /// Whether a caller whose loader fails with `E` can return it.
    fn suits<E: Fault>(&self) -> bool {
        !matches!(self, Self::Told(Outcome::Failed(failure)) if E::adopt(failure).is_none())
    }

    /// The result of such a caller, which has no more use for `rest`.
    fn give<E: Fault>(self, rest: impl Sized) -> Result<V, E> {
        let result = match &self {
            Self::Stored(found) => Ok(found.value.clone()),
            Self::Told(Outcome::Loaded(value)) => Ok(V::clone(value)),
            Self::Told(Outcome::Failed(failure)) => Err(E::adopt(failure).expect("it suits")),
        };
        after_dropping((self, rest), result)
    }
}

/// A call that wants a key's turn. Dropping it gives up its place among the waiters.
struct Caller<'a, K, V> {
    store: &'a Store<K, V>,
    hash: u32,
    purpose: Purpose,
    /// `None` once it has the turn.
    key: Option<K>,
    waiter: Option<Waiter>,
}

impl<'a, K: Eq, V> Caller<'a, K, V> {
    fn new(store: &'a Store<K, V>, hash: u32, key: K, purpose: Purpose) -> Self {
        Self {
            store,
            hash,
            purpose,
            key: Some(key),
            waiter: None,
        }
    }

    /// Blocks until the caller has a role.
    fn wait(&mut self) -> Role<'a, K, V> {
        if let Poll::Ready(role) = self.poll(None, false) {
            return role;
        }
        let bell = std::sync::Arc::new(Bell::default());
        let waker = Waker::from(std::sync::Arc::clone(&bell));
        loop {
            match self.poll(Some(&waker), false) {
                Poll::Ready(role) => return role,
                Poll::Pending => bell.wait(),
            }
        }
    }

    /// A caller that gives no waker, and has to wait, must poll again at once.
    fn poll(&mut self, waker: Option<&Waker>, is_task: bool) -> Poll<Role<'a, K, V>> {
        // These are user code, and so come before the lock and go after it.
        let (now, mut waker) = (self.store.now(), waker.cloned());
        let mut leftovers = Leftovers::new();
        let mut shard = self.store.lock(self.hash);
        let role = self.decide(&mut shard, now, is_task, &mut leftovers);
        if let Some(waiter) = self.waiter {
            if let Some(waker) = waker.take() {
                shard.extras().turns.sleep(waiter, waker, &mut leftovers);
            }
        }
        drop(shard);
        let leftovers = (leftovers, waker);
        match &role {
            // A destructor may ask for the key, whose turn this thread now has.
            Poll::Ready(Role::Holder(holder, _)) => holder.claim().run(|| drop(leftovers)),
            _ => drop(leftovers),
        }
        role
    }

    fn decide(
        &mut self,
        shard: &mut LockedShard<'a, K, V>,
        now: Time,
        is_task: bool,
        leftovers: &mut Leftovers<K, V>,
    ) -> Poll<Role<'a, K, V>> {
        let (store, hash, own) = (self.store, self.hash, self.waiter.map(|it| it.turn));
        match own.map(|turn| &shard.extras().turns.get_mut(turn).stage) {
            Some(Stage::Running | Stage::Overtaken) => return Poll::Pending,
            Some(Stage::Ended(outcome)) => {
                let answer = Answer::Told(outcome.clone());
                self.leave(shard, leftovers);
                return Poll::Ready(Role::Served(answer));
            }
            Some(Stage::Vacant) | None => {}
        }

        let key = self.key.as_ref().expect("it does not have the turn");
        let id = shard.member(hash, |node| node.key == *key);
        let id = id.filter(|&id| shard.is_live(id, now));
        if let Some(id) = id.filter(|_| self.purpose == Purpose::Load) {
            let found = shard.protect(id);
            store.renew(found.cell(), now);
            found.header.usage.hit(&store.shard(hash).ticker);
            self.leave(shard, leftovers);
            return Poll::Ready(Role::Served(Answer::Stored(found)));
        }

        let turns = &mut shard.extras().turns;
        let other = turns.of_key(hash, key, self.purpose);
        if let Some(turn) = other.filter(|&it| !matches!(turns.get_mut(it).stage, Stage::Vacant)) {
            if let Some(waiter) = self.waiter.replace(turns.join(turn, is_task)) {
                turns.leave(waiter, leftovers);
            }
            return Poll::Pending;
        }
        let key = self.key.take().expect("it does not have the turn");
        let claim = Arc::new(Claim::new(key, self.purpose));
        let holder = Holder {
            store,
            hash,
            turn: turns.begin(hash, own.or(other), Arc::clone(&claim), leftovers),
            claim: Some(claim),
        };
        self.leave(shard, leftovers);
        Poll::Ready(Role::Holder(holder, id.map(|id| shard.protect(id))))
    }
}

impl<K, V> Caller<'_, K, V> {
    fn leave(&mut self, shard: &mut LockedShard<'_, K, V>, leftovers: &mut Leftovers<K, V>) {
        if let Some(waiter) = self.waiter.take() {
            shard.extras().turns.leave(waiter, leftovers);
        }
    }
}

impl<K, V> Drop for Caller<'_, K, V> {
    fn drop(&mut self) {
        if self.waiter.is_some() {
            let mut leftovers = Leftovers::new();
            self.leave(&mut self.store.lock(self.hash), &mut leftovers);
        }
    }
}

/// A caller that has the turn. Dropping it unfinished passes the turn on.
struct Holder<'a, K, V> {
    store: &'a Store<K, V>,
    hash: u32,
    turn: Ticket,
    /// `None` once it has let go of the turn.
    claim: Option<Arc<Claim<K>>>,
}

impl<K, V> Holder<'_, K, V> {
    fn claim(&self) -> &Claim<K> {
        self.claim.as_deref().expect("it has the turn")
    }

    /// Lets go of the turn with nothing stored, unless it has let go. If there are waiters, `outcome`
    /// is what they are told. It must run no user code.
    fn end(&mut self, outcome: impl FnOnce() -> Option<Outcome<V>>) {
        if let Some(_claim) = self.claim.take() {
            let mut leftovers = Leftovers::new();
            let mut shard = self.store.lock(self.hash);
            (shard.extras().turns).end(self.turn, outcome, true, &mut leftovers);
        }
    }
}

impl<'a, K: Eq, V: Clone> Holder<'a, K, V> {
    /// Ends the turn with the loader's result, and returns that.
    fn load<E: Fault>(mut self, load: impl FnOnce() -> Result<V, E>) -> Result<V, E> {
        let mut value = None;
        if let Err(fault) = (self.claim()).run(|| load().map(|loaded| value = Some(loaded))) {
            self.end(|| fault.share().map(Outcome::Failed));
            return Err(fault);
        }
        self.store(&mut value, None, Purpose::Load);
        value.ok_or_else(|| unreachable!("the value was kept or cloned back"))
    }

    /// Stores a clone of `value` unless the turn was overtaken, or the key's entry is not `old`.
    fn store(self, value: &mut Option<V>, old: Option<Found<'a, K, V>>, purpose: Purpose) {
        // After a panic the turn must end before the copy is dropped, which may ask for the key.
        let mut copy = None;
        let holder = self;
        let (store, hash, claim) = (holder.store, holder.hash, holder.claim());
        // This is user code too, and may ask for the key.
        let cost = claim.run(|| {
            copy.clone_from(value);
            let (key, value) = (&claim.key, copy.as_ref().expect("there is a value"));
            let own_life = || {
                old.is_none()
                    .then(|| store.settings.time_to_live(key, value))
            };
            Cost::with_life(store, key, value, own_life)
        });
        let mut write = claim.run(|| Write::of(store, cost));
        if old.is_some() {
            write = write.reading();
        }
        // It goes before the write does: the listener might otherwise wait for one of the waiters.
        let mut ending = Ending {
            holder,
            old,
            copy: &mut copy,
            value: (purpose == Purpose::Load).then_some(&mut *value),
            shared: None,
            leftovers: Leftovers::new(),
        };
        write.put(hash, cost, &mut ending);
        (ending.holder).end(|| share(&mut ending.value, &mut ending.shared));
        let shared = ending.shared.take();
        drop(ending);
        if let Some(shared) = shared {
            *value = Some(V::clone(&shared));
        }
    }
}

impl<K, V> Drop for Holder<'_, K, V> {
    fn drop(&mut self) {
        self.end(|| None);
    }
}

/// The entry that ends a turn as it is stored.
struct Ending<'e, 'a, K, V> {
    holder: Holder<'a, K, V>,
    old: Option<Found<'a, K, V>>,
    /// What the cache gets.
    copy: &'e mut Option<V>,
    /// What a loader returns. If there are waiters it moves to `shared`, since nothing may be cloned
    /// under the lock.
    value: Option<&'e mut Option<V>>,
    shared: Option<Arc<V>>,
    leftovers: Leftovers<K, V>,
}

fn share<V>(value: &mut Option<&mut Option<V>>, shared: &mut Option<Arc<V>>) -> Option<Outcome<V>> {
    let shared = shared.insert(Arc::new(value.take()?.take()?));
    Some(Outcome::Loaded(Arc::clone(shared)))
}

impl<'a, K, V> NewEntry<'a, K, V> for Ending<'_, 'a, K, V> {
    fn key(&self) -> &K {
        &self.holder.claim().key
    }

    fn is_wanted(&mut self, shard: &mut LockedShard<'a, K, V>, old: Option<CellId>) -> bool {
        let stage = &shard.extras().turns.get_mut(self.holder.turn).stage;
        matches!(stage, Stage::Running) && shard.is_same(old, self.old.as_deref())
    }

    fn take(&mut self, shard: &mut LockedShard<'a, K, V>) -> (K, V) {
        let outcome = || share(&mut self.value, &mut self.shared);
        (shard.extras().turns).end(self.holder.turn, outcome, false, &mut self.leftovers);
        let claim = self
            .holder
            .claim
            .take()
            .and_then(|it| Arc::try_unwrap(it).ok());
        let key = claim.expect("only the turn shared the key").key;
        (key, self.copy.take().expect("it is taken once"))
    }
}
