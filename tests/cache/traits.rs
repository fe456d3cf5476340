//! The auto traits of the public types. These tests pass by compiling.

use std::panic::{RefUnwindSafe, UnwindSafe};

use nestmap::cache::{Cache, CacheBuilder, Hold, Iter};

fn is_shared<T: Send + Sync>() {}
fn is_unpin<T: Unpin>() {}
fn is_unwind_safe<T: UnwindSafe + RefUnwindSafe>() {}

#[test]
fn the_traits_follow_those_of_keys_and_values() {
    fn shared<'a, K: Send + Sync + 'a, V: Send + Sync + 'a, Any>() {
        is_shared::<Cache<K, V>>();
        is_shared::<Hold<'a, K, V>>();
        is_shared::<Iter<'a, K, V>>();
        is_shared::<CacheBuilder<Any, Any>>();
    }

    fn unpin<K: Unpin, V: Unpin, Any>() {
        is_unpin::<Cache<K, V>>();
        is_unpin::<Iter<'_, K, V>>();
        is_unpin::<CacheBuilder<Any, Any>>();
    }

    fn unwind_safe<K: UnwindSafe + RefUnwindSafe>() {
        is_unwind_safe::<Cache<K, K>>();
    }

    shared::<(), (), ()>();
    unpin::<(), (), ()>();
    unwind_safe::<()>();
}

#[test]
fn every_loaders_future_is_send() {
    fn is_send(_: impl Future + Send) {}

    let cache = Cache::<String, u8>::new(1);
    let failure = || async { Err(()) };
    is_send(cache.get_or_insert_async(String::new(), async { 0 }));
    is_send(cache.try_get_or_insert_async(String::new(), failure()));
    is_send(cache.get_or_insert_by_ref_async("", async { 0 }));
    is_send(cache.try_get_or_insert_by_ref_async("", failure()));
    is_send(cache.try_get_or_insert_shared_async("", failure()));
    is_send(cache.optionally_get_or_insert_async("", async { None }));
    let unsendable = async { Err(std::rc::Rc::new(())) };
    is_send(cache.try_get_or_insert_async(String::new(), unsendable));
}
