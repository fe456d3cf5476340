//! Layers of bins in front of a small cuckoo table: one layer is a backyard scheme, and several
//! of one bucket a bin are a filter.
//!
//! The slots are fixed by the capacity and the load, so sizing means dividing them. Each layer is
//! offered the keys that overflowed the one before, at the same number of keys a slot. The more
//! keys a slot, the fuller the layers, and the more slots are left for the backyard. The plan takes
//! the smallest backyard that holds what is expected to overflow, with a margin.

use super::choices::Bins;
use super::cuckoo::Cuckoo;
use crate::raw::table::parts::{LevelPlan, WIDTH};

/// The most keys that are expected to find their bin full at the default load, from bins of `WIDE`
/// slots. Each costs its lookups a mispredicted branch and a second probe.
const SMALL_BACKYARD: f64 = 0.06;
const WIDE: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Tiers {
    pub(super) layers: usize,
    /// The slots in a bin.
    pub(super) width: usize,
    pub(super) bins: Bins,
    pub(super) backyard: Cuckoo,
}

impl Tiers {
    /// The load that the backyard is expected to reach, at most, where the slots allow.
    fn backyard_load(self) -> f64 {
        0.9 * self.backyard.default_load()
    }

    /// The share of newcomers whose tag is taken for good, in a bin that is offered `mean` keys.
    fn collided(self, mean: f64) -> f64 {
        match self.bins {
            Bins::Perfect if self.width > WIDTH => mean.min(self.width as f64) / 255.0,
            _ => 0.0,
        }
    }

    /// The share of keys that overflow a layer which is offered so many keys a slot.
    fn overflow(self, keys_a_slot: f64) -> f64 {
        let (mean, width) = (keys_a_slot * self.width as f64, self.width);
        if self.bins == Bins::Emptier {
            return overflow_of_two(mean, width);
        }
        // A newcomer whose tag is taken overflows too, but leaves its slot to another.
        let collided = self.collided(mean);
        collided + (1.0 - collided) * overflow(mean * (1.0 - collided), width)
    }

    /// Nearly the highest load that leaves the backyard small and not too full, and at most 0.9.
    pub(super) fn default_load(self) -> f64 {
        let collided = self.collided(self.width as f64);
        let load = |keys_a_slot: f64| {
            let share = self.overflow(keys_a_slot);
            let offered: f64 = (0..self.layers).map(|n| share.powi(n as i32)).sum();
            let overflow = share.powi(self.layers as i32);
            let slots = offered / keys_a_slot + overflow / self.backyard_load();
            (self.width < WIDE || overflow <= SMALL_BACKYARD + collided).then_some(1.0 / slots)
        };
        let loads = (5..=60).filter_map(|step| load(f64::from(step) / 40.0));
        ((98.0 * loads.fold(0.0, f64::max)).floor() / 100.0).min(0.9)
    }

    /// The levels, the level of each choice, and how many of the choices are bins.
    pub(super) fn plan(self, slots: usize, keys: usize) -> (Vec<LevelPlan>, Vec<usize>, usize) {
        let divide = |keys_a_slot: f64| {
            let share = self.overflow(keys_a_slot);
            let (mut keys, mut slots, mut levels) = (keys as f64, slots, Vec::new());
            for _ in 0..self.layers {
                let bins = ((keys / keys_a_slot) as usize / self.width).max(1);
                slots = slots.saturating_sub(bins * self.width);
                keys *= share;
                levels.push(LevelPlan {
                    bins,
                    // A perfect bin's seed takes the spare byte of its first word.
                    bin_buckets: (self.width.div_ceil(WIDTH))
                        .max(1 + usize::from(self.bins == Bins::Perfect)),
                    bin_slots: self.width,
                    has_notes: true,
                });
            }
            // Chance matters in a small backyard: allow for three standard deviations.
            ((keys + 3.0 * keys.sqrt()) / slots as f64, levels, slots)
        };

        // The search starts from layers that take all of the slots.
        let mut keys_a_slot = keys.max(1) as f64 / slots.max(1) as f64;
        let mut best = divide(keys_a_slot);
        for _ in 0..120 {
            if best.0 <= self.backyard_load() {
                break;
            }
            keys_a_slot *= 1.015;
            let next = divide(keys_a_slot);
            if next.0 < best.0 {
                best = next;
            }
        }

        let (_, mut levels, rest) = best;
        let (backyard, its_choices) = self.backyard.plan(rest);
        levels.extend(backyard);
        let second_bin = (self.bins == Bins::Emptier).then_some(0);
        let mut choices = Vec::from_iter((0..self.layers).chain(second_bin));
        let tiers = choices.len();
        choices.extend(its_choices.iter().map(|level| self.layers + level));
        (levels, choices, tiers)
    }
}

/// The share of keys that overflow bins of `width` slots which are offered `mean` keys each.
///
/// After filling, it is the tail of a Poisson distribution. Under churn it would rise to Erlang's
/// loss formula if no entry returned to its bin. Entries do return, a little late, so the estimate
/// lies between the two.
fn overflow(mean: f64, width: usize) -> f64 {
    let (mut chance, mut unused, mut churned) = ((-mean).exp(), 0.0, 1.0);
    for keys in 0..width {
        unused += chance * (width - keys) as f64;
        chance *= mean / (keys + 1) as f64;
        churned = mean * churned / ((keys + 1) as f64 + mean * churned);
    }
    let filled = (1.0 - (width as f64 - unused) / mean).max(0.0);
    filled + 0.35 * (churned - filled)
}

/// The same for keys that take the emptier of two bins, under churn.
///
/// With `s(i)` the share of bins that hold at least `i` keys, as many bins rise to `i` keys as fall
/// from there: `mean * (s(i-1)^2 - s(i)^2) = i * (s(i) - s(i+1))`. The share of full bins is the one
/// from which that leads back to `s(0) = 1`.
fn overflow_of_two(mean: f64, width: usize) -> f64 {
    let (mut low, mut high) = (0.0, 1.0_f64);
    for _ in 0..24 {
        let full = (low + high) / 2.0;
        let (all, _) = (1..=width).rev().fold((full, 0.0), |(here, above), keys| {
            let below = (here * here + keys as f64 * (here - above) / mean).sqrt();
            (below, here)
        });
        *if all < 1.0 { &mut low } else { &mut high } = full;
    }
    high * high
}

#[test]
fn the_levels_add_up_and_the_backyard_is_small() {
    for (layers, width) in [(1, 28), (1, 56), (4, 7)] {
        let backyard = Cuckoo {
            choices: 2,
            slots: WIDTH,
            split: None,
        };
        let bins = Bins::InOrder;
        let tiers = Tiers {
            layers,
            width,
            bins,
            backyard,
        };
        let levels = tiers.plan(1_000_000, 900_000).0;
        let slots: Vec<_> = levels.iter().map(|it| it.bins * it.bin_slots).collect();
        assert!(
            (1_000_000..1_000_007).contains(&slots.iter().sum::<usize>()),
            "{slots:?}"
        );
        assert!(slots[layers] < 150_000, "{slots:?}");
        assert!(slots[..layers].is_sorted_by(|a, b| a > b), "{slots:?}");
    }
}
