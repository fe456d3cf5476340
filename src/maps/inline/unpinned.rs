//! The operations of a pinned `InlineMap` again, on the map itself.

use std::hash::{BuildHasher, Hash};

use super::pinned::value_of;
use super::{InlineMap, Iter, Keys, NoUninit, Outcome, Values};
use crate::maps::keyed::{Operation, Present};
use crate::raw::{Effort, Marked};
use crate::{Full, TryReserveError};

/// Defines each method by its body, or else as a pin followed by the pinned method of the same name.
macro_rules! also_unpinned {
    ($(
        $(#[$attribute:meta])*
        fn $name:ident $(<$generic:ident>)? ($($argument:ident: $type:ty),*) $(-> $result:ty)?
            $(= |$keyed:ident| $body:expr)?;
    )*) => {$(
        $(#[$attribute])*
        #[doc = ""]
        #[doc = concat!("See [`Pinned::", stringify!($name), "`](super::Pinned::", stringify!($name), ").")]
        pub fn $name $(<$generic>)? (&self, $($argument: $type),*) $(-> $result)? {
            also_unpinned!(@body self.$name($($argument),*) $(, $keyed, $body)?)
        }
    )*};
    (@body $map:ident.$name:ident($($argument:ident),*)) => {
        $map.pin().$name($($argument),*)
    };
    (@body $map:ident.$name:ident($($argument:ident),*), $keyed:ident, $body:expr) => {{
        let $keyed = &$map.keyed;
        $body
    }};
}

impl<K: NoUninit + Hash + Eq, V: NoUninit, S: BuildHasher> InlineMap<K, V, S> {
    also_unpinned! {
        /// Returns the key's value.
        #[inline(always)]
        fn get(key: &K) -> Option<V> = |map| map.get(key, Marked).map(value_of);
        /// Returns the stored key and its value.
        #[inline(always)]
        fn get_key_value(key: &K) -> Option<(K, V)> = |map| map.get(key, Marked);
        /// Returns whether the key is in the map.
        #[inline(always)]
        fn contains_key(key: &K) -> bool = |map| map.get(key, Marked).is_some();
        /// Stores the entry, and returns the value that the key had.
        #[inline]
        fn insert(key: K, value: V) -> Option<V>
            = |map| map.insert(key, value, Present::Replace, Marked).map(value_of);
        /// Stores the entry, unless the table would have to grow.
        fn insert_within_capacity(key: K, value: V) -> Result<Option<V>, Full<K, V>> = |map| {
            let old = map.insert_with_effort((key, value), Present::Replace, Effort::Moves, Marked);
            Ok(old?.map(value_of))
        };
        /// Stores the entry, unless another would have to move.
        fn insert_if_room(key: K, value: V) -> Result<Option<V>, Full<K, V>> = |map| {
            let old = map.insert_with_effort((key, value), Present::Replace, Effort::Nothing, Marked);
            Ok(old?.map(value_of))
        };
        /// Inserts the entry if the key is absent.
        fn try_insert(key: K, value: V) -> Result<V, V>
            = |map| map.try_insert_with(key, || value, Marked).map(value_of).map_err(value_of);
        /// Inserts the value from `make` if the key is absent.
        fn try_insert_with(key: K, make: impl FnOnce() -> V) -> Result<V, V>
            = |map| map.try_insert_with(key, make, Marked).map(value_of).map_err(value_of);
        /// Returns the key's value, after inserting `value` if it has none.
        fn get_or_insert(key: K, value: V) -> V
            = |map| map.try_insert_with(key, || value, Marked).map_or_else(value_of, value_of);
        /// Returns the key's value, after inserting the one from `make` if it has none.
        fn get_or_insert_with(key: K, make: impl FnOnce() -> V) -> V
            = |map| map.try_insert_with(key, make, Marked).map_or_else(value_of, value_of);
        /// Atomically updates the key's value, if it has one, and returns the new value.
        fn update(key: K, update: impl FnMut(&V) -> V) -> Option<V>
            = |map| map.update(key, update, Marked).map(value_of);
        /// Atomically updates the key's value, or inserts `value`.
        fn update_or_insert(key: K, update: impl FnMut(&V) -> V, value: V) -> V
            = |map| value_of(map.update_or_insert_with(key, update, || value, Marked));
        /// Atomically updates the key's value, or inserts the one from `make`.
        fn update_or_insert_with(key: K, update: impl FnMut(&V) -> V, make: impl FnOnce() -> V) -> V
            = |map| value_of(map.update_or_insert_with(key, update, make, Marked));
        /// Shows the key's value to `decide`, and atomically does what it asks.
        #[track_caller]
        fn compute<T>(key: K, decide: impl FnMut(Option<V>) -> Operation<V, T>) -> Outcome<V, T> = |map| {
            let mut decide = decide;
            let decide = move |entry: Option<(K, V)>| decide(entry.map(value_of));
            map.compute(key, decide, Marked).map(value_of)
        };
        /// Removes the key, and returns the value that it had.
        #[inline]
        fn remove(key: &K) -> Option<V> = |map| map.remove(key, Marked).map(value_of);
        /// Removes the key, and returns the stored key and its value.
        #[inline]
        fn remove_entry(key: &K) -> Option<(K, V)> = |map| map.remove(key, Marked);
        /// Atomically removes the key's entry if `condition` holds for it.
        fn remove_if(key: &K, condition: impl FnMut(&K, &V) -> bool) -> Result<Option<(K, V)>, (K, V)>
            = |map| map.remove_if(key, condition, Marked);
        /// Removes the entries for which `keep` is false.
        fn retain(keep: impl FnMut(&K, &V) -> bool);
        /// Makes room for `additional` more entries, or panics.
        #[track_caller]
        fn reserve(additional: usize);
        /// Makes room for `additional` more entries, or returns an error.
        fn try_reserve(additional: usize) -> Result<(), TryReserveError>;
        /// Rebuilds the table at the smallest size that holds its entries.
        fn shrink_to_fit();
    }
}

impl<K: NoUninit, V: NoUninit, S> InlineMap<K, V, S> {
    also_unpinned! {
        /// Removes every entry.
        fn clear();
        /// Copies the entries under the writer locks, and iterates over the copy.
        fn iter() -> Iter<K, V>;
        /// Iterates over the keys of such a copy.
        fn keys() -> Keys<K, V>;
        /// Iterates over the values of such a copy.
        fn values() -> Values<K, V>;
    }
}
