//! A trace of requests.

use std::collections::HashSet;

#[derive(Debug)]
pub(crate) struct Trace {
    pub(crate) name: String,
    /// How its file was read.
    pub(crate) format: Option<String>,
    /// A number for each request's key, so that the replay times the cache and not string handling.
    pub(crate) requests: Vec<u64>,
    /// How many of them differ.
    pub(crate) keys: usize,
    /// Other readings of its file, each with the flag that selects it.
    pub(crate) notes: Vec<String>,
}

impl Trace {
    /// Requests whose popularity follows Zipf's law, interrupted by scans of keys never seen again.
    pub(crate) fn generate() -> Self {
        const POPULAR_KEYS: u64 = 200_000;
        let mut rng = fastrand::Rng::with_seed(1);
        let request = |step| match step % 100_000 {
            95_000.. => POPULAR_KEYS + step,
            _ => (POPULAR_KEYS as f64).powf(rng.f64()) as u64,
        };
        let requests: Vec<_> = (0..2_000_000).map(request).collect();
        Self {
            name: "generated: Zipf's law, with scans".to_owned(),
            format: None,
            keys: requests.iter().collect::<HashSet<_>>().len(),
            requests,
            notes: Vec::new(),
        }
    }
}
