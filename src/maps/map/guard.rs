//! The guard on one entry.

use std::fmt::{self, Debug};
use std::ops::Deref;

use crate::raw::Guarded;

/// A guard on one entry of a [`HashMap`](super::HashMap), which derefs to the value.
///
/// It owns a pin, so the entry stays readable even if it is replaced or removed meanwhile. Like
/// [any pin](super::Pinned#how-long-to-stay-pinned) it holds up the freeing of memory, and is not
/// `Send`. One that comes from an [`Entry`](super::Entry) also keeps the key's turn.
///
/// ```
/// let map = nestmap::HashMap::from([("wren", 1)]);
/// let wren = map.get("wren").unwrap();
/// map.insert("wren", 2);
/// assert_eq!((wren.key(), wren.value(), *wren), (&"wren", &1, 1));
/// ```
pub struct Ref<'m, K, V>(pub(super) Guarded<'m, K, V>);

impl<K, V> Ref<'_, K, V> {
    /// Returns the stored key.
    #[inline]
    pub fn key(&self) -> &K {
        &self.0.get().0
    }

    /// Returns the value.
    #[inline]
    pub fn value(&self) -> &V {
        &self.0.get().1
    }
}

impl<K, V> Deref for Ref<'_, K, V> {
    type Target = V;

    #[inline]
    fn deref(&self) -> &V {
        self.value()
    }
}

impl<K: Debug, V: Debug> Debug for Ref<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (key, value) = self.0.get();
        f.debug_tuple("Ref").field(key).field(value).finish()
    }
}
