//! The hashes of the keys that were evicted last.

use super::queues::Queue;
use crate::cache::column::Column;
use crate::raw::prefetch;
use crate::sync::hint::select;

/// The hashes in a row of one queue.
const LANES: usize = 4;

/// For each queue, about as many hashes as the shard has entries.
///
/// A hash picks a row, and a row is a tiny FIFO with its newest hash first. Rows are added and
/// removed one at a time, by linear hashing, so the table is never rebuilt.
///
/// Hashes are kept whole. With shorter fingerprints, some keys of a long scan would pass for ghosts
/// and push out the entries in use.
#[derive(Default)]
pub(super) struct Ghosts {
    rows: Column<[[u32; LANES]; 2]>,
    len: u32,
    /// The bits of a hash that may choose a row: those of `len`, and all below them.
    mask: u32,
}

/// What is remembered of an evicted key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Ghost {
    pub(super) evicted_from: Queue,
    /// It was the newest of its row, so a somewhat longer queue would have kept the key.
    pub(super) is_recent: bool,
}

impl Ghosts {
    /// Remembers a key evicted from a shard of `entries` entries.
    #[inline]
    pub(super) fn remember(&mut self, hash: u32, queue: Queue, entries: u64) {
        let wanted = (entries / LANES as u64) as u32 + 1;
        if !(wanted..=wanted + wanted / 4).contains(&self.len) {
            self.step_towards(wanted);
        }
        let lanes = &mut self.rows.get_mut(self.index(hash))[queue as usize];
        *lanes = [hash, lanes[0], lanes[1], lanes[2]];
    }

    #[inline]
    pub(super) fn prefetch(&self, hash: u32) {
        if let Some(row) = self.rows.find(self.index(hash)) {
            prefetch(row);
        }
    }

    /// Finds a key's ghost and forgets it. A hash of 0 stands for an empty lane, and has none.
    #[inline]
    pub(super) fn take(&mut self, hash: u32) -> Option<Ghost> {
        let index = self.index(hash);
        let lanes = self.rows.find(index)?.as_flattened().iter().enumerate();
        let matches = lanes.fold(0_u32, |bits, (at, &lane)| {
            bits | u32::from(lane == hash) << at
        });
        if matches == 0 || hash == 0 {
            return None;
        }
        let at = matches.trailing_zeros() as usize;
        self.rows.get_mut(index).as_flattened_mut()[at] = 0;
        Some(Ghost {
            evicted_from: select(at < LANES, Queue::Small, Queue::Main),
            is_recent: at % LANES == 0,
        })
    }

    #[cold]
    fn step_towards(&mut self, wanted: u32) {
        if self.len < wanted {
            // The new row takes over half of an older row's keys.
            let older = self.len.checked_ilog2().map(|top| self.len - (1 << top));
            let row = older.map(|older| self.rows.get(older));
            *self.rows.get_mut(self.len) = row.unwrap_or_default();
            self.len += 1;
        } else {
            self.len -= 1;
        }
        self.mask = u32::MAX >> self.len.leading_zeros();
    }

    #[inline]
    fn index(&self, hash: u32) -> u32 {
        let row = hash & self.mask;
        select(row < self.len, row, row & self.mask >> 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ghost_is_taken_once() {
        let mut ghosts = Ghosts::default();
        assert_eq!(ghosts.take(1), None);
        ghosts.remember(1, Queue::Main, 1);
        ghosts.remember(2, Queue::Main, 1);
        ghosts.remember(3, Queue::Small, 1);
        let mut take = |hash| ghosts.take(hash).map(|it| (it.evicted_from, it.is_recent));
        assert_eq!(take(0), None);
        assert_eq!(take(1), Some((Queue::Main, false)));
        assert_eq!(take(2), Some((Queue::Main, true)));
        assert_eq!(take(3), Some((Queue::Small, true)));
        assert_eq!(take(3), None);
    }

    #[test]
    fn the_table_follows_the_number_of_entries() {
        let (mut ghosts, mut rng) = (Ghosts::default(), fastrand::Rng::with_seed(1));
        for entries in [100, 3000, 400] {
            let hashes = Vec::from_iter((0..3000).map(|_| rng.u32(..)));
            for &hash in &hashes {
                ghosts.remember(hash, Queue::Small, entries);
            }
            let mut known = |hashes: &[u32]| {
                let known = hashes.iter().filter_map(|&hash| ghosts.take(hash));
                known.count() as u64
            };
            assert!(known(&hashes[2980..]) >= 18);
            let all = known(&hashes[..2980]);
            assert!((entries / 2..entries * 3 / 2).contains(&all), "{all}");
        }
    }
}
