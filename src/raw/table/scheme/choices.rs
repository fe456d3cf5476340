//! Bucketed d-ary cuckoo hashing, in one table or split into two.

use super::plan::{Plan, Shape};

pub(super) fn plan(
    slots: usize,
    choices: usize,
    width: usize,
    split: Option<(usize, usize)>,
) -> Plan {
    let buckets = slots.div_ceil(width);
    let levels = match split {
        None => vec![(buckets, width)],
        Some((first, second)) => {
            let share = first as f64 / (first as f64 + second as f64);
            let first = ((buckets as f64 * share).round() as usize).min(buckets);
            vec![(first, width), (buckets - first, width)]
        }
    };
    let choices = (0..choices).map(|choice| choice % levels.len()).collect();
    Plan {
        shape: Shape::Choices,
        levels,
        choices,
    }
}
