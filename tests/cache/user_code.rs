//! User code may panic, and may use the cache.

use std::cell::{Cell, RefCell};
use std::hash::{Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use foldhash::fast::FixedState;
use nestmap::{Cache, Operation};

use crate::support::{Task, later};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Call {
    Hash,
    Eq,
    Clone,
    Drop,
    Weigher,
    Listener,
    Closure,
}

const CALLS: [Call; 7] = {
    use Call::*;
    [Hash, Eq, Clone, Drop, Weigher, Listener, Closure]
};

type Hook = Rc<dyn Fn(Call)>;

thread_local! {
    static HOOK: RefCell<Option<Hook>> = const { RefCell::new(None) };
    static ALIVE: Cell<isize> = const { Cell::new(0) };
}

/// Runs the hook, which is off meanwhile.
fn called(call: Call) {
    if let Some(hook) = HOOK.take() {
        let outcome = catch_unwind(AssertUnwindSafe(|| hook(call)));
        HOOK.set(Some(hook));
        outcome.unwrap_or_else(|panic| resume_unwind(panic));
    }
}

/// A key or value that reports every call.
struct Probe(u32);

fn probe(number: u32) -> Probe {
    ALIVE.set(ALIVE.get() + 1);
    Probe(number)
}

impl Hash for Probe {
    fn hash<H: Hasher>(&self, state: &mut H) {
        called(Call::Hash);
        self.0.hash(state);
    }
}

impl PartialEq for Probe {
    fn eq(&self, other: &Self) -> bool {
        called(Call::Eq);
        self.0 == other.0
    }
}

impl Eq for Probe {}

impl Clone for Probe {
    fn clone(&self) -> Self {
        called(Call::Clone);
        probe(self.0)
    }
}

impl Drop for Probe {
    fn drop(&mut self) {
        ALIVE.set(ALIVE.get() - 1);
        called(Call::Drop);
    }
}

const MAX_WEIGHT: u32 = 20;

fn probed_cache() -> Cache<Probe, Probe, FixedState> {
    let weigher = |_: &Probe, value: &Probe| {
        called(Call::Weigher);
        value.0.into()
    };
    Cache::builder()
        .hasher(FixedState::default())
        .weigher(MAX_WEIGHT.into(), weigher)
        .eviction_listener(|_, _, _| called(Call::Listener))
        .build()
}

/// Makes one random call. Results are dropped by the caller, with the hook off.
fn exercise(cache: &Cache<Probe, Probe, FixedState>, rng: &mut fastrand::Rng) -> Option<Probe> {
    let key = rng.u32(..12);
    let weight = *rng.choice(&[1, 2, 3, 9, MAX_WEIGHT + 1]).unwrap();
    let load = || {
        called(Call::Closure);
        probe(weight)
    };
    let overtaken = || {
        cache.remove(&probe(key));
        load()
    };
    match rng.u8(..59) {
        0 => cache.clear(),
        1 => cache.run_pending(),
        2 => cache.iter().for_each(drop),
        3 => cache.retain(|key, _| key.0 < load().0),
        4..7 => cache.insert_with_ttl(probe(key), probe(weight), Duration::ZERO),
        7..10 => return Some(cache.get_or_insert_with(probe(key), overtaken)),
        10..20 => return Some(cache.get_or_insert_with(probe(key), load)),
        20..23 => drop(cache.remove(&probe(key))),
        23..26 => drop(cache.get(&probe(key))),
        26..29 => return cache.replace(probe(key), probe(weight)),
        29..32 => drop(cache.remove_if(&probe(key), |_, value| value.0 < load().0)),
        32..35 => drop(cache.compute::<()>(probe(key), |_| Operation::Insert(load()))),
        35..37 => drop(cache.optionally_get_or_insert(&probe(key), || (weight > 2).then(load))),
        37..39 => drop([cache.hold(probe(key)), cache.hold(probe(key))]),
        39 => cache.set_capacity(key as usize + 4),
        40..43 => return Some(cache.upsert(probe(key), |_| load())),
        43 => cache.remove_keys(|other| other.0 == key),
        44 => _ = cache.set_ttl(&probe(key), Duration::from_secs(3600)),
        _ => cache.insert(probe(key), probe(weight)),
    }
    None
}

fn assert_whole(cache: &Cache<Probe, Probe, FixedState>) {
    let weights = Vec::from_iter(cache.iter().map(|(_, value)| u64::from(value.0)));
    assert_eq!(
        (cache.len(), cache.stats().len),
        (weights.len(), weights.len())
    );
    assert_eq!(cache.weight(), weights.iter().sum());
    assert!(cache.weight() <= cache.max_weight());
}

#[test]
fn a_panic_anywhere_leaves_the_cache_whole_and_leaks_nothing() {
    for failing in CALLS {
        let (cache, mut rng) = (probed_cache(), fastrand::Rng::with_seed(1));
        let mut panics = 0;
        for _ in 0..3000 {
            let fuse = Cell::new(rng.i32(0..4));
            HOOK.set(Some(Rc::new(move |call| {
                if call == failing && fuse.replace(fuse.get() - 1) == 0 {
                    resume_unwind(Box::new(call));
                }
            })));
            let outcome = catch_unwind(AssertUnwindSafe(|| exercise(&cache, &mut rng)));
            HOOK.set(None);
            if let Err(panic) = outcome {
                assert_eq!(panic.downcast_ref(), Some(&failing));
                panics += 1;
            }
            assert_whole(&cache);
        }
        assert!(panics > 50, "{failing:?}: {panics}");
        drop(cache);
        assert_eq!(ALIVE.get(), 0, "{failing:?}");
    }
}

#[test]
fn everything_but_eq_may_write_to_the_cache() {
    let (cache, mut rng) = (Rc::new(probed_cache()), fastrand::Rng::with_seed(1));
    let writes = Rc::new(CALLS.map(|_| Cell::new(0)));
    let (inner, inner_writes) = (Rc::clone(&cache), Rc::clone(&writes));
    let rng_in_hook = RefCell::new(rng.fork());
    HOOK.set(Some(Rc::new(move |call| {
        // Only now and then, or each dropped entry would make more than one to drop.
        if call != Call::Eq && rng_in_hook.borrow_mut().u8(..4) == 0 {
            inner.insert(probe(100), probe(1));
            let writes = &inner_writes[call as usize];
            writes.set(writes.get() + 1);
        }
    })));
    for _ in 0..2000 {
        exercise(&cache, &mut rng);
    }
    HOOK.set(None);
    assert_whole(&cache);
    for call in CALLS.into_iter().filter(|&call| call != Call::Eq) {
        assert!(writes[call as usize].get() > 100, "{call:?}");
    }
}

#[test]
fn a_listener_that_panics_still_hears_of_every_entry() {
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&calls);
    let listener = move |_: &u64, _: &u64, _| resume_unwind(Box::new(counter.fetch_add(1, SeqCst)));
    let cache = Cache::builder().eviction_listener(listener).build();
    (0..10).for_each(|key| cache.insert(key, key));
    let panic = catch_unwind(|| cache.clear()).unwrap_err();
    assert_eq!(panic.downcast_ref(), Some(&0_usize));
    assert_eq!((calls.load(SeqCst), cache.len()), (10, 0));
}

