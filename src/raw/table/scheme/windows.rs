//! The sizes of a table with default settings: whole windows, each a power of two of buckets.
//!
//! Both of a key's buckets lie in one window, so a window is a cuckoo table of its own, and must
//! hold the keys that chance sends it.

use super::plan::{Plan, Shape};

/// Larger windows hold a higher load, and make coarser steps between sizes.
const MAX_WINDOW_SLOTS: usize = 4096;
/// The smallest of which a zone may have several.
const MIN_WINDOW_SLOTS: usize = 1024;

/// A zone for at least `keys` keys in buckets of `width` slots, and how many keys it does take.
/// A zone that is `alone` gets no more keys than it was promised.
pub(in crate::raw::table) fn plan(keys: usize, width: usize, alone: bool) -> (Plan, usize) {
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
    let window = slots / width;
    let plan = Plan {
        shape: Shape::Pair { window },
        levels: vec![(windows.saturating_mul(window), width)],
        choices: Vec::new(),
    };
    (plan, windows.saturating_mul(each))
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
            let slots = |plan: &Plan| plan.levels[0].0 * width;
            let (small, taken) = plan(keys, width, alone);
            assert!(keys <= taken && taken as f64 <= 0.901 * slots(&small) as f64);
            assert_eq!(slots(&plan(taken, width, alone).0), slots(&small));
            assert!(slots(&plan(2 * taken, width, alone).0) <= 2 * slots(&small));
        }
    }
}
