//! The hashes of the keys that were evicted last.

use std::ops::Range;

use super::queues::Queue;
use crate::raw::prefetch;
use crate::sync::hint::select;

/// The hashes in a row of one queue.
const LANES: usize = 4;

type Row = [[u32; LANES]; 2];

/// For each queue, about as many hashes as the shard has entries.
///
/// A hash picks a row, and a row is a tiny FIFO with its newest hash first. Hashes are kept whole. With
/// shorter fingerprints, some keys of a long scan would pass for ghosts and push out the entries in use.
#[derive(Default)]
pub(super) struct Ghosts {
    rows: Box<[Row]>,
    /// The numbers of entries that so many rows suit.
    suits: Range<u64>,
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
    #[inline(always)] // As the other steps of an insert.
    pub(super) fn remember(&mut self, hash: u32, queue: Queue, entries: u64) {
        if !self.suits.contains(&entries) {
            self.resize(entries);
        }
        let index = self.index(hash);
        let lanes = &mut self.rows[index][usize::from(queue == Queue::Main)];
        *lanes = [hash, lanes[0], lanes[1], lanes[2]];
    }

    #[inline]
    pub(super) fn prefetch(&self, hash: u32) {
        prefetch(self.rows.as_ptr().wrapping_add(self.index(hash)));
    }

    /// Finds a key's ghost and forgets it. A hash of 0 stands for an empty lane, and has none.
    #[inline]
    pub(super) fn take(&mut self, hash: u32) -> Option<Ghost> {
        let index = self.index(hash);
        let row = self.rows.get_mut(index)?;
        // With no early exit, the compiler compares all lanes at once.
        let matches =
            (row.as_flattened().iter()).fold(0, |any, &lane| any | u32::from(lane == hash));
        (matches != 0 && hash != 0).then(|| Self::forget(row, hash))?
    }

    #[inline(never)]
    fn forget(row: &mut Row, hash: u32) -> Option<Ghost> {
        let lanes = row.as_flattened_mut();
        let at = lanes.iter().position(|&lane| lane == hash)?;
        lanes[at] = 0;
        Some(Ghost {
            evicted_from: select(at < LANES, Queue::Small, Queue::Main),
            is_recent: at % LANES == 0,
        })
    }

    /// Rows are in the order of their scrambled hashes, so each new one starts as the old one in its place.
    #[cold]
    fn resize(&mut self, entries: u64) {
        let (old, len) = (&self.rows, entries / LANES as u64 + 1);
        let mut rows = vec![Row::default(); len as usize];
        for (index, row) in (0..).zip(&mut rows).take_while(|_| !old.is_empty()) {
            *row = old[((2 * index + 1) * old.len() as u64 / (2 * len)) as usize];
        }
        let slack = entries / 4 + LANES as u64;
        (self.rows, self.suits) = (rows.into(), entries.saturating_sub(slack)..entries + slack);
    }

    /// Drops the rows that a shard of so many entries has no use for.
    pub(super) fn trim(&mut self, entries: u64) {
        if entries < self.suits.start / 2 {
            self.resize(entries);
        }
    }

    #[inline]
    fn index(&self, hash: u32) -> usize {
        // The highest bits have chosen the shard, and keys that count up would take the rows in turn,
        // so that no ghost stayed recent for long. Squaring mends both.
        let scrambled = hash.wrapping_mul(hash | 1);
        ((u64::from(scrambled) * self.rows.len() as u64) >> u32::BITS) as usize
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
