//! Helpers for the cache's tests.

use std::hash::{BuildHasherDefault, Hasher};
use std::pin::Pin;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::time::{Duration, Instant};

use nestmap::cache::{CacheBuilder, RemovalCause};

/// What most tests use, because each further type of entry compiles the engine once more.
pub(crate) type Cache = nestmap::Cache<u64, u64>;

/// The values that a listener was given, with their causes.
pub(crate) struct Heard(Arc<Mutex<Vec<(u64, RemovalCause)>>>);

impl Heard {
    pub(crate) fn take(&self) -> Vec<(u64, RemovalCause)> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

pub(crate) fn listened(builder: CacheBuilder<u64, u64>) -> (Cache, Heard) {
    let heard = Heard(Arc::default());
    let log = Arc::clone(&heard.0);
    let listener = move |_: &u64, &value: &u64, cause| log.lock().unwrap().push((value, cause));
    (builder.eviction_listener(listener).build(), heard)
}

/// A cache in which each value is its own weight.
pub(crate) fn weighted(max_weight: u64) -> CacheBuilder<u64, u64> {
    Cache::builder().weigher(max_weight, |_, &weight| weight)
}

/// Keeps the bits in `MASK` of a `u64` key, and mixes nothing.
#[derive(Default)]
pub(crate) struct Masked<const MASK: u64>(u64);

impl<const MASK: u64> Hasher for Masked<MASK> {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = u64::from_ne_bytes(bytes.try_into().unwrap());
    }

    fn finish(&self) -> u64 {
        self.0 & MASK
    }
}

pub(crate) type Constant = BuildHasherDefault<Masked<0>>;
pub(crate) type Identity = BuildHasherDefault<Masked<{ u64::MAX }>>;

/// Waits for another thread.
pub(crate) fn eventually(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(120), "it never held");
        std::thread::yield_now();
    }
}

/// A future that the test polls by hand.
pub(crate) struct Task<'a, T> {
    future: Pin<Box<dyn Future<Output = T> + Send + 'a>>,
    pub(crate) wakes: Arc<Wakes>,
}

#[derive(Default)]
pub(crate) struct Wakes(AtomicUsize);

impl Wake for Wakes {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, SeqCst);
    }
}

impl<'a, T> Task<'a, T> {
    /// Polls `future` once, which must leave it pending.
    pub(crate) fn start(future: impl Future<Output = T> + Send + 'a) -> Self {
        let mut task = Self {
            future: Box::pin(future),
            wakes: Arc::default(),
        };
        assert!(task.poll().is_pending());
        task
    }

    pub(crate) fn poll(&mut self) -> Poll<T> {
        let waker = Waker::from(Arc::clone(&self.wakes));
        self.future.as_mut().poll(&mut Context::from_waker(&waker))
    }

    /// Polls it if it has been woken since the last such call.
    pub(crate) fn poll_if_woken(&mut self) -> Option<Poll<T>> {
        (self.wakes.0.swap(0, SeqCst) > 0).then(|| self.poll())
    }

    pub(crate) fn was_woken(&self) -> bool {
        self.wakes.0.load(SeqCst) > 0
    }
}

/// Gives `value` at its second poll.
pub(crate) async fn later<T>(value: T) -> T {
    let mut polled = false;
    std::future::poll_fn(|_| match std::mem::replace(&mut polled, true) {
        true => Poll::Ready(()),
        false => Poll::Pending,
    })
    .await;
    value
}

/// A loader that must not be run.
pub(crate) async fn unused<T>() -> T {
    panic!("a second load began")
}
