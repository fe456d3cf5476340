//! What the policy keeps, on the access patterns that defeat simple ones.

use std::collections::VecDeque;
use std::hash::BuildHasherDefault;

use foldhash::fast::FixedState;

use crate::support::{Cache, Identity, Masked, weighted};

type Seeded = nestmap::Cache<u64, u64, FixedState>;

fn seeded(builder: nestmap::cache::CacheBuilder<u64, u64>, seed: u64) -> Seeded {
    builder.hasher(FixedState::with_seed(seed)).build()
}

fn request(cache: &Seeded, keys: impl IntoIterator<Item = u64>) {
    (keys.into_iter()).for_each(|key| _ = cache.get_or_insert_with(key, || 1));
}

/// Skewed, so that a few keys get most of the requests.
fn skewed_requests() -> Vec<u64> {
    let mut rng = fastrand::Rng::with_seed(1);
    Vec::from_iter((0..60_000).map(|_| 20_000_f64.powf(rng.f64()) as u64))
}

fn hit_ratio(capacity: usize, requests: impl IntoIterator<Item = u64>) -> f64 {
    let cache = Cache::builder().capacity(capacity);
    let cache = cache.hasher(Identity::default()).build();
    for key in requests {
        cache.get_or_insert_with(key, || 0);
    }
    cache.stats().hit_ratio()
}

fn lru_hit_ratio(capacity: usize, requests: &[u64]) -> f64 {
    let (mut newest_first, mut hits) = (VecDeque::new(), 0);
    for &key in requests {
        if let Some(at) = newest_first.iter().position(|&held| held == key) {
            newest_first.remove(at);
            hits += 1;
        }
        newest_first.push_front(key);
        newest_first.truncate(capacity);
    }
    f64::from(hits) / requests.len() as f64
}

#[test]
fn a_scan_leaves_the_entries_in_use() {
    for seed in 0..10 {
        let cache = seeded(Cache::builder().capacity(100), seed);
        request(&cache, (0..20).chain(0..20).chain(1000..20_000));
        assert!((0..20).all(|key| cache.contains_key(&key)), "{seed}");
    }
}

#[test]
fn a_scan_of_heavy_entries_leaves_light_ones_in_use() {
    // The larger unit makes for more shards.
    for (seed, unit) in (0..200).zip([1, 1000].into_iter().cycle()) {
        let cache = seeded(weighted(1000 * unit), seed);
        for key in (0..30).chain(0..30) {
            cache.get_or_insert_with(key, || 10 * unit);
        }
        (1000..2000).for_each(|key| cache.insert(key, 300 * unit));
        assert!((0..30).all(|key| cache.contains_key(&key)), "{seed}");
    }
}

#[test]
fn a_scan_leaves_the_entries_in_use_whatever_came_before() {
    const SIZE: u64 = 2000;
    type Past = fn(&Seeded);
    let pasts: [Past; 6] = [
        |_| (),
        Seeded::clear,
        |cache| cache.retain(|_, _| false),
        |cache| cache.retain(|key, _| key % 2 == 0),
        |cache| {
            [SIZE / 2, SIZE]
                .into_iter()
                .for_each(|to| cache.set_capacity(to as usize))
        },
        |cache| request(cache, (SIZE..5 * SIZE / 2).cycle().take(20_000)),
    ];
    for (seed, past) in (0..).zip(pasts) {
        let (cache, hot) = (
            seeded(Cache::builder().capacity(SIZE as usize), seed),
            0..SIZE / 2,
        );
        request(&cache, SIZE..3 * SIZE);
        past(&cache);
        (0..20).for_each(|_| request(&cache, hot.clone()));
        request(&cache, 10 * SIZE..14 * SIZE);
        let kept = hot.filter(|key| cache.contains_key(key)).count();
        assert!(kept >= 900, "past {seed}: {kept} of 1000");
    }
}

#[test]
fn a_loop_a_little_longer_than_the_cache_mostly_hits() {
    for capacity in [150, 3000] {
        let length = capacity as u64 * 11 / 10;
        let ratio = hit_ratio(capacity, (0..20 * length).map(|step| step % length));
        assert!(ratio > 0.7, "{capacity}: {ratio}");
    }
}

/// The shards follow from the limit, so heavy entries are spread thinly over many.
#[test]
fn the_unit_of_weight_hardly_changes_the_hit_ratio() {
    for entries in [30, 200, 1000] {
        let [light, heavy] = [1, 1 << 20].map(|unit| {
            let builder = Cache::builder().weigher(entries * unit, move |_, _| unit);
            let cache = seeded(builder, 1);
            request(&cache, skewed_requests());
            cache.stats().hit_ratio()
        });
        assert!(heavy > light - 0.02, "{entries}: {heavy} against {light}");
    }
}

