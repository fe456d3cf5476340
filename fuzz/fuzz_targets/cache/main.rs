//! `Cache` against a model that knows everything but which entry the policy evicts.
//!
//! Loads are futures polled by hand, so writes and the clock come between their steps.

#![no_main]

mod input;
mod model;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use input::{Input, Masked, Value, own_time_to_live, seconds};
use model::{Model, Reports};
use nestmap::Cache;

const MAX_OPERATIONS: usize = 400;

fn run(input: &Input) {
    let (alive, reports) = (Arc::new(()), Reports::default());
    let log = Arc::clone(&reports);
    let clock = Arc::new(AtomicU64::new(0));
    let shown = Arc::clone(&clock);
    let mut builder = Cache::builder()
        .shards(1 << (input.shard_bits % 3))
        .capacity(input.capacity.into())
        .clock(move || Duration::from_secs(shown.load(Relaxed)))
        .time_to_live(seconds(input.time_to_live))
        .time_to_idle(seconds(input.time_to_idle))
        .eviction_listener(move |&key, value: &Value, cause| {
            log.lock().unwrap().push((key, value.clone(), cause));
        })
        .hasher(Masked(input.hash_mask));
    if let Some(max_weight) = input.max_weight {
        builder = builder.weigher(max_weight.into(), |_, value| value.weight.into());
    }
    if input.is_lru {
        builder = builder.lru();
    }
    if input.expires_by_weight {
        builder = builder.expire_after(|_, value| Some(seconds(Some(own_time_to_live(value)?))));
    }
    if input.expires_on_miss {
        builder = builder.expire_on_miss();
    }
    let cache = builder.build();
    let mut model = Model::new(input, &cache, reports, &clock);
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
