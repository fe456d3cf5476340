//! A made-up trace.

use std::collections::HashSet;

use crate::traces::Trace;

/// Requests whose popularity follows Zipf's law, interrupted by scans of keys never seen again.
pub(crate) fn trace() -> Trace {
    const POPULAR_KEYS: u64 = 200_000;
    let mut rng = fastrand::Rng::with_seed(1);
    let request = |step| match step % 100_000 {
        95_000.. => POPULAR_KEYS + step,
        _ => (POPULAR_KEYS as f64).powf(rng.f64()) as u64,
    };
    let requests: Vec<_> = (0..2_000_000).map(request).collect();
    Trace {
        name: "generated: Zipf's law, with scans".to_owned(),
        format: None,
        keys: requests.iter().collect::<HashSet<_>>().len(),
        requests,
        notes: Vec::new(),
    }
}
