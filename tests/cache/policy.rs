//! What the policy keeps, on the access patterns that defeat simple ones.

use std::collections::VecDeque;

use crate::support::{Cache, Identity, weighted};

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
    let cache = Cache::new(100);
    for key in (0..20).chain(0..20).chain(1000..20_000) {
        cache.get_or_insert_with(key, || 0);
    }
    assert!((0..20).all(|key| cache.contains_key(&key)));
}

#[test]
fn a_scan_of_heavy_entries_leaves_light_ones_in_use() {
    let cache = weighted(1000).build();
    for key in (0..30).chain(0..30) {
        cache.get_or_insert_with(key, || 10);
    }
    (1000..2000).for_each(|key| cache.insert(key, 300));
    assert!((0..30).all(|key| cache.contains_key(&key)));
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
    let mut rng = fastrand::Rng::with_seed(1);
    let requests = Vec::from_iter((0..60_000).map(|_| 20_000_f64.powf(rng.f64()) as u64));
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
