//! Timing work on several threads.

use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

/// Starts `work` on every thread at once, passing each its number.
///
/// Returns the time from the first start to the last finish, and the sum of the checksums.
pub fn time(threads: usize, work: impl Fn(usize) -> u64 + Sync) -> (Duration, u64) {
    let barrier = Barrier::new(threads);
    let timed = |thread| {
        barrier.wait();
        let start = Instant::now();
        let checksum = work(thread);
        (start, Instant::now(), checksum)
    };
    thread::scope(|scope| {
        let others: Vec<_> = (1..threads)
            .map(|n| scope.spawn(move || timed(n)))
            .collect();
        let (mut first, mut last, mut sum) = timed(0);
        for other in others {
            let (start, end, checksum) = other.join().expect("no loop panics");
            (first, last) = (first.min(start), last.max(end));
            sum = sum.wrapping_add(checksum);
        }
        (last - first, sum)
    })
}

/// Raises a stop flag when dropped, so that a panic does not leave another thread running for ever.
pub struct RaiseOnDrop<'a>(pub &'a AtomicBool);

impl Drop for RaiseOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}
