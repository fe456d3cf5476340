//! Telling the eviction listener what a write removed.

use std::panic::{self, AssertUnwindSafe};

use super::node::Node;

/// Why an entry left a [`Cache`](super::Cache), or was not let in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RemovalCause {
    /// It made room for another entry.
    Evicted,
    /// Its time to live or time to idle ran out. This cause goes before all others.
    Expired,
    /// Another value was inserted for its key.
    Replaced,
    /// `remove`, `retain` or `clear` removed it.
    Removed,
    /// It would not fit even into the empty cache, and was never stored.
    TooHeavy,
}

pub(super) type Listener<K, V> = dyn Fn(&K, &V, RemovalCause) + Send + Sync;

/// What one write removed. Dropping this calls the listener, so it must outlive the locks.
pub(super) struct Removals<'g, K, V> {
    listener: Option<&'g Listener<K, V>>,
    /// Empty without a listener.
    removed: Vec<(&'g Node<K, V>, RemovalCause)>,
    /// An entry that was not let in. It waits here, listener or not, to be dropped unlocked.
    refused: Option<(K, V, RemovalCause)>,
}

impl<'g, K, V> Removals<'g, K, V> {
    pub(super) fn new(listener: Option<&'g Listener<K, V>>) -> Self {
        Self {
            listener,
            removed: Vec::new(),
            refused: None,
        }
    }

    pub(super) fn push(&mut self, node: &'g Node<K, V>, cause: RemovalCause) {
        if self.listener.is_some() {
            self.removed.push((node, cause));
        }
    }

    /// A write refuses one entry at most.
    pub(super) fn refuse(&mut self, key: K, value: V, cause: RemovalCause) {
        self.refused = Some((key, value, cause));
    }

    /// Reports every entry even if the listener panics, and then passes the first panic on.
    fn report(&self, listener: &Listener<K, V>) {
        let mut first_panic = None;
        let mut tell = |key, value, cause| {
            let call = AssertUnwindSafe(|| listener(key, value, cause));
            if let Err(panic) = panic::catch_unwind(call) {
                first_panic.get_or_insert(panic);
            }
        };
        for (node, cause) in &self.removed {
            tell(&node.key, &node.value, *cause);
        }
        if let Some((key, value, cause)) = &self.refused {
            tell(key, value, *cause);
        }
        if let Some(panic) = first_panic.filter(|_| !std::thread::panicking()) {
            panic::resume_unwind(panic);
        }
    }
}

impl<K, V> Drop for Removals<'_, K, V> {
    #[inline]
    fn drop(&mut self) {
        if let Some(listener) = self.listener {
            self.report(listener);
        }
    }
}
