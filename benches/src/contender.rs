//! Who takes part, and how each is built.

use dashmap::DashMap;
use nestmap::{HashMap, InlineMap, Scheme};
use scc::HashIndex;

use crate::adapters::{Hashbrown, Hasher, RandomLoad, leapfrog_with_room_for};
use crate::loops::{Lookups, Loops};
use crate::workload::Key;

/// Our tables' own seed is fixed like the hasher's, so that runs repeat.
const SEED: u64 = 1;

/// What a contender is measured for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// Our map for any key and value.
    Ours,
    /// Our map for plain data.
    OursPlain,
    /// A concurrent map for any key and value.
    Peer,
    /// A concurrent map for plain data.
    PeerPlain,
    /// A map that is not concurrent.
    Sequential,
    /// One memory access a key. Its answers mean nothing.
    RandomLoad,
}

impl Role {
    /// Whether this is one of nestmap's maps, which alone have batched lookups.
    pub fn is_ours(self) -> bool {
        matches!(self, Self::Ours | Self::OursPlain)
    }

    /// Whether threads can share it.
    pub fn is_concurrent(self) -> bool {
        !matches!(self, Self::Sequential | Self::RandomLoad)
    }

    /// Whether `other` is a peer that could do this map's job, and so counts in its ratio.
    pub fn competes_with(self, other: Self) -> bool {
        matches!(
            (self, other),
            (Self::Ours, Self::Peer) | (Self::OursPlain, Self::Peer | Self::PeerPlain)
        )
    }
}

/// A kind of map, whose instances offer the loops `L`.
pub struct Contender<L: ?Sized = dyn Loops> {
    /// The name in tables and plots.
    pub name: String,
    /// What it is measured for.
    pub role: Role,
    /// Whether it has pins, so that a pin for each lookup is another loop than one for all.
    pub pins: bool,
    build: Box<dyn Fn(usize) -> Box<L> + Sync>,
}

impl<L: ?Sized> Contender<L> {
    fn new(name: &str, role: Role, build: impl Fn(usize) -> Box<L> + Sync + 'static) -> Self {
        Self {
            name: name.to_owned(),
            role,
            pins: role.is_ours(),
            build: Box::new(build),
        }
    }

    fn with_pins(self) -> Self {
        Self { pins: true, ..self }
    }

    /// The name on the command line: `cuckoo(2, 7)` is `cuckoo-2-7`.
    pub fn id(&self) -> String {
        let words = self.name.split(|c: char| !c.is_alphanumeric());
        let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        words.join("-").to_lowercase()
    }

    /// An empty map with room for `capacity` entries.
    pub fn empty(&self, capacity: usize) -> Box<L> {
        (self.build)(capacity)
    }

    /// A map built for `size` entries that holds the first `size`.
    pub fn full<K>(&self, size: usize) -> Box<L>
    where
        L: Lookups<K>,
    {
        let map = self.empty(size);
        assert_eq!(
            map.fill(0..size as u64),
            size as u64,
            "new keys in {}",
            self.name
        );
        map
    }
}

/// Our two maps as they come, their peers and the limits.
pub fn maps() -> Vec<Contender> {
    let entry = |name, role, build: fn(usize) -> Box<dyn Loops>| Contender::new(name, role, build);
    vec![
        entry("HashMap", Role::Ours, |n| hash_map(n, Scheme::default(), 1)),
        entry("InlineMap", Role::OursPlain, |n| inline_map(n, 1)),
        entry("papaya", Role::Peer, |n| papaya(n)).with_pins(),
        entry("dashmap", Role::Peer, |n| dashmap(n)),
        entry("scc", Role::Peer, |n| scc(n)).with_pins(),
        entry("leapfrog", Role::PeerPlain, |n| {
            Box::new(leapfrog_with_room_for(n))
        }),
        entry("hashbrown", Role::Sequential, |n| {
            Box::new(Hashbrown::with_capacity(n))
        }),
        entry("random load", Role::RandomLoad, |n| {
            Box::new(RandomLoad::with_capacity(n))
        }),
    ]
}

