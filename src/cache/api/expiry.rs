//! Reading and changing when an entry expires.

use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use equivalent::Equivalent;

use super::Cache;
use crate::cache::clock::{UNREACHED, nanoseconds};
use crate::cache::write::Write;

impl<K: Hash + Eq, V, S: BuildHasher> Cache<K, V, S> {
    /// How long the key's entry has until it expires, if nothing uses it meanwhile. That is
    /// [`Duration::MAX`] if it never does, and `None` if there is no entry.
    ///
    /// Like [`peek`](Self::peek), this does not count as a use.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let records = nestmap::Cache::new(10);
    /// records.insert_with_ttl("www", [192, 0, 2, 1], Duration::from_secs(300));
    /// assert!(records.time_left("www").is_some_and(|left| left.as_secs() <= 300));
    /// assert_eq!(records.time_left("mail"), None);
    /// ```
    pub fn time_left<Q>(&self, key: &Q) -> Option<Duration>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let deadline = self.store.peek(self.hash(key), key)?.cell().deadline();
        Some(match deadline {
            UNREACHED.. => Duration::MAX,
            _ => Duration::from_nanos(deadline.saturating_sub(self.store.settings.clock.now())),
        })
    }

    /// Makes the time to live of the key's entry end this long from now, and says whether there was
    /// an entry.
    ///
    /// The value stays where it is, and the listener hears nothing. The cache's time to idle still
    /// applies, and is not restarted. [`Duration::MAX`] means no time to live.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let sessions = nestmap::Cache::new(10);
    /// sessions.insert_with_ttl("ada", 1, Duration::from_secs(60));
    /// assert!(sessions.set_ttl("ada", Duration::MAX));
    /// assert_eq!(sessions.time_left("ada"), Some(Duration::MAX));
    /// assert!(sessions.set_ttl("ada", Duration::ZERO) && !sessions.contains_key("ada"));
    /// ```
    pub fn set_ttl<Q>(&self, key: &Q, time_to_live: Duration) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        Write::set_time_to_live(&self.store, self.hash(key), key, nanoseconds(time_to_live))
    }
}
