//! A routing table as a plain serde map from prefix to value.

use std::fmt;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::pinned::Pinned;
use super::table::RoutingTable;

/// Writes a [snapshot](Pinned::iter), sorted by prefix.
impl<V: Serialize> Serialize for Pinned<'_, V> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        let mut routes: Vec<_> = self.iter().collect();
        routes.sort_unstable_by_key(|&(prefix, _)| prefix);
        serializer.collect_map(routes)
    }
}

/// Writes a [snapshot](Pinned::iter), sorted by prefix.
impl<V: Serialize> Serialize for RoutingTable<V> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        self.pin().serialize(serializer)
    }
}

/// Host bits are cleared, and of two routes with one prefix the later stays.
impl<'de, V: Deserialize<'de>> Deserialize<'de> for RoutingTable<V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Filler(Self::new()))
    }
}

struct Filler<V>(RoutingTable<V>);

impl<'de, V: Deserialize<'de>> Visitor<'de> for Filler<V> {
    type Value = RoutingTable<V>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map from IP prefixes to values")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut input: A) -> Result<Self::Value, A::Error> {
        while let Some((prefix, value)) = input.next_entry()? {
            self.0.pin().insert(prefix, value);
        }
        self.0.reclaim();
        Ok(self.0)
    }
}
