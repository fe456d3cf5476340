//! Single-flight loading in futures: polled by hand for exact orders, and on tokio.

use std::collections::VecDeque;
use std::future::pending;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::task::Poll::{Pending, Ready};

use crate::support::{Cache, Task, eventually, later, unused};

#[test]
fn waiters_get_the_value_even_if_the_cache_does_not_keep_it() {
    for capacity in [0, 1] {
        let cache = Cache::new(capacity);
        let mut loader = Task::start(cache.get_or_insert_async(1, later(10)));
        let waiters = [(); 3].map(|()| Task::start(cache.get_or_insert_async(1, unused())));
        assert_eq!(loader.poll(), Ready(10));
        cache.insert(2, 20);
        for mut waiter in waiters {
            assert!(waiter.was_woken());
            assert_eq!(waiter.poll(), Ready(10));
        }
    }
}

#[test]
fn a_cancelled_loader_hands_over_even_if_the_next_in_line_is_cancelled_too() {
    let cache = Cache::new(10);
    let loader = Task::start(cache.get_or_insert_async(1, pending()));
    let [first, mut second, mut third] =
        [10, 20, 30].map(|value| Task::start(cache.get_or_insert_async(1, later(value))));
    drop((loader, first));
    assert!(second.was_woken() && third.was_woken());
    assert_eq!((second.poll(), third.poll()), (Pending, Pending));
    assert_eq!((second.poll(), third.poll()), (Ready(20), Ready(20)));
    assert_eq!(cache.get(&1), Some(20));
}

#[test]
fn an_error_goes_to_its_own_caller_alone() {
    let cache = Cache::new(10);
    let mut loader = Task::start(cache.try_get_or_insert_async(1, later(Err("failed"))));
    let mut waiter = Task::start(cache.get_or_insert_async(1, async { 10 }));
    assert_eq!(loader.poll(), Ready(Err("failed")));
    assert!(cache.is_empty() && waiter.was_woken());
    assert_eq!(waiter.poll(), Ready(10));
}

#[test]
fn a_caller_that_comes_after_a_removal_never_gets_the_older_load() {
    for stale_ends_first in [true, false] {
        let cache = Cache::new(10);
        let mut stale = Task::start(cache.get_or_insert_async(1, later(10)));
        let mut early = Task::start(cache.get_or_insert_async(1, unused()));
        cache.remove(&1);
        let mut fresh = Task::start(cache.get_or_insert_async(1, later(11)));
        if stale_ends_first {
            assert_eq!(stale.poll(), Ready(10));
        }
        let mut late = Task::start(cache.get_or_insert_async(1, unused()));
        assert_eq!(fresh.poll(), Ready(11));
        if !stale_ends_first {
            assert_eq!(stale.poll(), Ready(10));
        }
        assert_eq!((early.poll(), late.poll()), (Ready(10), Ready(11)));
        assert_eq!(cache.get(&1), Some(11));
    }
}

#[test]
fn a_waiter_keeps_only_its_latest_waker_and_takes_that_back() {
    let cache = Cache::new(10);
    let _loader = Task::start(cache.get_or_insert_async(1, pending()));
    let mut waiter = Task::start(cache.get_or_insert_async(1, unused()));
    let first = std::mem::take(&mut waiter.wakes);
    assert_eq!(waiter.poll(), Pending);
    let second = Arc::clone(&waiter.wakes);
    assert_eq!([&first, &second].map(Arc::strong_count), [1, 3]);
    drop(waiter);
    assert_eq!(Arc::strong_count(&second), 1);
}

#[test]
fn tokio_tasks_share_loads_through_aborts_and_panics() {
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    let runtime = runtime.worker_threads(2).build().unwrap();
    let (cache, loads) = (Arc::new(Cache::new(1000)), Arc::new(AtomicU64::new(0)));
    let spawn = |key: u64, caller: usize| {
        let (cache, loads) = (Arc::clone(&cache), Arc::clone(&loads));
        let load = async move {
            tokio::task::yield_now().await;
            match caller {
                0 => pending().await,
                1 => std::panic::resume_unwind(Box::new("the loader panics")),
                _ => loads.fetch_add(1, SeqCst),
            }
        };
        runtime.spawn(async move { cache.get_or_insert_async(key, load).await })
    };
    for key in 0..200 {
        let [stuck, panics, others @ ..] = [0, 1, 2, 3, 4, 5].map(|caller| spawn(key, caller));
        runtime.block_on(async {
            tokio::task::yield_now().await;
            stuck.abort();
            for caller in others {
                assert_eq!(caller.await.unwrap(), key);
            }
            assert!(panics.await.map_or_else(|it| it.is_panic(), |it| it == key));
        });
    }
    assert_eq!(loads.load(SeqCst), 200);
}

#[test]
fn a_shared_failure_serves_the_waiters_that_can_return_it() {
    let cache = Cache::new(10);
    let mut loader = Task::start(cache.try_get_or_insert_shared_async(&1, later(Err("failed"))));
    let mut alike = Task::start(cache.try_get_or_insert_shared_async::<_, &str>(&1, unused()));
    let mut unlike = Task::start(cache.try_get_or_insert_shared_async(&1, async { Err(7) }));
    let mut optional = Task::start(cache.optionally_get_or_insert_async(&1, async { Some(10) }));
    let (Ready(Err(own)), Ready(Err(shared))) = (loader.poll(), alike.poll()) else {
        panic!("both calls fail");
    };
    assert!(Arc::ptr_eq(&own, &shared) && cache.is_empty());
    assert_eq!(unlike.poll(), Ready(Err(Arc::new(7))));
    assert_eq!(optional.poll(), Ready(Some(10)));
}

