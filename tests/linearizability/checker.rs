//! Decides whether one key's history is linearizable.
//!
//! Linearizability is local (Herlihy and Wing), so a map's history is if each key's is. The search
//! is Wing and Gong's: try each call that may come next, and never visit a state twice.

use std::collections::HashSet;

/// What a key holds.
pub(crate) type Value = Option<u64>;

/// What a call did to a key, by its own account.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Effect {
    Read(Value),
    /// Found the first value, and left the second.
    Swap(Value, Value),
    /// Removed whatever was there.
    Clear,
    /// Left this in place of whatever was there.
    Store(u64),
    /// Found some value, and left this.
    Displace(Value),
    /// Found the first value, and left the second unless another write overtook it.
    #[cfg_attr(not(feature = "cache"), allow(dead_code))]
    Offer(Value, u64),
    /// The same, after it had removed whatever was there.
    ClearAndOffer(u64),
}

impl Effect {
    /// The same where entries may be evicted: a call that found none may have come just after that.
    pub(crate) fn allowing_eviction(self) -> Self {
        match self {
            Self::Read(None) => Self::Clear,
            Self::Swap(None, left) => left.map_or(Self::Clear, Self::Store),
            Self::Offer(None, new) => Self::ClearAndOffer(new),
            other => other,
        }
    }

    /// What the key may hold afterwards, if the call can have happened while it held `value`.
    fn apply(self, value: Value) -> impl Iterator<Item = Value> {
        let (fits, left, or_else) = match self {
            Self::Read(seen) => (seen == value, value, None),
            Self::Swap(seen, left) => (seen == value, left, None),
            Self::Clear => (true, None, None),
            Self::Store(left) => (true, Some(left), None),
            Self::Displace(left) => (value.is_some(), left, None),
            Self::Offer(seen, new) => (seen == value, Some(new), Some(seen)),
            Self::ClearAndOffer(new) => (true, Some(new), Some(None)),
        };
        or_else.into_iter().chain([left]).filter(move |_| fits)
    }
}

/// A call, between two readings of a clock that all threads share.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Event {
    pub(crate) start: u64,
    pub(crate) end: u64,
    pub(crate) effect: Effect,
}

/// The furthest that any order got: the key's value, and each thread's next call.
#[derive(Debug)]
pub(crate) struct Stuck {
    pub(crate) value: Value,
    pub(crate) next: Vec<Event>,
}

/// Looks for an order of the threads' calls that keeps to the clock and explains every result. The
/// key starts absent, and each thread's calls are in its own order.
pub(crate) fn check(threads: &[Vec<Event>]) -> Result<(), Stuck> {
    let next = |done: &[usize]| -> Vec<(usize, Event)> {
        let head = |thread: usize| Some((thread, *threads[thread].get(done[thread])?));
        (0..threads.len()).filter_map(head).collect()
    };
    let mut open = vec![(vec![0; threads.len()], None)];
    let mut furthest = open[0].clone();
    let mut visited = HashSet::new();

    while let Some((done, value)) = open.pop() {
        let mut ready = next(&done);
        let Some(first_end) = ready.iter().map(|(_, event)| event.end).min() else {
            return Ok(());
        };
        ready.retain(|(_, event)| event.start < first_end);
        // A read that fits now loses nothing by going first.
        if let Some(&read) = ready.iter().find(|(_, e)| e.effect == Effect::Read(value)) {
            ready = vec![read];
        }
        for (thread, event) in ready {
            for value in event.effect.apply(value) {
                let mut done = done.clone();
                done[thread] += 1;
                if visited.insert((done.clone(), value)) {
                    open.push((done, value));
                }
            }
        }
        if done.iter().sum::<usize>() > furthest.0.iter().sum() {
            furthest = (done, value);
        }
    }
    Err(Stuck {
        value: furthest.1,
        next: next(&furthest.0).into_iter().map(|head| head.1).collect(),
    })
}

mod tests {
    use super::Effect::{Clear, Displace, Read, Swap};
    use super::*;

