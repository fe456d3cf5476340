//! Bucketed d-ary cuckoo hashing, in one table or split into two.

use crate::raw::table::parts::LevelPlan;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Cuckoo {
    pub(super) choices: usize,
    pub(super) slots: usize,
    pub(super) split: Option<(usize, usize)>,
}

impl Cuckoo {
    /// A load that it holds under churn with a short queue.
    pub(super) fn default_load(self) -> f64 {
        match (self.choices, self.slots) {
            (2, 1) => 0.4,
            (2, 2..=3) | (3, 1) => 0.8,
            (2, 4..=6) | (3, 2) | (_, 1) => 0.9,
            _ => 0.95,
        }
    }

    /// The levels, and the level of each choice.
    pub(super) fn plan(self, slots: usize) -> (Vec<LevelPlan>, Vec<usize>) {
        let buckets = slots.div_ceil(self.slots);
        let levels = match self.split {
            None => vec![(buckets, self.slots)],
            Some((first, second)) => {
                let share = first as f64 / (first as f64 + second as f64);
                let first = ((buckets as f64 * share).round() as usize).min(buckets);
                vec![(first, self.slots), (buckets - first, self.slots)]
            }
        };
        let choices = (0..self.choices)
            .map(|choice| choice % levels.len())
            .collect();
        let level = |(buckets, width)| LevelPlan::buckets(buckets, width);
        (levels.into_iter().map(level).collect(), choices)
    }
}