#[test]
fn an_empty_load_serves_the_waiters_that_can_return_it() {
    let cache = Cache::new(10);
    let mut loader = Task::start(cache.optionally_get_or_insert_async(&1, later(None)));
    let mut alike = Task::start(cache.optionally_get_or_insert_async(&1, unused()));
    let mut plain = Task::start(cache.get_or_insert_by_ref_async(&1, async { 10 }));
    assert_eq!((loader.poll(), alike.poll()), (Ready(None), Ready(None)));
    assert_eq!(plain.poll(), Ready(10));
}

#[test]
fn a_loader_that_awaits_its_own_key_does_not_wait_for_itself() {
    let cache = Cache::new(10);
    let load = async { cache.get_or_insert_async(later(1).await, later(10)).await + 1 };
    let mut outer = Task::start(cache.get_or_insert_async(1, load));
    assert_eq!([outer.poll(), outer.poll()], [Pending, Ready(11)]);
    assert_eq!(cache.get(&1), Some(10));
}

#[test]
fn a_future_is_hardly_larger_than_its_loader() {
    async fn load<T>(value: T) -> T {
        let buffer = later([0_u8; 4096]).await;
        std::hint::black_box(buffer);
        value
    }

    let (cache, fallible) = (Cache::new(1), || load(Ok::<_, ()>(0)));
    let sizes = [
        size_of_val(&cache.get_or_insert_async(0, load(0))),
        size_of_val(&cache.try_get_or_insert_async(0, fallible())),
        size_of_val(&cache.get_or_insert_by_ref_async(&0, load(0))),
        size_of_val(&cache.try_get_or_insert_by_ref_async(&0, fallible())),
        size_of_val(&cache.try_get_or_insert_shared_async(&0, fallible())),
        size_of_val(&cache.optionally_get_or_insert_async(&0, load(None))),
    ];
    let most = size_of_val(&fallible()) + 256;
    assert!(sizes.iter().all(|&size| size < most), "{sizes:?}");
}

#[test]
fn a_load_that_fails_or_is_cancelled_wakes_few_of_a_crowd() {
    const CALLERS: usize = 200;
    type Between = fn(&Cache);
    let betweens: [Between; 2] = [|_| (), |cache| _ = cache.remove(&1)];
    for (between, is_cancelled) in betweens
        .into_iter()
        .flat_map(|it| [(it, false), (it, true)])
    {
        let cache = Cache::new(10);
        let start = |_| Task::start(cache.try_get_or_insert_async(1, later(Err(()))));
        let (mut tasks, mut polls) = (VecDeque::from_iter((0..CALLERS).map(start)), 0);
        while let Some(mut loader) = tasks.pop_front() {
            between(&cache);
            assert!(is_cancelled || loader.poll() == Ready(Err(())));
            drop(loader);
            polls += tasks.iter_mut().filter_map(Task::poll_if_woken).count();
        }
        assert!(polls <= 2 * CALLERS, "{polls}");
    }
}

#[test]
fn a_value_that_arrives_for_a_cancelled_load_reaches_all_its_waiters() {
    let cache = Cache::new(10);
    let loader = Task::start(cache.get_or_insert_async(1, pending()));
    let waiters = [(); 20].map(|()| Task::start(cache.get_or_insert_async(1, unused())));
    cache.insert(1, 10);
    drop(loader);
    for mut waiter in waiters {
        assert_eq!(waiter.poll_if_woken(), Some(Ready(10)));
    }
}

#[test]
fn tasks_that_are_not_polled_keep_no_other_caller_from_loading() {
    let cache = Cache::new(10);
    let loader = Task::start(cache.get_or_insert_async(1, pending()));
    let waiters = [(); 5].map(|()| Task::start(cache.get_or_insert_async(1, unused())));
    std::thread::scope(|scope| {
        let thread = scope.spawn(|| cache.get_or_insert_with(1, || 10));
        eventually(|| cache.stats().misses == 7);
        drop(loader);
        assert_eq!(thread.join().unwrap(), 10);
    });
    for mut waiter in waiters {
        assert_eq!(waiter.poll(), Ready(10));
    }
}

#[test]
fn the_clean_up_of_a_cancelled_loader_may_ask_for_its_key() {
    struct CleanUp<'c>(&'c Cache);

    impl Drop for CleanUp<'_> {
        fn drop(&mut self) {
            self.0.get_or_insert_with(1, || 7);
        }
    }

    let cache = Cache::new(10);
    let loader = Task::start(cache.get_or_insert_async(1, async {
        let _clean_up = CleanUp(&cache);
        pending().await
    }));
    let mut waiter = Task::start(cache.get_or_insert_async(1, unused()));
    drop(loader);
    assert_eq!(waiter.poll_if_woken(), Some(Ready(7)));
}
