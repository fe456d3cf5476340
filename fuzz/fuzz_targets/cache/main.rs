//! `Cache` against a model that knows everything but which entry the policy evicts.
//!
//! Loads are futures polled by hand, so writes and the clock come between their steps.

#![no_main]

mod input;
mod model;

use std::collections::BTreeMap;
use std::sync::Arc;

use input::{Input, Masked, Value, own_time_to_live, seconds};
use model::{Model, Reports};
use nestmap::Cache;

const MAX_OPERATIONS: usize = 400;

fn run(input: &Input) {
    let (alive, reports) = (Arc::new(()), Reports::default());
    let log = Arc::clone(&reports);
    let max_weight = input.max_weight.map_or(u64::MAX, u64::from);
    let mut builder = Cache::builder()
        .shards(1 << (input.shard_bits % 3))
        .capacity(input.capacity.into())
        .weigher(max_weight, |_, value: &Value| value.weight.into())
        .time_to_live(seconds(input.time_to_live))
        .time_to_idle(seconds(input.time_to_idle))
        .eviction_listener(move |&key, value, cause| {
            log.lock().unwrap().push((key, value.clone(), cause));
        })
        .hasher(Masked(input.hash_mask));
    if input.expires_by_weight {
        builder = builder.expire_after(|_, value| Some(seconds(Some(own_time_to_live(value)?))));
    }
    if input.expires_on_miss {
        builder = builder.expire_on_miss();
    }
    let cache = builder.build();
    let mut model = Model::new(input, &cache, reports);
    for (serial, operation) in input.operations.iter().take(MAX_OPERATIONS).enumerate() {
        model.apply(operation, |weight| Value {
            serial,
            weight,
            _alive: Arc::clone(&alive),
        });
        if serial % 32 == 31 {
            cache.check_invariants();
        }
    }
    cache.check_invariants();
    assert_eq!(BTreeMap::from_iter(&cache), model.live_entries());
    drop(model);
    assert_eq!(cache.loads_under_way(), 0);
    drop(cache);
    assert_eq!(Arc::strong_count(&alive), 1);
}

libfuzzer_sys::fuzz_target!(|input: Input| run(&input));
