//! Fingerprints of the keys that were evicted last.

use crate::hint::select;

use super::queues::Queue;
use super::segments::Segments;
use crate::raw::prefetch;

/// The fingerprints in a row of one queue.
const LANES: usize = 4;

/// For each queue, about as many 16-bit fingerprints as the cache has entries.
///
/// A key's hash picks a row, and a row is a tiny FIFO with its newest fingerprint first. Rows are
/// added and removed one at a time, by linear hashing, so the table is never rebuilt.
pub(super) struct Ghosts {
    rows: Segments<[[u16; LANES]; 2]>,
}

/// What is remembered of an evicted key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Ghost {
    pub(super) evicted_from: Queue,
    /// It was the newest of its row, so a somewhat longer queue would have kept the key.
    pub(super) is_recent: bool,
}

impl Ghosts {
    pub(super) const fn new() -> Self {
        Self {
            rows: Segments::new(),
        }
    }

    /// Remembers a key evicted from a cache of `entries` entries.
    #[inline]
    pub(super) fn remember(&mut self, hash: u64, queue: Queue, entries: usize) {
        self.step_towards(entries / LANES + 1);
        let (row, fingerprint) = self.locate(hash);
        let lanes = &mut self.rows[row][queue as usize];
        *lanes = [fingerprint, lanes[0], lanes[1], lanes[2]];
    }

    #[inline]
    pub(super) fn prefetch(&self, hash: u64) {
        if self.rows.len() > 0 {
            prefetch(&self.rows[self.locate(hash).0]);
        }
    }

    /// Finds a key's ghost and forgets it.
    #[inline]
    pub(super) fn take(&mut self, hash: u64) -> Option<Ghost> {
        if self.rows.len() == 0 {
            return None;
        }
        let (row, fingerprint) = self.locate(hash);
        let row = &mut self.rows[row];
        [Queue::Small, Queue::Main].into_iter().find_map(|queue| {
            let lanes = &mut row[queue as usize];
            let lane = lanes.iter().position(|&lane| lane == fingerprint)?;
            lanes[lane] = 0;
            Some(Ghost {
                evicted_from: queue,
                is_recent: lane == 0,
            })
        })
    }

    #[inline]
    fn step_towards(&mut self, wanted: usize) {
        let len = self.rows.len();
        if len < wanted {
            // The new row takes over half of an older row's keys.
            let older = len.checked_ilog2().map(|top| self.rows[len - (1 << top)]);
            self.rows.push(older.unwrap_or_default());
        } else if len > wanted + wanted / 4 {
            self.rows.pop();
        }
    }

    /// A key's row, of which there must be one, and its fingerprint, which is never 0.
    #[inline]
    fn locate(&self, hash: u64) -> (usize, u16) {
        // The hasher may be as weak as the identity.
        let product = u128::from(hash) * 0x9e37_79b9_7f4a_7c15;
        let mixed = product as u64 ^ (product >> 64) as u64;
        let mask = usize::MAX >> self.rows.len().leading_zeros();
        let row = mixed as usize & mask;
        let row = select(row < self.rows.len(), row, row & mask >> 1);
        (row, ((mixed >> 48) as u16).max(1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ghost_is_taken_once() {
        let mut ghosts = Ghosts::new();
        assert_eq!(ghosts.take(1), None);
        ghosts.remember(1, Queue::Main, 1);
        ghosts.remember(2, Queue::Main, 1);
        ghosts.remember(3, Queue::Small, 1);
        let mut take = |hash| ghosts.take(hash).map(|it| (it.evicted_from, it.is_recent));
        assert_eq!(take(1), Some((Queue::Main, false)));
        assert_eq!(take(2), Some((Queue::Main, true)));
        assert_eq!(take(3), Some((Queue::Small, true)));
        assert_eq!(take(3), None);
    }

    #[test]
    fn the_table_follows_the_number_of_entries() {
        let mut ghosts = Ghosts::new();
        let mut hashes = 0..;
        for entries in [100, 3000, 400] {
            for hash in hashes.by_ref().take(3000) {
                ghosts.remember(hash, Queue::Small, entries);
            }
            let mut known = |ages: std::ops::Range<u64>| {
                ages.filter_map(|age| ghosts.take(hashes.start - age))
                    .count()
            };
            assert!(known(1..21) >= 18);
            let all = known(21..hashes.start);
            assert!((entries / 2..entries * 3 / 2).contains(&all), "{all}");
        }
    }
}
