//! What the builder chose.

use std::time::Duration;

use super::clock::{Clock, NEVER, Time, nanoseconds};

/// Why an entry left a [`Cache`](super::Cache), or was not let in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RemovalCause {
    /// It made room for another entry, or for a lower limit.
    Evicted,
    /// Its time to live or time to idle ran out. This cause goes before all others.
    Expired,
    /// Another value was inserted for its key.
    Replaced,
    /// `remove`, `remove_if`, `remove_keys`, `compute`, `retain` or `clear` removed it.
    Removed,
    /// It would not fit even into the empty cache, and was never stored.
    TooHeavy,
    /// It would not fit beside the [held](super::Cache::hold) entries, and was never stored.
    NoRoom,
}

type OfEntry<K, V, T> = Box<dyn Fn(&K, &V) -> T + Send + Sync>;
type Listener<K, V> = Box<dyn Fn(&K, &V, RemovalCause) + Send + Sync>;

/// The settings that stay as they were built.
pub(super) struct Settings<K, V> {
    pub(super) weigher: Option<OfEntry<K, V, u64>>,
    pub(super) time_to_live: Time,
    pub(super) time_to_idle: Time,
    pub(super) expire_after: Option<OfEntry<K, V, Option<Duration>>>,
    pub(super) expires_on_miss: bool,
    pub(super) listener: Option<Listener<K, V>>,
    pub(super) clock: Clock,
    pub(super) is_lru: bool,
    /// A power of two. `None` goes by the limits.
    pub(super) shards: Option<usize>,
}

impl<K, V> Settings<K, V> {
    pub(super) fn new() -> Self {
        Self {
            weigher: None,
            time_to_live: NEVER,
            time_to_idle: NEVER,
            expire_after: None,
            expires_on_miss: false,
            listener: None,
            clock: Clock::System,
            is_lru: false,
            shards: None,
        }
    }

    #[inline]
    pub(super) fn weigh(&self, key: &K, value: &V) -> u64 {
        let weigher = self.weigher.as_ref();
        weigher.map_or(1, |weigher| weigher(key, value).max(1))
    }

    /// The time to live of a new entry. This may run user code, so no lock may be held.
    #[inline]
    pub(super) fn time_to_live(&self, key: &K, value: &V) -> Time {
        let own = (self.expire_after.as_ref()).and_then(|expire_after| expire_after(key, value));
        own.map_or(self.time_to_live, nanoseconds)
    }
}
