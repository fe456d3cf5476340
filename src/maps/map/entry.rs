//! A key's turn, and the steps that it allows.
//!
//! Rust leaks a function's result if a destructor panics on the way out, and a leaked guard would
//! keep its turn for ever. Hence the explicit `drop` of all that is unused, before each result.

use std::fmt::{self, Debug};
use std::hash::{BuildHasher, Hash};

use super::Ref;
use crate::DefaultHashBuilder;
use crate::maps::keyed::{Keyed, Present};
use crate::raw::{Guarded, Paged, Vacancy};

/// A key's turn, and what the key had when the turn began. It comes from
/// [`HashMap::entry`](super::HashMap::entry).
///
/// # Turns
///
/// Callers of `entry` and [`remove_if`](super::HashMap::remove_if) for one key take turns, in no
/// particular order. A turn lasts until the entry is dropped, or else the [`Ref`] that it becomes.
/// Keep it short, since it includes [a pin](super::Pinned#how-long-to-stay-pinned). A caller that has
/// waited long sleeps, and looks again about every millisecond.
///
/// - **Nothing else waits for a turn:** not lookups, other keys, plain writes such as `insert`,
///   `remove` and `retain`, or the calls of a pinned map. So those may change the key during a turn.
///   Each step of an entry is one atomic operation, and says what it does in that case.
/// - A thread that asks for a key whose turn it has panics. Two threads that ask for each other's
///   keys wait for ever, as do the callers of a key whose entry or guard was forgotten.
/// - A thread that has a turn drops no removed entries, of any map, since their destructors might ask
///   for its key. When its last turn ends, it catches up in that turn's map. Another map that is
///   written only during such turns needs [`reclaim`](super::HashMap::reclaim) now and then.
///
/// ```
/// use nestmap::map::Entry;
///
/// let eggs = nestmap::HashMap::from([("wren", 2)]);
/// let hatch = || match eggs.entry("wren") {
///     Entry::Occupied(nest) => match *nest.get() {
///         1 => Some(*nest.remove()),
///         left => Some(*nest.insert(left - 1)),
///     },
///     Entry::Vacant(_) => None,
/// };
/// assert_eq!([hatch(), hatch(), hatch()], [Some(2), Some(1), None]);
/// ```
#[must_use = "an entry does nothing by itself"]
pub enum Entry<'m, K, V, S = DefaultHashBuilder> {
    /// The key had a value.
    Occupied(OccupiedEntry<'m, K, V, S>),
    /// The key had none.
    Vacant(VacantEntry<'m, K, V, S>),
}

/// The [turn](Entry#turns) of a key that had a value when the turn began.
pub struct OccupiedEntry<'m, K, V, S = DefaultHashBuilder> {
    keyed: &'m Keyed<Paged<(K, V)>, S>,
    seen: Guarded<'m, K, V>,
    key: K,
}

/// The [turn](Entry#turns) of a key that had no value when the turn began.
pub struct VacantEntry<'m, K, V, S = DefaultHashBuilder> {
    keyed: &'m Keyed<Paged<(K, V)>, S>,
    vacancy: Vacancy<'m, K, V>,
}

impl<'m, K: Hash + Eq, V, S: BuildHasher> Entry<'m, K, V, S> {
    #[inline(always)] // As `Zones::enter`.
    #[track_caller]
    pub(super) fn new(keyed: &'m Keyed<Paged<(K, V)>, S>, key: K) -> Self {
        match keyed.zones.enter(keyed.hasher.hash_one(&key), key) {
            Ok((seen, key)) => Self::Occupied(OccupiedEntry { keyed, seen, key }),
            Err(vacancy) => Self::Vacant(VacantEntry { keyed, vacancy }),
        }
    }

