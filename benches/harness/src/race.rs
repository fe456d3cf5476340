//! Interleaved rounds, medians and checksums.

use std::hint::black_box;
use std::time::{Duration, Instant};

use crate::{Progress, Result};

/// One timing of one contender.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    /// Nanoseconds an operation.
    pub ns: f64,
    /// A digest of the answers, which must be the same for every contender in a round.
    pub checksum: u64,
}

impl Sample {
    /// A sample of `operations` that took `elapsed` together.
    pub fn new(operations: usize, elapsed: Duration, checksum: u64) -> Self {
        let ns = elapsed.as_secs_f64() * 1e9 / operations as f64;
        Self { ns, checksum }
    }

    /// Times `work`, which performs `operations` and returns their checksum.
    pub fn time(operations: usize, work: impl FnOnce() -> u64) -> Self {
        let start = Instant::now();
        let checksum = black_box(work());
        Self::new(operations, start.elapsed(), checksum)
    }
}

struct Lane<'a> {
    name: String,
    checked: bool,
    run: Box<dyn FnMut(usize) -> Sample + 'a>,
    times: Vec<f64>,
}

/// Contenders that take turns at one task, so that a slow spell of the machine hits them all.
pub struct Race<'a> {
    label: String,
    lanes: Vec<Lane<'a>>,
}

impl<'a> Race<'a> {
    /// An empty race. The label appears in progress and in errors.
    pub fn new(label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            lanes: Vec::new(),
        }
    }

    /// Adds a contender. `run` is given the round's number, and may do untimed work around its sample.
    pub fn add(&mut self, name: impl Into<String>, run: impl FnMut(usize) -> Sample + 'a) {
        self.push(name.into(), true, Box::new(run));
    }

    /// Adds a yardstick that computes something else, so that its checksum is not compared.
    pub fn add_unchecked(
        &mut self,
        name: impl Into<String>,
        run: impl FnMut(usize) -> Sample + 'a,
    ) {
        self.push(name.into(), false, Box::new(run));
    }

    fn push(&mut self, name: String, checked: bool, run: Box<dyn FnMut(usize) -> Sample + 'a>) {
        self.lanes.push(Lane {
            name,
            checked,
            run,
            times: Vec::new(),
        });
    }

    /// Runs every contender once a round, each round starting with the next one.
    ///
    /// Fails if two checksums of one round differ. Panics if `rounds` is zero.
    pub fn run(mut self, rounds: usize) -> Result<Medians> {
        let lanes = self.lanes.len();
        let mut progress = Progress::new(&self.label, rounds * lanes);
        for round in 0..rounds {
            let mut first = None;
            for index in (0..lanes).map(|turn| (round + turn) % lanes) {
                let lane = &mut self.lanes[index];
                progress.step(&lane.name);
                let Sample { ns, checksum } = (lane.run)(round);
                lane.times.push(ns);
                if !lane.checked {
                    continue;
                }
                let (other, expected) = first.get_or_insert_with(|| (lane.name.clone(), checksum));
                if checksum != *expected {
                    return Err(format!(
                        "{}, round {round}: {} answered {checksum:#x} but {other} {expected:#x}",
                        self.label, lane.name
                    )
                    .into());
                }
            }
        }
        let medians = self.lanes.into_iter();
        Ok(medians
            .map(|lane| (lane.name, median(&lane.times)))
            .collect())
    }
}

/// One figure for each contender, in the order in which they were added.
#[derive(Clone, Debug, Default)]
pub struct Medians(Vec<(String, f64)>);

impl Medians {
    /// The figure of `name`, if it took part.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.iter().find(|&(n, _)| n == name).map(|(_, ns)| ns)
    }

    /// Every name with its figure.
    pub fn iter(&self) -> impl Iterator<Item = (&str, f64)> {
        self.0.iter().map(|(name, ns)| (name.as_str(), *ns))
    }

    /// How many times as fast `name` is as the fastest of those `peers` that took part.
    pub fn ratio(&self, name: &str, peers: &[&str]) -> Option<f64> {
        let peers = peers.iter().filter_map(|peer| self.get(peer));
        Some(peers.reduce(f64::min)? / self.get(name)?)
    }
}

impl<N: Into<String>> FromIterator<(N, f64)> for Medians {
    fn from_iter<I: IntoIterator<Item = (N, f64)>>(figures: I) -> Self {
        Self(figures.into_iter().map(|(n, ns)| (n.into(), ns)).collect())
    }
}

/// The middle value, or the mean of the middle two. Panics if there is none.
pub fn median(values: &[f64]) -> f64 {
    assert!(!values.is_empty(), "no values to take the median of");
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2])
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    fn sample(ns: f64, checksum: u64) -> Sample {
        Sample { ns, checksum }
    }

    #[test]
    fn contenders_take_turns_going_first() {
        let order = &RefCell::new(String::new());
        let mut race = Race::new("test");
        for name in ["a", "b", "c"] {
            race.add(name, move |_| {
                order.borrow_mut().push_str(name);
                sample(1.0, 0)
            });
        }
        race.run(3).unwrap();
        assert_eq!(*order.borrow(), "abcbcacab");
    }

    #[test]
    fn ratios_compare_medians_with_the_fastest_peer() {
        let mut race = Race::new("test");
        race.add("ours", |round| sample([900.0, 2.0, 1.0][round], 7));
        race.add("slow", |_| sample(8.0, 7));
        race.add("fast", |_| sample(3.0, 7));
        race.add_unchecked("limit", |_| sample(1.0, 0));
        let medians = race.run(3).unwrap();
        assert_eq!(
            medians.ratio("ours", &["slow", "fast", "absent"]),
            Some(1.5)
        );
        assert_eq!(medians.ratio("ours", &["absent"]), None);
        assert_eq!(median(&[4.0, 1.0, 2.0, 9.0]), 3.0);
    }

    #[test]
    fn a_wrong_answer_fails_the_race() {
        let mut race = Race::new("test");
        race.add("right", |_| sample(1.0, 0));
        race.add("wrong", |round| sample(1.0, u64::from(round == 2)));
        let error = race.run(3).unwrap_err().to_string();
        assert_eq!(error, "test, round 2: wrong answered 0x1 but right 0x0");
    }
}
