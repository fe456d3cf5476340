//! Who takes part, and how each is built.

use dashmap::DashMap;
use leapfrog::LeapMap;
use nestmap::{HashMap, InlineMap, Scheme};
use scc::HashIndex;

use crate::adapters::Hasher;
use crate::loops::Loops;
use crate::workload::Key;

/// Our tables' own seed is fixed like the hasher's, so that runs repeat.
const SEED: u64 = 1;

/// Makes an empty map with room for this many entries.
pub type Build<K> = fn(usize) -> Box<dyn Loops<K>>;

/// A kind of map.
#[derive(Clone, Copy)]
pub struct Contender {
    /// Its name in tables and plots.
    pub name: &'static str,
    /// The map with `u64` keys.
    pub integers: Build<u64>,
    /// The map with `String` keys, unless it is only timed on plain data.
    pub strings: Option<Build<String>>,
    /// The fewest keys at which several threads may share it.
    pub least_shared_size: usize,
}

impl Contender {
    const fn any(name: &'static str, integers: Build<u64>, strings: Build<String>) -> Self {
        Self {
            name,
            integers,
            strings: Some(strings),
            least_shared_size: 0,
        }
    }

    const fn plain(name: &'static str, integers: Build<u64>) -> Self {
        Self {
            name,
            integers,
            strings: None,
            least_shared_size: 0,
        }
    }
}

/// Our two maps as they come, and their peers.
pub const MAPS: [Contender; 6] = [
    Contender::any("HashMap", hash_map, hash_map),
    Contender::plain("InlineMap", inline_map),
    Contender::any("papaya", papaya, papaya),
    Contender::any("dashmap", dashmap, dashmap),
    Contender::any("scc", scc, scc),
    // Threads that migrate its table together can spin for ever. A tiny run, which must end, would
    // have thousands of such migrations.
    Contender {
        least_shared_size: 10_000,
        ..Contender::plain("leapfrog", leapfrog)
    },
];

/// Each of our maps, with the peers that could do its job.
pub const RIVALS: [(&str, &[&str]); 2] = [
    ("HashMap", &["papaya", "dashmap", "scc"]),
    ("InlineMap", &["papaya", "dashmap", "scc", "leapfrog"]),
];

/// Defines both lists of schemes. Each is named by the code that makes it.
macro_rules! schemes {
    ($([$($scheme:tt)+]),+ $(,)?) => {
        /// The schemes that are compared.
        pub const NAMED_SCHEMES: &[(&str, Scheme)] =
            &[$((stringify!($($scheme)+), Scheme::$($scheme)+)),+];

        /// `HashMap` as it comes, and then under each of those at its default load.
        pub const SCHEMES: [Contender; 1 + NAMED_SCHEMES.len()] = [
            MAPS[0],
            $(Contender::plain(stringify!($($scheme)+), |capacity| {
                with_scheme(Scheme::$($scheme)+, capacity)
            })),+
        ];
    };
}

schemes!(
    [cuckoo(2, 4)],
    [cuckoo(2, 7)],
    [cuckoo(3, 4)],
    [cuckoo(4, 7)],
    [backyard(14)],
    [backyard(28)],
    [backyard(28).two_bins()],
    [backyard(28).perfect_bins()],
    [filter(4)],
    [one_slot_filter(16)],
    [cuckoo(2, 1)],
);

fn with_scheme(scheme: Scheme, capacity: usize) -> Box<dyn Loops<u64>> {
    let builder = HashMap::builder().hasher(Hasher::default()).seed(SEED);
    Box::<HashMap<u64, u64, _>>::new(builder.scheme(scheme).capacity(capacity).build())
}

fn hash_map<K: Key>(capacity: usize) -> Box<dyn Loops<K>> {
    let builder = HashMap::builder().hasher(Hasher::default()).seed(SEED);
    Box::<HashMap<K, u64, _>>::new(builder.capacity(capacity).build())
}

fn inline_map(capacity: usize) -> Box<dyn Loops<u64>> {
    let builder = InlineMap::builder().hasher(Hasher::default()).seed(SEED);
    Box::<InlineMap<u64, u64, _>>::new(builder.capacity(capacity).build())
}

fn papaya<K: Key>(capacity: usize) -> Box<dyn Loops<K>> {
    let map = papaya::HashMap::with_capacity_and_hasher(capacity, Hasher::default());
    Box::new(map)
}

fn dashmap<K: Key>(capacity: usize) -> Box<dyn Loops<K>> {
    let map = DashMap::with_capacity_and_hasher(capacity, Hasher::default());
    Box::new(map)
}

fn scc<K: Key>(capacity: usize) -> Box<dyn Loops<K>> {
    let map = HashIndex::with_capacity_and_hasher(capacity, Hasher::default());
    Box::new(map)
}

/// leapfrog's capacity counts cells, and it grows before they are all taken, so ask for more.
fn leapfrog(capacity: usize) -> Box<dyn Loops<u64>> {
    let map = LeapMap::with_capacity_and_hasher(capacity + capacity / 2, Hasher::default());
    Box::new(map)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workload::Op;

    fn check<K: Key>(name: &str, build: Build<K>) {
        let (map, key) = (build(0), K::nth);
        assert_eq!(map.fill(0..1000), 1000, "{name}");
        assert_eq!(map.fill(999..1001), 1, "{name}");
        let script = [
            Op::Replace(key(7), 70),
            Op::Remove(key(8)),
            Op::Insert(key(3000), 3000),
            Op::Get(key(9)),
        ];
        assert_eq!(map.apply(&script), 3 + 10, "{name}");

        let keys = [0, 7, 8, 3000, 4000].map(key);
        let sums = [
            map.get_single(&keys),
            map.get_pin_each(&keys),
            map.get_pinned(&keys),
            map.get_batched(&keys),
        ];
        assert_eq!(sums, [1 + 71 + 3001; 4], "{name}");
    }

    #[test]
    fn every_map_gives_the_known_answers() {
        for contender in MAPS.iter().chain(&SCHEMES) {
            check(contender.name, contender.integers);
            if let Some(build) = contender.strings {
                check(contender.name, build);
            }
        }
    }
}
