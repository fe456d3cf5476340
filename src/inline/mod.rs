//! [`InlineMap`], its pinned view and its iterators.

mod iter;
mod pinned;
mod traits;
mod unpinned;

use std::hash::{BuildHasher, Hash};

use crate::builder::or_panic;
use crate::keyed::Keyed;
use crate::raw::Inline;
use crate::{BuildError, Builder, DefaultHashBuilder, Stats};

pub use crate::keyed::Outcome;
#[doc(no_inline)]
pub use bytemuck::NoUninit;
pub use iter::{Iter, Keys, Values};
pub use pinned::Pinned;

/// A concurrent hash map of small plain keys and values, which it keeps in the buckets and returns
/// by copy.
///
/// With no pointer to follow, a hit costs one cache miss where a [`HashMap`](crate::HashMap)'s costs
/// two. The guarantees are the same, and a value is never seen half written. Every call can be made
/// on the map itself; [`pin`](Self::pin) saves the cost of pinning for each.
///
/// ```
/// use nestmap::InlineMap;
///
/// let positions = InlineMap::<u32, [f32; 3]>::new();
/// positions.insert(7, [0.0, 1.5, 2.0]);
/// assert_eq!(positions.get(&7), Some([0.0, 1.5, 2.0]));
/// assert_eq!(positions.remove(&7), Some([0.0, 1.5, 2.0]));
/// ```
///
/// # Which types fit
///
/// Keys and values are [`NoUninit`]: `Copy` types without padding, such as numbers, `bool`, `char`,
/// arrays of numbers, and structs and enums that derive the trait with bytemuck. Together they may
/// take 64 bytes:
///
/// ```
/// let map = nestmap::InlineMap::<u64, [u8; 56]>::new();
/// ```
///
/// More is an error when the program is built, though `cargo check` does not show it:
///
/// ```compile_fail,E0080
/// let map = nestmap::InlineMap::<u64, [u8; 57]>::new();
/// ```
///
/// # Iteration
///
/// Entries move, so [`iter`](Self::iter) copies all of a shard's entries **while it holds that
/// shard's writer lock**. So do `retain`, `clone`, comparing, printing and serializing. Writers wait
/// for the copy; lookups do not.
pub struct InlineMap<K: NoUninit, V: NoUninit, S = DefaultHashBuilder> {
    pub(crate) keyed: Keyed<Inline<K, V>, S>,
}

impl<K: NoUninit, V: NoUninit> InlineMap<K, V> {
    /// Creates an empty map, which allocates no table until the first insert.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Creates an empty map that takes `capacity` entries without growing.
    ///
    /// # Panics
    ///
    /// If the table cannot be allocated. The [builder](Self::builder) can return an error instead.
    #[must_use]
    #[track_caller]
    pub fn with_capacity(capacity: usize) -> Self {
        Self::builder().capacity(capacity).build()
    }

    /// Starts a map with settings other than the defaults; see [`Builder`].
    pub fn builder() -> Builder<Self> {
        Builder::with_hasher(DefaultHashBuilder::default())
    }
}

impl<K: NoUninit, V: NoUninit, S> Builder<InlineMap<K, V>, S> {
    /// Builds the map.
    ///
    /// # Panics
    ///
    /// If a setting is invalid or the table cannot be allocated.
    #[must_use]
    #[track_caller]
    pub fn build(self) -> InlineMap<K, V, S> {
        or_panic(self.try_build())
    }

    /// Builds the map.
    ///
    /// # Errors
    ///
    /// If a setting is invalid or the table cannot be allocated.
    pub fn try_build(self) -> Result<InlineMap<K, V, S>, BuildError> {
        self.finish().map(|keyed| InlineMap { keyed })
    }
}

impl<K: NoUninit, V: NoUninit, S> InlineMap<K, V, S> {
    /// Creates an empty map that hashes its keys with `hasher`.
    #[must_use]
    pub fn with_hasher(hasher: S) -> Self {
        Self::with_capacity_and_hasher(0, hasher)
    }

    /// Creates an empty map that takes `capacity` entries without growing and uses `hasher`.
    ///
    /// # Panics
    ///
    /// If the table cannot be allocated.
    #[must_use]
    #[track_caller]
    pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
        Builder::<InlineMap<K, V>, S>::with_hasher(hasher)
            .capacity(capacity)
            .build()
    }

    /// Pins this thread once for a run of calls, and gives access to
    /// [`get_many`](Pinned::get_many).
    #[inline]
    pub fn pin(&self) -> Pinned<'_, K, V, S> {
        Pinned::new(self)
    }

    /// Returns the number of entries. It may miss writes that are under way.
    #[inline]
    pub fn len(&self) -> usize {
        self.keyed.engine.len()
    }

    /// Returns whether the map has no entries.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns how many entries the map holds without growing.
    pub fn capacity(&self) -> usize {
        self.keyed.engine.capacity()
    }

    /// Returns the map's hasher.
    pub fn hasher(&self) -> &S {
        &self.keyed.hasher
    }

    /// Returns the map's size and the work it has done, without scanning the table. It takes
    /// each shard's writer lock for a moment.
    pub fn stats(&self) -> Stats {
        self.keyed.engine.stats()
    }
}

impl<K: NoUninit + Hash + Eq, V: NoUninit, S: BuildHasher> InlineMap<K, V, S> {
    /// Finishes any growth, then frees the old tables that no pin can still see.
    ///
    /// Each write does a little of this, so only a map that has gone idle needs the call. Make it
    /// unpinned.
    pub fn reclaim(&self) {
        self.keyed.reclaim();
    }

    /// Panics if the table is corrupt.
    #[cfg(any(test, nestmap_fuzz, nestmap_loom))]
    #[doc(hidden)]
    pub fn check_invariants(&self) {
        self.keyed.check(true);
    }

    /// Like `check_invariants`, but allows for keys whose hashes have changed.
    #[cfg(any(test, nestmap_fuzz, nestmap_loom))]
    #[doc(hidden)]
    pub fn check_invariants_without_hashes(&self) {
        self.keyed.check(false);
    }
}
