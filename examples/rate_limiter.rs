//! A rate limiter for many threads: each client may make 100 requests a minute.
//!
//! The counts live in a cache, so clients that went away expire, and a flood of new ones takes no
//! more than its capacity. A client whose count is evicted starts again from zero.

use std::thread;
use std::time::Duration;

use nestmap::Cache;

const LIMIT: u32 = 100;
const WINDOW_SECONDS: u64 = 60;

/// The requests of each client in each window of time.
struct Limiter(Cache<(u32, u64), u32>);

impl Limiter {
    fn new() -> Self {
        let counts = Cache::builder().capacity(100_000);
        let window = Duration::from_secs(WINDOW_SECONDS);
        Self(counts.time_to_live(window).build())
    }

    /// `now` is in seconds, on any clock.
    fn allows(&self, client: u32, now: u64) -> bool {
        // `upsert` reads and writes in one step, so no two threads get the same count.
        let count = self.0.upsert((client, now / WINDOW_SECONDS), |count| {
            count.map_or(1, |count| count.saturating_add(1))
        });
        count <= LIMIT
    }
}

fn main() {
    let limiter = Limiter::new();
    let flood = || (0..1000).filter(|_| limiter.allows(7, 30)).count();
    let allowed: usize = thread::scope(|scope| {
        let threads = [(); 4].map(|()| scope.spawn(flood));
        threads.map(|thread| thread.join().unwrap()).iter().sum()
    });
    println!("{allowed} of one client's 4000 requests were allowed");
    assert_eq!(allowed, LIMIT as usize);

    assert!(limiter.allows(8, 30), "each client has its own count");
    assert!(limiter.allows(7, 60), "each minute has its own count");
}
