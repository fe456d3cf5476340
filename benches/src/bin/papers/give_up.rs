//! When to give a walk up: at its second cycle, or after a number of moves.
//!
//! Each rule runs by itself on two plain arrays, since nestmap always applies both.

use std::collections::VecDeque;

use harness::{Result, Table, figure};

use crate::{Run, mean, print};

/// The slots of each table.
const SLOTS: usize = 10_000;
/// The moves of one insertion.
const BUDGET: usize = 8;

/// De-amortized cuckoo hashing. A key is its two cells.
struct Model {
    tables: [Vec<Option<[usize; 2]>>; 2],
    /// Each key with the table that it goes to next.
    queue: VecDeque<([usize; 2], usize)>,
    /// The steps of the present walk.
    walk: Vec<([usize; 2], usize)>,
    limit: Option<usize>,
}

impl Model {
    fn insert(&mut self, key: [usize; 2]) {
        self.queue.push_back((key, 0));
        for _ in 0..BUDGET {
            let Some(step @ (key, side)) = self.queue.pop_front() else {
                return;
            };
            let gives_up = match self.limit {
                Some(limit) => self.walk.len() == limit,
                None => self.walk.contains(&step),
            };
            if gives_up {
                self.queue.push_back(step);
                self.walk.clear();
            } else if let Some(evicted) = self.tables[side][key[side]].replace(key) {
                self.queue.push_front((evicted, 1 - side));
                self.walk.push(step);
            } else {
                self.walk.clear();
            }
        }
    }
}

struct Filling {
    longest_queue: usize,
    left_over: usize,
}

fn fill(limit: Option<usize>, load: f64, seed: u64) -> Filling {
    let mut rng = fastrand::Rng::with_seed(seed);
    let keys =
        (0..(load * 2.0 * SLOTS as f64) as usize).map(|_| [0; 2].map(|_| rng.usize(..SLOTS)));
    let mut model = Model {
        tables: [0; 2].map(|_| vec![None; SLOTS]),
        queue: VecDeque::new(),
        walk: Vec::new(),
        limit,
    };
    let mut longest_queue = 0;
    for key in keys {
        model.insert(key);
        longest_queue = longest_queue.max(model.queue.len());
    }
    Filling {
        longest_queue,
        left_over: model.queue.len(),
    }
}

pub fn run(run: &Run) -> Result {
    let mut counts = Table::new([
        "a walk ends",
        "longest queue, to 40% load",
        "left in the queue",
        "longest queue, to 50% load",
        "left in the queue",
    ]);
    for limit in [None, Some(4), Some(16), Some(64), Some(256)] {
        let rule = limit.map_or("at its second cycle".into(), |moves| {
            format!("after {moves} moves")
        });
        let loads = [0.4, 0.5].map(|load| run.repeat(&rule, 200, |seed| fill(limit, load, seed)));
        let cells = loads.iter().flat_map(|runs| {
            [
                mean(runs, |run| run.longest_queue as f64),
                mean(runs, |run| run.left_over as f64),
            ]
        });
        counts.row([rule].into_iter().chain(cells.map(figure)));
    }
    print("give-up", &counts);
    Ok(())
}
