//! The harness can fail, in each of the ways that the models count on.

use harness::Race;
use loom::sync::atomic::AtomicU64;
use loom::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};

/// One thread sets data and then a flag. The other reports the flag and then the data.
fn message(store: Ordering, load: Ordering) -> Race<[AtomicU64; 2], (u64, u64)> {
    Race::new(|| [0, 0].map(AtomicU64::new))
        .thread(move |[flag, data]| {
            data.store(1, Relaxed);
            flag.store(1, store);
        })
        .observer(move |[flag, data]| (flag.load(load), data.load(Relaxed)))
}

#[test]
fn exactly_the_expected_outcomes_pass() {
    message(Release, Acquire).expect([[(0, 0)], [(0, 1)], [(1, 1)]]);
}

#[test]
#[should_panic = "the outcome [(1, 0)] is not among"]
fn an_unexpected_outcome_fails() {
    message(Relaxed, Acquire).expect([[(0, 0)], [(0, 1)], [(1, 1)]]);
}

#[test]
#[should_panic = "never occurred: {[(1, 0)]}"]
fn a_missing_outcome_fails() {
    message(Release, Acquire).expect([[(0, 0)], [(0, 1)], [(1, 0)], [(1, 1)]]);
}

#[test]
fn a_load_before_a_store_hides_no_outcome() {
    Race::new(|| AtomicU64::new(0))
        .observer(|word| word.load(Acquire))
        .thread(|word| word.store(word.load(Relaxed) + 1, Release))
        .expect([[0], [1]]);
}

/// A reader may be shown a writer's half-done work for ever, so one that waits for the rest never
/// ends. That is how every model checks that a frozen writer holds up no reader.
#[test]
#[should_panic = "exceeded maximum number of branches"]
fn a_reader_that_waits_for_the_writer_fails() {
    Race::new(|| AtomicU64::new(0))
        .thread(|sequence| {
            [1, 2]
                .into_iter()
                .for_each(|step| sequence.store(step, Release))
        })
        .observer(|sequence| while sequence.load(Acquire) % 2 == 1 {})
        .preemptions(0)
        .expect([[()]]);
}