/// Those of [`maps`] that take `String` keys.
pub fn string_maps() -> Vec<Contender<dyn Lookups<String>>> {
    let entry = |name, role, build: fn(usize) -> Box<dyn Lookups<String>>| {
        Contender::new(name, role, build)
    };
    vec![
        entry("HashMap", Role::Ours, |n| hash_map(n, Scheme::default(), 1)),
        entry("papaya", Role::Peer, |n| papaya(n)).with_pins(),
        entry("dashmap", Role::Peer, |n| dashmap(n)),
        entry("scc", Role::Peer, |n| scc(n)).with_pins(),
        entry("hashbrown", Role::Sequential, |n| {
            Box::new(Hashbrown::with_capacity(n))
        }),
    ]
}

/// Our two maps with this many shards.
pub fn sharded(shards: usize) -> Vec<Contender> {
    vec![
        Contender::<dyn Loops>::new("HashMap sharded", Role::Ours, move |n| {
            hash_map(n, Scheme::default(), shards)
        }),
        Contender::<dyn Loops>::new("InlineMap sharded", Role::OursPlain, move |n| {
            inline_map(n, shards)
        }),
    ]
}

/// `HashMap` under each scheme at that scheme's default load, the default scheme first.
pub fn schemes() -> Vec<Contender> {
    let schemes = [
        ("cuckoo(2, 7)", Scheme::cuckoo(2, 7)),
        ("cuckoo(2, 4)", Scheme::cuckoo(2, 4)),
        ("cuckoo(4, 7)", Scheme::cuckoo(4, 7)),
        ("cuckoo(2, 1)", Scheme::cuckoo(2, 1)),
        ("backyard(14)", Scheme::backyard(14)),
        ("backyard(28)", Scheme::backyard(28)),
        ("backyard(56)", Scheme::backyard(56)),
        ("backyard(28), perfect", Scheme::backyard(28).perfect_bins()),
        ("filter(4)", Scheme::filter(4)),
    ];
    let entry = |(name, scheme)| {
        Contender::<dyn Loops>::new(name, Role::Ours, move |n| hash_map(n, scheme, 1))
    };
    schemes.map(entry).into()
}

fn hash_map<K: Key>(
    capacity: usize,
    scheme: Scheme,
    shards: usize,
) -> Box<HashMap<K, u64, Hasher>> {
    let builder = HashMap::builder().hasher(Hasher::default()).seed(SEED);
    Box::new(
        builder
            .capacity(capacity)
            .scheme(scheme)
            .shards(shards)
            .build(),
    )
}

fn inline_map(capacity: usize, shards: usize) -> Box<InlineMap<u64, u64, Hasher>> {
    let builder = InlineMap::builder().hasher(Hasher::default()).seed(SEED);
    Box::new(builder.capacity(capacity).shards(shards).build())
}

fn papaya<K>(capacity: usize) -> Box<papaya::HashMap<K, u64, Hasher>> {
    Box::new(papaya::HashMap::with_capacity_and_hasher(
        capacity,
        Hasher::default(),
    ))
}

fn dashmap<K: Key>(capacity: usize) -> Box<DashMap<K, u64, Hasher>> {
    Box::new(DashMap::with_capacity_and_hasher(
        capacity,
        Hasher::default(),
    ))
}

fn scc<K: Key>(capacity: usize) -> Box<HashIndex<K, u64, Hasher>> {
    Box::new(HashIndex::with_capacity_and_hasher(
        capacity,
        Hasher::default(),
    ))
}

/// Drops a map and has the allocator tidy up after it at once.
///
/// glibc merges freed small blocks at the next large request. After a map with a `Box` for each entry
/// that takes many milliseconds, which would be charged to whichever contender came next.
pub fn discard<L: ?Sized>(map: Box<L>) {
    drop(map);
    std::hint::black_box(Vec::<u8>::with_capacity(1 << 16));
}
