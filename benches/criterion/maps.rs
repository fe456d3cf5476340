//! Hits, misses, batches and inserts under Criterion, to follow one map from change to change.
//!
//! Criterion runs its benchmarks one after the other, so take ratios between maps from the `maps`
//! command, which interleaves them.

use std::cell::LazyCell;
use std::hint::black_box;
use std::time::{Duration, Instant};

use criterion::{
    BenchmarkId, Criterion, SamplingMode, Throughput, criterion_group, criterion_main,
};
use nestmap_benches::contender::{self, Role};
use nestmap_benches::loops::Loops;
use nestmap_benches::workload;

const SIZES: [usize; 3] = [10_000, 1_000_000, 10_000_000];

/// Lookups in one iteration.
const CHUNK: usize = 4096;

/// Iterations before a key comes round again: too many for a cache or a branch predictor to learn.
const CHUNKS: usize = 1024;

type Loop = fn(&(dyn Loops + 'static), &[u64]) -> u64;

fn lookups(criterion: &mut Criterion) {
    // Keys and maps are made on first use, so that a filter skips the work for what it leaves out.
    let misses = LazyCell::new(|| workload::probes(CHUNK * CHUNKS, workload::absent));
    for size in SIZES {
        let hits = LazyCell::new(|| workload::probes(CHUNK * CHUNKS, workload::uniform(size)));
        for contender in contender::maps() {
            let map = LazyCell::new(|| contender.full(size));
            let mut measure = |case: &str, hit: bool, run: Loop| {
                let mut group = criterion.benchmark_group(case);
                group.throughput(Throughput::Elements(CHUNK as u64));
                let mut turn = 0;
                group.bench_function(BenchmarkId::new(contender.id(), size), |bencher| {
                    let (map, keys): (_, &[u64]) = (&**map, if hit { &hits } else { &misses });
                    bencher.iter(|| {
                        turn = (turn + 1) % CHUNKS;
                        run(map, &keys[turn * CHUNK..][..CHUNK])
                    });
                });
            };
            measure("hit", true, |map, keys| map.get_pinned(keys));
            measure("miss", false, |map, keys| map.get_pinned(keys));
            if contender.role.is_ours() {
                measure("batched-hit", true, |map, keys| map.get_batched(keys));
                measure("batched-miss", false, |map, keys| map.get_batched(keys));
            }
        }
    }
}

fn inserts(criterion: &mut Criterion) {
    for (case, reserve) in [("insert-reserved", true), ("insert-growing", false)] {
        let mut group = criterion.benchmark_group(case);
        group.sample_size(10).sampling_mode(SamplingMode::Flat);
        for size in SIZES {
            group.throughput(Throughput::Elements(size as u64));
            for contender in contender::maps()
                .iter()
                .filter(|c| c.role != Role::RandomLoad)
            {
                let fill = |_| {
                    let start = Instant::now();
                    let map = contender.empty(if reserve { size } else { 0 });
                    black_box(map.fill(0..size as u64));
                    let elapsed = start.elapsed();
                    contender::discard(map);
                    elapsed
                };
                group.bench_function(BenchmarkId::new(contender.id(), size), |bencher| {
                    bencher.iter_custom(|iterations| (0..iterations).map(fill).sum());
                });
            }
        }
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2));
    targets = lookups, inserts
}
criterion_main!(benches);