#[test]
fn all_code_of_a_load_may_ask_for_its_key() {
    for asking in [Call::Closure, Call::Clone, Call::Weigher] {
        let cache = Rc::new(probed_cache());
        let inner = Rc::clone(&cache);
        HOOK.set(Some(Rc::new(move |call| {
            if call == asking {
                inner.get_or_insert_with(probe(1), || probe(2));
            }
        })));
        let loaded = cache.get_or_insert_with(probe(1), || {
            called(Call::Closure);
            probe(3)
        });
        HOOK.set(None);
        assert_eq!((loaded.0, cache.get(&probe(1)).unwrap().0), (3, 2));
    }
}

#[test]
fn compute_ends_if_equal_keys_hash_differently() {
    #[derive(Clone)]
    struct Same(u64);
    impl Hash for Same {
        fn hash<H: Hasher>(&self, state: &mut H) {
            self.0.hash(state);
        }
    }
    impl PartialEq for Same {
        fn eq(&self, _: &Self) -> bool {
            true
        }
    }
    impl Eq for Same {}

    // About one pair in 255 shares its tag.
    for key in 1..3000 {
        let cache = Cache::builder()
            .capacity(4)
            .hasher(FixedState::default())
            .build();
        cache.insert(Same(0), 1);
        cache.compute(Same(key), |_| Operation::<_, ()>::Insert(2));
        assert!(cache.iter().any(|(_, value)| value == 2));
    }
}

/// Its destructor runs the hook.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Hooked;

impl Drop for Hooked {
    fn drop(&mut self) {
        called(Call::Drop);
    }
}

/// Calls `then` from the next destructor, and returns whether it has.
fn at_next_drop(then: impl Fn() + 'static) -> Rc<Cell<bool>> {
    let has_run = Rc::new(Cell::new(false));
    let flag = Rc::clone(&has_run);
    HOOK.set(Some(Rc::new(move |_| {
        if !flag.replace(true) {
            then();
        }
    })));
    has_run
}

#[test]
fn a_value_that_is_dropped_after_the_weigher_panicked_may_load_its_key() {
    let weigher = |_: &u64, value: &Option<Hooked>| {
        if value.is_some() {
            resume_unwind(Box::new(()));
        }
        1
    };
    let cache = Rc::new(Cache::builder().weigher(10, weigher).build());
    let inner = Rc::clone(&cache);
    let has_run = at_next_drop(move || _ = inner.get_or_insert_with(0, || None));
    let load = || cache.get_or_insert_with(0, || Some(Hooked));
    assert!(catch_unwind(AssertUnwindSafe(load)).is_err());
    HOOK.take();
    assert!(has_run.get() && cache.contains_key(&0));
}

#[test]
fn the_key_of_a_cancelled_load_may_be_loaded_by_its_destructor() {
    let cache = Rc::new(Cache::<Hooked, u64>::new(10));
    let first = Task::start(cache.get_or_insert_async(Hooked, later(1)));
    let mut second = Task::start(cache.get_or_insert_async(Hooked, async { 2 }));
    drop(first);
    let inner = Rc::clone(&cache);
    let has_run = at_next_drop(move || _ = inner.get_or_insert_with(Hooked, || 3));
    assert!(second.poll().is_ready());
    HOOK.take();
    assert!(has_run.get());
}
