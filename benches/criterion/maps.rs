//! The manual's cases under Criterion, which gives confidence intervals and compares with a baseline.
//!
//! Criterion runs its benchmarks one after the other, so take ratios between maps from the `maps`
//! command, which has them take turns.

use std::cell::{LazyCell, RefCell};
use std::time::Duration;

use criterion::{
    BenchmarkId, Criterion, SamplingMode, Throughput, criterion_group, criterion_main,
};
use nestmap_benches::case::Case;
use nestmap_benches::contender::MAPS;
use nestmap_benches::suite::Suite;
use nestmap_benches::trial;

fn maps(criterion: &mut Criterion) {
    let suite = Suite::default();
    let cases = [
        suite.lookups(),
        suite.mixes(),
        suite.writes(),
        suite.tuned_lookups(),
    ];
    for case in cases.concat() {
        measure(criterion, case);
    }
}

fn measure(criterion: &mut Criterion, case: Case) {
    let mut group = criterion.benchmark_group(id(case));
    group.sampling_mode(SamplingMode::Flat);
    group.throughput(Throughput::Elements(case.calls() as u64));
    for contender in MAPS.iter().filter(|map| trial::suits(case, map)) {
        // The map is filled on first use, so that a filter skips the work for what it leaves out.
        let trial = LazyCell::new(|| RefCell::new(trial::prepare(case, contender)));
        group.bench_function(BenchmarkId::new(contender.name, case.size), |bencher| {
            let mut sample = trial.borrow_mut();
            bencher.iter_custom(|samples| {
                let ns: f64 = (0..samples).map(|_| sample().ns).sum();
                Duration::from_secs_f64(ns * case.calls() as f64 / 1e9)
            });
        });
    }
}

/// The title of a case as one word, such as `hits-string-keys`.
fn id(case: Case) -> String {
    let title = case.to_string().to_lowercase();
    let words = title.split(|next: char| !next.is_alphanumeric());
    Vec::from_iter(words.filter(|word| !word.is_empty())).join("-")
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2));
    targets = maps
}
criterion_main!(benches);
