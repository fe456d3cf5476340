//! What the public iterators have in common.

/// Makes an exact-size, fused iterator of a tuple struct around another, by mapping each item.
macro_rules! wrap_iterator {
    ([$($generics:tt)*] $wrapper:ty => $item:ty, $map:expr) => {
        impl<$($generics)*> Iterator for $wrapper {
            type Item = $item;

            #[inline]
            fn next(&mut self) -> Option<$item> {
                self.0.next().map($map)
            }

            #[inline]
            fn size_hint(&self) -> (usize, Option<usize>) {
                self.0.size_hint()
            }
        }

        impl<$($generics)*> ExactSizeIterator for $wrapper {}

        impl<$($generics)*> std::iter::FusedIterator for $wrapper {}
    };
}

/// Gives such an iterator over a snapshot `Clone`, and a `Debug` that lists what is left.
macro_rules! wrap_snapshot {
    ([$($generics:tt)*] $wrapper:ty => $item:ty, $map:expr) => {
        $crate::maps::iter::wrap_iterator!([$($generics)*] $wrapper => $item, $map);

        impl<$($generics)*> Clone for $wrapper {
            fn clone(&self) -> Self {
                Self(self.0.clone())
            }
        }

        impl<$($generics)*> std::fmt::Debug for $wrapper
        where
            $item: std::fmt::Debug,
        {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_list().entries(self.clone()).finish()
            }
        }
    };
}

pub(crate) use {wrap_iterator, wrap_snapshot};
