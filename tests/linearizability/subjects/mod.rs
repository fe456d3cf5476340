//! The types under test, behind one interface.

#[cfg(feature = "cache")]
mod cache;
mod compact;
mod maps;
#[cfg(feature = "routing")]
mod routing;
mod turns;

use nestmap::{HashMap, InlineMap, Scheme, Stats};

use crate::checker::{Effect, Value};
use maps::{Inline, Paged};

/// A write of one key. A type that lacks one makes the nearest that it has.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Write {
    Insert,
    InsertWithinCapacity,
    TryInsert,
    Update,
    Remove,
    RemoveIfOdd,
}

pub(crate) trait Subject: Sync {
    fn get(&self, key: usize) -> Value;
    fn write(&self, write: Write, key: usize, value: u64) -> Effect;
    fn entries(&self) -> Vec<(usize, u64)>;
    fn stats(&self) -> Stats;

    fn get_many(&self, keys: &[usize]) -> Vec<Value> {
        keys.iter().map(|&key| self.get(key)).collect()
    }

    /// Removes every key, each at one moment, or else does nothing and says so.
    fn clear(&self) -> bool {
        false
    }

    fn shrink_to_fit(&self) {}

    /// Whether an entry may leave with no call that names its key.
    fn evicts(&self) -> bool {
        false
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind {
    HashMap,
    HashMapInTurns,
    InlineMap,
    CompactSet,
    #[cfg(feature = "cache")]
    Cache,
    #[cfg(feature = "routing")]
    RoutingTable,
}

impl Kind {
    pub(crate) const ALL: &[Self] = &[
        Self::HashMap,
        Self::HashMapInTurns,
        Self::InlineMap,
        Self::CompactSet,
        #[cfg(feature = "cache")]
        Self::Cache,
        #[cfg(feature = "routing")]
        Self::RoutingTable,
    ];

    pub(crate) fn build(self, settings: Settings) -> Box<dyn Subject> {
        match self {
            Self::HashMap => Box::<Paged>::new(settings.apply(HashMap::builder()).build()),
            Self::HashMapInTurns => {
                Box::new(turns::InTurns(settings.apply(HashMap::builder()).build()))
            }
            Self::InlineMap => Box::<Inline>::new(settings.apply(InlineMap::builder()).build()),
            Self::CompactSet => Box::new(compact::Crowded::new(settings)),
            #[cfg(feature = "cache")]
            Self::Cache => Box::new(cache::Bounded::new(settings)),
            #[cfg(feature = "routing")]
            Self::RoutingTable => Box::new(nestmap::RoutingTable::new()),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    /// `None` is the default table.
    pub(crate) scheme: Option<Scheme>,
    pub(crate) capacity: usize,
    /// Whether every slot of a scheme's table is to be used.
    pub(crate) is_packed: bool,
    pub(crate) moves_per_write: usize,
    pub(crate) shards: Option<usize>,
    pub(crate) seed: u64,
}
