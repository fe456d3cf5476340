//! What the loom models need beyond the public API. It is in no other build.

use std::hash::{BuildHasher, Hash};

use bytemuck::NoUninit;

pub use crate::raw::{Position, Site};
pub use crate::sync::attempts::Paths;
use crate::sync::epoch;
use crate::{HashMap, InlineMap};

/// Chooses whether this thread's models pin through `crossbeam-epoch`, or not at all.
pub fn use_real_epoch(real: bool) {
    epoch::REAL.set(real);
}

/// Chooses the paths of a lookup that this thread's models explore.
pub fn explore_paths(paths: Paths) {
    crate::sync::attempts::PATHS.set(paths);
}

/// Without the real epoch: calls `run`, and then lets the garbage expire that was sealed meanwhile.
/// No other thread may have a reference to it.
pub fn expire_after(run: impl FnOnce()) {
    epoch::TOKENS.set(Some(Vec::new()));
    run();
    for token in epoch::TOKENS.take().into_iter().flatten() {
        token();
    }
    crate::raw::skip_period();
}

impl<K: Hash + Eq, V, S: BuildHasher> HashMap<K, V, S> {
    /// Where the key sits. No write may be under way.
    pub fn position(&self, key: &K) -> Option<Position> {
        let hash = self.hasher().hash_one(key);
        self.keyed.engine.position(hash, |(k, _)| k == key)
    }
}

impl<K: NoUninit + Hash + Eq, V: NoUninit, S: BuildHasher> InlineMap<K, V, S> {
    /// Where the key sits. No write may be under way.
    pub fn position(&self, key: &K) -> Option<Position> {
        let hash = self.hasher().hash_one(key);
        self.keyed.engine.position(hash, |(k, _)| k == key)
    }
}
