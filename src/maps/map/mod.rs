//! [`HashMap`], its pinned view, its entries and its iterators.

mod entry;
mod guard;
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
pub use entry::{Entry, OccupiedEntry, VacantEntry};
pub use guard::Ref;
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

/// These hand out no reference, and so need no pin. They are the quickest way to make one call, and
/// wait for no [turn](Entry#turns).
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

/// These make a pin for themselves, or wait for those of others.
impl<K: Hash + Eq, V, S: BuildHasher> HashMap<K, V, S> {
    /// Returns a guard on the key's entry. It takes no lock, and waits for no writer and no
    /// [turn](Entry#turns).
    ///
    /// ```
    /// let map = nestmap::HashMap::from([(1, String::from("wren"))]);
    /// assert_eq!(map.get(&1).unwrap().len(), 4);
    /// assert!(map.get(&2).is_none());
    /// ```
    #[inline(always)]
    pub fn get<Q>(&self, key: &Q) -> Option<Ref<'_, K, V>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.keyed.get_guarded(key).map(Ref)
    }

    /// Waits for the key's [turn](Entry#turns), and returns its entry.
    ///
    /// # Panics
    ///
    /// If this thread has that turn already.
    ///
    /// ```
    /// use std::sync::Mutex;
    ///
    /// let sightings = nestmap::HashMap::<_, Mutex<Vec<_>>>::new();
    /// sightings.entry("wren").or_default().lock().unwrap().push("at dawn");
    /// assert_eq!(sightings.len(), 1);
    /// ```
    #[inline(always)]
    #[track_caller]
    pub fn entry(&self, key: K) -> Entry<'_, K, V, S> {
        Entry::new(&self.keyed, key)
    }

    /// Waits for the key's [turn](Entry#turns), and removes its entry if `condition` holds for it.
    /// Returns a guard on what it removed, which does not keep the turn.
    ///
    /// `condition` runs again if a plain write has replaced the entry meanwhile.
    /// [`Pinned::remove_if`] waits for no turn.
    ///
    /// # Panics
    ///
    /// If this thread has that turn already.
    ///
    /// ```
    /// let map = nestmap::HashMap::from([("wren", 1)]);
    /// assert!(map.remove_if("wren", |_, &count| count == 0).is_none());
    /// assert_eq!(map.remove_if("wren", |_, &count| count == 1).as_deref(), Some(&1));
    /// ```
    #[track_caller]
    pub fn remove_if<Q, F>(&self, key: &Q, condition: F) -> Option<Ref<'_, K, V>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        F: FnMut(&K, &V) -> bool,
    {
        self.keyed.remove_in_turn_if(key, condition).map(Ref)
    }

    /// Removes the key, and returns the stored key and its value, owned.
    ///
    /// The entry leaves the map at once, as with [`remove`](Self::remove). The call then blocks until
    /// no reader can have it, so **a long pin or guard anywhere delays it**, on any thread and in any
    /// collection of this crate. Do not call it while such a thread may be waiting for this one.
    ///
    /// # Panics
    ///
    /// Before it removes anything, if it would wait for its own thread: one that holds a pin, a [`Ref`]
    /// or an [`Entry`] of any collection, or is inside a call such as [`read`](Self::read). The
    /// destructor of a key or a value may be run by such a thread. In a thread-local's destructor a pin
    /// can go unnoticed, and the call then never returns.
    ///
    /// ```
    /// let (sender, reply) = std::sync::mpsc::channel();
    /// let pending = nestmap::HashMap::from([(7, sender)]);
    /// let (_, sender) = pending.take(&7).unwrap();
    /// sender.send("done").unwrap();
    /// drop(sender);
    /// assert_eq!(Vec::from_iter(reply), ["done"]);
    /// ```
    #[track_caller]
    pub fn take<Q>(&self, key: &Q) -> Option<(K, V)>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.keyed.take(key)
    }

    /// Removes the entries for which `keep` is false, as [`Pinned::retain`] does. It waits for no
    /// [turn](Entry#turns).
    pub fn retain<F>(&self, keep: F)
    where
        F: FnMut(&K, &V) -> bool,
    {
        self.pin().retain(keep);
    }

    /// Makes room for `additional` more entries, as [`Pinned::reserve`] does.
    ///
    /// # Panics
    ///
    /// If the table cannot be allocated.
    #[track_caller]
    pub fn reserve(&self, additional: usize) {
        self.pin().reserve(additional);
    }

    /// Rebuilds the table at the smallest size that holds its entries, as [`Pinned::shrink_to_fit`]
    /// does.
    pub fn shrink_to_fit(&self) {
        self.pin().shrink_to_fit();
    }
}

impl<K, V, S> HashMap<K, V, S> {
    /// Removes every entry, as [`Pinned::clear`] does. It waits for no [turn](Entry#turns).
    pub fn clear(&self) {
        self.pin().clear();
    }
}
