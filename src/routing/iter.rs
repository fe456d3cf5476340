//! Iteration over a snapshot.

use std::fmt;
use std::iter::FusedIterator;

use ipnet::IpNet;

use super::net::{V4, V6, parts};
use crate::raw::trie::Routes;

/// A snapshot of a table's routes, from [`Pinned::iter`](super::Pinned::iter).
pub struct Iter<'g, V: 'g> {
    pub(super) v4: Routes<'g, V4, V>,
    pub(super) v6: Routes<'g, V6, V>,
}

impl<'g, V> Iterator for Iter<'g, V> {
    type Item = (IpNet, &'g V);

    fn next(&mut self) -> Option<Self::Item> {
        let v4 = self.v4.next().map(parts);
        v4.or_else(|| self.v6.next().map(parts))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.v4.len() + self.v6.len();
        (len, Some(len))
    }
}

impl<V> ExactSizeIterator for Iter<'_, V> {}

impl<V> FusedIterator for Iter<'_, V> {}

impl<V> Clone for Iter<'_, V> {
    fn clone(&self) -> Self {
        Self {
            v4: self.v4.clone(),
            v6: self.v6.clone(),
        }
    }
}

impl<V: fmt::Debug> fmt::Debug for Iter<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}
