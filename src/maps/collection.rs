//! The methods and traits that are the same for `HashMap`, `HashSet` and `InlineMap`.

/// Implements them for a struct whose one field is `keyed`, and for the `Pinned` in scope.
///
/// `$to_entry` turns an item into a key and a value, and `$present` says what an item does to a key
/// that is already there. `$example` is the type as examples name it.
macro_rules! collection {
    (
        $name:ident<$($param:ident $(: $bound:ident)?),*>,
        item: $item:ty => $to_entry:expr,
        present: $present:ident,
        example: $example:literal $(,)?
    ) => {
        const _: () = {
            use std::hash::{BuildHasher, Hash};

            use $crate::error::or_panic;
            use $crate::maps::keyed::{Keyed, Present};
            use $crate::{BuildError, Builder, DefaultHashBuilder, Stats, TryReserveError};

            impl<$($param $(: $bound)?),*> $name<$($param),*> {
                /// Creates an empty collection, which allocates nothing until the first insert.
                #[must_use]
                pub fn new() -> Self {
                    Self::default()
                }

                /// Creates an empty collection that takes `capacity` entries without growing.
                ///
                /// # Panics
                ///
                /// If the table cannot be allocated. The [builder](Self::builder) can return an
                /// error instead.
                #[must_use]
                #[track_caller]
                pub fn with_capacity(capacity: usize) -> Self {
                    Self::builder().capacity(capacity).build()
                }

                /// Starts a collection with settings other than the defaults; see [`Builder`].
                pub fn builder() -> Builder<Self> {
                    Builder::with_hasher(DefaultHashBuilder::default())
                }
            }

            impl<$($param $(: $bound)?),*, S> Builder<$name<$($param),*>, S> {
                /// Builds the collection.
                ///
                /// # Panics
                ///
                /// If a setting is invalid or the table cannot be allocated.
                #[must_use]
                #[track_caller]
                pub fn build(self) -> $name<$($param),*, S> {
                    or_panic(self.try_build())
                }

                /// Builds the collection.
                ///
                /// # Errors
                ///
                /// If a setting is invalid or the table cannot be allocated.
                pub fn try_build(self) -> Result<$name<$($param),*, S>, BuildError> {
                    Keyed::new(&self.config, self.hasher).map(|keyed| $name { keyed })
                }
            }

            impl<$($param $(: $bound)?),*, S> $name<$($param),*, S> {
                /// Creates an empty collection that hashes its keys with `hasher`.
                #[must_use]
                pub fn with_hasher(hasher: S) -> Self {
                    Self::with_capacity_and_hasher(0, hasher)
                }

                /// Creates an empty collection that takes `capacity` entries without growing and
                /// uses `hasher`.
                ///
                /// # Panics
                ///
                /// If the table cannot be allocated.
                #[must_use]
                #[track_caller]
                pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
                    let builder = Builder::<$name<$($param),*>, S>::with_hasher(hasher);
                    builder.capacity(capacity).build()
                }

                /// Pins this thread and returns the view through which the collection is read and
                /// written.
                ///
                /// A pin blocks nobody, but it [holds up the freeing of
                /// memory](crate::Pinned#how-long-to-stay-pinned).
                ///
                /// ```
                #[doc = concat!("let nests = nestmap::", $example, "::new();")]
                /// let pinned = nests.pin();
                /// assert!(pinned.get(&1).is_none() && pinned.get(&2).is_none());
                /// ```
                #[inline]
                pub fn pin(&self) -> Pinned<'_, $($param),*, S> {
                    Pinned {
                        owner: self,
                        pin: $crate::raw::pin(),
                    }
                }

                /// Returns the number of entries. It may miss writes that are under way.
                #[inline]
                pub fn len(&self) -> usize {
                    self.keyed.zones.len()
                }

                /// Returns whether there are no entries.
                #[inline]
                pub fn is_empty(&self) -> bool {
                    self.len() == 0
                }

                /// Returns how many entries fit without growth.
                pub fn capacity(&self) -> usize {
                    self.keyed.zones.capacity()
                }

                /// Returns the hasher.
                pub fn hasher(&self) -> &S {
                    &self.keyed.hasher
                }

                /// Returns the collection's size and the work it has done, without scanning the
                /// table. It takes each writer lock for a moment.
                pub fn stats(&self) -> Stats {
                    self.keyed.zones.stats()
                }
            }

            impl<$($param $(: $bound)?),*, S: BuildHasher> $name<$($param),*, S>
            where
                K: Hash + Eq,
            {
                /// Finishes any growth, drops the removed entries and old tables that no pin can
                /// still see, and on Linux moves a large table into huge pages, which speeds up
                /// lookups.
                ///
                /// Each write does a little of this, so only a collection that has gone idle needs
                /// the call. Make it unpinned: this thread's pins hold garbage back like any other's.
                ///
                /// ```
                #[doc = concat!("let nests = nestmap::", $example, "::with_capacity(10_000);")]
                /// nests.pin().shrink_to_fit();
                /// let before = nests.stats().bytes;
                /// nests.reclaim();
                /// assert!(nests.stats().bytes < before / 2);
                /// ```
                pub fn reclaim(&self) {
                    self.keyed.reclaim();
                }

                /// Panics if the table is corrupt.
                #[cfg(any(test, nestmap_checked))]
                #[doc(hidden)]
                pub fn check_invariants(&self) {
                    self.keyed.check(true);
                }

                /// Like `check_invariants`, but allows for keys whose hashes have changed.
                #[cfg(any(test, nestmap_checked))]
                #[doc(hidden)]
                pub fn check_invariants_without_hashes(&self) {
                    self.keyed.check(false);
                }
            }

            impl<$($param $(: $bound)?),*, S> Pinned<'_, $($param),*, S> {
                /// Unpins and pins again, so that what has been removed so far can be freed.
                ///
                /// That has no effect while this thread holds another pin.
                ///
                /// ```
                #[doc = concat!("let nests = nestmap::", $example, "::new();")]
                /// let mut pinned = nests.pin();
                /// for key in 0..10_000 {
                ///     pinned.remove(&key);
                ///     if key % 100 == 0 {
                ///         pinned.repin();
                ///     }
                /// }
                /// ```
                #[inline]
                pub fn repin(&mut self) {
                    self.pin.repin();
                }

                /// Returns the number of entries. It may miss writes that are under way.
                #[inline]
                pub fn len(&self) -> usize {
                    self.owner.len()
                }

                /// Returns whether there are no entries.
                #[inline]
                pub fn is_empty(&self) -> bool {
                    self.owner.is_empty()
                }

                /// Removes every entry, and keeps the capacity. Other writers wait meanwhile.
                ///
                /// Later writes drop the entries, a few each. To drop them all at once, unpin and
                #[doc = concat!("call [`", stringify!($name), "::reclaim`].")]
                pub fn clear(&self) {
                    self.owner.keyed.zones.clear(&self.pin);
                }
            }

            impl<$($param $(: $bound)?),*, S: BuildHasher> Pinned<'_, $($param),*, S>
            where
                K: Hash + Eq,
            {
                /// Makes room for `additional` more entries. Other writers wait while the table is
                /// rebuilt; lookups do not.
                ///
                /// # Panics
                ///
                /// If the table cannot be allocated.
                #[track_caller]
                pub fn reserve(&self, additional: usize) {
                    or_panic(self.try_reserve(additional));
                }

                /// Like [`reserve`](Self::reserve), but returns an error where that panics.
                ///
                /// # Errors
                ///
                /// If the table cannot be allocated. The entries are then as they were.
                ///
                /// ```
                #[doc = concat!("let nests = nestmap::", $example, "::new();")]
                /// assert!(nests.pin().try_reserve(1000).is_ok());
                /// assert!(nests.pin().try_reserve(usize::MAX).is_err());
                /// ```
                pub fn try_reserve(&self, additional: usize) -> Result<(), TryReserveError> {
                    self.owner.keyed.try_reserve(additional, &self.pin)
                }

                /// Rebuilds the table at the smallest size that holds its entries.
                ///
                /// The old table is freed later, like a removed entry. To have the memory back at
                #[doc = concat!("once, unpin and call [`", stringify!($name), "::reclaim`].")]
                pub fn shrink_to_fit(&self) {
                    self.owner.keyed.shrink_to_fit(&self.pin);
                }
            }

            impl<$($param $(: $bound)?),*, S: Default> Default for $name<$($param),*, S> {
                fn default() -> Self {
                    Self::with_hasher(S::default())
                }
            }

            /// Copies a snapshot into a collection with the same settings.
            impl<$($param: Clone $(+ $bound)?),*, S: BuildHasher + Clone> Clone for $name<$($param),*, S>
            where
                K: Hash + Eq,
            {
                fn clone(&self) -> Self {
                    let keyed = self.keyed.clone();
                    Self { keyed }
                }
            }

            /// Extends a shared collection: `(&nests).extend(items)`.
            ///
            /// To overlap cache misses, it reads up to 32 items before it inserts them, though never
            /// more than the iterator's `size_hint` promises. An iterator that looks into the same
            /// collection may not find its latest items there.
            impl<$($param $(: $bound)?),*, S: BuildHasher> Extend<$item> for &$name<$($param),*, S>
            where
                K: Hash + Eq,
            {
                fn extend<I: IntoIterator<Item = $item>>(&mut self, items: I) {
                    self.keyed.extend(items.into_iter().map($to_entry), Present::$present);
                }
            }

            impl<$($param $(: $bound)?),*, S: BuildHasher> Extend<$item> for $name<$($param),*, S>
            where
                K: Hash + Eq,
            {
                fn extend<I: IntoIterator<Item = $item>>(&mut self, items: I) {
                    (&*self).extend(items);
                }
            }

            impl<$($param $(: $bound)?),*, S: BuildHasher + Default> FromIterator<$item> for $name<$($param),*, S>
            where
                K: Hash + Eq,
            {
                fn from_iter<I: IntoIterator<Item = $item>>(items: I) -> Self {
                    let mut collection = Self::default();
                    collection.extend(items);
                    collection
                }
            }

            impl<$($param $(: $bound)?),*, const N: usize> From<[$item; N]> for $name<$($param),*>
            where
                K: Hash + Eq,
            {
                fn from(items: [$item; N]) -> Self {
                    Self::from_iter(items)
                }
            }
        };
    };
}

pub(crate) use collection;
