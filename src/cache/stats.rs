//! What a cache reports about itself.

/// A cache's contents, and what has happened since it was built. See
/// [`Cache::stats`](super::Cache::stats).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheStats {
    /// The entries held, expired ones that no write has removed yet included.
    pub len: usize,
    /// Their total weight.
    pub weight: u64,
    /// Calls of `get` and the loading methods that found a value at once.
    pub hits: u64,
    /// Calls that did not, whether they then loaded, waited for a load or gave up.
    pub misses: u64,
    /// Entries evicted to make room.
    pub evictions: u64,
    /// Entries removed after they had expired.
    pub expirations: u64,
}

impl CacheStats {
    /// The share of lookups that hit, from 0 to 1. It is 0 before the first lookup.
    pub fn hit_ratio(&self) -> f64 {
        self.hits as f64 / self.hits.saturating_add(self.misses).max(1) as f64
    }
}
