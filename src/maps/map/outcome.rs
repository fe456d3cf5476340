//! What conditional writes return.

use std::error::Error;
use std::fmt;

use crate::maps::keyed::Outcome;

/// What [`Pinned::compute`](crate::Pinned::compute) did.
#[derive(Debug, PartialEq, Eq)]
pub enum Compute<'g, K, V, T> {
    /// The key was absent, and this entry was inserted.
    Inserted(&'g K, &'g V),
    /// The key's entry was replaced.
    Updated {
        /// The entry that the closure saw.
        old: (&'g K, &'g V),
        /// The entry that took its place.
        new: (&'g K, &'g V),
    },
    /// This entry was removed.
    Removed(&'g K, &'g V),
    /// Nothing changed; this came from [`Operation::Abort`](crate::Operation::Abort).
    Aborted(T),
}

impl<'g, K, V, T> Compute<'g, K, V, T> {
    #[inline]
    pub(super) fn new(outcome: Outcome<&'g (K, V), T>) -> Self {
        match outcome {
            Outcome::Inserted((key, value)) => Compute::Inserted(key, value),
            Outcome::Updated { old, new } => Compute::Updated {
                old: split(old),
                new: split(new),
            },
            Outcome::Removed((key, value)) => Compute::Removed(key, value),
            Outcome::Aborted(reason) => Compute::Aborted(reason),
        }
    }
}

/// The error of [`Pinned::try_insert`](crate::Pinned::try_insert): the key already has a value.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OccupiedError<'g, V> {
    /// The value in the map.
    pub current: &'g V,
    /// The value that was offered.
    pub not_inserted: V,
}

impl<V> fmt::Display for OccupiedError<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the key is already in the map")
    }
}

impl<V: fmt::Debug> Error for OccupiedError<'_, V> {}

#[inline]
pub(super) fn split<K, V>((key, value): &(K, V)) -> (&K, &V) {
    (key, value)
}

#[inline]
pub(super) fn value_of<K, V>((_, value): &(K, V)) -> &V {
    value
}
