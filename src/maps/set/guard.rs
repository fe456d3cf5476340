//! The guard on one key.

use std::fmt::{self, Debug};
use std::ops::Deref;

use crate::raw::Guarded;

/// A guard on one key of a [`HashSet`](super::HashSet), which derefs to it. It owns a pin, as
/// [a map's](crate::map::Ref) does.
pub struct Ref<'s, K>(pub(super) Guarded<'s, K, ()>);

impl<K> Ref<'_, K> {
    /// Returns the stored key.
    #[inline]
    pub fn key(&self) -> &K {
        &self.0.get().0
    }
}

impl<K> Deref for Ref<'_, K> {
    type Target = K;

    #[inline]
    fn deref(&self) -> &K {
        self.key()
    }
}

impl<K: Debug> Debug for Ref<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Ref").field(self.key()).finish()
    }
}
