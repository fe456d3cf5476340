//! What the loom models need beyond the public API. It is in no other build.

use std::hash::{BuildHasher, Hash};

use bytemuck::NoUninit;

#[cfg(nestmap_loom)]
pub use crate::raw::guards;
pub use crate::raw::{Position, Site};
#[cfg(nestmap_loom)]
pub use crate::sync::model::choices::*;
use crate::{HashMap, InlineMap};

impl<K: Hash + Eq, V, S: BuildHasher> HashMap<K, V, S> {
    /// Where the key sits. No write may be under way.
    pub fn position(&self, key: &K) -> Option<Position> {
        let hash = self.hasher().hash_one(key);
        self.keyed.zones.position(hash, |(k, _)| k == key)
    }
}

impl<K: NoUninit + Hash + Eq, V: NoUninit, S: BuildHasher> InlineMap<K, V, S> {
    /// Where the key sits. No write may be under way.
    pub fn position(&self, key: &K) -> Option<Position> {
        let hash = self.hasher().hash_one(key);
        self.keyed.zones.position(hash, |(k, _)| k == key)
    }
}
