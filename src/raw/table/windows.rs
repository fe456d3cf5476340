//! The default scheme: two buckets for each key, in one window of a power of two of buckets.
//!
//! A window is a cuckoo table of its own, and must hold the keys that chance sends it. A table is a
//! whole number of windows.

use super::bucket::Slot;
use super::config::{Config, deviations};
use super::layout::Table;
use super::level::LevelPlan;
use super::mix::Mixed;
use super::place::Placer;
use super::queue::QueueSlot;
use super::scheme::{Placement, Plan, Rehash, Sizing, Step};
use super::tag::Tag;
use crate::error::{BuildError, TryReserveError};
use crate::sync::threshold;

/// Larger windows hold a higher load, and make coarser steps between sizes.
const MAX_WINDOW_SLOTS: usize = 4096;
/// The smallest of which a zone may have several.
const MIN_WINDOW_SLOTS: usize = 1024;

pub(super) struct Windows;

impl Sizing for Windows {
    fn validate(&self, _: &Config) -> Result<(), BuildError> {
        Ok(())
    }

    fn plan(&self, keys: usize, zones: usize, width: usize) -> Result<Plan, TryReserveError> {
        Plan::check_slots(keys as f64 / 0.9, zones)?;
        let (window_slots, windows, share) = divide(keys, width, zones == 1);
        let window = window_slots / width;
        Ok(Plan {
            levels: vec![LevelPlan::buckets(windows.saturating_mul(window), width)],
            window,
            share,
            // Windows leave room for chance already.
            limit: share + deviations(share, zones, threshold(2, 2, 0)),
            probe: None,
        })
    }
}

impl Placement for Windows {
    fn vacancy<'t>(&self, table: &'t Table, hash: Mixed) -> Option<(Slot<'t>, Tag)> {
        let buckets = table.grid().buckets(hash);
        Some((buckets.vacancy()?, buckets.tag()))
    }

    /// If both buckets are full, an entry may move to its other one, which its tag tells.
    fn admit<'t>(&self, placer: &mut Placer<'t>, hash: Mixed) -> Option<(Slot<'t>, Tag)> {
        let buckets = placer.table.grid().buckets(hash);
        let shift = || {
            let (slot, free) = (placer.budget() >= 2).then(|| buckets.way_out())??;
            placer.shift(slot, free);
            Some(slot)
        };
        Some((buckets.vacancy().or_else(shift)?, buckets.tag()))
    }

    fn step<'t>(
        &self,
        placer: &mut Placer<'t>,
        head: QueueSlot<'t>,
        rehash: Rehash<'_>,
    ) -> Step<'t> {
        if let Some((slot, tag)) = self.admit(placer, head.hash()) {
            return Step::Settle(slot, tag);
        }
        let buckets = placer.table.grid().buckets(head.hash());
        // With the budget for only one move, the entry that could leave does so in the next write.
        let can_leave = (placer.budget() < 2).then(|| buckets.way_out()).flatten();
        let victim = can_leave.map_or_else(
            || {
                let bucket = placer.pick_bucket(buckets.both().into_iter(), head);
                placer.pick_slot(bucket)
            },
            |(slot, _)| slot,
        );
        placer.eviction(head, (victim, buckets.tag()), rehash)
    }
}

/// A zone for at least `keys` keys in buckets of `width` slots: the slots in a window, the windows,
/// and how many keys they do take. A zone that is `alone` gets no more keys than it was promised.
fn divide(keys: usize, width: usize, alone: bool) -> (usize, usize, usize) {
    let layout = |slots: usize| match capacity(slots, alone) {
        each if each >= keys => (slots, 1, each),
        _ => (
            slots,
            keys.div_ceil(capacity(slots, false)),
            capacity(slots, false),
        ),
    };
    let sizes = (width.ilog2()..=MAX_WINDOW_SLOTS.ilog2())
        .rev()
        .map(|power| layout(1 << power));
    let (slots, windows, each) = sizes
        .filter(|&(slots, windows, _)| windows == 1 || slots >= MIN_WINDOW_SLOTS)
        .min_by_key(|&(slots, windows, _)| slots.saturating_mul(windows))
        .expect("there is a largest window");
    (slots, windows, windows.saturating_mul(each))
}

/// The keys for which a window is meant. Unless it is alone, it must take four standard deviations
/// more within 96% of its slots, which makes a load of 0.9 in the largest.
fn capacity(slots: usize, alone: bool) -> usize {
    if alone {
        return slots * 7 / 8;
    }
    let root = (0.96 * slots as f64 + 4.0).sqrt() - 2.0;
    ((root * root) as usize).max(slots.div_ceil(4))
}

#[test]
fn a_plan_holds_its_keys_and_doubles_without_waste() {
    for (width, alone) in [(4, false), (4, true), (8, false), (8, true)] {
        for keys in (1..5000).chain([100_000, 1 << 24]) {
            let slots = |keys| {
                let (slots, windows, _) = divide(keys, width, alone);
                slots * windows
            };
            let (.., taken) = divide(keys, width, alone);
            assert!(keys <= taken && taken as f64 <= 0.901 * slots(keys) as f64);
            assert_eq!(slots(taken), slots(keys));
            assert!(slots(2 * taken) <= 2 * slots(keys));
        }
    }
}
