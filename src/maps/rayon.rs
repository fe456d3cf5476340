//! Parallel iteration, `collect` and `par_extend`.
//!
//! A parallel iterator runs over a snapshot gathered in a `Vec`. The calling thread's pin keeps the
//! references in it good while other threads use them.
//!
//! Items to insert are produced in parallel and inserted in order by the calling thread. So the last
//! of equal keys wins as it does in `extend`, and the workers do not queue for the writer lock.

use std::hash::{BuildHasher, Hash};

use bytemuck::NoUninit;
use rayon::iter::{FromParallelIterator, IntoParallelIterator, ParallelExtend};
use rayon::vec::IntoIter;

use crate::{HashMap, HashSet, InlineMap, inline, map, set};

/// Gives a type the parallel form of its `IntoIterator`.
macro_rules! iterate {
    ([$($generics:tt)*] $source:ty => $item:ty) => {
        impl<$($generics)*> IntoParallelIterator for $source {
            type Item = $item;
            type Iter = IntoIter<$item>;

            fn into_par_iter(self) -> Self::Iter {
                Vec::from_iter(self).into_par_iter()
            }
        }
    };
}

iterate!([K: Send, V: Send, S] HashMap<K, V, S> => (K, V));
iterate!(['g, K: Sync, V: Sync, S] &'g map::Pinned<'_, K, V, S> => (&'g K, &'g V));
iterate!([K: Send, S] HashSet<K, S> => K);
iterate!(['g, K: Sync, S] &'g set::Pinned<'_, K, S> => &'g K);
iterate!([K: NoUninit + Send, V: NoUninit + Send, S] InlineMap<K, V, S> => (K, V));
iterate!([K: NoUninit + Send, V: NoUninit + Send, S] &InlineMap<K, V, S> => (K, V));
iterate!([K: NoUninit + Send, V: NoUninit + Send, S] &inline::Pinned<'_, K, V, S> => (K, V));

/// Gives a collection the parallel forms of its `Extend` and `FromIterator`.
macro_rules! collect {
    ([$($generics:tt)*] $item:ty => $collection:ty) => {
        impl<$($generics)*, S: BuildHasher> ParallelExtend<$item> for &$collection {
            fn par_extend<I: IntoParallelIterator<Item = $item>>(&mut self, items: I) {
                self.extend(Vec::from_par_iter(items));
            }
        }

        impl<$($generics)*, S: BuildHasher> ParallelExtend<$item> for $collection {
            fn par_extend<I: IntoParallelIterator<Item = $item>>(&mut self, items: I) {
                (&*self).par_extend(items);
            }
        }

        impl<$($generics)*, S: BuildHasher + Default> FromParallelIterator<$item> for $collection {
            fn from_par_iter<I: IntoParallelIterator<Item = $item>>(items: I) -> Self {
                Self::from_iter(Vec::from_par_iter(items))
            }
        }
    };
}

collect!([K: Hash + Eq + Send, V: Send] (K, V) => HashMap<K, V, S>);
collect!([K: Hash + Eq + Send] K => HashSet<K, S>);
collect!([K: NoUninit + Hash + Eq + Send, V: NoUninit + Send] (K, V) => InlineMap<K, V, S>);