#[test]
fn a_scan_that_asks_twice_leaves_them_too() {
    // A popular key returns after 1,000 others, so LRU hits on the repeats alone: one in three.
    let requests = (0..100_000).flat_map(|step| [step % 500, 1000 + step, 1000 + step]);
    let ratio = hit_ratio(600, requests);
    assert!(ratio > 0.5, "{ratio}");
}

#[test]
fn a_loop_longer_than_the_cache_still_hits() {
    for length in [600, 750, 1000] {
        let ratio = hit_ratio(500, (0..length).cycle().take(60_000));
        assert!(ratio > 0.15, "{length}: {ratio}");
    }
}

#[test]
fn skewed_requests_hit_more_than_under_lru() {
    let requests = skewed_requests();
    let (lru, ours) = (lru_hit_ratio(200, &requests), hit_ratio(200, requests));
    assert!(ours > lru + 0.07, "{ours} against {lru}");
}

#[test]
fn requests_for_the_latest_keys_hit_about_as_under_lru() {
    let mut rng = fastrand::Rng::with_seed(1);
    let age = |rng: &mut fastrand::Rng| (-100.0 * rng.f64().ln()) as u64;
    let requests = Vec::from_iter((0..60_000).map(|step| 10_000 + step / 4 - age(&mut rng)));
    let (lru, ours) = (lru_hit_ratio(200, &requests), hit_ratio(200, requests));
    assert!(ours > lru - 0.025, "{ours} against {lru}");
}

#[test]
fn a_new_working_set_takes_over() {
    let phases =
        (0..5).flat_map(|phase| (0..400).cycle().take(20_000).map(move |key| (phase, key)));
    let ratio = hit_ratio(500, phases.map(|(phase, key)| phase * 1000 + key));
    assert!(ratio > 0.9, "{ratio}");
}

/// The share of these requests that hit.
fn hits(cache: &Seeded, keys: impl IntoIterator<Item = u64>) -> f64 {
    let before = cache.stats();
    request(cache, keys);
    let after = cache.stats();
    let (hits, misses) = (after.hits - before.hits, after.misses - before.misses);
    hits as f64 / (hits + misses) as f64
}

#[test]
fn a_loop_hits_after_a_day_of_requests_for_the_latest_keys() {
    for (length, least) in [(2500, 0.6), (4000, 0.3)] {
        let cache = seeded(Cache::builder().capacity(2000), 1);
        let mut rng = fastrand::Rng::with_seed(1);
        request(
            &cache,
            (0..80_000).map(|step| 10_000 + step / 4 + rng.u64(..1500)),
        );
        let ratio = hits(&cache, (0..20 * length).map(|step| step % length));
        assert!(ratio > least, "{length}: {ratio}");
    }
}

#[test]
fn a_busy_shard_gets_the_room_of_quiet_ones() {
    const TENANT: u64 = !0 << 16;
    let builder = Cache::builder().capacity(1600);
    let cache = (builder.hasher(BuildHasherDefault::<Masked<TENANT>>::default())).build();
    (1..3200).for_each(|tenant| cache.insert(tenant << 16, 0));
    for item in (0..600).cycle().take(9000) {
        cache.get_or_insert_with(item, || 0);
    }
    assert!((0..600).filter(|item| cache.contains_key(item)).count() > 550);
}

#[test]
fn lru_keeps_entries_that_are_inserted_ahead_of_their_reads() {
    for (capacity, ahead) in [(100, 20), (4000, 800)] {
        let cache = seeded(Cache::builder().capacity(capacity as usize).lru(), 1);
        request(
            &cache,
            (0..10 * capacity).map(|step| 1_000_000 + step % capacity),
        );
        let is_hit = |&key: &u64| {
            cache.insert(key + ahead, 0);
            cache.get(&key).is_some()
        };
        let hits = (0..20 * capacity).filter(is_hit).count() as u64;
        assert!(hits > 17 * capacity, "{capacity}: {hits}");
    }
}

#[test]
fn lru_hits_about_as_often_as_an_exact_one() {
    let (cache, requests) = (
        seeded(Cache::builder().capacity(200).lru(), 1),
        skewed_requests(),
    );
    let (exact, ours) = (lru_hit_ratio(200, &requests), hits(&cache, requests));
    assert!((ours - exact).abs() < 0.02, "{ours} against {exact}");
}
