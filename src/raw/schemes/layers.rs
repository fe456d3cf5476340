//! The sizes of layers of bins, and of the backyard behind them: one layer is a backyard scheme, and
//! several of one bucket a bin are a filter.
//!
//! The slots are fixed by the capacity and the load, so sizing means dividing them. Each layer is
//! offered the keys that overflowed the one before, at the same number of keys a slot. The more
//! keys a slot, the fuller the layers, and the more slots are left for the backyard. The plan takes
//! the smallest backyard that holds what is expected to overflow, with a margin.

use super::backyard::{Backyard, Bins};
use super::cuckoo::Cuckoo;
use super::shape::{Layout, Shape};

/// The most keys that are expected to find their bin full at the default load, from bins of `WIDE`
/// slots. Each costs its lookups a mispredicted branch and a second probe.
const SMALL_BACKYARD: f64 = 0.06;
const WIDE: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Layers {
    pub(super) count: usize,
    /// The slots in a bin.
    pub(super) width: usize,
    pub(super) bins: Bins,
    pub(super) backyard: Cuckoo,
}

impl Layers {
    /// The share of keys that overflow a layer which is offered so many keys a slot.
    fn overflow(self, keys_a_slot: f64) -> f64 {
        let (mean, width) = (keys_a_slot * self.width as f64, self.width);
        match self.bins {
            Bins::Emptier => overflow_of_two(mean, width),
            Bins::InOrder | Bins::Perfect => overflow(mean, width),
        }
    }

    /// The highest load at which the backyard is not too full, and has at most this share of the keys.
    fn load(self, most_overflow: f64) -> f64 {
        let load = |keys_a_slot: f64| {
            let share = self.overflow(keys_a_slot);
            let offered: f64 = (0..self.count).map(|n| share.powi(n as i32)).sum();
            let overflow = share.powi(self.count as i32);
            let slots = offered / keys_a_slot + overflow / self.backyard.load_as_backyard();
            (overflow <= most_overflow).then_some(1.0 / slots)
        };
        let loads = (5..=60).filter_map(|step| load(f64::from(step) / 40.0));
        loads.fold(0.0, f64::max)
    }
}

impl Shape for Layers {
    /// Nearly the highest load that leaves the backyard small, and at most 0.9.
    fn default_load(&self) -> f64 {
        let most_overflow = if self.width < WIDE {
            1.0
        } else {
            SMALL_BACKYARD
        };
        ((98.0 * self.load(most_overflow)).floor() / 100.0).min(0.9)
    }

    fn highest_load(&self) -> f64 {
        self.load(1.0)
    }

    fn layout(&self, slots: usize, keys: usize) -> Layout {
        let divide = |keys_a_slot: f64| {
            let share = self.overflow(keys_a_slot);
            let (mut keys, mut slots, mut layers) = (keys as f64, slots, Vec::new());
            for _ in 0..self.count {
                let bins = ((keys / keys_a_slot) as usize / self.width).max(1);
                slots = slots.saturating_sub(bins * self.width);
                keys *= share;
                layers.push(bins);
            }
            // Chance matters in a small backyard: allow for three standard deviations.
            ((keys + 3.0 * keys.sqrt()) / slots as f64, layers, slots)
        };

        // The search starts from layers that take all of the slots.
        let mut keys_a_slot = keys.max(1) as f64 / slots.max(1) as f64;
        let mut best = divide(keys_a_slot);
        for _ in 0..120 {
            if best.0 <= self.backyard.load_as_backyard() {
                break;
            }
            keys_a_slot *= 1.015;
            let next = divide(keys_a_slot);
            if next.0 < best.0 {
                best = next;
            }
        }

        let (_, layers, rest) = best;
        Backyard::layout(&layers, self.width, self.bins, self.backyard, rest)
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
        let shape = Layers {
            count: layers,
            width,
            bins: Bins::InOrder,
            backyard: Cuckoo::new(2, 7),
        };
        let levels = shape.layout(1_000_000, 900_000).levels;
        let slots: Vec<_> = levels.iter().map(|it| it.bins * it.bin_slots).collect();
        assert!(
            (1_000_000..1_000_007).contains(&slots.iter().sum::<usize>()),
            "{slots:?}"
        );
        assert!(slots[layers] < 150_000, "{slots:?}");
        assert!(slots[..layers].is_sorted_by(|a, b| a > b), "{slots:?}");
    }
}
