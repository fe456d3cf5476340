//! The tables of the two address families, side by side.

use super::net::{V4, V6};
use crate::raw;
use crate::raw::trie::PrefixTable;

pub(super) struct Families<V> {
    pub(super) v4: PrefixTable<V4, V>,
    pub(super) v6: PrefixTable<V6, V>,
}

impl<V> Families<V> {
    pub(super) fn new() -> Self {
        Self {
            v4: PrefixTable::new(),
            v6: PrefixTable::new(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.v4.len() + self.v6.len()
    }

    pub(super) fn finish_growth(&self) {
        let pin = raw::pin();
        self.v4.finish_growth(&pin);
        self.v6.finish_growth(&pin);
    }
}