    /// Whether these calls, each on a thread of its own, are linearizable.
    fn accepts(calls: &[(u64, u64, Effect)]) -> bool {
        let thread = |&(start, end, effect)| vec![Event { start, end, effect }];
        check(&Vec::from_iter(calls.iter().map(thread))).is_ok()
    }

    const INSERT: (u64, u64, Effect) = (0, 1, Swap(None, Some(1)));
    const SLOW_REPLACE: (u64, u64, Effect) = (2, 9, Swap(Some(1), Some(2)));

    #[test]
    fn a_read_during_a_write_may_see_either_value() {
        assert!(accepts(&[INSERT, SLOW_REPLACE, (3, 4, Read(Some(1)))]));
        assert!(accepts(&[INSERT, SLOW_REPLACE, (3, 4, Read(Some(2)))]));
    }

    #[test]
    fn rejects_a_miss_of_a_key_that_was_there_throughout() {
        assert!(!accepts(&[INSERT, SLOW_REPLACE, (3, 4, Read(None))]));
    }

    #[test]
    fn rejects_a_stale_read() {
        assert!(!accepts(&[INSERT, SLOW_REPLACE, (10, 11, Read(Some(1)))]));
        assert!(!accepts(&[INSERT, (2, 3, Clear), (4, 5, Read(Some(1)))]));
    }

    #[test]
    fn rejects_readers_that_disagree_on_order() {
        let (new, old) = ((3, 4, Read(Some(2))), (5, 6, Read(Some(1))));
        assert!(!accepts(&[INSERT, SLOW_REPLACE, new, old]));
    }

    #[test]
    fn an_evicted_value_does_not_come_back() {
        let miss = (2, 3, Read(None).allowing_eviction());
        let refill = (2, 3, Swap(None, Some(2)).allowing_eviction());
        for call in [miss, refill] {
            assert!(accepts(&[INSERT, call]));
            assert!(!accepts(&[INSERT, call, (4, 5, Read(Some(1)))]));
        }
    }

    #[test]
    fn rejects_two_removals_of_one_value() {
        assert!(accepts(&[INSERT, (2, 5, Displace(None))]));
        assert!(!accepts(&[
            INSERT,
            (2, 5, Displace(None)),
            (3, 4, Displace(None))
        ]));
    }

    #[test]
    fn rejects_a_lost_update() {
        let rival = (3, 4, Swap(Some(1), Some(3)));
        assert!(!accepts(&[INSERT, SLOW_REPLACE, rival]));
    }

    #[test]
    fn rejects_a_value_before_its_write() {
        assert!(!accepts(&[
            (0, 1, Read(Some(1))),
            (2, 3, Swap(None, Some(1)))
        ]));
    }

    /// The definition, with no short cut.
    fn some_order_fits(events: &[Event], value: Value) -> bool {
        events.is_empty()
            || (0..events.len()).any(|index| {
                let mut rest = events.to_vec();
                let first = rest.remove(index);
                rest.iter().all(|other| first.start < other.end)
                    && (first.effect.apply(value)).any(|v| some_order_fits(&rest, v))
            })
    }

    #[test]
    fn agrees_with_trying_every_order() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut verdicts = [0; 2];
        for _ in 0..3000 {
            // A thread's first and second tick are one call, its third and fourth another.
            let mut ticks = [0, 1, 2].repeat(4);
            rng.shuffle(&mut ticks);
            let threads = [0, 1, 2].map(|thread| {
                let own = Vec::from_iter((0..12).filter(|&tick| ticks[tick as usize] == thread));
                Vec::from_iter(own.chunks(2).map(|call| {
                    let [a, b] = [(); 2].map(|()| rng.choice([None, None, Some(1)]).unwrap());
                    let effect = rng
                        .choice([Read(a), Swap(a, b), Swap(a, b), Clear])
                        .unwrap();
                    let (start, end) = (call[0], call[1]);
                    Event { start, end, effect }
                }))
            });
            let fits = some_order_fits(&threads.concat(), None);
            assert_eq!(check(&threads).is_ok(), fits, "{threads:?}");
            verdicts[usize::from(fits)] += 1;
        }
        assert!(verdicts.iter().all(|&count| count > 500), "{verdicts:?}");
    }
}