    /// Returns the key's value, after inserting `value` if it has none.
    ///
    /// If a plain write has stored one during the turn, that is kept and returned.
    #[inline]
    pub fn or_insert(self, value: V) -> Ref<'m, K, V> {
        self.or_insert_with(|| value)
    }

    /// Like [`or_insert`](Self::or_insert), but calls `make` only for a vacant entry. Of the threads
    /// that race for an absent key, one does so.
    ///
    /// `make` may use the map. If it panics, the turn passes on.
    #[inline(always)] // As `Zones::enter`.
    pub fn or_insert_with(self, make: impl FnOnce() -> V) -> Ref<'m, K, V> {
        match self {
            Self::Occupied(OccupiedEntry { keyed, seen, key }) => {
                let _pad = keyed.pad();
                drop((key, make));
                Ref(seen)
            }
            Self::Vacant(VacantEntry { keyed, vacancy }) => {
                let _pad = keyed.pad();
                let value = make();
                Ref(keyed.fill(vacancy, value, false))
            }
        }
    }

    /// Like [`or_insert`](Self::or_insert), with the default value.
    #[inline]
    pub fn or_default(self) -> Ref<'m, K, V>
    where
        V: Default,
    {
        self.or_insert_with(V::default)
    }
}

impl<K, V, S> OccupiedEntry<'_, K, V, S> {
    /// Returns the stored key.
    #[inline]
    pub fn key(&self) -> &K {
        &self.seen.get().0
    }

    /// Returns the value that the key had when the turn began.
    #[inline]
    pub fn get(&self) -> &V {
        &self.seen.get().1
    }

    /// Ends the turn, and gives back the key that was passed to `entry`.
    pub fn into_key(self) -> K {
        drop(self.seen);
        self.key
    }
}

impl<'m, K: Hash + Eq, V, S: BuildHasher> OccupiedEntry<'m, K, V, S> {
    /// Stores the value, and returns a guard on the old one, which keeps the turn.
    ///
    /// If a plain write has replaced the entry during the turn, the old value is that write's. If one
    /// has removed it, the old value is that of [`get`](Self::get).
    pub fn insert(mut self, value: V) -> Ref<'m, K, V> {
        let key = self.key;
        self.seen.follow(self.keyed, |keyed, _, pin| {
            keyed.insert(key, value, Present::Replace, pin)
        });
        Ref(self.seen)
    }

    /// Removes the key, and returns a guard on the old value, as [`insert`](Self::insert) does.
    pub fn remove(mut self) -> Ref<'m, K, V> {
        let key = self.key;
        (self.seen).follow(self.keyed, |keyed, _, pin| keyed.remove(&key, pin));
        drop(key);
        Ref(self.seen)
    }
}

impl<K, V, S> VacantEntry<'_, K, V, S> {
    /// Returns the key that was passed to `entry`.
    pub fn key(&self) -> &K {
        self.vacancy.key()
    }

    /// Ends the turn, and gives that key back.
    pub fn into_key(self) -> K {
        self.vacancy.into_key()
    }
}

impl<'m, K: Hash + Eq, V, S: BuildHasher> VacantEntry<'m, K, V, S> {
    /// Stores the value, and returns a guard on it, which keeps the turn.
    ///
    /// Unlike [`Entry::or_insert`], it replaces what a plain write has stored during the turn.
    pub fn insert(self, value: V) -> Ref<'m, K, V> {
        let _pad = self.keyed.pad();
        Ref(self.keyed.fill(self.vacancy, value, true))
    }
}

impl<K: Debug, V: Debug, S> Debug for Entry<'_, K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Occupied(entry) => entry.fmt(f),
            Self::Vacant(entry) => entry.fmt(f),
        }
    }
}

impl<K: Debug, V: Debug, S> Debug for OccupiedEntry<'_, K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (key, value) = self.seen.get();
        (f.debug_tuple("OccupiedEntry").field(key).field(value)).finish()
    }
}

impl<K: Debug, V, S> Debug for VacantEntry<'_, K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("VacantEntry").field(self.key()).finish()
    }
}
