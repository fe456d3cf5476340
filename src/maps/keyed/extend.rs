//! Inserting many entries, with their cache misses overlapped.

use std::hash::{BuildHasher, Hash};
use std::panic::{self, AssertUnwindSafe};

use super::{Compare, Keyed, Present};
use crate::raw;

/// The most entries that are read before they are inserted.
const GROUP: usize = 32;

impl<K, V, T, S> Keyed<T, S>
where
    K: Hash + Eq,
    T: Compare<Entry = (K, V)>,
    S: BuildHasher,
{
    pub(crate) fn extend(&self, mut entries: impl Iterator<Item = (K, V)>, present: Present) {
        // The keys may be here already, and the hint may be wrong: it is no reason to fail.
        let expected = entries.size_hint().0;
        self.engine
            .expect(expected.saturating_sub(self.engine.len()), self.rehash());

        let (mut group, mut ended) = (Vec::new(), false);
        while !ended {
            // The iterator may block. So it runs unpinned, and an entry waits only for those that the
            // hint promises.
            let read = panic::catch_unwind(AssertUnwindSafe(|| {
                let wanted = entries.size_hint().0.clamp(1, GROUP);
                for entry in entries.by_ref().take(wanted) {
                    group.push((self.hasher.hash_one(&entry.0), entry));
                }
                group.len() < wanted
            }));
            let guard = raw::pin();
            group
                .iter()
                .for_each(|&(hash, _)| self.engine.prefetch(hash, &guard));
            for (hash, (key, value)) in group.drain(..) {
                self.insert_hashed(hash, key, value, present, &guard);
            }
            ended = read.unwrap_or_else(|panic| panic::resume_unwind(panic));
        }
        self.finish_growth();
    }
}
