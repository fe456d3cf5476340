//! The hand-over between a key's loaders.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};

use harness::{Race, Tracked};
use loom::sync::Notify;

use super::{Cache, cache, stored};

/// Asks for key 0, with a loader that gives `result`.
fn load(cache: &Cache, result: Option<u64>) -> Option<u64> {
    let loader = || result.map(Tracked::new).ok_or(());
    Some(cache.try_get_or_insert_with(0, loader).ok()?.get())
}

/// Polls only when woken, so that loom reports a lost wake-up as a deadlock.
fn block_on<T>(future: impl Future<Output = T>) -> T {
    struct Bell(Notify, AtomicU64);

    impl Wake for Bell {
        fn wake(self: Arc<Self>) {
            self.1.fetch_add(1, Relaxed);
            self.0.notify();
        }
    }

    let bell = Arc::new(Bell(Notify::new(), AtomicU64::new(0)));
    let (mut future, waker) = (pin!(future), Waker::from(Arc::clone(&bell)));
    loop {
        if let Poll::Ready(value) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return value;
        }
        while bell.1.swap(0, Relaxed) == 0 {
            bell.0.wait();
        }
    }
}

#[test]
fn one_load_serves_both_callers() {
    Race::new(|| cache(2, &[9]))
        .observer(|cache| load(cache, Some(1)))
        .observer(|cache| load(cache, Some(2)))
        .finally(stored)
        .preemptions(2)
        .expect([[Some(1); 3], [Some(2); 3]]);
}

#[test]
fn a_thread_takes_over_from_a_loader_that_fails() {
    Race::new(|| cache(2, &[9]))
        .observer(|cache| load(cache, None))
        .observer(|cache| load(cache, Some(2)))
        .finally(stored)
        .preemptions(2)
        .expect([[None, Some(2), Some(2)], [Some(2); 3]]);
}

#[test]
fn a_task_takes_over_from_a_loader_that_is_cancelled() {
    Race::new(|| cache(2, &[9]))
        .observer(|cache| {
            let call = pin!(cache.get_or_insert_async(0, std::future::pending()));
            match call.poll(&mut Context::from_waker(Waker::noop())) {
                Poll::Ready(value) => Some(value.get()),
                Poll::Pending => None,
            }
        })
        .observer(|cache| {
            let call = cache.get_or_insert_async(0, async { Tracked::new(2) });
            Some(block_on(call).get())
        })
        .finally(stored)
        .preemptions(2)
        .expect([[None, Some(2), Some(2)], [Some(2); 3]]);
}

#[test]
fn a_value_loaded_before_its_source_changed_does_not_outlast_the_removal() {
    Race::new(|| (cache(2, &[9]), loom::sync::Mutex::new(1)))
        .thread(|(cache, source)| {
            *source.lock().unwrap() = 2;
            cache.remove(&0);
        })
        .observer(|(cache, source)| {
            let loader = || Tracked::new(*source.lock().unwrap());
            Some(cache.get_or_insert_with(0, loader).get())
        })
        .finally(|(cache, _)| stored(cache))
        .preemptions(2)
        .expect([[Some(1), None], [Some(2), None], [Some(2), Some(2)]]);
}

#[test]
fn one_failure_may_serve_both_callers() {
    let fail = |error: u64| {
        move |cache: &Cache| Some(*cache.try_get_or_insert_shared(&0, || Err(error)).err()?)
    };
    Race::new(|| cache(2, &[9]))
        .observer(fail(1))
        .observer(fail(2))
        .finally(stored)
        .preemptions(2)
        .expect([(1, 1), (1, 2), (2, 2)].map(|(one, two)| [Some(one), Some(two), None]));
}
