//! An entry of the cache, as the engine stores it.

use super::clock::Time;
use super::expiry::Expiry;
use super::policy::{LinkId, Mark};

pub(super) struct Node<K, V> {
    pub(super) key: K,
    pub(super) value: V,
    /// Kept so that neither growth nor eviction runs the user's `Hash`.
    pub(super) hash: u64,
    /// Boxed, so that an entry that cannot expire pays one word for it.
    pub(super) expiry: Option<Box<Expiry>>,
    pub(super) link: LinkId,
    pub(super) mark: Mark,
}

impl<K, V> Node<K, V> {
    /// The engine's `rehash`.
    #[inline]
    pub(super) fn rehash(&self) -> u64 {
        self.hash
    }

    /// Asks for the time only if the entry can expire.
    #[inline]
    pub(super) fn has_expired(&self, now: impl FnOnce() -> Time) -> bool {
        let expiry = self.expiry.as_deref();
        expiry.is_some_and(|expiry| expiry.has_passed(now()))
    }
}

/// What is worked out about a new entry before the writer lock is taken.
pub(super) struct Terms {
    pub(super) hash: u64,
    /// At least 1.
    pub(super) weight: u64,
    pub(super) expiry: Option<Box<Expiry>>,
}
