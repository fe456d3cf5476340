//! [`HashMap`], its pinned view and its iterators.

mod iter;
#[cfg(doctest)]
mod misuse;
mod outcome;
mod pinned;
mod traits;

use std::convert::identity;
use std::hash::{BuildHasher, Hash};

use crate::maps::collection::collection;
use crate::maps::keyed::{Keyed, Present};
use crate::raw::{Marked, Paged};
use crate::{DefaultHashBuilder, Equivalent};

pub use crate::maps::keyed::Operation;
pub use iter::{IntoIter, Iter, Keys, Values};
pub use outcome::{Compute, OccupiedError};
pub use pinned::Pinned;

/// A concurrent hash map for any keys and values, with lock-free lookups and no write that stalls.
///
/// Share it by reference or in an `Arc`, and use it directly or through a [`pin`](Self::pin). Entries
/// never move in memory and are never changed in place, so a pinned lookup returns a plain reference, which stays
/// good for as long as the pin even if another thread removes the key.
///
/// ```
/// use nestmap::HashMap;
///
/// let sightings = HashMap::new();
/// std::thread::scope(|scope| {
///     for bird in ["wren", "swift", "wren"] {
///         let sightings = &sightings;
///         scope.spawn(move || {
///             sightings.pin().update_or_insert(bird, |count| count + 1, 1);
///         });
///     }
/// });
/// assert_eq!(sightings.pin().get("wren"), Some(&2));
/// ```
///
/// Writers work in parallel, each under the lock of its key's part of the table. The keys' `Hash` and
/// `Eq` run under that lock, which
/// [limits what they may do](crate#5-your-code-cannot-deadlock-it). For small plain keys and values,
/// [`InlineMap`](crate::InlineMap) is faster and smaller.
///
/// Keys and values need not be `'static`: dropping the map drops all of them, removed ones too. Any
/// writer may drop them and any reader may borrow them, so the map is `Sync` only if they are
/// `Send` and `Sync`.
pub struct HashMap<K, V, S = DefaultHashBuilder> {
    pub(crate) keyed: Keyed<Paged<(K, V)>, S>,
}

collection!(HashMap<K, V>, item: (K, V) => identity, present: Replace, example: "HashMap::<u32, u32>");

/// These hand out no reference, and so need no pin. They are the quickest way to make one call.
impl<K: Hash + Eq, V, S: BuildHasher> HashMap<K, V, S> {
    /// Shows the key's value to `read`, and returns its result. It takes no lock.
    ///
    /// `read` may use the map. While it runs it holds up the freeing of memory, as
    /// [a pin does](Pinned#how-long-to-stay-pinned).
    ///
    /// ```
    /// let map = nestmap::HashMap::from([(1, String::from("wren"))]);
    /// assert_eq!(map.read(&1, String::len), Some(4));
    /// assert_eq!(map.read(&2, String::len), None);
    /// ```
    #[inline(always)]
    pub fn read<Q, R>(&self, key: &Q, read: impl FnOnce(&V) -> R) -> Option<R>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.keyed.read(key, |(_, value)| read(value))
    }

    /// Returns a clone of the key's value. With no pin to hold, this suits async code.
    ///
    /// ```
    /// let map = nestmap::HashMap::from([(1, String::from("wren"))]);
    /// assert_eq!(map.get_cloned(&1).as_deref(), Some("wren"));
    /// ```
    #[inline(always)]
    pub fn get_cloned<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: Clone,
    {
        self.read(key, V::clone)
    }

    /// Returns whether the key is in the map.
    #[inline(always)]
    pub fn contains_key<Q>(&self, key: &Q) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.keyed.get(key, Marked).is_some()
    }

    /// Stores the entry, and returns whether the key was new. [`Pinned::insert`] gives the old value.
    ///
    /// ```
    /// let map = nestmap::HashMap::new();
    /// assert!(map.insert("wren", 1));
    /// assert!(!map.insert("wren", 2));
    /// assert_eq!(map.get_cloned("wren"), Some(2));
    /// ```
    #[inline]
    pub fn insert(&self, key: K, value: V) -> bool {
        (self.keyed.insert(key, value, Present::Replace, Marked)).is_none()
    }

    /// Removes the key, and returns whether it was there. [`Pinned::remove`] gives its value, and says
    /// when that is dropped.
    ///
    /// ```
    /// let map = nestmap::HashMap::from([("wren", 1)]);
    /// assert!(map.remove("wren"));
    /// assert!(!map.remove("wren"));
    /// ```
    #[inline]
    pub fn remove<Q>(&self, key: &Q) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.keyed.remove(key, Marked).is_some()
    }
}
