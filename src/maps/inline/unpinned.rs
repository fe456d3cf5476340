//! The operations of a pinned `InlineMap` again, on the map itself.

use std::hash::{BuildHasher, Hash};

use super::{InlineMap, Iter, Keys, NoUninit, Outcome, Values};
use crate::maps::keyed::Operation;
use crate::{Full, TryReserveError};

/// Defines each method as a pin followed by the pinned method of the same name.
macro_rules! pin_and_call {
    ($(
        $(#[$attribute:meta])*
        fn $name:ident $(<$generic:ident>)? ($($argument:ident: $type:ty),*) $(-> $result:ty)?;
    )*) => {$(
        $(#[$attribute])*
        #[doc = ""]
        #[doc = concat!("See [`Pinned::", stringify!($name), "`](super::Pinned::", stringify!($name), ").")]
        #[inline]
        pub fn $name $(<$generic>)? (&self, $($argument: $type),*) $(-> $result)? {
            self.pin().$name($($argument),*)
        }
    )*};
}

impl<K: NoUninit + Hash + Eq, V: NoUninit, S: BuildHasher> InlineMap<K, V, S> {
    pin_and_call! {
        /// Returns the key's value.
        fn get(key: &K) -> Option<V>;
        /// Returns the stored key and its value.
        fn get_key_value(key: &K) -> Option<(K, V)>;
        /// Returns whether the key is in the map.
        fn contains_key(key: &K) -> bool;
        /// Stores the entry, and returns the value that the key had.
        fn insert(key: K, value: V) -> Option<V>;
        /// Stores the entry, unless the table would have to grow.
        fn insert_within_capacity(key: K, value: V) -> Result<Option<V>, Full<K, V>>;
        /// Stores the entry, unless another would have to move.
        fn insert_if_room(key: K, value: V) -> Result<Option<V>, Full<K, V>>;
        /// Inserts the entry if the key is absent.
        fn try_insert(key: K, value: V) -> Result<V, V>;
        /// Inserts the value from `make` if the key is absent.
        fn try_insert_with(key: K, make: impl FnOnce() -> V) -> Result<V, V>;
        /// Returns the key's value, after inserting `value` if it has none.
        fn get_or_insert(key: K, value: V) -> V;
        /// Returns the key's value, after inserting the one from `make` if it has none.
        fn get_or_insert_with(key: K, make: impl FnOnce() -> V) -> V;
        /// Atomically updates the key's value, if it has one, and returns the new value.
        fn update(key: K, update: impl FnMut(&V) -> V) -> Option<V>;
        /// Atomically updates the key's value, or inserts `value`.
        fn update_or_insert(key: K, update: impl FnMut(&V) -> V, value: V) -> V;
        /// Atomically updates the key's value, or inserts the one from `make`.
        fn update_or_insert_with(key: K, update: impl FnMut(&V) -> V, make: impl FnOnce() -> V) -> V;
        /// Shows the key's value to `decide`, and atomically does what it asks.
        #[track_caller]
        fn compute<T>(key: K, decide: impl FnMut(Option<V>) -> Operation<V, T>) -> Outcome<V, T>;
        /// Removes the key, and returns the value that it had.
        fn remove(key: &K) -> Option<V>;
        /// Removes the key, and returns the stored key and its value.
        fn remove_entry(key: &K) -> Option<(K, V)>;
        /// Atomically removes the key's entry if `condition` holds for it.
        fn remove_if(key: &K, condition: impl FnMut(&K, &V) -> bool) -> Result<Option<(K, V)>, (K, V)>;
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
    pin_and_call! {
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
