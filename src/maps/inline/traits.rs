//! The standard traits of an `InlineMap`.

use std::fmt;
use std::hash::{BuildHasher, Hash};

use super::{InlineMap, NoUninit, Pinned};

impl<K: NoUninit + fmt::Debug, V: NoUninit + fmt::Debug, S> fmt::Debug for InlineMap<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

impl<K: NoUninit + fmt::Debug, V: NoUninit + fmt::Debug, S> fmt::Debug for Pinned<'_, K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.map().fmt(f)
    }
}

/// The comparison is not atomic: it means little while either map is being written.
impl<K: NoUninit + Hash + Eq, V: NoUninit + PartialEq, S: BuildHasher> PartialEq
    for InlineMap<K, V, S>
{
    fn eq(&self, other: &Self) -> bool {
        self.keyed.same_entries(&other.keyed)
    }
}

impl<K: NoUninit + Hash + Eq, V: NoUninit + Eq, S: BuildHasher> Eq for InlineMap<K, V, S> {}
