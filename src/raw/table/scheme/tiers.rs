//! Layers of bins in front of a small cuckoo table: one layer is a backyard scheme, and several
//! of one bucket a bin are a filter.
//!
//! The slots are fixed by the capacity and the load, so sizing means dividing them. Each layer is
//! offered the keys that overflowed the one before, at the same number of keys a slot. The more
//! keys a slot, the fuller the layers, and the more slots are left for the backyard. The plan takes
//! the smallest backyard that holds what is expected to overflow, with a margin.

use super::plan::{Plan, Shape};
use crate::raw::table::tag::WIDTH;

/// The load that the backyard is expected to reach, at most, where the slots allow.
const BACKYARD_LOAD: f64 = 0.85;

pub(super) fn plan(slots: usize, keys: usize, layers: usize, width: usize, perfect: bool) -> Plan {
    let divide = |keys_a_slot: f64| {
        let share = overflow(keys_a_slot * width as f64, width, perfect);
        let (mut keys, mut slots, mut levels) = (keys as f64, slots, Vec::new());
        for _ in 0..layers {
            let bins = ((keys / keys_a_slot) as usize / width).max(1);
            slots = slots.saturating_sub(bins * width);
            keys *= share;
            levels.push((bins, width));
        }
        levels.push((slots.div_ceil(WIDTH), WIDTH));
        // Chance matters in a small backyard: allow for three standard deviations.
        ((keys + 3.0 * keys.sqrt()) / slots as f64, levels)
    };

    // The search starts from layers that take all of the slots.
    let mut keys_a_slot = keys.max(1) as f64 / slots.max(1) as f64;
    let mut best = divide(keys_a_slot);
    for _ in 0..120 {
        if best.0 <= BACKYARD_LOAD {
            break;
        }
        keys_a_slot *= 1.015;
        let next = divide(keys_a_slot);
        if next.0 < best.0 {
            best = next;
        }
    }
    let choices = (0..=layers).chain([layers]).collect();
    Plan {
        shape: Shape::Tiers { perfect },
        levels: best.1,
        choices,
    }
}

/// The share of keys that overflow bins of `width` slots which are offered `mean` keys each.
///
/// After filling, it is the tail of a Poisson distribution. Under churn it would rise to Erlang's
/// loss formula if no entry returned to its bin. Entries do return, a little late, so the estimate
/// lies between the two.
fn overflow(mean: f64, width: usize, perfect: bool) -> f64 {
    let (mut chance, mut unused, mut churned) = ((-mean).exp(), 0.0, 1.0);
    for keys in 0..width {
        unused += chance * (width - keys) as f64;
        chance *= mean / (keys + 1) as f64;
        churned = mean * churned / ((keys + 1) as f64 + mean * churned);
    }
    let filled = (1.0 - (width as f64 - unused) / mean).max(0.0);
    let share = filled + 0.35 * (churned - filled);
    if perfect && width > WIDTH {
        // A newcomer whose tag is taken overflows too, but leaves its slot to another.
        let collided = mean.min(width as f64) / 255.0;
        let rest = overflow(mean * (1.0 - collided), width, false);
        return collided + (1.0 - collided) * rest;
    }
    share
}

#[test]
fn the_levels_add_up_and_the_backyard_is_small() {
    for (layers, width) in [(1, 28), (1, 56), (4, 7)] {
        let levels = plan(1_000_000, 900_000, layers, width, false).levels;
        let slots: Vec<_> = levels.iter().map(|(bins, width)| bins * width).collect();
        assert!(
            (1_000_000..1_000_007).contains(&slots.iter().sum::<usize>()),
            "{slots:?}"
        );
        assert!(slots[layers] < 150_000, "{slots:?}");
        assert!(slots[..layers].is_sorted_by(|a, b| a > b), "{slots:?}");
    }
}
