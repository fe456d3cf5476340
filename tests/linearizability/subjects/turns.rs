//! A `HashMap` whose every write is made in the key's turn, so that a look and a step are one call.

use nestmap::Stats;
use nestmap::map::Entry::{Occupied, Vacant};

use super::maps::{Key, Paged, dawdle};
use super::{Subject, Write};
use crate::checker::Effect::{self, Read, Swap};
use crate::checker::Value;

pub(super) struct InTurns(pub(super) Paged);

impl Subject for InTurns {
    fn get(&self, key: usize) -> Value {
        Subject::get(&self.0, key)
    }

    fn write(&self, write: Write, key: usize, value: u64) -> Effect {
        let (key, new) = (Key(key), Box::new(value));
        if let Write::RemoveIfOdd = write {
            let mut seen = None;
            let removed = self.0.remove_if(&key, |_, old| {
                assert_eq!(seen.replace(**old), None, "a write came during the turn");
                dawdle();
                **old % 2 == 1
            });
            return removed.map_or(Read(seen), |old| Swap(Some(**old), None));
        }
        let entry = self.0.entry(key);
        let seen = match &entry {
            Occupied(entry) => Some(**entry.get()),
            Vacant(_) => None,
        };
        dawdle();
        match (write, entry) {
            (Write::TryInsert, entry) => Swap(seen, Some(**entry.or_insert(new))),
            (Write::Remove | Write::Update, Vacant(_)) => Read(None),
            (_, Vacant(entry)) => Swap(None, Some(**entry.insert(new))),
            (Write::Remove, Occupied(entry)) => {
                assert_eq!(Some(**entry.remove()), seen);
                Swap(seen, None)
            }
            (_, Occupied(entry)) => {
                assert_eq!(Some(**entry.insert(new)), seen);
                Swap(seen, Some(value))
            }
        }
    }

    fn entries(&self) -> Vec<(usize, u64)> {
        self.0.entries()
    }

    fn shrink_to_fit(&self) {
        self.0.shrink_to_fit();
    }

    fn stats(&self) -> Stats {
        self.0.stats()
    }
}
