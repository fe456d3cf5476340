//! Timing work on several threads.

use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

/// Runs `work` on each of `parts` at once, the first on this thread.
///
/// Returns the time from the first start to the last finish, and the sum of the checksums.
pub(crate) fn time<T: Sync>(parts: &[T], work: impl Fn(&T) -> u64 + Sync) -> (Duration, u64) {
    let barrier = Barrier::new(parts.len());
    let timed = |part| {
        barrier.wait();
        let start = Instant::now();
        let checksum = work(part);
        (start, Instant::now(), checksum)
    };
    thread::scope(|scope| {
        let spawn = |part| scope.spawn(move || timed(part));
        let others: Vec<_> = parts[1..].iter().map(spawn).collect();
        let (mut first, mut last, mut sum) = timed(&parts[0]);
        for other in others {
            let (start, end, checksum) = other.join().expect("no loop panics");
            (first, last) = (first.min(start), last.max(end));
            sum = sum.wrapping_add(checksum);
        }
        (last - first, sum)
    })
}

/// Calls `step` again and again on this thread, for as long as `work` runs on another.
pub(crate) fn beside<T: Send>(mut step: impl FnMut(), work: impl FnOnce() -> T + Send) -> T {
    thread::scope(|scope| {
        let worker = scope.spawn(work);
        while !worker.is_finished() {
            step();
        }
        worker.join().expect("no loop panics")
    })
}
