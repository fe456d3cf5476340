//! Operations on a map, and what they may answer if each takes effect at one moment.

use std::collections::{BTreeMap, BTreeSet};

/// One call of a map's API, or one step of a hand-over between threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    /// `get`.
    Get(u64),
    /// A second `get`, made only if the first saw a change or the thread has heard of one. Otherwise
    /// it may give any answer that a lone `get` may, and would only multiply the executions.
    GetAgain(u64),
    /// `get_many` of one key, which passes through the whole pipeline.
    GetMany(u64),
    /// `iter`.
    Snapshot,
    /// `insert` of a key and a value.
    Insert(u64, u64),
    /// `insert_if_room` of a key and a value, for which there must be room.
    InsertIfRoom(u64, u64),
    /// `try_insert` of a key and a value.
    TryInsert(u64, u64),
    /// `update_or_insert`, counting from 1.
    Increment(u64),
    /// `remove`.
    Remove(u64),
    /// `remove_if` the key has this value.
    RemoveIf(u64, u64),
    /// `clear`.
    Clear,
    /// `reserve`.
    Reserve(usize),
    /// `shrink_to_fit`.
    Shrink,
    /// Sets a flag outside the map, with `Release`.
    Signal,
    /// The same, only if the thread's `get` of this key saw a change.
    Tell(u64),
    /// Loads that flag, with `Acquire`.
    Listen,
}

/// What an operation returned.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Answer {
    Done,
    Value(Option<u64>),
    /// Sorted.
    Entries(Vec<(u64, u64)>),
    Heard(bool),
}

impl Op {
    /// Whether the operation may take a writer lock.
    pub(crate) fn locks(self) -> bool {
        !matches!(
            self,
            Self::Get(_)
                | Self::GetAgain(_)
                | Self::GetMany(_)
                | Self::Signal
                | Self::Tell(_)
                | Self::Listen
        )
    }
}

/// Inserts each key, with a value of its own that is not 0.
pub fn fill(keys: impl IntoIterator<Item = u64>) -> Vec<Op> {
    keys.into_iter()
        .map(|key| Op::Insert(key, key + 1))
        .collect()
}

/// Inserts `len` keys, and then for `len` rounds removes the oldest and inserts another.
pub fn churn(len: u64) -> Vec<Op> {
    let round = |(old, insert)| [Op::Remove(old), insert];
    let rounds = (0..).zip(fill(len..2 * len)).flat_map(round);
    fill(0..len).into_iter().chain(rounds).collect()
}

/// A sequential map.
#[derive(Clone, Default)]
pub(crate) struct Oracle {
    entries: BTreeMap<u64, u64>,
    flag: bool,
}

impl Oracle {
    pub(crate) fn after(ops: &[Op]) -> Self {
        let mut oracle = Self::default();
        ops.iter().for_each(|&op| _ = oracle.apply(op));
        oracle
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = u64> {
        self.entries.keys().copied()
    }

    /// Whether a thread that began on this map, and has had these answers, leaves `op` out.
    pub(crate) fn skips(&self, op: Op, answers: &[Answer]) -> bool {
        let (Op::GetAgain(key) | Op::Tell(key)) = op else {
            return false;
        };
        let unchanged = Answer::Value(self.entries.get(&key).copied());
        answers
            .last()
            .is_some_and(|last| [unchanged, Answer::Heard(false)].contains(last))
    }

    fn apply(&mut self, op: Op) -> Answer {
        let entries = &mut self.entries;
        match op {
            Op::Get(key) | Op::GetAgain(key) | Op::GetMany(key) => {
                Answer::Value(entries.get(&key).copied())
            }
            Op::Snapshot => Answer::Entries(entries.clone().into_iter().collect()),
            Op::Insert(key, value) | Op::InsertIfRoom(key, value) => {
                Answer::Value(entries.insert(key, value))
            }
            Op::TryInsert(key, value) => {
                let old = entries.get(&key).copied();
                entries.entry(key).or_insert(value);
                Answer::Value(old)
            }
            Op::Increment(key) => {
                let count = entries.entry(key).or_default();
                *count += 1;
                Answer::Value(Some(*count))
            }
            Op::Remove(key) => Answer::Value(entries.remove(&key)),
            Op::RemoveIf(key, value) => {
                let matches = entries.get(&key) == Some(&value);
                Answer::Value(matches.then(|| entries.remove(&key)).flatten())
            }
            Op::Clear => {
                entries.clear();
                Answer::Done
            }
            Op::Reserve(_) | Op::Shrink => Answer::Done,
            Op::Signal | Op::Tell(_) => {
                self.flag = true;
                Answer::Done
            }
            Op::Listen => Answer::Heard(self.flag),
        }
    }

    /// The outcome of every interleaving: each thread's answers, and then those to `last`.
    pub(crate) fn outcomes(&self, threads: &[&[Op]], last: &[Op]) -> BTreeSet<Vec<Vec<Answer>>> {
        let mut outcomes = BTreeSet::new();
        let mut pending = vec![(self.clone(), vec![Vec::new(); threads.len()])];
        while let Some((mut oracle, mut answers)) = pending.pop() {
            let before = pending.len();
            for (thread, ops) in threads.iter().enumerate() {
                if let Some(&op) = ops.get(answers[thread].len()) {
                    let (mut oracle, mut answers) = (oracle.clone(), answers.clone());
                    let is_skipped = self.skips(op, &answers[thread]);
                    answers[thread].push(if is_skipped {
                        Answer::Done
                    } else {
                        oracle.apply(op)
                    });
                    pending.push((oracle, answers));
                }
            }
            if pending.len() == before {
                answers.push(last.iter().map(|&op| oracle.apply(op)).collect());
                outcomes.insert(answers);
            }
        }
        outcomes
    }
}
