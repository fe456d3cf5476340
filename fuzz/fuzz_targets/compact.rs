//! Operations on a `CompactSet`, against a `BTreeSet` and the invariant checker.

#![no_main]

use std::collections::BTreeSet;

use arbitrary::Arbitrary;
use nestmap::CompactSet;
use nestmap::compact::CompactKey;

/// Keys that one input may touch, which keeps it short.
const MAX_KEYS: usize = 400;
const MAX_OPERATIONS: usize = 24;

#[derive(Arbitrary, Debug)]
struct Input {
    wide: bool,
    capacity: u16,
    /// The bin bits and slots of tiny bins, in place of those that the capacity calls for.
    tiny: Option<(u8, u8)>,
    seed: u8,
    operations: Vec<Operation>,
}

#[derive(Arbitrary, Debug)]
enum Operation {
    Insert(Codes),
    Remove(Codes),
    Contains(Codes),
    Iterate,
    Clone,
    Clear,
}

/// Codes in steps of a power of two, which decides whether they share a bin, a run or a group.
#[derive(Arbitrary, Debug)]
struct Codes {
    high: u8,
    low: u8,
    step_bits: u8,
    count: u8,
}

impl Codes {
    fn keys<T: CompactKey>(&self, set: &CompactSet<T>, allowance: &mut usize) -> Vec<T> {
        let bits = 8 * size_of::<T>() as u8;
        let first = u64::from(self.high) << (bits - 8) | u64::from(self.low);
        let count = usize::from(self.count).min(*allowance);
        *allowance -= count;
        let code = |index| first.wrapping_add(index << (self.step_bits % bits));
        (0..count as u64)
            .map(|index| set.key_of(code(index)))
            .collect()
    }
}

fn run<T: CompactKey + Ord>(input: &Input) {
    let (capacity, seed) = (usize::from(input.capacity % 1100), input.seed.into());
    let mut set = match input.tiny {
        Some((bin_bits, slots)) => {
            let (bin_bits, slots) = (u32::from(bin_bits % 5), usize::from(1 + slots % 8));
            CompactSet::<T>::with_tiny_bins(capacity, bin_bits, slots, seed)
        }
        None => CompactSet::with_capacity_and_seed(capacity, seed),
    };
    let (mut oracle, mut allowance) = (BTreeSet::new(), MAX_KEYS);
    for operation in input.operations.iter().take(MAX_OPERATIONS) {
        match operation {
            Operation::Insert(codes) => {
                for key in codes.keys(&set, &mut allowance) {
                    let fits = oracle.len() < capacity || oracle.contains(&key);
                    let expected = if fits {
                        Ok(oracle.insert(key))
                    } else {
                        Err(key)
                    };
                    assert_eq!(set.insert(key).map_err(|full| full.key), expected);
                }
            }
            Operation::Remove(codes) => {
                for key in codes.keys(&set, &mut allowance) {
                    assert_eq!(set.remove(key), oracle.remove(&key));
                }
            }
            Operation::Contains(codes) => {
                let keys = codes.keys(&set, &mut allowance);
                let expected = keys.iter().map(|key| oracle.contains(key));
                assert!(set.contains_many(keys.iter().copied()).eq(expected));
            }
            Operation::Iterate => {
                let mut keys = Vec::from_iter(&set);
                keys.sort_unstable();
                assert!(keys.iter().eq(&oracle));
            }
            Operation::Clone => set = set.clone(),
            Operation::Clear => {
                set.clear();
                oracle.clear();
            }
        }
        assert_eq!(set.len(), oracle.len());
        set.check_invariants();
    }
    assert!(oracle.iter().all(|&key| set.contains(key)));
}

libfuzzer_sys::fuzz_target!(|input: Input| {
    if input.wide {
        run::<u64>(&input);
    } else {
        run::<u32>(&input);
    }
});
