//! Finding the entries that have expired.
//!
//! An entry that can expire has one timer, set no later than its deadline. A hit may postpone the
//! deadline but leaves the timer alone, so a timer that fires early is set again.

use crate::cache::clock::{NEVER, Time};
use crate::cache::column::Column;
use crate::raw::slab::{CellId, PAGE_CELLS};

/// The children of a timer in the heap.
const ARITY: u32 = 4;
const ROOT: u32 = 1;

#[derive(Clone, Copy)]
struct Timer {
    time: Time,
    id: CellId,
}

/// A heap of timers, at 16 bytes each. Setting one takes constant time if it is the latest, as all
/// are under a single time to live.
#[derive(Default)]
pub(crate) struct Timers {
    len: u32,
    /// A time in two halves, so that there is no padding, and a cell.
    heap: Column<[u32; 3]>,
    /// Where each cell's timer is in the heap, or 0.
    positions: Column<u32>,
}

impl Timers {
    #[inline]
    fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The earliest timer's time, or [`NEVER`].
    #[inline]
    pub(crate) fn next_time(&self) -> Time {
        self.first().map_or(NEVER, |(time, _)| time)
    }

    #[inline]
    pub(crate) fn first(&self) -> Option<(Time, CellId)> {
        let Timer { time, id } = (!self.is_empty()).then(|| self.get(ROOT))?;
        Some((time, id))
    }

    /// Sets the timer of a cell that has none.
    #[inline]
    pub(crate) fn set(&mut self, id: CellId, time: Time) {
        if time != NEVER {
            self.len += 1;
            self.sift_up(self.len, Timer { time, id });
        }
    }

    /// Cancels a cell's timer, if it has one.
    #[inline]
    pub(crate) fn cancel(&mut self, id: CellId) {
        let hole = self.positions.get(id.0);
        if hole != 0 {
            self.positions.set(id.0, 0);
            self.fill(hole);
        }
    }

    /// Puts the last timer in the place of one that has gone.
    fn fill(&mut self, mut hole: u32) {
        let last = self.get(self.len);
        if self.len as usize % PAGE_CELLS == 0 {
            // One spare page stays, for a heap that hovers at its edge.
            self.heap.release(self.len as usize / PAGE_CELLS + 1);
        }
        self.len -= 1;
        if hole > self.len {
            return;
        }
        while let Some((position, child)) = self.earliest_child(hole) {
            if child.time >= last.time {
                break;
            }
            self.put(hole, child);
            hole = position;
        }
        self.sift_up(hole, last);
    }

    #[inline]
    fn earliest_child(&self, parent: u32) -> Option<(u32, Timer)> {
        let first = (parent - ROOT).checked_mul(ARITY)?.checked_add(ROOT + 1)?;
        let children = first..first.saturating_add(ARITY).min(self.len + 1);
        let children = children.map(|position| (position, self.get(position)));
        children.min_by_key(|(_, child)| child.time)
    }

    fn sift_up(&mut self, mut hole: u32, timer: Timer) {
        while hole > ROOT {
            let position = parent(hole);
            let parent = self.get(position);
            if parent.time <= timer.time {
                break;
            }
            self.put(hole, parent);
            hole = position;
        }
        self.put(hole, timer);
    }

    #[inline]
    fn get(&self, position: u32) -> Timer {
        let [low, high, id] = self.heap.get(position);
        Timer {
            time: Time::from(high) << 32 | Time::from(low),
            id: CellId(id),
        }
    }

    #[inline]
    fn put(&mut self, position: u32, Timer { time, id }: Timer) {
        (self.heap).set(position, [time as u32, (time >> 32) as u32, id.0]);
        self.positions.set(id.0, position);
    }

    /// Frees what it keeps for a page that the slab has given up.
    pub(crate) fn release(&mut self, page: usize) {
        self.positions.release(page);
    }

    /// Checks the heap, and returns each timer's cell and time.
    #[cfg(any(test, nestmap_checked))]
    pub(crate) fn check(&self) -> Vec<(CellId, Time)> {
        let check = |position| {
            let Timer { time, id } = self.get(position);
            assert_eq!(self.positions.get(id.0), position);
            assert!(position == ROOT || self.get(parent(position)).time <= time);
            (id, time)
        };
        (ROOT..=self.len).map(check).collect()
    }
}

#[inline]
fn parent(position: u32) -> u32 {
    (position - ROOT - 1) / ARITY + ROOT
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn the_first_timer_is_always_the_earliest() {
        let (mut timers, mut model) = (Timers::default(), BTreeMap::new());
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let id = CellId(rng.u32(8..200));
            timers.cancel(id);
            model.remove(&id.0);
            if rng.u8(..3) > 0 {
                let time = rng.u64(..100) << rng.u8(..40);
                timers.set(id, time);
                model.insert(id.0, time);
            }
            assert_eq!(timers.next_time(), *model.values().min().unwrap_or(&NEVER));
            assert_eq!(timers.check().len(), model.len());
        }
    }
}
