//! Maps as plain serde maps, and sets as plain sequences.
//!
//! The length that a format announces comes from its input, so nothing is reserved for it: a
//! collection grows only as entries really arrive.

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;

use bytemuck::NoUninit;
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::maps::keyed::{Compare, Keyed, Present};
use crate::{HashMap, HashSet, InlineMap, inline, map, raw, set};

impl<K: Serialize, V: Serialize, S> Serialize for map::Pinned<'_, K, V, S> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        serializer.collect_map(self)
    }
}

impl<K: Serialize, V: Serialize, S> Serialize for HashMap<K, V, S> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        self.pin().serialize(serializer)
    }
}

impl<K: Serialize, S> Serialize for set::Pinned<'_, K, S> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        serializer.collect_seq(self)
    }
}

impl<K: Serialize, S> Serialize for HashSet<K, S> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        self.pin().serialize(serializer)
    }
}

impl<K: NoUninit + Serialize, V: NoUninit + Serialize, S> Serialize
    for inline::Pinned<'_, K, V, S>
{
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        serializer.collect_map(self)
    }
}

impl<K: NoUninit + Serialize, V: NoUninit + Serialize, S> Serialize for InlineMap<K, V, S> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        serializer.collect_map(self)
    }
}

impl<'de, K, V, S> Deserialize<'de> for HashMap<K, V, S>
where
    K: Deserialize<'de> + Hash + Eq,
    V: Deserialize<'de>,
    S: BuildHasher + Default,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let keyed = deserializer.deserialize_map(MapVisitor(Self::default().keyed))?;
        Ok(HashMap { keyed })
    }
}

impl<'de, K, V, S> Deserialize<'de> for InlineMap<K, V, S>
where
    K: Deserialize<'de> + NoUninit + Hash + Eq,
    V: Deserialize<'de> + NoUninit,
    S: BuildHasher + Default,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let keyed = deserializer.deserialize_map(MapVisitor(Self::default().keyed))?;
        Ok(InlineMap { keyed })
    }
}

impl<'de, K, S> Deserialize<'de> for HashSet<K, S>
where
    K: Deserialize<'de> + Hash + Eq,
    S: BuildHasher + Default,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(SetVisitor(PhantomData))
    }
}

/// Fills the table that it holds.
struct MapVisitor<T: Compare, S>(Keyed<T, S>);

impl<'de, K, V, T, S> Visitor<'de> for MapVisitor<T, S>
where
    K: Deserialize<'de> + Hash + Eq,
    V: Deserialize<'de>,
    T: Compare<Entry = (K, V)>,
    S: BuildHasher,
{
    type Value = Keyed<T, S>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut input: A) -> Result<Self::Value, A::Error> {
        while let Some((key, value)) = input.next_entry()? {
            self.0.insert(key, value, Present::Replace, &*raw::pin());
        }
        self.0.finish_growth();
        Ok(self.0)
    }
}

struct SetVisitor<K, S>(PhantomData<HashSet<K, S>>);

impl<'de, K, S> Visitor<'de> for SetVisitor<K, S>
where
    K: Deserialize<'de> + Hash + Eq,
    S: BuildHasher + Default,
{
    type Value = HashSet<K, S>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sequence")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut input: A) -> Result<Self::Value, A::Error> {
        let set = HashSet::default();
        while let Some(key) = input.next_element()? {
            set.insert(key);
        }
        set.keyed.finish_growth();
        Ok(set)
    }
}
