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
        self.zones
            .expect(expected.saturating_sub(self.zones.len()), self.rehash());

        let (mut group, mut count, mut ended) = (Vec::new(), 0, false);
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
            let pin = raw::pin();
            group
                .iter()
                .for_each(|&(hash, _)| self.zones.prefetch(hash, &pin));
            count += group.len();
            for (hash, entry) in group.drain(..) {
                self.insert_hashed(hash, entry, present, &*pin);
            }
            ended = read.unwrap_or_else(|panic| panic::resume_unwind(panic));
        }
        // No write may follow a bulk load to finish its growth. A small batch must not pay for that.
        if count >= self.zones.len() / 2 {
            self.finish_growth();
        }
    }
}
